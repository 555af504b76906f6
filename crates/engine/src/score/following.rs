//! Lets the levels, the filters and the colour of a note go on following a curve while it sounds, as glides that each output samples.

use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::control::signal::Curve;
use bpd_model::grammar::Grammar;
use bpd_model::param::{Dial, Motion, Moving, Param};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Bpm, Seconds};

use super::polyline::{self, RATE};
use super::timeline::Timeline;
use super::{Event, What};

/// At 0 there would be no filter at all, so a sweep stops here.
const LOWEST_CUTOFF: f64 = 20.0;

/// A curve that a parameter follows.
#[derive(Clone, Debug)]
pub struct Followed {
    pub param: Param,
    pub curve: Curve,
    pub draws: Key,
}

impl Followed {
    pub fn at(&self, beat: Beats) -> f64 {
        let value = self.curve.at(beat, self.draws);
        if self.param == Param::Cutoff { value.max(LOWEST_CUTOFF) } else { value }
    }

    /// What it moves while a note sounds, if anything. A written `gain` is only handed on, and so is this one.
    pub fn moving(&self) -> Option<Moving> {
        match self.param.row().motion {
            Motion::WhileSounding(moving) if self.param != Param::Gain => Some(moving),
            _ => Dial::of(&self.param).filter(|dial| dial.follows_curves()).map(Dial::moving),
        }
    }
}

/// `top` is the transport's beat at the item's start. The events are left unsorted.
pub fn apply(
    timeline: &mut Timeline,
    top: Beats,
    tempo: Bpm,
    grammar: &Grammar,
    limits: &Limits,
) -> Result<(), Diagnostic> {
    let followers = std::mem::take(&mut timeline.followers);
    if followers.is_empty() {
        return Ok(());
    }
    let shortest_step = tempo.beats_in(Seconds(1.0 / f64::from(RATE)));
    let mut work = 0_usize;
    for index in 0..timeline.events.len() {
        let event = timeline.events[index];
        let What::Note(note) = event.what else { continue };
        for followed in followers.get(&note.serial).into_iter().flatten() {
            let Some(moving) = followed.moving() else { continue };
            let step = followed.curve.straight_for().max(shortest_step);
            work = work.saturating_add(event.length().count(step) as usize + 1);
            if work > limits.symbols {
                let message = "the signals that the notes of this item follow pass the limit `symbols`";
                return Err(
                    Diagnostic::error(grammar.origin(event.origin).span, message).hint(Limits::how_to_raise("symbols"))
                );
            }
            let value = |date: Beats| {
                let value = followed.at(top + date);
                let value = followed.param.range().map_or(value, |range| range.clamp(value));
                if let Moving::Level(level) = moving { level.in_midi(value) } else { value }
            };
            let mut start = event.start;
            while start < event.end {
                let end = ((top + start + Beats::LEAST).round_up_to(step) - top).min(event.end);
                // A jump at the end of a line belongs to the next.
                let (from, to) = (value(start), value(end - Beats::LEAST));
                let glide = polyline::glide(&note, timeline.style(&note), &followed.param, moving, from, to);
                timeline.events.push(Event { start, end, origin: event.origin, what: What::Glide(glide) });
                start = end;
            }
        }
    }
    Ok(())
}
