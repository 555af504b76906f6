//! One cycle of each wave, in versions with fewer and fewer harmonics, so that none passes half the sample rate.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use super::{BLOCK, Block};
use bpd_model::timbre::Wave;

const SIZE: usize = 4096;
/// Half an octave apart. The first is silence, for pitches that cannot be sampled at all.
const HARMONICS: [usize; 20] = [0, 1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 91, 128, 181, 256, 362, 512, 724];

/// The last sample repeats the first.
type Table = [f32; SIZE + 1];

static TABLES: LazyLock<[Vec<Table>; 4]> = LazyLock::new(|| {
    let sine: Vec<f32> = (0..SIZE).map(|index| (TAU * index as f64 / SIZE as f64).sin() as f32).collect();
    Wave::ALL.map(|wave| {
        let mut sum = [0.0; SIZE + 1];
        let mut added = 0;
        let with_harmonics = |count| {
            for harmonic in added + 1..=count {
                let amplitude = amplitude(wave, harmonic) as f32;
                if amplitude != 0.0 {
                    for (index, sample) in sum.iter_mut().enumerate() {
                        *sample += amplitude * sine[index * harmonic % SIZE];
                    }
                }
            }
            added = count;
            sum
        };
        HARMONICS.into_iter().map(with_harmonics).collect()
    })
});

/// Each wave rises through 0 at the start of its cycle.
fn amplitude(wave: Wave, harmonic: usize) -> f64 {
    let number = harmonic as f64;
    let is_odd = harmonic % 2 == 1;
    let sign = |is_positive| if is_positive { 1.0 } else { -1.0 };
    match wave {
        Wave::Sine if harmonic == 1 => 1.0,
        Wave::Triangle if is_odd => sign(harmonic % 4 == 1) * 8.0 / (PI * number).powi(2),
        Wave::Square if is_odd => 4.0 / (PI * number),
        Wave::Sawtooth => sign(is_odd) * 2.0 / (PI * number),
        _ => 0.0,
    }
}

/// Does the work that the audio callback must not.
pub fn prepare() {
    LazyLock::force(&TABLES);
}

/// A whole cycle is 2 to the 32.
#[derive(Clone, Copy, Default)]
pub struct Phase(pub u32);

impl Phase {
    const CYCLE: f64 = (1_u64 << 32) as f64;

    /// Gives the phase at each frame of a block, and moves on. `step` is in cycles for each frame.
    pub fn advance(&mut self, step: f64) -> [u32; BLOCK] {
        let step = (step * Self::CYCLE) as u64 as u32;
        std::array::from_fn(|_| {
            let next = self.0.wrapping_add(step);
            std::mem::replace(&mut self.0, next)
        })
    }
}

/// What phase modulation does in one block.
pub struct Modulation {
    /// It is added to the phase at each frame.
    pub shifts: [u32; BLOCK],
    /// At its highest, the frequency is so many times the note's.
    pub stretch: f64,
}

impl Modulation {
    pub fn shift(modulation: Option<&Self>, mut phases: [u32; BLOCK]) -> [u32; BLOCK] {
        if let Some(Self { shifts, .. }) = modulation {
            for (phase, shift) in phases.iter_mut().zip(shifts) {
                *phase = phase.wrapping_add(*shift);
            }
        }
        phases
    }
}

pub fn play(wave: Wave, phase: &mut Phase, step: f64, modulation: Option<&Modulation>, block: &mut Block) {
    const FRACTION_BITS: u32 = 32 - SIZE.ilog2();
    let highest = modulation.map_or(step, |modulation| (step * modulation.stretch).min(0.49).max(step));
    let fitting = HARMONICS.partition_point(|count| *count as f64 * highest < 0.5);
    let table = &TABLES[wave as usize][fitting.saturating_sub(1)];
    let phases = Modulation::shift(modulation, phase.advance(step));
    // Only the look-ups go one by one.
    let pairs = phases.map(|phase| (phase >> FRACTION_BITS) as usize).map(|index| [table[index], table[index + 1]]);
    for ((sample, [here, next]), phase) in block.iter_mut().zip(pairs).zip(phases) {
        let fraction = (phase % (1 << FRACTION_BITS)) as i32 as f32 / (1 << FRACTION_BITS) as f32;
        *sample = here + (next - here) * fraction;
    }
}

/// The sine of a phase, to within 4 parts in a million. It needs no table, so it vectorises.
pub fn sine(phase: u32) -> f32 {
    let turns = phase as i32 as f32 / Phase::CYCLE as f32;
    let near = (0.25 - (0.25 - turns.abs()).abs()).copysign(turns) * std::f32::consts::TAU;
    let square = near * near;
    near * (1.0 + square * (-1.0 / 6.0 + square * (1.0 / 120.0 + square * (-1.0 / 5040.0 + square / 362_880.0))))
}

/// White noise between -1 and 1.
pub struct Noise(pub u32);

impl Noise {
    pub fn next_block(&mut self) -> Block {
        std::array::from_fn(|_| {
            self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            self.0 as i32 as f32 / i32::MAX as f32
        })
    }
}
