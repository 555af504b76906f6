//! An item as events in exact time, with their controls and pitches. It knows no device.

mod children;
mod controls;
mod cv;
mod dates;
mod evaluation;
mod event;
mod finishing;
mod fitting;
mod lines;
mod objects;
mod overrides;
mod patch;
mod pitch;
mod placement;
mod players;
mod smooth;
mod state;
mod stretching;
mod ties;
mod unheard;
mod voicing;
mod walk;

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

pub use event::{Event, Glide, Note, What};
pub use patch::Patch;
pub use pitch::fold;
pub use players::Player;
pub use voicing::Source;

use crate::bank::Bank;
use crate::derive::{Answered, Cancel, Families, Flags, Item, Lineage, Request};
use crate::evaluator::Evaluator;
use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::control::swing::Swing;
use bpd_model::control::{Control, Message};
use bpd_model::grammar::{Grammar, Kind, OriginId, Role, Sound, Sym, Voice};
use bpd_model::param::{Level, Levels, Param, Value};
use bpd_model::source::{Diagnostic, Sources};
use bpd_model::units::{Beats, Bpm, Seconds};
use evaluation::Evaluation;

const COMMON_BAR: Beats = Beats::whole(4);

/// Flat, sorted and of fixed-size values, so that a player only reads it.
#[derive(Debug)]
pub struct Score {
    pub grammar: Arc<Grammar>,
    /// The texts that its origins point into.
    pub sources: Arc<Sources>,
    pub voice: Voice,
    /// By start. At one date messages come first, and the rest keep the order of the text.
    pub events: Vec<Event>,
    pub patches: Vec<Patch>,
    pub length: Beats,
    pub tempo: Bpm,
    /// Otherwise its tempo is only the usual one.
    pub writes_tempo: bool,
    pub bar: Beats,
    /// Which levels the piece sets anywhere. The others are left as the instrument has them.
    pub sets_level: Levels<bool>,
    /// One bit for each MIDI channel on which a note plays without retuning.
    pub plain_channels: u16,
    /// The events that are notes longer than a bar, with what tells each from a different note.
    pub drones: Vec<(usize, Key)>,
    /// The events that are messages.
    pub messages: Vec<usize>,
    /// By date.
    pub waits: Vec<Wait>,
    /// As its derivation left them.
    pub flags: Flags,
    /// Of the first note that ends a tie which nothing starts.
    pub loose_tie: Option<OriginId>,
    /// Of code that failed.
    pub warnings: Vec<Diagnostic>,
    /// What its code gave, in the order of the text.
    pub results: Vec<Answered>,
    /// The first that fits a note is its own. Swing follows the bars of the performance, so it is applied in playing.
    swings: Vec<(Option<Key>, Swing)>,
    lineage: Arc<Lineage>,
    bank: Arc<dyn Bank>,
    voicings: OnceLock<voicing::Voicings>,
    families: OnceLock<Families>,
    channel_players: OnceLock<Vec<(u16, Player)>>,
}

/// Live play holds here, before any event of the same date.
#[derive(Clone, Debug)]
pub struct Wait {
    pub date: Beats,
    pub name: Arc<str>,
    pub trigger: Key,
    pub timeout: Option<Seconds>,
}

/// An item's tempo if it has one, and whether its time is smooth.
fn nature(item: &Item, grammar: &Grammar) -> (Option<Bpm>, bool) {
    let (mut tempo, mut is_smooth) = (grammar.settings.tempo, grammar.settings.is_smooth);
    let is_written = grammar.controls().any(|control| matches!(control, Control::Metronome(_) | Control::Smooth(_)));
    let written = item.tokens.iter().take_while(|_| is_written).flat_map(|token| controls::controls_of(token, grammar));
    for control in grammar.opening.iter().map(|(control, _)| control).chain(&item.settings).chain(written) {
        match control {
            Control::Metronome(written) => tempo = Some(*written),
            Control::Smooth(written) => is_smooth = *written,
            _ => {}
        }
    }
    (tempo, is_smooth)
}

