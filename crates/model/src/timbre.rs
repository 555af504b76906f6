//! What the built-in instruments are told of a note's sound.

mod stroke;

pub use stroke::{Layer, Stroke};

use serde::{Deserialize, Serialize};

use crate::units::{Decibels, Hertz, Seconds};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

    /// The timbre of a drum's stroke.
    pub const STRUCK: Self = Self { attack: Seconds::from_millis(0.5), ..Self::USUAL };
    /// A sample brings its own attack.
    pub const RECORDED: Self = Self { attack: Seconds(0.0), ..Self::USUAL };

    /// The release ends with the note, and takes at most this share of it.
    pub const LONGEST_RELEASE: f64 = 0.4;

    /// The cutoff that a number of hertz stands for. At 0 there is no filter.
    pub fn cutoff_at(hz: f64) -> Option<Hertz> {
        const LOWEST: f64 = 20.0;
        (hz > 0.0).then(|| Hertz(hz.max(LOWEST)))
    }

    /// The filter's Q. Below a half it would only dull the sound.
    pub fn quality(&self) -> f64 {
        self.resonance.max(0.5)
    }
}

/// General MIDI's, from 1.
pub const DRUM_CHANNEL: u16 = 10;

/// Where a note stands in the mix.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Strip {
    /// The note's own.
    pub level: Decibels,
    /// What its actor and its patch add to that.
    pub trim: Decibels,
    /// Added to the note's own, which is from -1 on the left to 1 on the right.
    pub pan: f32,
    /// The send to the reverb, from 0 to 1.
    pub reverb: f32,
    /// The send to the echo, from 0 to 1.
    pub delay: f32,
}

impl Strip {
    pub fn gain(&self) -> f32 {
        Decibels(self.level.0 + self.trim.0).factor()
    }
}
