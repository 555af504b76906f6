//! A delay line that is read and written in blocks.

use super::{ABOVE_DENORMALS, BLOCK, Block};
use bpd_model::units::{SampleRate, Seconds};

pub struct DelayLine {
    samples: Vec<f32>,
    /// Where the next block is written.
    head: usize,
    /// How many frames have been written since it was cleared. All that is older counts as silence.
    written: usize,
    /// The longest delay, in frames.
    pub length: usize,
}

impl DelayLine {
    /// The system hands out zeroed memory only as it is touched, so a line that is never used costs next to nothing.
    pub fn new(longest: Seconds, rate: SampleRate) -> Self {
        let length = (rate.frames(longest) as usize).max(BLOCK + 1);
        Self { samples: vec![0.0; (length + 1).next_multiple_of(BLOCK)], head: 0, written: 0, length }
    }

    /// What was written so many frames before the next block: at least a block, and at most one more than the length.
    pub fn read(&self, delay: usize) -> Block {
        let mut block = [0.0; BLOCK];
        let start = (self.head + self.samples.len() - delay) % self.samples.len();
        let (first, rest) = block.split_at_mut(BLOCK.min(self.samples.len() - start));
        first.copy_from_slice(&self.samples[start..][..first.len()]);
        rest.copy_from_slice(&self.samples[..rest.len()]);
        if delay > self.written {
            block[..(delay - self.written).min(BLOCK)].fill(0.0);
        }
        block
    }

    /// One sample, so many frames before the next block.
    pub fn tap(&self, delay: usize) -> f32 {
        let place = self.head + if delay > self.head { self.samples.len() } else { 0 } - delay;
        if delay > self.written { 0.0 } else { self.samples[place] }
    }

    /// Duller by a share of the sample before.
    pub fn read_dulled(&self, delay: usize, share: f32) -> Block {
        let newer = self.read(delay);
        let older = self.read(delay + 1);
        std::array::from_fn(|index| newer[index] + (older[index] - newer[index]) * share)
    }

    pub fn write(&mut self, block: &Block) {
        self.samples[self.head..][..BLOCK].copy_from_slice(&block.map(|sample| sample + ABOVE_DENORMALS));
        self.head = (self.head + BLOCK) % self.samples.len();
        self.written = self.written.saturating_add(BLOCK);
    }

    pub fn clear(&mut self) {
        self.head = 0;
        self.written = 0;
    }
}
