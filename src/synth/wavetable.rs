//! One cycle of each wave, in versions with fewer and fewer harmonics, so that none passes half the sample rate.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use crate::timbre::Wave;

const SIZE: usize = 4096;
/// Half an octave apart. The first is silence, for pitches that cannot be sampled at all.
const HARMONICS: [usize; 20] = [0, 1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 91, 128, 181, 256, 362, 512, 724];

/// The last sample repeats the first.
pub type Table = [f32; SIZE + 1];

static TABLES: LazyLock<[Vec<Table>; 4]> = LazyLock::new(|| {
    let sine: Vec<f32> = (0..SIZE).map(|index| (TAU * index as f64 / SIZE as f64).sin() as f32).collect();
    Wave::ALL.map(|wave| {
        let (mut sum, mut added) = ([0.0; SIZE + 1], 0);
        let with_harmonics = |count| {
            for harmonic in added + 1..=count {
                let amplitude = amplitude(wave, harmonic) as f32;
                if amplitude != 0.0 {
                    sum.iter_mut()
                        .enumerate()
                        .for_each(|(index, sample)| *sample += amplitude * sine[index * harmonic % SIZE]);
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
    let (number, is_odd) = (harmonic as f64, harmonic % 2 == 1);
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

/// For a phase that moves by `step` cycles a frame.
pub fn table(wave: Wave, step: f64) -> &'static Table {
    let fitting = HARMONICS.partition_point(|count| *count as f64 * step < 0.5);
    &TABLES[wave as usize][fitting.saturating_sub(1)]
}

/// `phase` is at least 0 and below 1.
pub fn read(table: &Table, phase: f64) -> f32 {
    let place = phase * SIZE as f64;
    let index = place as i32 as usize % SIZE;
    table[index] + (table[index + 1] - table[index]) * (place - index as f64) as f32
}
