//! Turns levels that move into events.

use bpd_model::control::{Interpolation, Ramped};
use bpd_model::param::{Level, Levels, Moving};

use super::Dated;
use super::controls::Controls;
use super::held::Held;
use crate::score::dates::Slot;
use crate::score::timeline::Timeline;
use crate::score::{Event, Glide, What};

/// Writes the levels that move while a token lasts. At a rest it also writes those that have just been set, since no
/// note is there to carry them.
pub fn write(item: Dated, at: usize, is_rest: bool, controls: &mut Controls, held: &Held, timeline: &mut Timeline) {
    let unsent = controls.take_unsent();
    let state = controls.state();
    if !state.has_levels && (unsent == Levels::default() || state.courses.is_empty()) {
        return;
    }
    let Slot { start, end } = item.slots[at];
    let mut moves = Levels::default();
    for (ramped, course) in &state.courses {
        if let (Ramped::Level(level), Interpolation::Continuous, Some(ramp)) = (ramped, course.mode, course.ramp) {
            moves[*level] = ramp.end > start && end > start;
        }
    }
    for level in Level::ALL.into_iter().filter(|level| moves[*level] || is_rest && unsent[*level]) {
        let end = if moves[level] { end } else { start };
        let glide = |note, channel| {
            let setup = controls.setup(channel);
            let glide = Glide {
                note,
                channel,
                moving: Moving::Level(level),
                controller: setup.controllers[level],
                from: controls.level(level, channel, start),
                to: controls.level(level, channel, end),
                rate: if moves[level] { setup.rates[level] as f32 } else { 0.0 },
                is_cv: false,
            };
            Event { start, end, origin: item.tokens[at].origin, what: What::Glide(glide) }
        };
        // Each note that is held gets a glide of its own. If there is none, the channel gets one.
        if held.events().len() == 0 {
            timeline.events.push(glide(None, controls.channel()));
        }
        for index in held.events() {
            if let What::Note(note) = timeline.events[index].what {
                timeline.events.push(glide(Some((note.serial, note.player)), note.channel));
            }
        }
    }
}
