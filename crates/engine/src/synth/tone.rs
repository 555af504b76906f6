//! The oscillators of the subtractive instruments.

use super::wavetable::{self, Modulation, Phase};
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
    /// The copies of a unison each have another `start`, or they would begin as one loud spike.
    pub fn new(wave: Wave, analogue: &Analogue, start: Phase) -> Self {
        let side = |phase, side: f64| {
            (Phase(start.0.wrapping_add(phase)), Hertz(1.0).shifted(Cents(side * analogue.spread.0)).0)
        };
        let oscillators = [(start, 1.0), side(0x4e00_0000, Analogue::SIDES[0]), side(0xb900_0000, Analogue::SIDES[1])];
        Self { wave, oscillators, has_sides: analogue.spread.0 != 0.0 }
    }

    /// `step` is in cycles for each frame.
    pub fn render(&mut self, block: &mut Block, step: f64, modulation: Option<&Modulation>) {
        let [(centre, _), sides @ ..] = &mut self.oscillators;
        wavetable::play(self.wave, centre, step, modulation, block);
        if self.has_sides {
            for (phase, factor) in sides.iter_mut() {
                let mut side = [0.0; BLOCK];
                wavetable::play(self.wave, phase, step * *factor, modulation, &mut side);
                for (sum, side) in block.iter_mut().zip(side) {
                    *sum += side * Analogue::SIDE_LEVEL;
                }
            }
        }
    }
}
