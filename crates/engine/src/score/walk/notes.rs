//! Turns a sound, under the controls in force, into a note.

use super::{Reading, Walk};
use crate::derive::Token;
use crate::score::dates::Slot;
use crate::score::objects::Instance;
use crate::score::{Event, Note, What};
use bpd_model::chance::Key;
use bpd_model::grammar::{Role, Sound};
use bpd_model::units::{Beats, Seconds};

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
                self.evaluation.run(code, self.grammar.origin(self.tokens[at].origin).span, self.slots[at]);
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
        let Reading { velocity, articulation, transposition, levels, patch } = self.reading(channel, start);
        let of_actor = self.grammar.actors[sound.actor].velocity.filter(|_| !state.has_own_velocity);
        let mut velocity = of_actor.unwrap_or(velocity);
        if state.random_velocity > 0.0 && velocity > 0.0 {
            velocity = (velocity + self.scatter(key.with(1), state.random_velocity)).round().clamp(1.0, 127.0);
        }
        let (tempo, spread) = (self.heard, Seconds::from_millis(state.random_millis));
        let may_move = spread.0 > 0.0 && tempo.time_of(end - start).0 >= 2.0 * spread.0;
        // Voices in unison are one note, and move as one.
        let unison = may_move.then(|| self.key.and(self.grammar.symbol(sym).key).with(start.to_f64().to_bits()));
        let shift = unison.map_or(Beats::ZERO, |unison| tempo.beats_in(Seconds(self.scatter(unison, spread.0))));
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
            pitch: sound.pitch.as_ref().and_then(|written| {
                state.pitch(written, (start, transposition), self.grammar.settings.concert_a, &mut self.pitches)
            }),
            velocity: velocity as f32,
            channel,
            levels,
            patch,
            voice: self.voices[at],
            program: None,
            strikes_again: self.grammar.settings.strikes_again,
            pedalled: 0.0,
        };
        self.score.events.push(Event { start, end, origin, what: What::Note(note) });
        index
    }
}
