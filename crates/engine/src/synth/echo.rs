//! Echoes a dotted quaver apart, on the left and the right in turn.

use super::line::DelayLine;
use super::mixer::Effect;
use super::{BLOCK, Block, ramp};
use bpd_model::units::{Beats, Bpm, SampleRate, Seconds};

const LONGEST: Seconds = Seconds(1.5);
const FEEDBACK: f32 = 0.5;
const DULLING: f32 = 0.45;
/// A new delay fades in over the old one.
const CHANGE: Seconds = Seconds::from_millis(50.0);

pub struct Echo {
    lines: [DelayLine; 2],
    rate: SampleRate,
    /// The delay that fades out, in frames.
    old: usize,
    /// The delay that fades in, in frames.
    new: usize,
    /// The delay that is to follow that one, in frames.
    wanted: usize,
    /// How much of the output comes from the new delay.
    share: f32,
    is_empty: bool,
}

impl Echo {
    pub fn new(rate: SampleRate) -> Self {
        let lines = [(); 2].map(|()| DelayLine::new(LONGEST, rate));
        Self { lines, rate, old: BLOCK, new: BLOCK, wanted: BLOCK, share: 1.0, is_empty: true }
    }

    /// In very slow music the echoes come twice as often, or more.
    pub fn follow(&mut self, tempo: Bpm) {
        let time = tempo.time_of(Beats::ONE.scaled(3, 4)).0;
        let time = Seconds(time / (time / LONGEST.0).log2().ceil().max(0.0).exp2());
        self.wanted = (self.rate.frames(time) as usize).clamp(BLOCK, self.lines[0].length);
        if std::mem::take(&mut self.is_empty) {
            self.new = self.wanted;
            self.share = 1.0;
        }
    }
}

impl Effect for Echo {
    fn process(&mut self, input: &Block) -> [Block; 2] {
        if self.share == 1.0 && self.wanted != self.new {
            self.old = self.new;
            self.new = self.wanted;
            self.share = 0.0;
        }
        let share = (self.share + BLOCK as f32 / self.rate.frames(CHANGE) as f32).min(1.0);
        let shares = ramp(std::mem::replace(&mut self.share, share), share);
        let [left, right] = self.lines.each_ref().map(|line| -> Block {
            let old = line.read_dulled(self.old, DULLING);
            let new = line.read_dulled(self.new, DULLING);
            std::array::from_fn(|index| old[index] + (new[index] - old[index]) * shares[index])
        });
        self.lines[0].write(&std::array::from_fn(|index| {
            input[index] * std::f32::consts::FRAC_1_SQRT_2 + right[index] * FEEDBACK
        }));
        self.lines[1].write(&left.map(|sample| sample * FEEDBACK));
        [left, right]
    }

    fn memory(&self) -> usize {
        self.old.max(self.new).max(self.wanted) + 2 * BLOCK
    }

    fn clear(&mut self) {
        self.lines.iter_mut().for_each(DelayLine::clear);
        self.is_empty = true;
    }
}
