//! Reads a dated item from left to right, and writes its events.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::controls::{Targets, controls_of, targets};
use super::dates::Slot;
use super::evaluation::Evaluation;
use super::objects::{Instance, Placer};
use super::state::{ChannelSetup, State};
use super::ties::{Piece, Ties, remove_closings};
use super::{Event, Glide, Note, Patch, Score, What, finishing, lines};
use crate::chance::Key;
use crate::compile::{Grammar, Kind, Role, Settings, Sound, Sym};
use crate::config::Limits;
use crate::control::{Interpolation, Level, Param, Value};
use crate::derive::{ImposedValue, Token};
use crate::source::Diagnostic;
use crate::units::{Beats, Bpm, Seconds};

const MODULATION_CONTROLLER: u8 = 1;
/// Per cent: even the shortest staccato sounds.
const SHORTEST_ARTICULATION: f64 = -99.0;

/// The events that a `_` would prolong.
type Held = smallvec::SmallVec<[usize; 2]>;

/// A pair of braces, or the whole item.
struct Group {
    outer: Rc<State>,
    start: Beats,
    is_chord: bool,
    /// The state before each scope that is open in the present field, and the scope's date.
    scopes: Vec<(Rc<State>, Beats)>,
    /// What stood before the braces, until a field takes time.
    before: Held,
    /// The end of the first field that takes time; in a chord, of them all.
    after: Option<Held>,
}

pub struct Walk<'a, 'e> {
    pub tokens: &'a [Token],
    key: Key,
    pub grammar: Arc<Grammar>,
    pub slots: Vec<Slot>,
    voices: Vec<u16>,
    /// The tempo at which milliseconds become beats.
    pub heard: Bpm,
    pub imposed: &'a [ImposedValue],
    pub evaluation: Evaluation<'e>,
    /// By the index of their events.
    instances: FxHashMap<usize, Instance>,
    /// Kept only in an item that has sound-objects.
    event_of_token: Option<FxHashMap<usize, usize>>,
    pub targets: Targets,
    pub score: &'a mut Score,
    pub state: Rc<State>,
    pub channels: [ChannelSetup; 16],
    pub basic_channel: u8,
    /// The levels set since the last note or rest of this field.
    pub unsent: [bool; 5],
    /// After `_srand`, what is random follows this one sequence.
    pub sequence: Option<Key>,
    groups: Vec<Group>,
    held: Held,
    ties: Ties,
    patches: FxHashMap<Key, u32>,
    /// The notes to lengthen by a percentage and to move, once their ties and prolongations are known.
    adjustments: Vec<(usize, f64, Beats)>,
}

/// An item with its dates.
pub struct Dated<'a> {
    pub tokens: &'a [Token],
    pub slots: Vec<Slot>,
    pub key: Key,
    pub heard: Bpm,
    pub imposed: &'a [ImposedValue],
}

pub fn perform<'e>(
    dated: Dated,
    evaluation: Evaluation<'e>,
    limits: &Limits,
    score: &mut Score,
) -> Result<Evaluation<'e>, Diagnostic> {
    let (Dated { tokens, slots, key, heard, imposed }, grammar) = (dated, score.grammar.clone());
    let (settings, usual) = (&grammar.settings, Settings::default());
    let controllers = [settings.volume_controller, settings.pan_controller, MODULATION_CONTROLLER, 0, 0];
    score.sets_level[Level::Volume as usize] = ![usual.volume, crate::compile::SCENE_VOLUME].contains(&settings.volume);
    score.sets_level[Level::Pan as usize] = settings.pan != usual.pan;
    score.events.reserve_exact(tokens.iter().filter(|token| grammar.kind(token.sym).sound().is_some()).count());
    let mut walk = Walk {
        tokens,
        key,
        imposed,
        evaluation,
        grammar: grammar.clone(),
        slots,
        voices: lines::voices(tokens, &grammar),
        heard,
        instances: FxHashMap::default(),
        event_of_token: tokens
            .iter()
            .any(|token| grammar.kind(token.sym).sound().is_some_and(|sound| sound.prototype.is_some()))
            .then(FxHashMap::default),
        targets: targets(tokens, &grammar),
        score,
        state: Rc::default(),
        channels: [ChannelSetup { bend_range: 0.0, controllers, rates: [settings.sampling_rate; 5] }; 16],
        basic_channel: 1,
        unsent: [false; 5],
        sequence: None,
        groups: Vec::new(),
        held: Held::new(),
        ties: Ties::default(),
        patches: FxHashMap::default(),
        adjustments: Vec::new(),
    };
    walk.open(Beats::ZERO, false);
    for (control, origin) in &grammar.opening {
        walk.control(control, None, *origin)?;
    }
    walk.groups[0].outer = walk.state.clone();
    for (at, token) in tokens.iter().enumerate() {
        walk.token(at, grammar.kind(token.sym));
        for control in controls_of(token, &grammar) {
            walk.control(control, Some(at), token.origin)?;
        }
    }
    walk.finish(limits).map(|()| walk.evaluation)
}

