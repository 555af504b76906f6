//! Saturation, and the loss of bits.
//!
//! Saturation makes harmonics above half the sample rate, which would fold back. So it is done at four times the rate,
//! and each sample is the mean of the curve since the sample before, which dulls just those that would still fold.

use std::sync::LazyLock;

use super::sinc::tap;
use super::{BLOCK, Block, ramp};

/// At the greatest amount, a soft sound is made about so many times louder.
const MOST_GAIN: f32 = 12.0;
const MOST_TAPS: usize = 36;
/// Samples that are summed at once. So many fit in the registers.
const STRIDE: usize = 32;

/// A low-pass filter at a doubled rate, as its even taps and its odd ones.
type Halves<const TAPS: usize> = [[f32; TAPS]; 2];

fn halves<const TAPS: usize>(cutoff: f64) -> Halves<TAPS> {
    let reach = TAPS as f64;
    [0.0, 1.0].map(|odd| std::array::from_fn(|index| tap(2.0 * index as f64 + odd + 0.5 - reach, reach, cutoff)))
}

struct Filters {
    to_double: Halves<18>,
    /// Between the double rate and the fourfold one, both ways.
    fourfold: Halves<10>,
    /// Its stop band starts at half the sample rate.
    from_double: Halves<36>,
}

static FILTERS: LazyLock<Filters> =
    LazyLock::new(|| Filters { to_double: halves(0.25), fourfold: halves(0.25), from_double: halves(0.218) });

/// Does the work that the audio callback must not.
pub fn prepare() {
    LazyLock::force(&FILTERS);
}

/// The last inputs of a filter.
#[derive(Clone, Copy)]
struct Past<const TAPS: usize>([f32; TAPS]);

impl<const TAPS: usize> Past<TAPS> {
    const SILENT: Self = Self([0.0; TAPS]);

    /// Gives these followed by the next inputs, and keeps the last of those.
    fn joined<const N: usize>(&mut self, next: &[f32; N]) -> [f32; MOST_TAPS + 2 * BLOCK] {
        let mut all = [0.0; MOST_TAPS + 2 * BLOCK];
        all[..TAPS].copy_from_slice(&self.0);
        all[TAPS..][..N].copy_from_slice(next);
        self.0.copy_from_slice(&next[N - TAPS..]);
        all
    }

    fn doubled<const N: usize>(&mut self, input: &[f32; N], filter: &Halves<TAPS>) -> [[f32; 2]; N] {
        let all = self.joined(input);
        let [even, odd]: [[f32; N]; 2] = filter.each_ref().map(|taps| convolve(&all, taps));
        // Half of the new samples stand for zeros, which would halve the level.
        std::array::from_fn(|index| [2.0 * even[index], 2.0 * odd[index]])
    }
}

fn convolve<const TAPS: usize, const N: usize>(all: &[f32; MOST_TAPS + 2 * BLOCK], taps: &[f32; TAPS]) -> [f32; N] {
    let mut output = [0.0; N];
    for (number, sums) in output.as_chunks_mut::<STRIDE>().0.iter_mut().enumerate() {
        let near = &all[number * STRIDE..][..TAPS + STRIDE];
        let mut own = [0.0; STRIDE];
        for (age, weight) in taps.iter().enumerate() {
            for (sum, sample) in own.iter_mut().zip(&near[TAPS - age..][..STRIDE]) {
                *sum += weight * sample;
            }
        }
        *sums = own;
    }
    output
}

fn halved<const TAPS: usize, const N: usize>(
    past: &mut [Past<TAPS>; 2],
    input: &[f32],
    filter: &Halves<TAPS>,
) -> [f32; N] {
    let pairs = &input.as_chunks::<2>().0[..N];
    let [one, other]: [[f32; N]; 2] = [0, 1].map(|half| {
        let samples: [f32; N] = std::array::from_fn(|index| pairs[index][1 - half]);
        convolve(&past[half].joined(&samples), &filter[half])
    });
    std::array::from_fn(|index| one[index] + other[index])
}

/// For one side. It delays its sound by about 35 frames.
#[derive(Clone, Copy)]
pub struct Drive {
    to_double: Past<18>,
    to_fourfold: Past<10>,
    last: f32,
    from_fourfold: [Past<10>; 2],
    from_double: [Past<36>; 2],
}

impl Drive {
    pub const SILENT: Self = Self {
        to_double: Past::SILENT,
        to_fourfold: Past::SILENT,
        last: 0.0,
        from_fourfold: [Past::SILENT; 2],
        from_double: [Past::SILENT; 2],
    };

    /// The amount moves between two values over the block. A sound whose peak is `full` keeps that peak.
    pub fn apply(&mut self, block: &mut Block, amounts: [f32; 2], full: f32) {
        let filters = &*FILTERS;
        let [from, to] = amounts.map(|amount| (MOST_GAIN * amount * amount.sqrt()).max(0.01));
        let gains = ramp(from / full, to / full);
        let makeup = ramp(from.hypot(1.0), to.hypot(1.0));
        let double = self.to_double.doubled(block, &filters.to_double);
        let double: [f32; 2 * BLOCK] = std::array::from_fn(|index| double[index / 2][index % 2]);
        let fourfold = self.to_fourfold.doubled(&double, &filters.fourfold);
        let shaped = self.shape(fourfold.as_flattened(), &gains, &makeup);
        let double: [f32; 2 * BLOCK] = halved(&mut self.from_fourfold, shaped.as_flattened(), &filters.fourfold);
        *block = halved(&mut self.from_double, &double, &filters.from_double);
    }

    /// The curve is x / sqrt(1 + x²), whose mean between a and b is (a + b) / (sqrt(1 + a²) + sqrt(1 + b²)).
    fn shape(&mut self, input: &[f32], gains: &Block, makeup: &Block) -> [[f32; 4]; BLOCK] {
        let mut all = [self.last; 4 * BLOCK + 1];
        all[1..].copy_from_slice(input);
        self.last = all[4 * BLOCK];
        std::array::from_fn(|frame| {
            let square = gains[frame] * gains[frame];
            std::array::from_fn(|part| {
                let [a, b] = [all[4 * frame + part], all[4 * frame + part + 1]];
                makeup[frame] * (a + b) / ((1.0 + square * a * a).sqrt() + (1.0 + square * b * b).sqrt())
            })
        })
    }
}

/// Rounds each sample to so many bits, which move between two values over the block.
pub fn crush(block: &mut Block, bits: [f32; 2]) {
    /// Adding it and taking it away leaves a whole number, far sooner than `round` does.
    const ROUNDING: f64 = (3_u64 << 51) as f64;
    let [from, to] = bits.map(|bits| (bits.max(1.0) - 1.0).exp2());
    for (sample, steps) in block.iter_mut().zip(ramp(from, to)) {
        *sample = (f64::from(*sample * steps) + ROUNDING - ROUNDING) as f32 / steps;
    }
}
