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

/// Holds the inputs of a filter for one block, after the last ones of the block before.
struct Window([f32; MOST_TAPS + 2 * BLOCK]);

impl Window {
    /// `past` is left with the last of the `count` new samples.
    fn fill<const TAPS: usize>(&mut self, past: &mut [f32; TAPS], count: usize, sample: impl Fn(usize) -> f32) {
        self.0[..TAPS].copy_from_slice(past);
        for (index, place) in self.0[TAPS..][..count].iter_mut().enumerate() {
            *place = sample(index);
        }
        past.copy_from_slice(&self.0[count..][..TAPS]);
    }

    /// The filter's outputs from `start` on.
    #[inline(always)]
    fn convolve<const TAPS: usize>(&self, start: usize, taps: &[f32; TAPS]) -> [f32; STRIDE] {
        let near = &self.0[start..][..TAPS + STRIDE];
        let mut sums = [0.0; STRIDE];
        for (age, weight) in taps.iter().enumerate() {
            for (sum, sample) in sums.iter_mut().zip(&near[TAPS - age..][..STRIDE]) {
                *sum += weight * sample;
            }
        }
        sums
    }

    /// Writes twice as many samples as it is given. Half of them stand for zeros, so they are at half the level.
    fn double<const TAPS: usize>(
        &mut self,
        past: &mut [f32; TAPS],
        input: &[f32],
        filter: &Halves<TAPS>,
        output: &mut [f32],
    ) {
        self.fill(past, input.len(), |index| input[index]);
        for (number, pairs) in output.as_chunks_mut::<2>().0.as_chunks_mut::<STRIDE>().0.iter_mut().enumerate() {
            let even = self.convolve(number * STRIDE, &filter[0]);
            let odd = self.convolve(number * STRIDE, &filter[1]);
            for (index, pair) in pairs.iter_mut().enumerate() {
                *pair = [even[index], odd[index]];
            }
        }
    }

    fn halve<const TAPS: usize>(
        &mut self,
        past: &mut [[f32; TAPS]; 2],
        input: &[f32],
        filter: &Halves<TAPS>,
        output: &mut [f32],
    ) {
        let pairs = &input.as_chunks::<2>().0[..output.len()];
        self.fill(&mut past[0], pairs.len(), |index| pairs[index][1]);
        for (number, sums) in output.as_chunks_mut::<STRIDE>().0.iter_mut().enumerate() {
            *sums = self.convolve(number * STRIDE, &filter[0]);
        }
        self.fill(&mut past[1], pairs.len(), |index| pairs[index][0]);
        for (number, sums) in output.as_chunks_mut::<STRIDE>().0.iter_mut().enumerate() {
            for (sum, other) in sums.iter_mut().zip(self.convolve(number * STRIDE, &filter[1])) {
                *sum += other;
            }
        }
    }
}

/// For one side. It holds the last inputs of each filter, and delays its sound by about 35 frames.
#[derive(Clone, Copy)]
pub struct Drive {
    to_double: [f32; 18],
    to_fourfold: [f32; 10],
    /// The last input of the curve.
    last: f32,
    from_fourfold: [[f32; 10]; 2],
    from_double: [[f32; 36]; 2],
}

impl Drive {
    pub const SILENT: Self = Self {
        to_double: [0.0; 18],
        to_fourfold: [0.0; 10],
        last: 0.0,
        from_fourfold: [[0.0; 10]; 2],
        from_double: [[0.0; 36]; 2],
    };

    /// The amount moves between two values over the block. A sound whose peak is `full` keeps that peak.
    pub fn apply(&mut self, block: &mut Block, amounts: [f32; 2], full: f32) {
        /// Each doubling of the rate halves the level.
        const LOST: f32 = 4.0;
        let filters = &*FILTERS;
        let gains = amounts.map(|amount| MOST_GAIN * amount * amount.sqrt());
        let bends = gains.map(|gain| LOST * gain / full);
        let slopes = gains.map(|gain| LOST * (1.0 + gain * gain).sqrt());
        let mut window = Window([0.0; _]);
        let mut double = [0.0; 2 * BLOCK];
        let mut fourfold = [0.0; 4 * BLOCK + 1];
        window.double(&mut self.to_double, block, &filters.to_double, &mut double);
        window.double(&mut self.to_fourfold, &double, &filters.fourfold, &mut fourfold[1..]);
        fourfold[0] = self.last;
        self.last = fourfold[4 * BLOCK];
        saturate(&mut fourfold, bends, slopes);
        window.halve(&mut self.from_fourfold, &fourfold, &filters.fourfold, &mut double);
        window.halve(&mut self.from_double, &double, &filters.from_double, block);
    }
}

/// The curve is slope · x / root(x), where root(x) is sqrt(1 + (bend · x)²). Its mean between a and b is
/// slope · (a + b) / (root(a) + root(b)). Each sample but the last becomes the mean from itself to the next.
/// The bend and the slope each move between two values.
fn saturate(samples: &mut [f32; 4 * BLOCK + 1], bends: [f32; 2], slopes: [f32; 2]) {
    let at = |[from, to]: [f32; 2], index: usize| from + (to - from) * (index as i32 as f32 / (4 * BLOCK) as f32);
    let mut roots = [0.0; 4 * BLOCK + 1];
    for (index, (sample, root)) in samples.iter().zip(&mut roots).enumerate() {
        let bent = sample * at(bends, index);
        *root = (1.0 + bent * bent).sqrt();
    }
    for index in 0..4 * BLOCK {
        samples[index] = at(slopes, index) * (samples[index] + samples[index + 1]) / (roots[index] + roots[index + 1]);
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
