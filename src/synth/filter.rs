//! A state-variable filter with trapezoidal integration, which is stable at any cutoff.

use crate::units::{Hertz, SampleRate};

/// Added where a value decays towards 0, because arithmetic on the smallest floats is very slow.
pub const ABOVE_DENORMALS: f32 = 1e-20;

pub struct Filter {
    gain: f32,
    damping: f32,
    scale: f32,
    state: [f32; 2],
}

pub struct Bands {
    pub low: f32,
    /// With a gain of 1 at the cutoff.
    pub band: f32,
}

impl Filter {
    pub fn new(cutoff: Hertz, quality: f64, rate: SampleRate) -> Self {
        let gain = (std::f64::consts::PI * (cutoff.0 / f64::from(rate.0)).clamp(1e-5, 0.49)).tan();
        let damping = quality.recip();
        Self {
            gain: gain as f32,
            damping: damping as f32,
            scale: (1.0 + gain * (gain + damping)).recip() as f32,
            state: [0.0; 2],
        }
    }

    pub fn tick(&mut self, input: f32) -> Bands {
        let band = self.scale * (self.state[0] + self.gain * (input + ABOVE_DENORMALS - self.state[1]));
        let low = self.state[1] + self.gain * band;
        self.state = [2.0 * band - self.state[0], 2.0 * low - self.state[1]];
        Bands { low, band: band * self.damping }
    }
}
