//! What the table says of one parameter.

use std::fmt;

use super::Moving;

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub name: &'static str,
    pub takes: Takes,
    pub unit: Option<Unit>,
    /// The value of a note that has none. Without one, the piece's settings or the instrument decide.
    pub default: Option<f64>,
    pub scope: Scope,
    pub motion: Motion,
}

/// The values that a parameter takes.
#[derive(Clone, Copy, Debug)]
pub enum Takes {
    /// A number outside the range is clamped.
    Number(Range),
    Word(&'static [&'static str]),
    /// No value is refused or warned of.
    Anything,
    /// Other programs have keys of this name in other units, so any value is handed on. Only the built-in sound keeps
    /// to the range.
    AnythingButHears(Range),
}

/// Both ends are part of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub least: f64,
    pub most: f64,
}

impl Range {
    /// What most MIDI messages can hold.
    pub const MIDI: Self = Self { least: 0.0, most: 127.0 };

    pub fn contains(self, number: f64) -> bool {
        (self.least..=self.most).contains(&number)
    }

    pub fn clamp(self, number: f64) -> f64 {
        number.clamp(self.least, self.most)
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "from {} to {}", self.least, self.most)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Beats,
    Bits,
    Cents,
    Decibels,
    Hertz,
    Milliseconds,
    Octaves,
    PerCent,
    Semitones,
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Beats => "beats",
            Self::Bits => "bits",
            Self::Octaves => "octaves",
            Self::Semitones => "semitones",
            Self::Cents => "cents",
            Self::Decibels => "dB",
            Self::Hertz => "Hz",
            Self::Milliseconds => "ms",
            Self::PerCent => "per cent",
        })
    }
}

/// Whom a parameter belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Note,
    /// An actor can also give it, for all its notes.
    NoteOrActor,
    /// It places a sound in the mix. An actor or a note can give it, and a held note whose value changes is still the
    /// same note.
    Track,
}

/// How a curve, such as a CV object, can move a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// It is settled before curves are applied.
    Fixed,
    /// Each note takes the curve's value as it starts, and keeps it.
    AtOnset,
    /// Notes follow the curve for as long as they sound.
    WhileSounding(Moving),
}

impl Row {
    pub(super) const fn new(name: &'static str, takes: Takes) -> Self {
        Self { name, takes, unit: None, default: None, scope: Scope::Note, motion: Motion::Fixed }
    }

    pub(super) const fn unit(self, unit: Unit) -> Self {
        Self { unit: Some(unit), ..self }
    }

    pub(super) const fn default(self, default: f64) -> Self {
        Self { default: Some(default), ..self }
    }

    pub(super) const fn scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    pub(super) const fn motion(self, motion: Motion) -> Self {
        Self { motion, ..self }
    }
}
