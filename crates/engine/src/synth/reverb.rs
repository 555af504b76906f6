//! A hall: all-pass filters smear the sound, and a network of delays feeds each into all the others.

use super::line::DelayLine;
use super::mixer::Effect;
use super::{BLOCK, Block, decay_factor};
use bpd_model::units::{SampleRate, Seconds};

const DECAY: Seconds = Seconds(2.4);
/// No two have a simple ratio, so their echoes seldom fall together.
const LINES_MS: [f64; 16] =
    [23.3, 27.7, 31.9, 35.3, 39.7, 43.1, 47.9, 53.3, 58.1, 62.9, 68.3, 73.7, 79.1, 85.9, 91.3, 97.7];
const SMEARS_MS: [f64; 4] = [3.1, 4.7, 8.9, 12.7];
const SMEAR: f32 = 0.62;
const DULLING: f32 = 0.3;
/// At this level, and with a full send, the hall is about as loud as the note.
const LEVEL: f32 = 0.12;

pub struct Reverb {
    smears: [DelayLine; 4],
    /// The delay lines, each with the share of a sound that is left after one pass.
    lines: [(DelayLine, f32); 16],
}

impl Reverb {
    pub fn new(rate: SampleRate) -> Self {
        let line = |millis| DelayLine::new(Seconds::from_millis(millis), rate);
        let with_loss = |line: DelayLine| {
            let kept = decay_factor(DECAY, rate).powi(line.length as i32) as f32;
            (line, kept)
        };
        Self { smears: SMEARS_MS.map(line), lines: LINES_MS.map(line).map(with_loss) }
    }
}

/// Hadamard's matrix. It multiplies the level by the root of the number of lines.
fn scatter(blocks: &mut [Block; 16]) {
    for distance in [1, 2, 4, 8] {
        for group in blocks.chunks_mut(2 * distance) {
            let (lower, upper) = group.split_at_mut(distance);
            for (one, other) in lower.as_flattened_mut().iter_mut().zip(upper.as_flattened_mut()) {
                (*one, *other) = (*one + *other, *one - *other);
            }
        }
    }
}

impl Effect for Reverb {
    fn process(&mut self, input: &Block) -> [Block; 2] {
        let smeared = self.smears.iter_mut().fold(*input, |input, line| {
            let old = line.read(line.length);
            let fed: Block = std::array::from_fn(|index| input[index] + SMEAR * old[index]);
            line.write(&fed);
            std::array::from_fn(|index| old[index] - SMEAR * fed[index])
        });
        let mut blocks = self.lines.each_ref().map(|(line, _)| line.read_dulled(line.length, DULLING));
        scatter(&mut blocks);
        for ((line, kept), block) in self.lines.iter_mut().zip(&blocks) {
            line.write(&std::array::from_fn::<_, BLOCK, _>(|index| block[index] * (*kept / 4.0) + smeared[index]));
        }
        [blocks[5], blocks[10]].map(|block| block.map(|sample| sample * LEVEL))
    }

    fn memory(&self) -> usize {
        2 * self.lines[15].0.length
    }

    fn clear(&mut self) {
        self.smears.iter_mut().chain(self.lines.iter_mut().map(|(line, _)| line)).for_each(DelayLine::clear);
    }
}
