//! Reads a dated item from left to right, and writes its events.

mod glides;
mod notes;
mod reading;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::controls::{Targets, targets};
use super::dates::Slot;
use super::evaluation::Evaluation;
use super::objects::{Instance, Placer};
use super::pitch::Pitches;
use super::state::{ChannelSetup, State};
use super::ties::{Piece, Ties, remove_closings};
use super::{Score, finishing, lines};
use crate::derive::{ImposedValue, Token};
use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::grammar::{Grammar, Kind, Settings, Sound, Sym};
use bpd_model::param::{Level, Levels, Param, Value};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Bpm};
use reading::Reading;

const MODULATION_CONTROLLER: u8 = 1;

/// The events that a `_` would prolong.
type Held = smallvec::SmallVec<[u32; 4]>;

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
    /// The last reading of a steady state, with that state and the channel. Any control ends it.
    pub steady: Option<(Rc<State>, u16, Reading)>,
    pitches: Pitches,
    pub basic_channel: u8,
    /// The levels set since the last note or rest of this field.
    pub unsent: Levels<bool>,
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
    let controllers = Levels::from_fn(|level| match level {
        Level::Volume => settings.volume_controller,
        Level::Pan => settings.pan_controller,
        Level::Modulation => MODULATION_CONTROLLER,
        Level::Pressure | Level::Bend => 0,
    });
    score.sets_level[Level::Volume] = ![usual.volume, bpd_model::grammar::SCENE_VOLUME].contains(&settings.volume);
    score.sets_level[Level::Pan] = settings.pan != usual.pan;
    score.events.reserve_exact(tokens.iter().filter(|token| grammar.kind(token.sym).sound().is_some()).count());
    let is_object = |kind: &Kind| kind.sound().is_some_and(|sound| sound.prototype.is_some());
    let has_objects = grammar.has_kind(is_object) && tokens.iter().any(|token| is_object(grammar.kind(token.sym)));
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
        event_of_token: has_objects.then(FxHashMap::default),
        targets: targets(tokens, &grammar),
        score,
        state: Rc::default(),
        channels: [ChannelSetup { bend_range: 0.0, controllers, rates: Levels::all(settings.sampling_rate) }; 16],
        steady: None,
        pitches: Pitches::default(),
        basic_channel: 1,
        unsent: Levels::all(false),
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
        let kind = grammar.kind(token.sym);
        walk.token(at, kind);
        for control in kind.controls() {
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
    pub fn outer_state(&self) -> &State {
        self.enclosing().0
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
            before: Held::from_slice(&self.held),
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
        (self.state, self.unsent) = (group.outer.clone(), Levels::all(false));
        self.held = match (is_last, &mut group.after) {
            (true, Some(after)) => std::mem::take(after),
            (false, Some(_)) => Held::new(),
            (_, None) => Held::from_slice(&group.before),
        };
        if is_last {
            self.groups.pop();
        }
    }

    fn prolong(&mut self, end: Beats) {
        for index in &self.held {
            let event = &mut self.score.events[*index as usize];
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
        self.held.clear();
        self.held.push(event as u32);
        if opens || closes {
            self.ties.add(self.tie_key(at, sound), Piece { event, slot, opens, closes });
        }
        self.glide(at, false);
    }

    fn tie_key(&self, at: usize, sound: &Sound) -> Key {
        let key = self.grammar.symbol(self.tokens[at].sym).key.with(self.channel(sound).into());
        let value_of = |param| self.state.carried.get(param).map(Value::key).unwrap_or_default();
        key.and(value_of(&Param::Instrument)).and(value_of(&Param::Part))
    }

    fn channel(&self, sound: &Sound) -> u16 {
        let of_actor = self.grammar.actors[sound.actor].channel.filter(|_| !self.state.has_own_channel);
        of_actor.or(self.state.channel).unwrap_or(1)
    }

    fn finish(&mut self, limits: &Limits) -> Result<(), Diagnostic> {
        let mut removed = self.ties.join(&mut self.score.events);
        let loose = removed.iter().filter(|(piece, owner)| piece == owner).map(|(piece, _)| *piece).min();
        self.score.loose_tie = loose.map(|piece| self.score.events[piece].origin);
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
