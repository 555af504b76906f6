//! Sines whose phases are moved by other sines.

use super::wavetable::{Modulation, Phase, sine};
use super::{BLOCK, Block, INAUDIBLE, decay_factor, ramp};
use bpd_model::instrument::Pair;
use bpd_model::units::SampleRate;

/// Falls by a factor in each block.
struct Falling {
    value: f32,
    factor: f32,
}

impl Falling {
    fn advance(&mut self) -> Block {
        let next = if self.value > INAUDIBLE { self.value * self.factor } else { 0.0 };
        ramp(std::mem::replace(&mut self.value, next), next)
    }
}

pub struct Operators {
    /// The frequencies of the carrier and the modulator, as multiples of the note's.
    ratios: [f64; 2],
    /// The phases of the carrier and the modulator.
    phases: [Phase; 2],
    /// In cycles.
    depth: Falling,
    level: Falling,
}

impl Operators {
    pub fn new(pair: &Pair, rate: SampleRate) -> Self {
        let falling = |value: f64, time| Falling {
            value: value as f32,
            factor: decay_factor(time, rate).powi(BLOCK as i32) as f32,
        };
        Self {
            ratios: [pair.carrier, pair.modulator],
            phases: <_>::default(),
            depth: falling(pair.index / std::f64::consts::TAU, pair.dulling),
            level: falling(pair.level, pair.decay),
        }
    }

    /// Gives its level.
    pub fn add_to(&mut self, block: &mut Block, step: f64, modulation: Option<&Modulation>) -> f32 {
        /// Adding it leaves a small float's value, as a fixed-point number with 20 bits of fraction, in the low bits.
        const TO_FIXED_POINT: f32 = 12.0;
        if self.level.value == 0.0 || step * self.ratios[0] >= 0.5 {
            return 0.0;
        }
        let [carrier, modulator] = [0, 1].map(|index| self.phases[index].advance(step * self.ratios[index]));
        let carrier = Modulation::shift(modulation, carrier);
        let depths = self.depth.advance();
        let levels = self.level.advance();
        for index in 0..BLOCK {
            let shift = (depths[index] * sine(modulator[index]) + TO_FIXED_POINT).to_bits() << 12;
            block[index] += levels[index] * sine(carrier[index].wrapping_add(shift));
        }
        self.level.value
    }
}
