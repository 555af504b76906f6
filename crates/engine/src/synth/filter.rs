//! A state-variable filter with trapezoidal integration, which is stable at any cutoff.

use super::{ABOVE_DENORMALS, BLOCK, Block, ramp};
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

/// What a filter lets through. A band has a gain of 1 at the cutoff.
#[derive(Clone, Copy)]
pub enum Pass {
    Low,
    Band,
    High,
}

fn gain(cutoff: Hertz, rate: SampleRate) -> f32 {
    (std::f64::consts::PI * (cutoff.0 / f64::from(rate.0)).clamp(1e-5, 0.49)).tan() as f32
}

fn scale(gain: f32, damping: f32) -> f32 {
    (1.0 + gain * (gain + damping)).recip()
}

impl Filter {
    pub fn new(cutoff: Hertz, quality: f64, rate: SampleRate) -> Self {
        let gain = gain(cutoff, rate);
        let damping = quality.recip() as f32;
        Self { gain, damping, scale: scale(gain, damping), state: [0.0; 2] }
    }

    #[inline]
    pub fn tick(&mut self, input: f32, pass: Pass) -> f32 {
        // A band is scaled on its way in, so that a sudden fall of the quality does not magnify what rings.
        let input = if let Pass::Band = pass { input * self.damping } else { input };
        let band = self.scale * (self.state[0] + self.gain * (input - self.state[1]));
        let low = self.state[1] + self.gain * band;
        self.state = [2.0 * band - self.state[0], 2.0 * low - self.state[1]];
        match pass {
            Pass::Low => low,
            Pass::Band => band,
            Pass::High => input - band * self.damping - low,
        }
    }
}

/// For each of the two states and each input: its weights in the outputs, and in the next state.
type Weights = [[[f32; STRIDE]; 2]; 2 + STRIDE];

/// A filter for one side or two.
///
/// One sample has to wait for the one before. But the filter is linear, so while its cutoff stands still, several
/// outputs and the next state are each a weighted sum of the state and of those inputs.
pub struct BlockFilter {
    pass: Pass,
    filters: [Filter; 2],
    /// The cutoff and the quality.
    setting: (Hertz, f64),
    weights: Option<Weights>,
}

impl BlockFilter {
    pub fn new(pass: Pass, cutoff: Hertz, quality: f64, rate: SampleRate) -> Self {
        Self { pass, filters: [Filter::new(cutoff, quality, rate); 2], setting: (cutoff, quality), weights: None }
    }

    /// Over the block, the cutoff and the quality move to those given.
    pub fn apply(&mut self, sides: &mut [Block], cutoff: Hertz, quality: f64, rate: SampleRate) {
        if std::mem::replace(&mut self.setting, (cutoff, quality)) != (cutoff, quality) {
            self.weights = None;
            return self.sweep(sides, Filter::new(cutoff, quality, rate));
        }
        let weights = self.weights.get_or_insert_with(|| {
            std::array::from_fn(|cause| {
                let unit = |place: usize| f32::from(place == cause);
                let mut probe = Filter { state: [unit(0), unit(1)], ..self.filters[0] };
                let outputs = std::array::from_fn(|index| probe.tick(unit(2 + index), self.pass));
                [outputs, [probe.state[0], probe.state[1], 0.0, 0.0]]
            })
        });
        for (side, filter) in sides.iter_mut().zip(&mut self.filters) {
            filter.state = steady(side, filter.state, *weights);
        }
    }

    fn sweep(&mut self, sides: &mut [Block], goal: Filter) {
        let gains = ramp(self.filters[0].gain, goal.gain);
        let dampings = ramp(self.filters[0].damping, goal.damping);
        let scales: Block = std::array::from_fn(|index| scale(gains[index], dampings[index]));
        for (side, filter) in sides.iter_mut().zip(&mut self.filters) {
            let mut moving = *filter;
            for index in 0..BLOCK {
                moving = Filter { gain: gains[index], damping: dampings[index], scale: scales[index], ..moving };
                side[index] = moving.tick(side[index] + ABOVE_DENORMALS, self.pass);
            }
            *filter = Filter { state: moving.state, ..goal };
        }
    }
}

/// Gives the state after the block.
fn steady(block: &mut Block, mut state: [f32; 2], weights: Weights) -> [f32; 2] {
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
    state
}
