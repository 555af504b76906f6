//! The one place that decides the tempo: a followed clock's, or else one from outside, or else the written one.
//!
//! A clock is followed by leaning on the tempo. The beat never jumps, so no note is lost or doubled.

use crate::take::Opening;
use bpd_core::perform::{Ensemble, TempoMap};
use bpd_core::score::Score;
use bpd_core::units::{Beats, Bpm, Seconds};

/// A lag is made up over about so many beats.
const CATCHING_UP: f64 = 0.5;
/// The tempo leans by no more than this share.
const STEEPEST: f64 = 0.25;
/// A lag within this is left alone.
const IN_STEP: Seconds = Seconds::from_millis(0.1);
/// A tempo that is off by less than this share is left alone.
const SAME_TEMPO: f64 = 2e-5;
/// A tempo that has changed by more than this share is taken at once.
const NEW_TEMPO: f64 = 0.005;
/// A start under a followed clock is fixed only when it is this near, since the clock may still change.
const SOON: Seconds = Seconds::from_millis(100.0);

pub struct TempoPolicy {
    /// Whether bpd follows a clock, even if that has not been heard yet.
    is_following: bool,
    /// The latest estimate of that clock.
    clock: Option<TempoMap>,
    /// It lasts until a save changes the written tempo.
    from_outside: Option<Bpm>,
    /// The tempo of a save that was still waiting when a tempo came from outside. The later change wins.
    overruled: Option<Bpm>,
    /// Whether the tempo is on its way to the one that these give.
    pub is_ramping: bool,
}

fn share_between(one: Bpm, other: Bpm) -> f64 {
    (one.get() / other.get() - 1.0).abs()
}

/// How far a clock is ahead of the horizon at some time, leaving whole bars out.
fn lag(clock: &TempoMap, time: Seconds, ensemble: &Ensemble) -> Beats {
    (clock.beat_at(time) - ensemble.horizon).modulo(ensemble.bars().length)
}

impl TempoPolicy {
    pub fn new(from_outside: Option<Bpm>, is_following: bool) -> Self {
        Self { is_following, clock: None, from_outside, overruled: None, is_ramping: false }
    }

    pub fn is_following(&self) -> bool {
        self.is_following
    }

    pub fn of_clock(&self) -> Option<Bpm> {
        self.clock.map(|clock| clock.tempo)
    }

    /// The tempo that plays in place of the written one.
    pub fn imposed(&self) -> Option<Bpm> {
        self.of_clock().or(self.from_outside)
    }

    /// The tempo at which an item begins. Under a followed clock or a ramp, it has no say.
    pub fn for_item(&self, score: &Score) -> Option<Bpm> {
        if self.clock.is_some() || self.is_ramping { None } else { Some(self.from_outside.unwrap_or(score.tempo)) }
    }

    /// `waiting` is the written tempo of a save that has not been heard yet.
    pub fn impose(&mut self, tempo: Bpm, waiting: Option<Bpm>) {
        self.from_outside = Some(tempo);
        self.overruled = waiting;
        self.is_ramping = false;
    }

    /// Decides whether a tempo from outside outlasts `score` taking over the first voice.
    pub fn note_swap(&mut self, score: &Score, opening: Option<Opening>, ensemble: &Ensemble) {
        if let Some(Opening::Load(_)) = opening {
            self.is_ramping = false;
            // A piece that writes no tempo goes on at that of the one before it.
            self.from_outside = if score.writes_tempo { None } else { Some(ensemble.map().tempo) };
            return;
        }
        let written = ensemble.heads().first().map(|head| head.part.score.tempo);
        if written == Some(score.tempo) {
            return;
        }
        let is_overruled = self.overruled.take() == Some(score.tempo);
        let is_seek = matches!(opening, Some(Opening::Seek { .. }));
        if !is_overruled && !is_seek {
            self.from_outside = None;
            self.is_ramping = false;
        }
    }

    /// Gives whether the clock's tempo has changed by so much that it must be taken at once.
    pub fn follow(&mut self, clock: TempoMap) -> bool {
        let old = self.clock.replace(clock);
        old.is_none_or(|old| share_between(old.tempo, clock.tempo) > NEW_TEMPO)
    }

    /// The tempo is corrected on each sixteenth. This is the first that is not before `beat`.
    pub fn next_correction(&self, beat: Beats) -> Beats {
        if self.clock.is_some() { beat.round_up_to(Beats::ONE.scaled(1, 4)) } else { Beats::NEVER }
    }

    /// The tempo that brings the music into step with the clock, if that is not the present one.
    pub fn correction(&self, ensemble: &Ensemble) -> Option<Bpm> {
        let clock = self.clock?;
        let bar = ensemble.bars().length;
        let mut lag = lag(&clock, ensemble.map().time_of(ensemble.horizon), ensemble);
        if lag + lag > bar {
            lag = lag - bar;
        }
        let is_in_step = clock.tempo.time_of(lag).0.abs() < IN_STEP.0;
        let lean = if is_in_step { 0.0 } else { (lag.to_f64() / CATCHING_UP).clamp(-STEEPEST, STEEPEST) };
        let tempo = Bpm::clamped(clock.tempo.get() * (1.0 + lean));
        (share_between(tempo, ensemble.map().tempo) > SAME_TEMPO).then_some(tempo)
    }

    /// When the clock next stands where the horizon does in its bar, if that is soon after `reach`.
    pub fn time_to_join(&self, reach: Seconds, ensemble: &Ensemble) -> Option<Seconds> {
        let clock = self.clock?;
        let bar = ensemble.bars().length;
        let wait = clock.tempo.time_of((bar - lag(&clock, reach, ensemble)).modulo(bar));
        (wait < SOON).then_some(reach + wait)
    }
}