impl Score {
    pub fn new(
        item: &Item,
        (grammar, sources, bank): (&Arc<Grammar>, &Arc<Sources>, &Arc<dyn Bank>),
        Request { voice, outside, results, .. }: &Request,
        evaluator: Option<&dyn Evaluator>,
        limits: &Limits,
        cancel: &Cancel,
    ) -> Result<Self, Diagnostic> {
        let (written_tempo, is_smooth) = nature(item, grammar);
        let tempo = written_tempo.unwrap_or(Bpm::DEFAULT);
        let has_meter = grammar.has_kind(|kind| matches!(kind, Kind::Meter(..)));
        let bar = item.tokens.iter().take_while(|_| has_meter).find_map(|token| {
            if let Kind::Meter(beats @ 1.., _) = grammar.kind(token.sym) { Some(Beats::whole(*beats)) } else { None }
        });
        let timing = dates::Timing { tempo, imposed: &outside.values, limits, cancel };
        let mut dates = dates::find(&item.tokens, grammar, grammar.duration.as_ref(), timing)?;
        if is_smooth {
            smooth::bend(&mut dates, &item.tokens, grammar)?;
        }
        let (tokens, dates) = match item.children.is_empty() {
            true => (Cow::Borrowed(&item.tokens[..]), dates),
            false => children::splice(item, dates, grammar, timing).map(|(tokens, dates)| (tokens.into(), dates))?,
        };
        let bar = grammar.bar.or(bar).unwrap_or(COMMON_BAR);
        let mut score = Self {
            grammar: grammar.clone(),
            sources: sources.clone(),
            voice: voice.clone(),
            events: Vec::new(),
            patches: Vec::new(),
            length: dates.length,
            tempo,
            writes_tempo: written_tempo.is_some(),
            bar,
            sets_level: Levels::all(false),
            plain_channels: 0,
            drones: Vec::new(),
            messages: Vec::new(),
            waits: Vec::new(),
            flags: item.flags.clone(),
            loose_tie: None,
            warnings: Vec::new(),
            results: Vec::new(),
            swings: players::swings(grammar, outside),
            lineage: item.lineage.clone(),
            bank: bank.clone(),
            voicings: OnceLock::new(),
            families: OnceLock::new(),
            channel_players: OnceLock::new(),
        };
        let heard = outside.tempo.filter(|imposed| imposed.written == tempo).map_or(tempo, |imposed| imposed.tempo);
        let mut evaluation = Evaluation::new(evaluator, grammar, item.key, heard, results);
        let dated = walk::Dated { tokens: &tokens, slots: dates.slots, key: item.key, heard, imposed: &outside.values };
        evaluation = walk::perform(dated, evaluation, limits, &mut score)?;
        finishing::release_switches(&mut score);
        event::sort(&mut score.events);
        cv::apply(&mut score, heard, &mut evaluation, limits)?;
        (score.warnings, score.results) = (evaluation.warnings, evaluation.results);
        score.waits.sort_by_key(|wait| wait.date);
        score.index();
        finishing::apply_pedal(&mut score);
        finishing::apply_programs(&mut score);
        Ok(score)
    }

    pub fn at_tempo(self, tempo: Bpm) -> Self {
        Self { tempo, writes_tempo: true, ..self }
    }

    fn index(&mut self) {
        let mut in_force = rustc_hash::FxHashMap::default();
        for index in 0..self.events.len() {
            let Event { start, end, ref what, .. } = self.events[index];
            match *what {
                What::Note(ref note) => {
                    if note.pitch.is_some_and(|pitch| !pitch.is_retuned) {
                        self.plain_channels |= 1 << (note.channel.clamp(1, 16) - 1);
                    }
                    if end - start > self.bar {
                        self.drones.push((index, self.signature(note)));
                    }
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
        let numbers = Level::ALL
            .map(|level| note.levels[level])
            .into_iter()
            .chain([note.velocity, note.channel.into()])
            .map(|number| number.to_bits().into());
        let pitch = note.pitch.map_or(0, |pitch| pitch.hz.0.to_bits());
        let actor = &self.grammar.actors[self.sound(note.sym).actor];
        let route =
            Key::of_hash(&actor.route).and(actor.values.get(&Param::Instrument).map(Value::key).unwrap_or_default());
        numbers.fold(self.grammar.symbol(note.sym).key.and(self.patch(note).identity).and(route).with(pitch), Key::with)
    }

    /// Code is no note, though it is cued like one.
    pub fn notes(&self) -> impl Iterator<Item = (&Event, &Note)> {
        self.events
            .iter()
            .filter_map(Event::note)
            .filter(|(_, note)| !matches!(self.sound(note.sym).role, Role::Code(_)))
    }

    /// Gives the index of a patch that is like a note's, but for one value.
    fn patched(&mut self, note: &Note, param: &Param, value: f64) -> u32 {
        self.patches.push(self.patch(note).with(param, value));
        self.patches.len() as u32 - 1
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

    /// A note's own, or else its actor's.
    pub fn value(&self, note: &Note, param: &Param) -> Option<&Value> {
        self.patch(note).values.get(param).or_else(|| self.grammar.actors[self.sound(note.sym).actor].values.get(param))
    }

    /// The values in force at a note, each in the units of its parameter.
    pub fn params<'s>(&'s self, note: &Note) -> impl Iterator<Item = (Param, Value)> + use<'s> {
        // Keeps 0.1 from showing as 0.10000000149.
        let number = |value: f32| Value::Number((f64::from(value) * 1e4).round() / 1e4);
        let (note, sets_level) = (*note, self.sets_level);
        let levels = Level::ALL.into_iter().filter(move |level| sets_level[*level]).map(move |level| {
            let value = note.levels[level];
            (level.param(), number(level.in_own_units(value.into()) as f32))
        });
        let (values, is_played) = match &self.sound(note.sym).role {
            Role::Cv(cv) => (&cv.arguments, false),
            _ => (&self.patch(&note).values, true),
        };
        let own = [(Param::Velocity, number(note.velocity)), (Param::Channel, number(note.channel.into()))]
            .into_iter()
            .chain(levels);
        own.filter(move |_| is_played).chain(values.iter().cloned())
    }
}
