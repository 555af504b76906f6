//! A state-variable filter with trapezoidal integration, which is stable at any cutoff.

use crate::units::{Hertz, SampleRate, Seconds};

/// Added where a value decays towards 0, because arithmetic on the smallest floats is very slow.
pub const ABOVE_DENORMALS: f32 = 1e-20;

pub struct Filter {
    gain: f32,
    /// While the cutoff moves: the gain that it is bound for, and the share of the way that each sample goes.
    sweep: Option<(f32, f32)>,
    damping: f32,
    scale: f32,
    state: [f32; 2],
}

pub struct Bands {
    pub low: f32,
    /// With a gain of 1 at the cutoff.
    pub band: f32,
}

fn gain(cutoff: Hertz, rate: SampleRate) -> f64 {
    (std::f64::consts::PI * (cutoff.0 / f64::from(rate.0)).clamp(1e-5, 0.49)).tan()
}

impl Filter {
    pub fn new(cutoff: Hertz, quality: f64, rate: SampleRate) -> Self {
        let gain = gain(cutoff, rate);
        let damping = quality.recip();
        Self {
            gain: gain as f32,
            sweep: None,
            damping: damping as f32,
            scale: (1.0 + gain * (gain + damping)).recip() as f32,
            state: [0.0; 2],
        }
    }

    pub fn sweep(&mut self, cutoff: Hertz, rate: SampleRate) {
        /// Joins the steps of a CV object, and still lets an envelope snap.
        const SMOOTHING: Seconds = Seconds::from_millis(4.0);
        self.sweep = Some((gain(cutoff, rate) as f32, (rate.frames(SMOOTHING).max(1) as f32).recip()));
    }

    pub fn tick(&mut self, input: f32) -> Bands {
        if let Some((wanted, share)) = self.sweep {
            self.gain += (wanted - self.gain) * share;
            self.scale = (1.0 + self.gain * (self.gain + self.damping)).recip();
        }
        let band = self.scale * (self.state[0] + self.gain * (input + ABOVE_DENORMALS - self.state[1]));
        let low = self.state[1] + self.gain * band;
        self.state = [2.0 * band - self.state[0], 2.0 * low - self.state[1]];
        Bands { low, band: band * self.damping }
    }
}
