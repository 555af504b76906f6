//! Keeps the mix from clipping. Below its ceiling it changes nothing.

use super::Frame;
use crate::units::{SampleRate, Seconds};

const CEILING: f32 = 0.95;
const RECOVERY: Seconds = Seconds::from_millis(250.0);

pub struct Limiter {
    peak: f32,
    decay: f32,
}

impl Limiter {
    pub fn new(rate: SampleRate) -> Self {
        Self { peak: CEILING, decay: 1.0 - (rate.frames(RECOVERY) as f32).recip() }
    }

    pub fn apply(&mut self, frames: &mut [Frame]) {
        for frame in frames {
            self.peak = (self.peak * self.decay).max(CEILING).max(frame[0].abs()).max(frame[1].abs());
            *frame = frame.map(|sample| sample * (CEILING / self.peak));
        }
    }
}
