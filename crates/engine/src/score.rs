//! An item as events in exact time, with their controls and pitches. It knows no instrument and no device.

mod channels;
mod children;
mod cv;
mod dates;
mod evaluation;
mod event;
mod fitting;
mod following;
mod inversions;
mod lines;
mod making;
mod objects;
mod passages;
mod pitch;
mod placement;
mod players;
mod polyline;
mod rearranging;
mod signals;
mod smooth;
mod state;
mod stretching;
mod style;
mod sweeps;
mod ties;
mod timeline;
mod walk;

use std::sync::Arc;

use bpd_model::chance::Key;
use bpd_model::control::Resumption;
use bpd_model::grammar::{Actor, Grammar, OriginId, Role, Rule, Sound, Sym, Voice};
use bpd_model::param::{Dials, Level, Levels, Moving, Param, Value};
use bpd_model::patch::Patch;
use bpd_model::source::{Diagnostic, Sources, Span};
use bpd_model::units::{Beats, Bpm, Meter, Seconds};

use rustc_hash::FxHashMap;

use crate::derive::{Answered, Flags, Token};
pub use channels::ChannelUse;
pub use event::{Event, Glide, Note, Segment, What};
pub use making::{DatedSymbol, Extent, Scorer, dated_symbols, extent, score};
pub use passages::Passage;
pub use pitch::fold;
pub use players::{Player, Players};
pub(crate) use polyline::glide as glide_of;
pub use signals::SharedFlags;
pub(crate) use stretching::Stretched;
pub use style::{Style, midi_program};
pub use sweeps::Sweep;

/// Finished data: nothing in it is worked out later, so a real-time thread can read all of it.
#[derive(Debug)]
pub struct Score {
    pub grammar: Arc<Grammar>,
    /// The texts that its origins point into.
    pub sources: Arc<Sources>,
    /// The hash of its piece's name.
    pub piece: Key,
    pub voice: Voice,
    /// Sorted by start. At one date messages come first, and the rest keep the order of the text.
    pub events: Vec<Event>,
    pub styles: Vec<Style>,
    pub players: Players,
    pub length: Beats,
    /// Whether it is that of a lane with nothing to play, which lasts up to the next bar line.
    pub is_idle: bool,
    pub tempo: Bpm,
    /// Whether the piece gives that tempo. If not, it is only the usual one.
    pub writes_tempo: bool,
    pub meter: Meter,
    /// Its tempo marks and meters, as a reader of notation would see them. The first starts at 0.
    pub passages: Vec<Passage>,
    /// Which levels the piece sets anywhere. The others are left as the instrument has them.
    pub sets_level: Levels<bool>,
    pub channels: ChannelUse,
    /// In the order of their events.
    pub drones: Vec<Drone>,
    /// The indices of the events that are messages.
    pub messages: Vec<usize>,
    /// For each sound-object, in order: the serial from which its own notes count, and that of its terminal.
    pub objects: Vec<(u32, u32)>,
    /// In the order of the text.
    pub parentheses: Vec<Parenthesis>,
    /// Sorted by date.
    pub waits: Vec<Wait>,
    /// What each note has read from signals, by its serial.
    pub signal_reads: FxHashMap<u32, Vec<SignalRead>>,
    /// How the values of each note move while it sounds, by its serial. They are kept only for a Csound orchestra.
    pub curves: FxHashMap<u32, Vec<Segment>>,
    /// What signals do to the effects while it plays.
    pub sweeps: Vec<Sweep>,
    /// The flags as the derivation left them.
    pub flags: Flags,
    /// Where the first note is written that ends a tie which nothing starts.
    pub loose_tie: Option<OriginId>,
    /// About code that failed, and notes that had to be moved.
    pub warnings: Vec<Diagnostic>,
    /// What its code gave, in the order of the text.
    pub results: Vec<Answered>,
}

/// A note that is longer than a bar. It goes on through a save that leaves it as it was.
#[derive(Clone, Copy, Debug)]
pub struct Drone {
    /// The index of its event.
    pub event: usize,
    /// A hash that is the same for the same note in another score.
    pub signature: Key,
}

/// The start or the end of a master or a copy.
#[derive(Clone, Copy, Debug)]
pub struct Parenthesis {
    pub token: Token,
    /// The label of the homomorphism that stands before it.
    pub label: Option<Sym>,
    /// The notes with this serial or a higher one come after it.
    pub serial: u32,
}

/// Where a signal's value for a parameter is written: at one step of a pattern, or else at the whole signal.
#[derive(Clone, Debug)]
pub struct SignalRead {
    pub param: Param,
    pub span: Span,
}

