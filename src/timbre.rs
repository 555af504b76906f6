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

    /// In the order of the waves. The last is a short form.
    pub const NAMES: [&str; 5] = ["sine", "triangle", "square", "sawtooth", "saw"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        let index = Self::NAMES.iter().position(|known| *known == name)?;
        Some(Self::ALL.get(index).copied().unwrap_or(Self::Sawtooth))
    }
}

/// What a note can say of its sound. Only the subtractive instruments have a wave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timbre {
    pub wave: Wave,
    pub attack: Seconds,
    pub release: Seconds,
    pub cutoff: Option<Hertz>,
    pub resonance: f64,
}

impl Timbre {
    pub const USUAL: Self = Self {
        wave: Wave::Triangle,
        attack: Seconds::from_millis(20.0),
        release: Seconds::from_millis(100.0),
        cutoff: None,
        resonance: 1.0,
    };

    /// Of a drum's stroke.
    pub const STRUCK: Self = Self { attack: Seconds::from_millis(0.5), ..Self::USUAL };
    /// A sample brings its own attack.
    pub const RECORDED: Self = Self { attack: Seconds(0.0), ..Self::USUAL };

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

    /// Of the sine, and of the noise.
    pub fn levels(&self) -> [f64; 2] {
        [1.0 - self.noise, Self::NOISE_GAIN * self.noise].map(|share| share * self.level.unwrap_or(1.0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stroke {
    pub layers: [Option<Layer>; 2],
    /// Of the same drum in General MIDI.
    pub key: Option<u8>,
}

/// General MIDI's, from 1.
pub const DRUM_CHANNEL: u16 = 10;

/// Where a note stands in the mix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strip {
    /// A factor.
    pub gain: f32,
    /// Added to the note's own, which is from -1 on the left to 1 on the right.
    pub pan: f32,
    /// These two are sends, from 0 to 1.
    pub reverb: f32,
    pub delay: f32,
}
