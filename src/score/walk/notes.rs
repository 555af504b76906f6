//! Turns a sound, under the controls in force, into a note.

use std::sync::Arc;

use super::Walk;
use crate::chance::Key;
use crate::compile::{Role, Sound};
use crate::control::{Level, Param, Value};
use crate::derive::Token;
use crate::score::dates::Slot;
use crate::score::objects::Instance;
use crate::score::{Event, Note, Patch, What};
use crate::units::{Beats, Seconds};

/// Per cent: even the shortest staccato sounds.
const SHORTEST_ARTICULATION: f64 = -99.0;

impl Walk<'_, '_> {
    /// Uniform between `-spread` and `spread`.
    fn scatter(&mut self, key: Key, spread: f64) -> f64 {
        let key = self.sequence.as_mut().map_or(key, |sequence| std::mem::replace(sequence, sequence.with(1)));
        (2.0 * key.fraction() - 1.0) * spread
    }

    /// Gives the index of its event.
    pub(super) fn note(&mut self, at: usize, sound: &Sound) -> usize {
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
            levels: self.levels(channel, start),
            patch: self.patch(channel, start),
            voice: self.voices[at],
            program: None,
            strikes_again: self.grammar.settings.strikes_again,
            pedalled: 0.0,
        };
        self.score.events.push(Event { start, end, origin, what: What::Note(note) });
        index
    }

    /// Most pieces set none, and then every note has the same.
    fn levels(&mut self, channel: u16, date: Beats) -> [f32; 5] {
        let is_set = self.state.lines.iter().any(|(param, _)| matches!(param, Param::Level(_)));
        let levels = self
            .usual_levels
            .filter(|_| !is_set)
            .unwrap_or_else(|| Level::ALL.map(|level| self.level(level, channel, date)));
        self.usual_levels = self.usual_levels.or((!is_set).then_some(levels));
        levels
    }

    /// In MIDI's own numbers.
    pub(super) fn level(&self, level: Level, channel: u16, date: Beats) -> f32 {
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
}
