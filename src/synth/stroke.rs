//! One layer of a drum stroke.

use super::filter::Filter;
use super::wavetable::{self, Table};
use crate::timbre::{Layer, Wave};
use crate::units::{Hertz, SampleRate, Seconds};

/// The level at the end of the decay: 60 dB down.
const FADED: f64 = 0.001;
const NOISE_QUALITY: f64 = 1.5;

pub struct Drum {
    sine: &'static Table,
    phase: f64,
    step: f64,
    /// These two are factors for each frame.
    fall: f64,
    decay: f32,
    level: f32,
    frames_left: usize,
    noise_share: f32,
    noise: u32,
    filter: Filter,
}

impl Drum {
    pub fn new(layer: &Layer, rate: SampleRate) -> Self {
        let frames = rate.frames(Seconds::from_millis(layer.decay_ms)).max(1) as f64;
        Self {
            sine: wavetable::table(Wave::Sine, 0.0),
            phase: 0.0,
            step: Layer::START * layer.hz / f64::from(rate.0),
            fall: (layer.drop / Layer::START).powf(frames.recip()),
            decay: FADED.powf(frames.recip()) as f32,
            level: 1.0,
            frames_left: frames as usize,
            noise_share: layer.noise as f32,
            noise: layer.hz.to_bits() as u32 ^ 0x2545_f491,
            filter: Filter::new(Hertz(layer.brightness_hz), NOISE_QUALITY, rate),
        }
    }

    /// Gives whether it still sounds.
    pub fn add_to(&mut self, samples: &mut [f32]) -> bool {
        for sample in samples.iter_mut().take(self.frames_left) {
            self.noise = self.noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            // Band-passing takes most of the noise's power, which this gives back.
            let noise = 3.0 * self.filter.tick(self.noise as i32 as f32 / i32::MAX as f32).band;
            *sample += self.level
                * (wavetable::read(self.sine, self.phase) * (1.0 - self.noise_share) + noise * self.noise_share);
            self.phase = (self.phase + self.step).fract();
            (self.step, self.level) = (self.step * self.fall, self.level * self.decay);
        }
        self.frames_left = self.frames_left.saturating_sub(samples.len());
        self.frames_left > 0
    }
}
