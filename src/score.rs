//! An item as events in exact time, with their controls and pitches. It knows no device.

mod controls;
mod dates;
mod fitting;
mod patch;
mod pitch;
mod state;
mod ties;
mod walk;

use std::sync::Arc;

pub use patch::Patch;
pub use pitch::fold;

use crate::chance::Key;
use crate::compile::{Grammar, OriginId, Route, Sound, Sym};
use crate::config::{Limits, Target};
use crate::control::{Control, Level, Message, Value};
use crate::derive::{Cancel, Item};
use crate::source::Diagnostic;
use crate::tuning::Pitch;
use crate::units::{Beats, Bpm};

const COMMON_BAR: Beats = Beats::whole(4);

/// Flat, sorted and of fixed-size values, so that a player only reads it.
#[derive(Debug)]
pub struct Score {
    pub grammar: Arc<Grammar>,
    /// By start. At one date messages come first, and the rest keep the order of the text.
    pub events: Vec<Event>,
    pub patches: Vec<Patch>,
    pub length: Beats,
    pub tempo: Bpm,
    pub bar: Beats,
    /// Which levels the piece sets anywhere. The others are left as the instrument has them.
    pub sets_level: [bool; 5],
    /// One bit for each MIDI channel on which a note plays without retuning.
    pub plain_channels: u16,
    /// The events that are notes longer than a bar, with what tells each from a different note.
    pub drones: Vec<(usize, Key)>,
    /// The events that are messages.
    pub messages: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub start: Beats,
    /// A message ends when another replaces it.
    pub end: Beats,
    pub origin: OriginId,
    pub what: What,
}

#[derive(Clone, Copy, Debug)]
pub enum What {
    Note(Note),
    Glide(Glide),
    Message(Message),
}

#[derive(Clone, Copy, Debug)]
pub struct Note {
    /// Tells it from the other notes of its score.
    pub serial: u32,
    pub sym: Sym,
    pub pitch: Option<Pitch>,
    pub velocity: f32,
    /// From 1. Only MIDI is limited to 16.
    pub channel: u16,
    /// At its onset, in the order of [`Level::ALL`].
    pub levels: [f32; 5],
    pub patch: u32,
}

impl Note {
    pub fn level(&self, level: Level) -> f32 {
        self.levels[level as usize]
    }
}

/// A level on a straight line, while a note sounds or a field rests.
#[derive(Clone, Copy, Debug)]
pub struct Glide {
    /// The serial and the symbol of its note.
    pub note: Option<(u32, Sym)>,
    pub channel: u16,
    pub level: Level,
    /// For the levels that MIDI sends as a controller.
    pub controller: u8,
    pub from: f32,
    pub to: f32,
    /// Values a second. At 0 only the first is sent.
    pub rate: f32,
}

impl Score {
    pub fn new(item: &Item, grammar: &Arc<Grammar>, limits: &Limits, cancel: &Cancel) -> Result<Self, Diagnostic> {
        let mut tempo = grammar.settings.tempo;
        let mut bar = None;
        let written = item.tokens.iter().flat_map(|token| match grammar.kind(token.sym) {
            crate::compile::Kind::Controls(controls) => &controls[..],
            crate::compile::Kind::Meter(beats, _) => {
                bar = bar.or(Some(Beats::whole(*beats)).filter(|bar| *bar > Beats::ZERO));
                &[]
            }
            _ => &[],
        });
        for control in grammar.opening.iter().map(|(control, _)| control).chain(&item.settings).chain(written) {
            if let Control::Metronome(written) = control {
                tempo = *written;
            }
        }
        let dates = dates::find(&item.tokens, grammar, tempo, limits, cancel)?;
        let bar = grammar.bar.or(bar).unwrap_or(COMMON_BAR);
        let mut score = Self {
            grammar: grammar.clone(),
            events: Vec::new(),
            patches: Vec::new(),
            length: dates.length,
            tempo,
            bar,
            sets_level: [false; 5],
            plain_channels: 0,
            drones: Vec::new(),
            messages: Vec::new(),
        };
        walk::perform(item, dates, &mut score)?;
        score.order();
        Ok(score)
    }

