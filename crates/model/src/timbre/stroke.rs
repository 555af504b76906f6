//! A drum stroke, as data.

use serde::{Deserialize, Serialize};

use crate::units::Seconds;

/// One part of a drum stroke: a falling sine, mixed with band-passed noise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    /// The sine falls from four times this to `drop` times this.
    pub hz: f64,
    /// The noise's share of the mix.
    pub noise: f64,
    /// How much of that noise is the clang of a cymbal instead.
    #[serde(default)]
    pub metal: f64,
    pub decay_ms: f64,
    pub brightness_hz: f64,
    pub drop: f64,
    /// How long the sine falls, if not for the whole decay.
    pub fall_ms: Option<f64>,
    /// A factor.
    pub level: Option<f64>,
    /// How many short bursts come before the decay, as in a clap.
    #[serde(default)]
    pub bursts: u8,
}

impl Layer {
    /// The sine starts at this many times `hz`.
    pub const START: f64 = 4.0;
    /// Each falls by 20 dB.
    pub const BURST: Seconds = Seconds::from_millis(10.0);
    pub const NOISE_QUALITY: f64 = 1.5;
    /// Band-passing takes most of the noise's power, which this gives back.
    pub const NOISE_GAIN: f64 = 3.0;

    pub fn fall(&self) -> Seconds {
        Seconds::from_millis(self.fall_ms.unwrap_or(self.decay_ms))
    }

    /// The levels of the sine and of the noise.
    pub fn levels(&self) -> [f64; 2] {
        [1.0 - self.noise, Self::NOISE_GAIN * self.noise].map(|share| share * self.level.unwrap_or(1.0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stroke {
    pub layers: [Option<Layer>; 2],
    /// The key of the same drum in General MIDI.
    pub key: Option<u8>,
}