/// A place at which live play holds for a trigger, before any event of the same date.
#[derive(Clone, Debug)]
pub struct Wait {
    pub date: Beats,
    pub name: Arc<str>,
    pub trigger: Key,
    pub timeout: Option<Seconds>,
    pub resumption: Resumption,
}

impl Score {
    /// The notes, without the terminals of code, which are cued like notes.
    pub fn notes(&self) -> impl Iterator<Item = (&Event, &Note)> {
        self.events.iter().filter_map(Event::note).filter(|(_, note)| !self.is_code(note))
    }

    /// A serial that follows the text. The notes of a sound-object have that of its terminal.
    pub fn place_in_text(&self, note: &Note) -> u32 {
        let begun = &self.objects[..self.objects.partition_point(|(first, _)| *first <= note.serial)];
        begun.last().map_or(note.serial, |(_, terminal)| *terminal)
    }

    pub fn is_code(&self, note: &Note) -> bool {
        matches!(self.sound(note.sym).role, Role::Code(_))
    }

    /// Whether MIDI needs a bend, and so a channel, for this note alone.
    pub fn is_retuned(&self, note: &Note) -> bool {
        channels::is_retuned(note, self.style(note))
    }

    #[inline]
    pub fn sound(&self, sym: Sym) -> &Sound {
        self.grammar.kind(sym).sound().expect("only a sound makes a note")
    }

    pub fn actor(&self, note: &Note) -> &Actor {
        &self.grammar.actors[note.player.actor()]
    }

    pub fn actor_name(&self, note: &Note) -> Option<&str> {
        self.actor(note).name.as_deref()
    }

    pub fn style(&self, note: &Note) -> &Style {
        &self.styles[note.style as usize]
    }

    pub fn patch(&self, note: &Note) -> Option<&Patch> {
        self.grammar.patch_for(self.sound(note.sym), &self.style(note).values)
    }

    /// The rules that led to a note, the latest first.
    pub fn rules_of(&self, player: Player) -> impl Iterator<Item = &Rule> {
        self.players.rules(player).filter_map(|rule| self.grammar.rules.get(rule))
    }

    /// The value that a note carries, or else that of its actor.
    pub fn value(&self, note: &Note, param: &Param) -> Option<&Value> {
        self.style(note).values.get(param).or_else(|| self.actor(note).values.get(param))
    }

    /// The name that a note gives its sound with `s` or `ins`. A number is a name for `s`, as in Tidal's `808`.
    pub fn sound_name(&self, note: &Note) -> Option<Arc<str>> {
        match (self.style(note).values.get(&Param::Sample), self.value(note, &Param::Instrument)) {
            (Some(Value::Number(number)), _) => Some(number.to_string().into()),
            (Some(Value::Text(name)), _) | (None, Some(Value::Text(name))) => Some(name.clone()),
            _ => None,
        }
    }

    /// The values in force at a note, each in the units of its parameter. A CV object has its arguments instead.
    pub fn params(&self, note: &Note) -> Vec<(Param, Value)> {
        self.params_under(note, &Dials::default())
    }

    pub(crate) fn levels_set_under(&self, turned: &Dials) -> Levels<bool> {
        let is_turned = |level| Moving::Level(level).dial().is_some_and(|dial| turned.get(dial).is_some());
        Levels::from_fn(|level| self.sets_level[level] || is_turned(level))
    }

    /// The same, with what knobs have given the note.
    pub fn params_under(&self, note: &Note, turned: &Dials) -> Vec<(Param, Value)> {
        if let Role::Cv(cv) = &self.sound(note.sym).role {
            return cv.arguments.iter().cloned().collect();
        }
        // Keeps 0.1 from showing as 0.10000000149.
        let rounded = |value: f32| Value::Number((f64::from(value) * 1e4).round() / 1e4);
        let mut params =
            vec![(Param::Velocity, rounded(note.velocity)), (Param::Channel, rounded(note.channel.into()))];
        let sets_level = self.levels_set_under(turned);
        for level in Level::ALL.into_iter().filter(|level| sets_level[*level]) {
            params.push((level.param(), rounded(level.in_own_units(note.levels[level].into()) as f32)));
        }
        params.extend(self.style(note).values.iter().cloned());
        for (dial, number) in turned.iter().filter(|(dial, _)| !matches!(dial.moving(), Moving::Level(_))) {
            params.retain(|(param, _)| *param != dial.param());
            params.push((dial.param(), rounded(number)));
        }
        params
    }
}
