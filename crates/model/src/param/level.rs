//! The values that can move while a note sounds.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use super::{Dial, Param};

/// One of the five values that every note has, and that MIDI keeps for a whole channel. Inside bpd they are in MIDI's
/// own numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Level {
    Volume,
    Pan,
    /// From 0 to 16383.
    Modulation,
    Pressure,
    /// From 0 to 16383.
    Bend,
}

impl Level {
    pub const ALL: [Level; 5] = [Self::Volume, Self::Pan, Self::Modulation, Self::Pressure, Self::Bend];
    pub const BEND_CENTRE: f64 = 8192.0;

    pub fn param(self) -> Param {
        match self {
            Self::Volume => Param::Volume,
            Self::Pan => Param::Pan,
            Self::Modulation => Param::Modulation,
            Self::Pressure => Param::Pressure,
            Self::Bend => Param::Bend,
        }
    }

    /// From MIDI's numbers to those of its parameter.
    pub fn in_own_units(self, value: f64) -> f64 {
        match self {
            Self::Modulation => value / 128.0,
            Self::Bend => value - Self::BEND_CENTRE,
            Self::Volume | Self::Pan | Self::Pressure => value,
        }
    }

    /// From the numbers of its parameter to MIDI's.
    pub fn in_midi(self, value: f64) -> f64 {
        match self {
            Self::Modulation => value * 128.0,
            Self::Bend => value + Self::BEND_CENTRE,
            Self::Volume | Self::Pan | Self::Pressure => value,
        }
    }

    /// A pan, as -1 on the left to 1 on the right. A pan of 0 lies a little beyond.
    pub fn side(pan: f32) -> f32 {
        (pan - 64.0) / 63.0
    }

    /// In MIDI's numbers.
    pub fn highest(self) -> f64 {
        if matches!(self, Self::Modulation | Self::Bend) { 16383.0 } else { 127.0 }
    }
}

/// One value for each [`Level`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Levels<T>([T; Level::ALL.len()]);

impl<T> Levels<T> {
    pub fn from_fn(value_of: impl FnMut(Level) -> T) -> Self {
        Self(Level::ALL.map(value_of))
    }

    pub fn all(value: T) -> Self
    where
        T: Copy,
    {
        Self([value; Level::ALL.len()])
    }
}

impl<T> Index<Level> for Levels<T> {
    type Output = T;

    fn index(&self, level: Level) -> &T {
        &self.0[level as usize]
    }
}

impl<T> IndexMut<Level> for Levels<T> {
    fn index_mut(&mut self, level: Level) -> &mut T {
        &mut self.0[level as usize]
    }
}

/// What a glide moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Moving {
    Level(Level),
    /// In hertz.
    Cutoff,
    /// Any other MIDI controller. The glide has its number.
    Controller,
    /// Any other number of a sound. Only synthesisers follow it.
    Dial(Dial),
}

impl Moving {
    /// What lists of events call it.
    pub fn name(self) -> &'static str {
        let param = match self {
            Self::Level(level) => level.param(),
            Self::Cutoff => Param::Cutoff,
            Self::Controller => Param::Controller(0),
            Self::Dial(dial) => dial.param(),
        };
        param.row().name
    }

    pub fn dial(self) -> Option<Dial> {
        match self {
            Self::Level(level) => Dial::of(&level.param()),
            Self::Cutoff => Some(Dial::Cutoff),
            Self::Controller => None,
            Self::Dial(dial) => Some(dial),
        }
    }

    /// A glide's value in the numbers of its parameter.
    pub fn in_own_units(self, value: f32) -> f64 {
        match self {
            Self::Level(level) => level.in_own_units(value.into()),
            Self::Cutoff | Self::Controller | Self::Dial(_) => value.into(),
        }
    }
}
