//! Performance controls: what each does, and how each language spells it.

pub mod bp3;
pub mod bpscript;
mod code;
pub mod cv;
pub mod map;
pub mod swing;
mod value;

pub use code::{Code, Computed};
pub use value::Value;

use std::sync::Arc;

use crate::tuning::{Degree, Scale, Tuning};
use crate::units::{Bpm, Seconds};

/// A value that can move while a note sounds. Every note has those of [`Level::ALL`], which MIDI keeps for a whole
/// channel. Only CV objects move the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    Volume,
    Pan,
    /// From 0 to 16383.
    Modulation,
    Pressure,
    /// From 0 to 16383.
    Bend,
    /// In hertz.
    Cutoff,
    /// Any other MIDI controller.
    Controller,
}

impl Level {
    pub const ALL: [Level; 5] = [Self::Volume, Self::Pan, Self::Modulation, Self::Pressure, Self::Bend];
    pub const BEND_CENTRE: f64 = 8192.0;

    /// Its key in BPscript.
    pub fn name(self) -> &'static str {
        ["volume", "pan", "mod", "press", "pitchbend", "filter", "cc"][self as usize]
    }

    /// A value as BPscript writes it.
    pub fn written(self, value: f64) -> f64 {
        match self {
            Self::Modulation => value / 128.0,
            Self::Bend => value - Self::BEND_CENTRE,
            _ => value,
        }
    }

    /// The inverse of [`Self::written`].
    pub fn unwritten(self, value: f64) -> f64 {
        match self {
            Self::Modulation => value * 128.0,
            Self::Bend => value + Self::BEND_CENTRE,
            _ => value,
        }
    }

    /// A pan, as -1 on the left to 1 on the right. A pan of 0 lies a little beyond.
    pub fn side(pan: f32) -> f32 {
        (pan - 64.0) / 63.0
    }

    pub fn highest(self) -> f64 {
        if matches!(self, Self::Modulation | Self::Bend) { 16383.0 } else { 127.0 }
    }
}

/// A value that can run on a line from one setting to the next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Param {
    Velocity,
    /// Per cent added to a note's length.
    Articulation,
    Transpose,
    Level(Level),
    /// One of the four keys of a key map.
    KeyMap(u8),
    Named(Arc<str>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interpolation {
    #[default]
    Fixed,
    /// Read at each onset.
    Step,
    /// Also moves while notes sound.
    Continuous,
}

/// A MIDI message that a piece places itself. Channels count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    Program { channel: u8, program: u8 },
    Controller { channel: u8, number: u8, value: u8 },
}

impl Message {
    /// The controllers that are pedals and switches.
    pub const SWITCHES: std::ops::RangeInclusive<u8> = 64..=95;
    /// The higher switches are also effect depths, which notes carry as plain controllers.
    pub const PEDALS: std::ops::RangeInclusive<u8> = 64..=69;

    pub fn switch(number: u8, channel: u8, is_on: bool) -> Self {
        Self::Controller { channel, number, value: if is_on { 127 } else { 0 } }
    }
}

/// The note around which intervals are widened or mirrored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pivot {
    Key(i32),
    Degree(Degree),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Control {
    // These hold to the end of their field or scope.
    Set(Param, f64),
    Interpolate(Param, Interpolation),
    Carry(Arc<str>, Value),
    Channel(u16),
    RandomVelocity(f64),
    RandomMillis(f64),
    KeyExpand(Pivot, f64),
    /// With its block key. `None` is equal temperament.
    Scale(Option<(Arc<Scale>, i32)>),
    /// `None` is the tuning that each note came with.
    Retune(Option<Arc<Tuning>>),
    /// Places along the alphabet.
    Shift(i32),
    Computed(Arc<Computed>),
    /// One that a map names.
    Label(Arc<str>),
    /// At the start of a child scene, the values so far give way to those of its actors.
    Inherit,

    // These belong to the current channel, from their place in the text onward.
    BendRange(f64),
    Controller(Level, u8),
    Rate(Level, f64),

    // These happen once, or hold for the whole item.
    Send(Message),
    /// For the trigger of this name, or at most so long.
    Wait(Arc<str>, Option<Seconds>),
    /// On the basic channel, from 0.
    Program(u8),
    BasicChannel(u8),
    Metronome(Bpm),
    Smooth(bool),
    /// Restarts what is random in performance from a number, or else from the item's own key.
    Reseed(Option<u64>),
}

impl Control {
    /// Whether it gives a value to this key of BPscript.
    pub fn sets(&self, key: &str) -> bool {
        match self {
            Self::Set(Param::Velocity, _) => key == "vel",
            Self::Set(Param::Transpose, _) => key == "transpose",
            Self::Set(Param::Level(level), _) => key == level.name(),
            Self::Channel(_) => key == "chan" || key == "ch",
            Self::Carry(own, _) => key == &**own,
            Self::Computed(computed) => key == &*computed.key,
            _ => false,
        }
    }
}

/// A serial tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Retro,
    Rotate(i64),
    Shuffle,
    AsWritten,
}
