//! The oscillators of the subtractive instruments.

use super::wavetable::{self, Phase};
use super::{BLOCK, Block};
use bpd_model::instrument::Analogue;
use bpd_model::timbre::Wave;
use bpd_model::units::{Cents, Hertz};

pub struct Tone {
    wave: Wave,
    /// The oscillators, each with its factor of the frequency. The first is in tune.
    oscillators: [(Phase, f64); 3],
    has_sides: bool,
}

impl Tone {
    pub fn new(wave: Wave, analogue: &Analogue) -> Self {
        let side = |phase, side: f64| (Phase(phase), Hertz(1.0).shifted(Cents(side * analogue.spread.0)).0);
        let oscillators =
            [(Phase(0), 1.0), side(0x4e00_0000, Analogue::SIDES[0]), side(0xb900_0000, Analogue::SIDES[1])];
        Self { wave, oscillators, has_sides: analogue.spread.0 != 0.0 }
    }

    /// `step` is in cycles for each frame.
    pub fn render(&mut self, block: &mut Block, step: f64) {
        let [(centre, _), sides @ ..] = &mut self.oscillators;
        wavetable::play(self.wave, centre, step, block);
        if self.has_sides {
            for (phase, factor) in sides.iter_mut() {
                let mut side = [0.0; BLOCK];
                wavetable::play(self.wave, phase, step * *factor, &mut side);
                for (sum, side) in block.iter_mut().zip(side) {
                    *sum += side * Analogue::SIDE_LEVEL;
                }
            }
        }
    }
}