impl Walk<'_, '_> {
    fn group(&mut self) -> &mut Group {
        self.groups.last_mut().expect("the item is a group")
    }

    fn enclosing(&self) -> (&Rc<State>, Beats) {
        let group = self.groups.last().expect("the item is a group");
        group.scopes.last().map_or((&group.outer, group.start), |(state, start)| (state, *start))
    }

    /// The state at the start of the present field or scope.
    pub fn outer_state(&self) -> Rc<State> {
        self.enclosing().0.clone()
    }

    pub fn field_start(&self) -> Beats {
        self.enclosing().1
    }

    pub fn channel_index(&self, channel: u16) -> usize {
        usize::from(channel.clamp(1, 16)) - 1
    }

    fn token(&mut self, at: usize, kind: &Kind) {
        let slot = self.slots[at];
        match kind {
            Kind::Sound(sound) => self.sound(at, sound),
            Kind::OutTime(sound) => drop(self.note(at, sound)),
            Kind::Prolongation => {
                self.prolong(slot.end);
                self.glide(at, false);
            }
            Kind::Rest | Kind::Number(..) | Kind::UndeterminedRest | Kind::TimePattern(_) => {
                self.held.clear();
                self.glide(at, true);
            }
            Kind::Open => {
                self.open(slot.start, self.tokens[at].sym == Sym::OPEN_CHORD);
                let mut first_field =
                    self.tokens[at + 1..].iter().map(|token| token.sym).skip_while(|sym| *sym == Sym::PROLONGATION);
                if first_field.next() == Some(Sym::COMMA) && self.tokens[at + 1].sym == Sym::PROLONGATION {
                    self.held.clear();
                }
            }
            Kind::Comma | Kind::Close => self.end_field(slot.start, matches!(kind, Kind::Close)),
            Kind::OpenScope(_) => {
                let state = self.state.clone();
                self.group().scopes.push((state, slot.start));
            }
            Kind::CloseScope if let Some((state, _)) = self.group().scopes.pop() => self.state = state,
            _ => {}
        }
    }

    fn open(&mut self, start: Beats, is_chord: bool) {
        self.groups.push(Group {
            outer: self.state.clone(),
            start,
            is_chord,
            scopes: Vec::new(),
            before: self.held.clone(),
            after: None,
        });
    }

    fn end_field(&mut self, date: Beats, is_last: bool) {
        let held = std::mem::take(&mut self.held);
        let group = self.groups.last_mut().expect("the item is a group");
        match &mut group.after {
            Some(after) if group.is_chord && date > group.start => after.extend(held),
            None if date > group.start => group.after = Some(held),
            _ => {}
        }
        group.scopes.clear();
        (self.state, self.unsent) = (group.outer.clone(), [false; 5]);
        self.held = match (is_last, &mut group.after) {
            (true, Some(after)) => std::mem::take(after),
            (false, Some(_)) => Held::new(),
            (_, None) => group.before.clone(),
        };
        if is_last {
            self.groups.pop();
        }
    }

    fn prolong(&mut self, end: Beats) {
        for index in &self.held {
            let event = &mut self.score.events[*index];
            event.end = event.end.max(end);
        }
    }

    fn sound(&mut self, at: usize, sound: &Sound) {
        let slot = self.slots[at];
        let is_bracket = |token: &&Token| {
            matches!(self.grammar.kind(token.sym), Kind::OpenScope(_) | Kind::CloseScope)
                || token.sym == Sym::PROLONGATION
        };
        let closes = at > 0 && self.tokens[at - 1].sym == Sym::TIE_END;
        let opens = self.tokens[at + 1..]
            .iter()
            .find(|token| !is_bracket(token))
            .is_some_and(|token| token.sym == Sym::TIE_START);
        let event = self.note(at, sound);
        self.held = Held::from_elem(event, 1);
        if opens || closes {
            self.ties.add(self.tie_key(at, sound), Piece { event, slot, opens, closes });
        }
        self.glide(at, false);
    }

