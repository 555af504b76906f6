//! Quantities, each a type of its own.

mod beats;
mod meter;
mod ratio;

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use beats::Beats;
pub use meter::Meter;
pub use ratio::Ratio;

/// Beats a minute, within the range that can be played.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Bpm(f64);

impl Bpm {
    pub const DEFAULT: Bpm = Bpm(60.0);
    const SLOWEST: f64 = 0.01;
    const FASTEST: f64 = 60_000.0;
    pub const RANGE: &str = "beats a minute, from 0.01 to 60000";

    pub fn new(value: f64) -> Result<Self, String> {
        if (Self::SLOWEST..=Self::FASTEST).contains(&value) {
            Ok(Self(value))
        } else {
            Err(format!("a tempo is from {} to {} beats a minute, not {value}", Self::SLOWEST, Self::FASTEST))
        }
    }

    /// The nearest that can be played.
    pub fn clamped(value: f64) -> Self {
        Self::new(value.clamp(Self::SLOWEST, Self::FASTEST)).unwrap_or(Self::DEFAULT)
    }

    #[inline]
    pub fn get(self) -> f64 {
        self.0
    }

    /// How long `beats` last.
    #[inline]
    pub fn time_of(self, beats: Beats) -> Seconds {
        Seconds(beats.to_f64() * 60.0 / self.0)
    }

    /// How many beats pass in `time`.
    #[inline]
    pub fn beats_in(self, time: Seconds) -> Beats {
        Beats::from_f64(time.0 * self.0 / 60.0)
    }
}

impl Default for Bpm {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl TryFrom<f64> for Bpm {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        Self::new(value)
    }
}

impl FromStr for Bpm {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::new(text.parse().map_err(|_| format!("a tempo is a number of beats a minute, not `{text}`"))?)
    }
}

impl fmt::Display for Bpm {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", (self.0 * 100.0).round() / 100.0)
    }
}

/// A length of time, or a time since some start.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Seconds(pub f64);

impl Seconds {
    pub const fn from_millis(millis: f64) -> Self {
        Self(millis / 1000.0)
    }

    /// A wait of this length, which is none if it is negative.
    pub fn to_duration(self) -> Duration {
        Duration::try_from_secs_f64(self.0.max(0.0)).unwrap_or(Duration::MAX)
    }

    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

impl Add for Seconds {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Seconds {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

/// A frequency.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Hertz(pub f64);

impl Hertz {
    pub const CONCERT_A: Hertz = Hertz(440.0);

    /// On MIDI's scale, where 69 is 440 Hz and 1 is an equal semitone.
    pub fn to_key(self) -> f64 {
        69.0 + 12.0 * (self.0 / Self::CONCERT_A.0).log2()
    }

    pub fn of_key(key: f64, concert_a: Hertz) -> Self {
        Self(concert_a.0 * ((key - 69.0) / 12.0).exp2())
    }

    pub fn shifted(self, by: Cents) -> Self {
        Self(self.0 * (by.0 / 1200.0).exp2())
    }
}

/// An interval, in hundredths of an equal semitone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cents(pub f64);

impl Cents {
    /// What a MIDI instrument assumes until it is told otherwise.
    pub const USUAL_BEND_RANGE: Cents = Cents(200.0);

    /// A MIDI bend, from 0 to 16383, where the greatest comes to `range`.
    pub fn of_bend(bend: f32, range: Cents) -> Self {
        Self((f64::from(bend) / 8192.0 - 1.0).clamp(-1.0, 1.0) * range.0)
    }
}

/// Frames of audio a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SampleRate(pub u32);

impl SampleRate {
    /// The frame nearest to a time.
    #[inline]
    pub fn frames(self, time: Seconds) -> i64 {
        (time.0 * f64::from(self.0)).round() as i64
    }

    #[inline]
    pub fn time_of(self, frames: i64) -> Seconds {
        Seconds(frames as f64 / f64::from(self.0))
    }
}

/// A chance, from 0 to 100.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Percent(pub f64);

impl Percent {
    pub const ALWAYS: Self = Self(100.0);

    /// Draws whether it comes about. A key that passes at one figure passes at every higher one.
    pub fn happens(self, key: crate::chance::Key) -> bool {
        100.0 * key.fraction() < self.0
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Decibels(pub f32);

impl Decibels {
    pub fn of(factor: f32) -> Self {
        Self(20.0 * factor.log10())
    }

    /// By which it multiplies an amplitude.
    pub fn factor(self) -> f32 {
        10_f32.powf(self.0 / 20.0)
    }
}
