//! Reads the values that signals give the effects, beside the events of a score.

use super::Playhead;
use crate::perform::{Knob, KnobMove};
use crate::score::Sweep;
use bpd_model::units::Beats;

pub struct SweepCursor {
    step: usize,
    /// The date at which the reading began or jumped. Every value is told there, and later only those that change.
    first_date: Beats,
}

impl SweepCursor {
    pub fn at(date: Beats) -> Self {
        Self { step: Sweep::step_at(date), first_date: date }
    }
}

impl Playhead {
    /// The beat of its next step.
    #[inline]
    pub fn next_sweep(&self) -> Option<Beats> {
        let SweepCursor { step, first_date } = self.sweeps;
        let has_more = step < self.part.score.sweeps.first()?.values.len();
        has_more.then(|| self.origin + Sweep::date_of(step).max(first_date))
    }

    /// Gives the moves of that step, and goes on to the next.
    pub fn take_sweeps(&mut self) -> impl Iterator<Item = KnobMove> {
        let step = self.sweeps.step;
        let is_first = step == Sweep::step_at(self.sweeps.first_date);
        self.sweeps.step += 1;
        let changes = move |sweep: &&Sweep| is_first || sweep.values[step] != sweep.values[step - 1];
        let sweeps = self.part.score.sweeps.iter().filter(changes);
        sweeps.map(move |sweep| KnobMove { knob: Knob::Socket(sweep.track, sweep.socket), value: sweep.values[step] })
    }
}
