//! Turns levels that move into events.

use super::Walk;
use crate::score::dates::Slot;
use crate::score::{Event, Glide, What};
use bpd_model::control::{Interpolation, Ramped};
use bpd_model::param::{Level, Levels, Moving};

impl Walk<'_, '_> {
    /// The levels that move while a token lasts; and at a rest, those just set.
    #[inline]
    pub(super) fn glide(&mut self, at: usize, is_rest: bool) {
        let unsent = std::mem::take(&mut self.unsent);
        if !self.state.has_levels && (unsent == Levels::all(false) || self.state.lines.is_empty()) {
            return;
        }
        let (Slot { start, end }, mut moves) = (self.slots[at], Levels::all(false));
        for (param, line) in &self.state.lines {
            if let (Ramped::Level(level), Interpolation::Continuous, Some(ramp)) = (param, line.mode, line.ramp) {
                moves[*level] = ramp.end > start && end > start;
            }
        }
        for level in Level::ALL {
            if moves[level] || is_rest && unsent[level] {
                self.glide_level(at, level, moves[level]);
            }
        }
    }

    /// One for each note that is held, or else one for the channel.
    fn glide_level(&mut self, at: usize, level: Level, moves: bool) {
        let Slot { start, end } = self.slots[at];
        let end = if moves { end } else { start };
        for held in 0..self.held.len().max(1) {
            let note = self.held.get(held).and_then(|index| self.score.events[*index as usize].note());
            let channel = note.map_or(self.state.channel.unwrap_or(1), |(_, note)| note.channel);
            let setup = &self.channels[self.channel_index(channel)];
            let glide = Glide {
                note: note.map(|(_, note)| (note.serial, note.player())),
                channel,
                moving: Moving::Level(level),
                controller: setup.controllers[level],
                from: self.level(level, channel, start),
                to: self.level(level, channel, end),
                rate: if moves { setup.rates[level] as f32 } else { 0.0 },
                is_cv: false,
            };
            self.score.events.push(Event { start, end, origin: self.tokens[at].origin, what: What::Glide(glide) });
        }
    }
}