    fn tie_key(&self, at: usize, sound: &Sound) -> Key {
        let routing = self.state.carried.iter().filter(|(key, _)| matches!(&**key, "ins" | "part"));
        let key = self.grammar.symbol(self.tokens[at].sym).key.with(self.channel(sound).into());
        let mut routing: Vec<String> = routing.map(|(key, value)| format!("{key}:{value}")).collect();
        routing.sort();
        routing.iter().fold(key, |key, text| key.and(Key::of_text(text)))
    }

    fn channel(&self, sound: &Sound) -> u16 {
        let of_actor = self.grammar.actors[sound.actor].channel.filter(|_| !self.state.has_own_channel);
        of_actor.or(self.state.channel).unwrap_or(1)
    }

    /// Uniform between `-spread` and `spread`.
    fn scatter(&mut self, key: Key, spread: f64) -> f64 {
        let key = self.sequence.as_mut().map_or(key, |sequence| std::mem::replace(sequence, sequence.with(1)));
        (2.0 * key.fraction() - 1.0) * spread
    }

    /// Gives the index of its event.
    fn note(&mut self, at: usize, sound: &Sound) -> usize {
        match &sound.role {
            Role::Code(code) => {
                let (Slot { start, end }, span) = (self.slots[at], self.grammar.origin(self.tokens[at].origin).span);
                self.evaluation.run(code, span, (start, end), self.heard);
            }
            Role::Plays if !(self.state.computed.is_empty() && self.imposed.is_empty()) => {
                let (state, unsent) = (self.state.clone(), self.unsent);
                self.override_values(at, sound);
                let index = self.written_note(at, sound);
                (self.state, self.unsent) = (state, unsent);
                return index;
            }
            _ => {}
        }
        self.written_note(at, sound)
    }

    fn written_note(&mut self, at: usize, sound: &Sound) -> usize {
        let (Slot { start, end }, Token { sym, origin, key, step, .. }) = (self.slots[at], self.tokens[at]);
        let (state, index, channel) = (self.state.clone(), self.score.events.len(), self.channel(sound));
        let of_actor = self.grammar.actors[sound.actor].velocity.filter(|_| !state.has_own_velocity);
        let mut velocity =
            of_actor.or(state.line(&Param::Velocity).whole_at(start)).unwrap_or(self.grammar.settings.velocity);
        if state.random_velocity > 0.0 && velocity > 0.0 {
            velocity = (velocity + self.scatter(key.with(1), state.random_velocity)).round().clamp(1.0, 127.0);
        }
        let (tempo, spread) = (self.heard, Seconds::from_millis(state.random_millis));
        let may_move = spread.0 > 0.0 && tempo.time_of(end - start).0 >= 2.0 * spread.0;
        // Voices in unison are one note, and move as one.
        let unison = may_move.then(|| self.key.and(self.grammar.symbol(sym).key).with(start.to_f64().to_bits()));
        let shift = unison.map_or(Beats::ZERO, |unison| tempo.beats_in(Seconds(self.scatter(unison, spread.0))));
        let articulation =
            state.line(&Param::Articulation).whole_at(start).unwrap_or(0.0).clamp(SHORTEST_ARTICULATION, 32767.0);
        self.event_of_token.iter_mut().for_each(|events| events.extend([(at, index)]));
        if let Some(prototype) = sound.prototype.clone() {
            let articulation = if prototype.accepts.articulation { 1.0 + articulation / 100.0 } else { 1.0 };
            self.instances.insert(index, Instance { prototype, state: state.clone(), articulation });
        } else if (may_move || articulation != 0.0) && matches!(sound.role, Role::Plays) {
            self.adjustments.push((index, articulation, shift));
        }
        let note = Note {
            serial: index as u32,
            sym,
            step,
            pitch: sound
                .pitch
                .as_ref()
                .and_then(|written| state.pitch(written, start, self.grammar.settings.concert_a)),
            velocity: velocity as f32,
            channel,
            levels: Level::ALL.map(|level| self.level(level, channel, start)),
            patch: self.patch(channel, start),
            voice: self.voices[at],
            program: None,
            strikes_again: self.grammar.settings.strikes_again,
            pedalled: 0.0,
        };
        self.score.events.push(Event { start, end, origin, what: What::Note(note) });
        index
    }

