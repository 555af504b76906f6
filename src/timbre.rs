//! What the built-in instruments are told of a note's sound.

use serde::Deserialize;

use crate::units::{Hertz, Seconds};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wave {
    Sine,
    Triangle,
    Square,
    Sawtooth,
}

impl Wave {
    pub const ALL: [Wave; 4] = [Self::Sine, Self::Triangle, Self::Square, Self::Sawtooth];

    pub fn name(self) -> &'static str {
        ["sine", "triangle", "square", "sawtooth"][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|wave| wave.name() == name || (*wave, name) == (Self::Sawtooth, "saw"))
    }
}

/// The subtractive voice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timbre {
    pub wave: Wave,
    pub attack: Seconds,
    pub release: Seconds,
    pub cutoff: Option<Hertz>,
    pub resonance: f64,
}

impl Default for Timbre {
    fn default() -> Self {
        let (attack, release) = (Seconds::from_millis(20.0), Seconds::from_millis(100.0));
        Self { wave: Wave::Triangle, attack, release, cutoff: None, resonance: 1.0 }
    }
}

impl Timbre {
    /// The release ends with the note, and takes at most this share of it.
    pub const LONGEST_RELEASE: f64 = 0.4;

    /// The filter's Q. Below a half it would only dull the sound.
    pub fn quality(&self) -> f64 {
        self.resonance.max(0.5)
    }
}

/// One part of a drum stroke: a falling sine, mixed with band-passed noise.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    /// The sine falls from four times this to `drop` times this.
    pub hz: f64,
    /// The noise's share of the mix.
    pub noise: f64,
    pub decay_ms: f64,
    pub brightness_hz: f64,
    pub drop: f64,
}

impl Layer {
    /// The sine starts at this many times `hz`.
    pub const START: f64 = 4.0;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stroke(pub [Option<Layer>; 2]);
