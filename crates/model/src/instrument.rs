//! The built-in instruments, as data for one of a few models.

mod bodies;
mod table;

pub use bodies::{Body, MOST_MODES, Mode};
pub use table::INSTRUMENTS;

use std::ops::RangeInclusive;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::timbre::Timbre;
use crate::units::{Cents, Hertz, Seconds};

#[derive(Debug)]
pub struct Instrument {
    pub name: &'static str,
    pub about: &'static str,
    pub model: Model,
    /// What a note has unless it says otherwise.
    pub timbre: Timbre,
    /// Makes it as loud as the others.
    pub gain: f32,
    pub ending: Ending,
    /// Its usual send.
    pub reverb: f32,
    /// What it makes of terminals that have no pitch.
    pub drums: Option<Drums>,
    /// The General MIDI programs, from 1, for which it stands in. The first instrument that has one takes it.
    programs: &'static [RangeInclusive<u8>],
}

#[derive(Clone, Copy, Debug)]
pub enum Model {
    Subtractive(Analogue),
    Fm([Pair; 2]),
    Modal(Body),
    /// A key chooses a drum, as in General MIDI.
    Kit,
}

impl Model {
    /// The time in which the slowest part of a note falls by 60 dB, if it dies away by itself.
    pub fn decay(&self, hz: Hertz, force: f32) -> Option<Seconds> {
        match self {
            Self::Fm(pairs) => pairs.iter().map(|pair| pair.played(hz, force).decay).reduce(Seconds::max),
            Self::Modal(body) => {
                (0..MOST_MODES).map_while(body).map(|mode| mode.played(hz, force).decay).reduce(Seconds::max)
            }
            Self::Subtractive(_) | Self::Kit => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Analogue {
    /// Unless it is 0, two softer oscillators sound this far to either side.
    pub spread: Cents,
    /// The filter starts higher by this many times its cutoff, and falls back.
    pub opening: f32,
}

impl Analogue {
    pub const SIDE_LEVEL: f32 = 0.45;
    /// Unequal, so that the beating does not repeat.
    pub const SIDES: [f64; 2] = [-1.0, 1.13];
    /// In which the filter's opening falls by 60 dB.
    pub const CLOSING: Seconds = Seconds(0.6);
}

/// A sine whose phase is moved by another. Each time is that of a fall by 60 dB.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// The carrier's frequency, as a multiple of the note's.
    pub carrier: f64,
    /// The modulator's frequency, as a multiple of the note's.
    pub modulator: f64,
    /// In radians.
    pub index: f64,
    pub dulling: Seconds,
    pub level: f64,
    pub decay: Seconds,
}

impl Pair {
    /// Harder notes are brighter, and high ones are purer and shorter, which also keeps their sidebands from aliasing.
    pub fn played(&self, hz: Hertz, force: f32) -> Self {
        const HIGHEST: f64 = 16_000.0;
        let sidebands = (HIGHEST / hz.0 - self.carrier) / self.modulator;
        let index = (self.index * (0.35 + 0.9 * f64::from(force))).min((sidebands - 1.0) / 3.0).max(0.0);
        let level = if self.carrier * hz.0 < HIGHEST { self.level } else { 0.0 };
        Self { index, level, decay: Seconds(self.decay.0 * ring_of(hz)), ..*self }
    }
}

/// How much longer a note rings than middle C.
fn ring_of(hz: Hertz) -> f64 {
    (261.6 / hz.0).powf(0.4).clamp(0.25, 1.6)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Ending {
    /// Its release is over when its note is.
    WithNote,
    /// It dies away for this long after its note.
    After(Seconds),
    /// For its own time, whatever its note's.
    Rings,
}

/// A set of drums. Its strokes are in the standard library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drums {
    Tabla,
    Kit,
}

/// An instrument travels as its name.
impl Serialize for Instrument {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name)
    }
}

impl<'de> Deserialize<'de> for &'static Instrument {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Instrument::named(<&str>::deserialize(deserializer)?).ok_or_else(|| D::Error::custom("no such instrument"))
    }
}

impl Instrument {
    pub fn named(name: &str) -> Option<&'static Self> {
        INSTRUMENTS.iter().find(|instrument| instrument.name.eq_ignore_ascii_case(name))
    }

    /// Looks up a name that is known to be in the table.
    pub fn known(name: &str) -> &'static Self {
        Self::named(name).expect("the table has the instruments that bpd falls back on")
    }

    /// `program` is from 0.
    pub fn nearest_to(program: u8) -> &'static Self {
        let has_it = |instrument: &&Self| instrument.programs.iter().any(|range| range.contains(&(program + 1)));
        INSTRUMENTS.iter().find(has_it).unwrap_or(&INSTRUMENTS[0])
    }
}

#[cfg(test)]
mod tests {
    use super::INSTRUMENTS;

    #[test]
    fn each_program_has_one_instrument() {
        for program in 1..=128 {
            let ranges = INSTRUMENTS.iter().flat_map(|instrument| instrument.programs);
            assert_eq!(ranges.filter(|range| range.contains(&program)).count(), 1, "{program}");
        }
    }
}
