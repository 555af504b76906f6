//! Strings, bars and skins, each as the sum of the sines in which it rings.

use std::f64::consts::PI;

use super::ring_of;
use crate::units::{Hertz, Seconds};

pub const MOST_MODES: usize = 96;

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// A multiple of the note's frequency.
    pub ratio: f64,
    pub level: f64,
    /// In which it falls by 60 dB.
    pub decay: Seconds,
}

impl Mode {
    /// The mode as it sounds at a pitch, and at a force from 0 to 1: a soft blow hardly wakes the high modes.
    pub fn played(self, hz: Hertz, force: f32) -> Self {
        let level = self.level * self.ratio.powf(0.5 * (f64::from(force) - 0.8));
        let rolled_off = level / (1.0 + (self.ratio * hz.0 / 9000.0).powi(4));
        Self { level: rolled_off, decay: Seconds(self.decay.0 * ring_of(hz)), ..self }
    }
}

/// Gives each mode by its number, the lowest first.
pub type Body = fn(usize) -> Option<Mode>;

fn listed(modes: &[(f64, f64, f64)], number: usize) -> Option<Mode> {
    modes.get(number).map(|&(ratio, level, decay)| Mode { ratio, level, decay: Seconds(decay) })
}

/// Scatters the harmonics' phases, so that they do not pile up into one spike a cycle.
fn sign(harmonic: usize) -> f64 {
    if (harmonic & harmonic >> 1).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

pub fn pluck(number: usize) -> Option<Mode> {
    /// Along the string.
    const PLACE: f64 = 0.17;
    let harmonic = (number + 1) as f64;
    (number < 32).then(|| Mode {
        ratio: harmonic * (1.0 + 2e-5 * (harmonic * harmonic - 1.0)).sqrt(),
        level: 1.5 * sign(number) * (PI * PLACE * harmonic).sin() / harmonic.powf(1.5),
        decay: Seconds(4.5 / (1.0 + 0.3 * (harmonic - 1.0) + 0.012 * harmonic * harmonic)),
    })
}

/// A flat bridge keeps handing the string's energy up to its harmonics, so each swells after the pluck, and a bright
/// band sinks through them. Here a harmonic swells because a twin of the opposite sign dies away before it.
fn bridged(number: usize, level: f64, ring: f64, bloom: f64, twang: f64) -> Option<Mode> {
    let index = number / 2;
    let is_twin = number % 2 == 1;
    let harmonic = (index + 1) as f64;
    let buzz = 0.5 * (harmonic - 1.0) / (harmonic + 6.0) / (1.0 + (harmonic / 15.0).powi(2));
    let decay = ring / (1.0 + 0.055 * harmonic);
    let (own, decay) = if is_twin {
        (-buzz * (1.0 - twang), decay * bloom / (1.0 + 0.06 * harmonic))
    } else {
        (harmonic.powf(-1.3) + buzz, decay)
    };
    (number < MOST_MODES).then(|| Mode { ratio: harmonic, level: level * sign(index) * own, decay: Seconds(decay) })
}

pub fn sitar(number: usize) -> Option<Mode> {
    bridged(number, 0.62, 4.5, 0.3, 0.35)
}

pub fn tanpura(number: usize) -> Option<Mode> {
    bridged(number, 0.45, 9.0, 0.6, 0.0)
}

pub fn marimba(number: usize) -> Option<Mode> {
    listed(&[(1.0, 1.25, 1.5), (3.98, 0.45, 0.45), (6.3, 0.06, 0.05), (9.9, 0.16, 0.14), (17.6, 0.05, 0.05)], number)
}

/// Bars come in pairs that are tuned a little apart. The upper modes beat here, and the pitch stays true.
pub fn bars(number: usize) -> Option<Mode> {
    const MODES: [(f64, f64, f64); 8] = [
        (1.0, 0.85, 5.0),
        (2.756, 0.26, 2.6),
        (2.773, 0.18, 2.4),
        (5.18, 0.15, 1.1),
        (5.21, 0.1, 1.0),
        (8.6, 0.09, 0.4),
        (12.7, 0.05, 0.15),
        (17.1, 0.03, 0.06),
    ];
    listed(&MODES, number)
}

pub fn gong(number: usize) -> Option<Mode> {
    const MODES: [(f64, f64, f64); 16] = [
        (1.0, 0.7, 8.0),
        (1.52, 0.1, 4.0),
        (2.0, 0.28, 7.0),
        (2.021, -0.2, 6.0),
        (2.63, 0.1, 3.5),
        (2.98, 0.2, 5.0),
        (2.98, -0.2, 1.2),
        (3.48, 0.08, 3.0),
        (3.94, 0.14, 4.0),
        (3.97, -0.12, 1.5),
        (4.72, 0.06, 2.2),
        (5.41, 0.09, 2.6),
        (5.43, -0.08, 0.9),
        (6.79, 0.04, 1.4),
        (8.31, 0.03, 0.9),
        (10.9, 0.02, 0.5),
    ];
    listed(&MODES, number)
}

/// The black patch of a tabla makes its first modes harmonic.
pub fn drumhead(number: usize) -> Option<Mode> {
    const MODES: [(f64, f64, f64); 8] = [
        (1.0, 1.0, 1.1),
        (2.0, 0.5, 0.8),
        (3.0, -0.4, 0.6),
        (4.01, 0.2, 0.35),
        (5.03, -0.14, 0.22),
        (6.4, 0.14, 0.05),
        (8.7, -0.12, 0.03),
        (11.3, 0.1, 0.02),
    ];
    listed(&MODES, number)
}