    /// In MIDI's own numbers.
    fn level(&self, level: Level, channel: u16, date: Beats) -> f32 {
        let range = self.channels[self.channel_index(channel)].bend_range;
        (match (level, self.state.line(&Param::Level(level)).whole_at(date)) {
            (Level::Bend, None) => Level::BEND_CENTRE,
            (Level::Bend, Some(cents)) if range > 0.0 => (8191.5 * (1.0 + cents / range)).floor(),
            (_, value) => value.or_else(|| self.default_value(&Param::Level(level))).unwrap_or(0.0),
        }) as f32
    }

    fn patch(&mut self, channel: u16, date: Beats) -> u32 {
        let (state, setup) = (&self.state, &self.channels[self.channel_index(channel)]);
        let named = || {
            state.lines.iter().filter_map(|(param, line)| match param {
                Param::Named(name) => Some((name.clone(), line.at(date)?)),
                Param::Transpose => Some((Arc::from("transpose"), line.at(date)?)),
                _ => None,
            })
        };
        let of_channel =
            setup.bend_range.to_bits() ^ u64::from(setup.controllers[0]) << 8 ^ u64::from(setup.controllers[1]);
        let key = named().fold(state.carried_key.with(of_channel), |key, (name, value)| {
            key.and(Key::of_text(&name)).with(value.to_bits())
        });
        *self.patches.entry(key).or_insert_with(|| {
            let values = state.carried.iter().cloned().chain(named().map(|(name, value)| (name, Value::Number(value))));
            self.score.patches.push(Patch::new(values.collect(), setup));
            self.score.patches.len() as u32 - 1
        })
    }

    /// The levels that move while a token lasts; and at a rest, those just set.
    fn glide(&mut self, at: usize, is_rest: bool) {
        let (Slot { start, end }, unsent) = (self.slots[at], std::mem::take(&mut self.unsent));
        if !self.state.lines.iter().any(|(param, _)| matches!(param, Param::Level(_))) && unsent == [false; 5] {
            return;
        }
        for level in Level::ALL.into_iter().filter(|_| !self.state.lines.is_empty()) {
            let line = self.state.line(&Param::Level(level));
            let moves =
                line.mode == Interpolation::Continuous && line.ramp.is_some_and(|ramp| ramp.end > start) && end > start;
            if !(moves || is_rest && unsent[level as usize]) {
                continue;
            }
            let held = self.held.iter().filter_map(|index| {
                if let What::Note(note) = self.score.events[*index].what { Some(note) } else { None }
            });
            let mut notes: smallvec::SmallVec<[Option<Note>; 2]> = held.map(Some).collect();
            notes.resize(notes.len().max(1), None);
            for note in notes {
                let channel = note.map_or(self.state.channel.unwrap_or(1), |note| note.channel);
                let setup = &self.channels[self.channel_index(channel)];
                let glide = Glide {
                    note: note.map(|note| (note.serial, note.player())),
                    channel,
                    level,
                    controller: setup.controllers[level as usize],
                    from: self.level(level, channel, start),
                    to: self.level(level, channel, if moves { end } else { start }),
                    rate: if moves { setup.rates[level as usize] as f32 } else { 0.0 },
                    is_cv: false,
                };
                self.score.events.push(Event {
                    start,
                    end: if moves { end } else { start },
                    origin: self.tokens[at].origin,
                    what: What::Glide(glide),
                });
            }
        }
    }

    fn finish(&mut self, limits: &Limits) -> Result<(), Diagnostic> {
        let mut removed = self.ties.join(&mut self.score.events);
        if let Some(event_of_token) = &self.event_of_token {
            let placer = Placer { instances: &self.instances, event_of_token, closings: &removed, tempo: self.heard };
            let inner = placer.place(
                &lines::elements(self.tokens, &self.slots, self.score.length, &self.grammar),
                self.score,
                limits,
            )?;
            self.score.events.extend(inner);
            removed.extend(self.instances.keys().map(|terminal| (*terminal, *terminal)));
            finishing::start_at_zero(self.score);
        }
        for &(index, articulation, shift) in &self.adjustments {
            let event = &mut self.score.events[index];
            let lasts = (event.end - event.start).scaled(((100.0 + articulation) * 1000.0).round() as u32, 100_000);
            event.start = (event.start + shift).max(Beats::ZERO);
            event.end = event.start + lasts;
        }
        if !removed.is_empty() {
            remove_closings(&mut self.score.events, &removed);
        }
        Ok(())
    }
}
