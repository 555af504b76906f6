//! One layer of a drum stroke.

use super::filter::Filter;
use super::wavetable::sine;
use super::{Block, decay_factor};
use bpd_model::timbre::Layer;
use bpd_model::units::{Hertz, SampleRate, Seconds};

pub struct Drum {
    /// The phase of the sine, in cycles.
    phase: f64,
    /// How many cycles pass in a frame.
    step: f64,
    /// The factor by which the pitch falls in each frame.
    fall: f64,
    /// The factor by which the level falls in each frame.
    decay: f32,
    level: f32,
    // The next five fields count frames.
    age: usize,
    fall_end: usize,
    burst: usize,
    bursts_end: usize,
    end: usize,
    /// The levels of the sine and of the noise.
    levels: [f32; 2],
    noise: u32,
    filter: Filter,
}

impl Drum {
    pub fn new(layer: &Layer, rate: SampleRate) -> Self {
        let frames = |time| rate.frames(time).max(1) as usize;
        let decay = Seconds::from_millis(layer.decay_ms);
        let bursts_end = usize::from(layer.bursts) * frames(Layer::BURST);
        Self {
            phase: 0.0,
            step: Layer::START * layer.hz / f64::from(rate.0),
            fall: (layer.drop / Layer::START).powf((frames(layer.fall()) as f64).recip()),
            decay: decay_factor(decay, rate) as f32,
            level: 1.0,
            age: 0,
            fall_end: frames(layer.fall()),
            burst: frames(Layer::BURST),
            bursts_end,
            end: bursts_end + frames(decay),
            levels: layer.levels().map(|level| level as f32),
            noise: layer.hz.to_bits() as u32 ^ layer.brightness_hz as u32 ^ 0x2545_f491,
            filter: Filter::new(Hertz(layer.brightness_hz), Layer::NOISE_QUALITY, rate),
        }
    }

    /// Gives its level. `bend` is a factor of the sine's frequency.
    pub fn add_to(&mut self, block: &mut Block, bend: f64) -> f32 {
        for sample in block.iter_mut().take(self.end - self.age) {
            self.noise = self.noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let noise = self.filter.tick(self.noise as i32 as f32 / i32::MAX as f32).band;
            let tone = sine((self.phase * f64::from(u32::MAX)) as u64 as u32);
            if self.age <= self.bursts_end {
                self.level = 1.0 - 0.9 * (self.age % self.burst) as f32 / self.burst as f32;
            }
            *sample += self.level * (tone * self.levels[0] + noise * self.levels[1]);
            self.phase += self.step * bend;
            self.step *= if self.age < self.fall_end { self.fall } else { 1.0 };
            self.age += 1;
            self.level *= self.decay;
        }
        if self.age < self.end { self.level } else { 0.0 }
    }
}