    fn order(&mut self) {
        let rank = |event: &Event| (event.start, !matches!(event.what, What::Message(_)));
        if !self.events.is_sorted_by_key(rank) {
            self.events.sort_by_key(rank);
        }
        let mut in_force = rustc_hash::FxHashMap::default();
        for index in 0..self.events.len() {
            let Event { start, end, what, .. } = self.events[index];
            match what {
                What::Note(note) => {
                    if note.pitch.is_some_and(|pitch| !pitch.is_retuned) {
                        self.plain_channels |= 1 << (note.channel.clamp(1, 16) - 1);
                    }
                    self.drones.extend((end - start > self.bar).then(|| (index, self.signature(&note))));
                }
                What::Message(message) => {
                    let setting = match message {
                        Message::Program { channel, .. } => (channel, None),
                        Message::Controller { channel, number, .. } => (channel, Some(number)),
                    };
                    if let Some(replaced) = in_force.insert(setting, index) {
                        self.events[replaced].end = start;
                    }
                    self.messages.push(index);
                }
                What::Glide(_) => {}
            }
        }
    }

    fn signature(&self, note: &Note) -> Key {
        let numbers =
            note.levels.into_iter().chain([note.velocity, note.channel.into()]).map(|number| number.to_bits().into());
        let pitch = note.pitch.map_or(0, |pitch| pitch.hz.0.to_bits());
        numbers.fold(self.grammar.symbol(note.sym).key.and(self.patch(note).key).with(pitch), Key::with)
    }

    /// A warning, if a terminal is bound for an output that can make nothing of it.
    pub fn unheard(&self) -> Option<Diagnostic> {
        let is_unheard = |sound: &Sound| {
            let route = &self.grammar.actors[sound.actor].route;
            let is_bound_for = |is_kind: fn(&Target) -> bool| matches!(route, Route::To(target) if is_kind(target));
            let is_synthesised = *route == Route::Default
                || is_bound_for(|target| matches!(target, Target::Audio(_) | Target::Scsynth(_)));
            sound.pitch.is_none()
                && (is_bound_for(|target| matches!(target, Target::Midi(_)))
                    || (is_synthesised && sound.stroke.is_none()))
        };
        let (event, note) = self.notes().find(|(_, note)| is_unheard(self.sound(note.sym)))?;
        let message = format!(
            "`{}` has no pitch, so it is silent on MIDI and on the built-in instruments",
            self.sound(note.sym).name
        );
        Some(
            Diagnostic::warning(self.grammar.origin(event.origin).span, message)
                .hint("such terminals reach `--out osc:HOST:PORT` and `.jsonl` files by name"),
        )
    }

    pub fn notes(&self) -> impl Iterator<Item = (&Event, &Note)> {
        self.events
            .iter()
            .filter_map(|event| if let What::Note(note) = &event.what { Some((event, note)) } else { None })
    }

    pub fn sound(&self, sym: Sym) -> &Sound {
        self.grammar.kind(sym).sound().expect("only a sound makes a note")
    }

    pub fn actor_name(&self, note: &Note) -> Option<&str> {
        self.grammar.actors[self.sound(note.sym).actor].name.as_deref()
    }

    pub fn patch(&self, note: &Note) -> &Patch {
        &self.patches[note.patch as usize]
    }

    /// The values in force at a note, in BPscript's names and units.
    pub fn params<'s>(&'s self, note: &Note) -> impl Iterator<Item = (&'s str, Value)> + use<'s> {
        // Keeps 0.1 from showing as 0.10000000149.
        let number = |value: f32| Value::Number((f64::from(value) * 1e4).round() / 1e4);
        let (note, sets_level) = (*note, self.sets_level);
        let levels = Level::ALL.into_iter().filter(move |level| sets_level[*level as usize]).map(move |level| {
            let value = note.level(level);
            (level.name(), number(level.written(value.into()) as f32))
        });
        let carried = self.patch(&note).values.iter().map(|(key, value)| (&**key, value.clone()));
        [("vel", number(note.velocity)), ("chan", number(note.channel.into()))].into_iter().chain(levels).chain(carried)
    }
}
