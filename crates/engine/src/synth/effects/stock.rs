//! The memory of the effects that need much. A chain borrows from it, and gives back.

use super::chorus::Chorus;
use super::echo::Delay;
use super::reverb::Reverb;
use crate::synth::Timing;
use crate::synth::line::DelayLine;
use bpd_model::effect::EffectKind;
use bpd_model::units::SampleRate;

type Lines = [DelayLine; 2];

pub struct Stock {
    pub rate: SampleRate,
    timing: Timing,
    long_lines: Vec<Lines>,
    short_lines: Vec<Lines>,
    halls: Vec<Reverb>,
}

impl Stock {
    /// For real time it has twice what a piece may ask for, since the effects of two texts overlap at a save.
    pub fn new(rate: SampleRate, timing: Timing) -> Self {
        let count = |kind: EffectKind| 0..if timing == Timing::RealTime { 2 * kind.most() + 1 } else { 0 };
        Self {
            rate,
            timing,
            long_lines: count(EffectKind::Delay).map(|_| Delay::lines(rate)).collect(),
            short_lines: count(EffectKind::Chorus).map(|_| Chorus::lines(rate)).collect(),
            halls: count(EffectKind::Reverb).map(|_| Reverb::new(rate)).collect(),
        }
    }

    fn made<T>(&self, make: fn(SampleRate) -> T) -> Option<T> {
        (self.timing == Timing::AtLeisure).then(|| make(self.rate))
    }

    pub fn take_long_lines(&mut self) -> Option<Lines> {
        self.long_lines.pop().or_else(|| self.made(Delay::lines))
    }

    pub fn take_short_lines(&mut self) -> Option<Lines> {
        self.short_lines.pop().or_else(|| self.made(Chorus::lines))
    }

    pub fn take_hall(&mut self) -> Option<Reverb> {
        self.halls.pop().or_else(|| self.made(Reverb::new))
    }

    pub fn put_long_lines(&mut self, lines: Lines) {
        self.long_lines.push(cleared(lines));
    }

    pub fn put_short_lines(&mut self, lines: Lines) {
        self.short_lines.push(cleared(lines));
    }

    pub fn put_hall(&mut self, mut hall: Reverb) {
        hall.clear();
        self.halls.push(hall);
    }
}

fn cleared(mut lines: Lines) -> Lines {
    for line in &mut lines {
        line.clear();
    }
    lines
}
