//! A state-variable filter with trapezoidal integration, which is stable at any cutoff.

use super::{ABOVE_DENORMALS, Block};
use bpd_model::units::{Hertz, SampleRate};

/// Samples that are worked out at once.
const STRIDE: usize = 4;

#[derive(Clone, Copy)]
pub struct Filter {
    gain: f32,
    damping: f32,
    scale: f32,
    state: [f32; 2],
}

pub struct Bands {
    pub low: f32,
    /// The band-pass output, which has a gain of 1 at the cutoff.
    pub band: f32,
}

fn gain(cutoff: Hertz, rate: SampleRate) -> f32 {
    (std::f64::consts::PI * (cutoff.0 / f64::from(rate.0)).clamp(1e-5, 0.49)).tan() as f32
}

impl Filter {
    pub fn new(cutoff: Hertz, quality: f64, rate: SampleRate) -> Self {
        let mut filter = Self { gain: 0.0, damping: quality.recip() as f32, scale: 0.0, state: [0.0; 2] };
        filter.tune(gain(cutoff, rate));
        filter
    }

    fn tune(&mut self, gain: f32) {
        self.gain = gain;
        self.scale = (1.0 + gain * (gain + self.damping)).recip();
    }

    pub fn tick(&mut self, input: f32) -> Bands {
        let band = self.scale * (self.state[0] + self.gain * (input - self.state[1]));
        let low = self.state[1] + self.gain * band;
        self.state = [2.0 * band - self.state[0], 2.0 * low - self.state[1]];
        Bands { low, band: band * self.damping }
    }
}

/// One sample has to wait for the one before. But the filter is linear, so while its cutoff stands still, several
/// outputs and the next state are each a weighted sum of the state and of those inputs.
pub struct LowPass {
    filter: Filter,
    cutoff: Hertz,
    /// For each of the two states and each input: its weights in the outputs, and in the next state.
    weights: Option<[[[f32; STRIDE]; 2]; 2 + STRIDE]>,
}

impl LowPass {
    pub fn new(cutoff: Hertz, quality: f64, rate: SampleRate) -> Self {
        Self { filter: Filter::new(cutoff, quality, rate), cutoff, weights: None }
    }

    /// Over the block, the cutoff moves to the one given.
    pub fn apply(&mut self, block: &mut Block, cutoff: Hertz, rate: SampleRate) {
        if std::mem::replace(&mut self.cutoff, cutoff) != cutoff {
            self.weights = None;
            let gains = super::ramp(self.filter.gain, gain(cutoff, rate));
            for (sample, gain) in block.iter_mut().zip(gains) {
                self.filter.tune(gain);
                *sample = self.filter.tick(*sample + ABOVE_DENORMALS).low;
            }
            return;
        }
        let weights = *self.weights.get_or_insert_with(|| {
            std::array::from_fn(|cause| {
                let unit = |place: usize| f32::from(place == cause);
                let mut probe = Filter { state: [unit(0), unit(1)], ..self.filter };
                let outputs = std::array::from_fn(|index| probe.tick(unit(2 + index)).low);
                [outputs, [probe.state[0], probe.state[1], 0.0, 0.0]]
            })
        });
        let mut state = self.filter.state;
        for samples in block.as_chunks_mut::<STRIDE>().0 {
            let [a, b, c, d] = samples.map(|sample| sample + ABOVE_DENORMALS);
            let sum = |part: usize| -> [f32; STRIDE] {
                std::array::from_fn(|lane| {
                    let weight = |cause: usize| weights[cause][part][lane];
                    let of_inputs = (a * weight(2) + b * weight(3)) + (c * weight(4) + d * weight(5));
                    (state[0] * weight(0) + of_inputs) + state[1] * weight(1)
                })
            };
            let next = sum(1);
            *samples = sum(0);
            state = [next[0], next[1]];
        }
        self.filter.state = state;
    }
}
