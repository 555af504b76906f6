//! One layer of a drum stroke.

use super::filter::{Filter, Pass};
use super::wavetable::{self, Noise, Phase, sine};
use super::{BLOCK, Block, decay_factor, smooth};
use bpd_model::timbre::{Layer, Wave};
use bpd_model::units::{Hertz, SampleRate, Seconds};

/// Square waves with no simple ratio between them, whose high harmonics clash as those of a cymbal do.
const METAL: [Hertz; 6] = [Hertz(205.3), Hertz(304.4), Hertz(369.6), Hertz(522.7), Hertz(540.0), Hertz(800.0)];
/// Makes them as loud as the noise that they replace.
const METAL_GAIN: f32 = 1.1;
/// A stroke has fallen by 60 dB at its end, but drive can bring that back up. So its last frames are faded.
const LAST_FRAMES: f32 = 256.0;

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
    noise: Noise,
    filter: Filter,
    metal: Option<Metal>,
}

struct Metal {
    /// The levels of the plain noise and of the squares.
    levels: [f32; 2],
    /// Each square, with its cycles in a frame.
    squares: [(Phase, f64); METAL.len()],
    /// The one filter of the noise would leave their low notes audible.
    filter: Filter,
}

impl Metal {
    fn mix_into(&mut self, noise: &mut Block, bend: f64) {
        let mut sum = [0.0; BLOCK];
        for (phase, step) in &mut self.squares {
            let mut square = [0.0; BLOCK];
            wavetable::play(Wave::Square, phase, *step * bend, None, &mut square);
            smooth::add(&mut sum, &square);
        }
        for (noise, squares) in noise.iter_mut().zip(sum) {
            *noise = *noise * self.levels[0] + self.filter.tick(squares, Pass::Band) * self.levels[1];
        }
    }
}

impl Drum {
    /// `tuning` is a factor of the frequency of its noise. That of the rest is given with each block.
    pub fn new(layer: &Layer, tuning: f64, rate: SampleRate) -> Self {
        let filter = Filter::new(Hertz(layer.brightness_hz * tuning), Layer::NOISE_QUALITY, rate);
        let metal = layer.metal as f32;
        let square = |hz: Hertz| (Phase(hz.0.to_bits().rotate_right(20) as u32), hz.0 / f64::from(rate.0));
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
            noise: Noise(layer.hz.to_bits() as u32 ^ layer.brightness_hz as u32 ^ 0x2545_f491),
            filter,
            metal: (metal > 0.0).then(|| Metal {
                levels: [(1.0 - metal).sqrt(), METAL_GAIN * metal.sqrt()],
                squares: METAL.map(square),
                filter,
            }),
        }
    }

    /// Gives its level. `bend` is a factor of its pitch.
    pub fn add_to(&mut self, block: &mut Block, bend: f64) -> f32 {
        if self.age == self.end {
            return 0.0;
        }
        let mut noise = self.noise.next_block();
        if let Some(metal) = &mut self.metal {
            metal.mix_into(&mut noise, bend);
        }
        for (sample, noise) in block.iter_mut().zip(noise).take(self.end - self.age) {
            let noise = self.filter.tick(noise, Pass::Band);
            let tone = sine((self.phase * f64::from(u32::MAX)) as u64 as u32);
            if self.age <= self.bursts_end {
                self.level = 1.0 - 0.9 * (self.age % self.burst) as f32 / self.burst as f32;
            }
            *sample += self.level
                * ((self.end - self.age) as f32 / LAST_FRAMES).min(1.0)
                * (tone * self.levels[0] + noise * self.levels[1]);
            self.phase += self.step * bend;
            self.step *= if self.age < self.fall_end { self.fall } else { 1.0 };
            self.age += 1;
            self.level *= self.decay;
        }
        if self.age < self.end { self.level } else { 0.0 }
    }
}
