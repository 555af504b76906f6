//! A double of the sound whose delay wavers, differently on each side.

use std::f64::consts::TAU;

use super::{Lfo, Setting};
use crate::synth::line::DelayLine;
use crate::synth::sampler::between;
use crate::synth::smooth::blend;
use crate::synth::{BLOCK, Block, ramp};
use bpd_model::units::{SampleRate, Seconds};

const DELAY: Seconds = Seconds::from_millis(14.0);
/// How far the delay wavers to either side, at the greatest depth.
const SWING: Seconds = Seconds::from_millis(6.0);

pub struct Chorus {
    pub lines: [DelayLine; 2],
    lfo: Lfo,
}

impl Chorus {
    pub fn lines(rate: SampleRate) -> [DelayLine; 2] {
        [(); 2].map(|()| DelayLine::new(DELAY + SWING + rate.time_of(2 * BLOCK as i64), rate))
    }

    pub fn new(lines: [DelayLine; 2]) -> Self {
        Self { lines, lfo: Lfo::default() }
    }

    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        let [before, after] = self.lfo.advance(setting.to[0], setting.moment);
        let mix = setting.ramp(2);
        for ((side, line), lead) in sides.iter_mut().zip(&mut self.lines).zip([0.0, 0.25]) {
            let frames = |phase: f64, depth: f32| {
                let time = DELAY.0 + SWING.0 * f64::from(depth) * (TAU * (phase + lead)).sin();
                (time * f64::from(setting.moment.rate.0)) as f32
            };
            let delays = ramp(frames(before, setting.from[1]), frames(after, setting.to[1]));
            line.write(side);
            let double = std::array::from_fn(|index| {
                let whole = delays[index] as usize;
                let near = [0, 1, 2, 3].map(|older| line.tap(BLOCK - index + whole + older - 1));
                between(near, delays[index] - whole as f32)
            });
            blend(side, &double, &mix);
        }
    }
}
