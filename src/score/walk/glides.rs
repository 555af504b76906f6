//! Turns levels that move into events.

use super::Walk;
use crate::control::{Interpolation, Level, Param};
use crate::score::dates::Slot;
use crate::score::{Event, Glide, Note, What};

impl Walk<'_, '_> {
    /// The levels that move while a token lasts; and at a rest, those just set.
    pub(super) fn glide(&mut self, at: usize, is_rest: bool) {
        let (Slot { start, end }, unsent) = (self.slots[at], std::mem::take(&mut self.unsent));
        if !self.state.lines.iter().any(|(param, _)| matches!(param, Param::Level(_))) && unsent == [false; 5] {
            return;
        }
        let is_set = |level: Level| {
            self.state.lines.iter().any(|(param, _)| matches!(param, Param::Level(own) if *own == level))
        };
        let wanted = Level::ALL.map(|level| !self.state.lines.is_empty() && (is_set(level) || unsent[level as usize]));
        for level in Level::ALL.into_iter().filter(|level| wanted[*level as usize]) {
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
}
