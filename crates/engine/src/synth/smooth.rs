//! Values that move without a click.

use super::{BLOCK, Block, ramp};
use bpd_model::units::{SampleRate, Seconds};

/// How much of the way to its goal a value goes in one block, if it is to take about this time.
pub fn share(time: Seconds, rate: SampleRate) -> f64 {
    let block_time = rate.time_of(BLOCK as i64).0;
    block_time / (block_time + time.0)
}

/// Follows what is wanted of it, and arrives.
#[derive(Clone, Copy)]
pub struct Smoothed {
    pub value: f64,
    pub wanted: f64,
}

impl Smoothed {
    pub fn at(value: f64) -> Self {
        Self { value, wanted: value }
    }

    fn has_arrived(&self) -> bool {
        (self.wanted - self.value).abs() < 1e-6 * (1.0 + self.wanted.abs())
    }

    pub fn advance(&mut self, share: f64) -> f64 {
        self.value = if self.has_arrived() { self.wanted } else { self.value + (self.wanted - self.value) * share };
        self.value
    }

    /// For a frequency, which is heard by ratios. It must be above 0.
    pub fn advance_by_ratio(&mut self, share: f64) -> f64 {
        self.value = if self.has_arrived() { self.wanted } else { self.value * (self.wanted / self.value).powf(share) };
        self.value
    }

    /// For a level in decibels. Its factor moves evenly, or else a long fall would be over within one block.
    pub fn advance_as_level(&mut self, share: f64) -> f64 {
        self.value = if self.has_arrived() {
            self.wanted
        } else {
            // The steps near the goal are too fine for `Decibels`, which has single precision.
            let [factor, wanted] = [self.value, self.wanted].map(|decibels| 10_f64.powf(decibels / 20.0));
            20.0 * (factor + (wanted - factor) * share).log10()
        };
        self.value
    }

    /// Its value at each frame of the next block. `None` while it rests at 0.
    pub fn next_block(&mut self, share: f64) -> Option<Block> {
        (self.value != 0.0 || self.wanted != 0.0).then(|| ramp(self.value as f32, self.advance(share) as f32))
    }
}

/// A line from 0 to 1 or back, which stays where it ends.
#[derive(Clone, Copy)]
pub struct Slope {
    pub value: f32,
    /// How much the value moves in each frame.
    pub step: f32,
}

impl Slope {
    pub const FULL: Self = Self { value: 1.0, step: 0.0 };

    pub fn rising(time: Seconds, rate: SampleRate) -> Self {
        Self { value: 0.0, step: (rate.frames(time).max(1) as f32).recip() }
    }

    /// Its value at each frame of the next block. `None` while it rests at 1.
    pub fn next_block(&mut self) -> Option<Block> {
        if self.value == 1.0 && self.step >= 0.0 {
            return None;
        }
        let line = ramp(self.value, self.value + self.step * BLOCK as f32).map(|value| value.clamp(0.0, 1.0));
        self.value = line[BLOCK - 1];
        Some(line)
    }
}

/// From 0 to 1 with no corner at either end.
pub fn eased(share: f32) -> f32 {
    let share = share.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

/// From 1 to 0, steeply at first. It has arrived once `share` is 1.
pub fn dying(share: f64) -> f64 {
    (1.0 - share.clamp(0.0, 1.0)).powi(3)
}

pub fn multiply(sides: &mut [Block], gains: &Block) {
    for side in sides {
        for (sample, gain) in side.iter_mut().zip(gains) {
            *sample *= gain;
        }
    }
}

/// Moves each sample of a block so much of the way to the other's.
pub fn blend(block: &mut Block, other: &Block, shares: &Block) {
    for index in 0..BLOCK {
        block[index] += (other[index] - block[index]) * shares[index];
    }
}

pub fn add(sum: &mut [f32], block: &Block) {
    for (sum, sample) in sum.iter_mut().zip(block) {
        *sum += sample;
    }
}

pub fn add_scaled(sum: &mut [f32], block: &Block, gains: &Block) {
    for ((sum, sample), gain) in sum.iter_mut().zip(block).zip(gains) {
        *sum += sample * gain;
    }
}
