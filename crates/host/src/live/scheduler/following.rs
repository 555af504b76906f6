//! Follows another clock by leaning on the tempo. The beat never jumps, so no note is lost or doubled.

use super::Scheduler;
use bpd_core::perform::TempoMap;
use bpd_core::units::{Beats, Bpm, Seconds};

/// A lag is made up over about so many beats, and the tempo leans by no more than this share.
const CATCHING_UP: f64 = 0.5;
const STEEPEST: f64 = 0.25;
/// A lag within this is left alone, and so is a tempo that is off by less than this share.
const IN_STEP: Seconds = Seconds::from_millis(0.1);
const SAME_TEMPO: f64 = 2e-5;
/// A tempo that has changed by more than this share is taken at once.
const NEW_TEMPO: f64 = 0.005;

fn share_between(one: Bpm, other: Bpm) -> f64 {
    (one.get() / other.get() - 1.0).abs()
}

impl Scheduler {
    pub(super) fn take_lead(&mut self, lead: TempoMap) {
        let is_new = self.lead.replace(lead).is_none_or(|old| share_between(old.tempo, lead.tempo) > NEW_TEMPO);
        if is_new && self.stage.ensemble.is_running {
            self.steer();
        }
    }

    /// The first sixteenth that is not before `beat`.
    pub(super) fn next_steering(&self, beat: Beats) -> Beats {
        self.lead.map_or(Beats::NEVER, |_| beat.round_up_to(Beats::ONE.scaled(1, 4)))
    }

    /// How far the lead is ahead of the horizon at some time, in whole bars aside.
    fn lag(&self, lead: &TempoMap, time: Seconds) -> Beats {
        (lead.beat_at(time) - self.stage.ensemble.horizon).modulo(self.stage.ensemble.bars().length)
    }

    /// When the lead next stands where the horizon does in the bar, if that is soon.
    pub(super) fn entry_into_lead(&self, reach: Seconds) -> Option<Seconds> {
        const SOON: Seconds = Seconds::from_millis(100.0);
        let (lead, bar) = (self.lead?, self.stage.ensemble.bars().length);
        Some(reach + lead.tempo.time_of((bar - self.lag(&lead, reach)).modulo(bar))).filter(|time| *time < reach + SOON)
    }

    pub(super) fn steer(&mut self) {
        let (Some(lead), bar) = (self.lead, self.stage.ensemble.bars().length) else { return };
        let lag = self.lag(&lead, self.stage.time_at_horizon());
        let lag = if lag + lag > bar { lag - bar } else { lag };
        let lean = if lead.tempo.time_of(lag).0.abs() < IN_STEP.0 { 0.0 } else { lag.to_f64() / CATCHING_UP };
        let tempo = Bpm::clamped(lead.tempo.get() * (1.0 + lean.clamp(-STEEPEST, STEEPEST)));
        if share_between(tempo, self.stage.ensemble.map().tempo) > SAME_TEMPO {
            self.stage.set_tempo(tempo);
        }
    }
}
