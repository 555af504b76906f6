//! A hall: all-pass filters smear the sound, and a network of delays feeds each into all the others.

use super::Setting;
use crate::synth::line::DelayLine;
use crate::synth::{BLOCK, Block, decay_factor, ramp};
use bpd_model::units::{SampleRate, Seconds};

/// No two have a simple ratio, so their echoes seldom fall together.
const LINES_MS: [f64; 16] =
    [23.3, 27.7, 31.9, 35.3, 39.7, 43.1, 47.9, 53.3, 58.1, 62.9, 68.3, 73.7, 79.1, 85.9, 91.3, 97.7];
const SMEARS_MS: [f64; 4] = [3.1, 4.7, 8.9, 12.7];
const SMEAR: f32 = 0.62;
/// At this level, and with a full mix, a hall of the usual length is about as loud as the note.
const LEVEL: f32 = 0.14;
const USUAL_SECONDS: f32 = 2.4;
/// How much of its last output a line's low-pass filter keeps, at the greatest `damp`.
const DULLEST: f32 = 0.75;

pub struct Reverb {
    smears: [DelayLine; 4],
    lines: [DelayLine; 16],
    /// The last output of each line's low-pass filter.
    dulled: [f32; 16],
    /// The seconds for which it was last set, and for each line the share of a sound that is left after one pass.
    kept: Option<(f32, [f32; 16])>,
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

impl Reverb {
    pub fn new(rate: SampleRate) -> Self {
        let line = |millis| DelayLine::new(Seconds::from_millis(millis), rate);
        Self { smears: SMEARS_MS.map(line), lines: LINES_MS.map(line), dulled: [0.0; 16], kept: None }
    }

    pub fn clear(&mut self) {
        for line in self.smears.iter_mut().chain(&mut self.lines) {
            line.clear();
        }
        self.dulled = [0.0; 16];
        self.kept = None;
    }

    /// What each line keeps before the block, and at its end.
    fn follow(&mut self, seconds: f32, rate: SampleRate) -> [[f32; 16]; 2] {
        let before = self.kept;
        let after = before.filter(|(known, _)| *known == seconds).map_or_else(
            || {
                let factor = decay_factor(Seconds(seconds.into()), rate);
                self.lines.each_ref().map(|line| factor.powi(line.length as i32) as f32)
            },
            |(_, kept)| kept,
        );
        self.kept = Some((seconds, after));
        [before.map_or(after, |(_, kept)| kept), after]
    }

    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        let [seconds, _, damp, _] = setting.to;
        // A longer hall gathers more sound, and would else be louder too.
        let [from, to] =
            [setting.from[0], seconds].map(|seconds| (USUAL_SECONDS / seconds).min(1.0).sqrt() / 2_f32.sqrt());
        let gains = ramp(from, to);
        let input = std::array::from_fn(|index| (sides[0][index] + sides[1][index]) * gains[index]);
        let smeared = self.smears.iter_mut().fold(input, |input: Block, line| {
            let old = line.read(line.length);
            let fed: Block = std::array::from_fn(|index| input[index] + SMEAR * old[index]);
            line.write(&fed);
            std::array::from_fn(|index| old[index] - SMEAR * fed[index])
        });
        let mut blocks = self.lines.each_ref().map(|line| line.read(line.length));
        let mut dulled = self.dulled;
        for index in 0..BLOCK {
            for (block, dulled) in blocks.iter_mut().zip(&mut dulled) {
                *dulled = block[index] + (*dulled - block[index]) * (DULLEST * damp);
                block[index] = *dulled;
            }
        }
        self.dulled = dulled;
        scatter(&mut blocks);
        let [before, after] = self.follow(seconds, setting.moment.rate);
        for (number, (line, block)) in self.lines.iter_mut().zip(&blocks).enumerate() {
            let kept = ramp(before[number], after[number]);
            line.write(&std::array::from_fn(|index| (block[index] / 4.0 + smeared[index]) * kept[index]));
        }
        setting.add_wet(sides, &[blocks[5], blocks[10]].map(|block| block.map(|sample| sample * LEVEL)), 1);
    }
}
