//! Controls: what a piece can say, at some place in its text, about the notes that follow.

mod code;
pub mod cv;
pub mod map;
pub mod signal;
pub mod swing;

pub use code::{Code, Computed};

use std::sync::Arc;

use crate::param::{Level, Param, Value};
use crate::tuning::{Degree, KeySignature, Scale, Tuning};
use crate::units::{Bpm, Percent, Ratio, Seconds};

/// A value that can run on a ramp from one setting to the next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ramped {
    Velocity,
    /// Per cent added to a note's length.
    Articulation,
    Transpose,
    Level(Level),
    /// One of the four keys of a key map.
    KeyMap(u8),
    /// A number that notes carry to the outputs, as with [`Control::Carry`].
    Carried(Param),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interpolation {
    #[default]
    Fixed,
    /// Read at each onset.
    Step,
    /// The value moves between notes, and also while they sound.
    Continuous,
}

/// A MIDI message that a piece places itself. Channels count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    Program { channel: u8, program: u8 },
    Controller { channel: u8, number: u8, value: u8 },
    Transport(Transport),
}

/// MIDI's messages that start and stop other machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Transport {
    Start,
    Continue,
    Stop,
}

impl Transport {
    pub const NAMES: [(&str, Self); 3] = [("start", Self::Start), ("continue", Self::Continue), ("stop", Self::Stop)];
}

/// Something that comes in by MIDI, and that a script can wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MidiSignal {
    /// A note-on, of any velocity. The channel counts from 1.
    Note {
        key: u8,
        channel: u8,
    },
    Transport(Transport),
}

impl MidiSignal {
    const PREFIX: &str = "midi:";

    /// The name of the trigger that it fires.
    pub fn trigger(self) -> Arc<str> {
        match self {
            Self::Note { key, channel } => format!("{}{channel}:{key}", Self::PREFIX).into(),
            Self::Transport(transport) => format!("{}{}", Self::PREFIX, Transport::NAMES[transport as usize].0).into(),
        }
    }

    pub fn fires(trigger: &str) -> bool {
        trigger.starts_with(Self::PREFIX)
    }
}

/// When the music goes on after a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resumption {
    OnNextBeat,
    AtOnce,
}

/// The number of its controller.
pub const SUSTAIN_PEDAL: u8 = 64;
/// A pedal is down from this value on.
pub const PEDAL_DOWN: u8 = 64;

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
    Set(Ramped, f64),
    Interpolate(Ramped, Interpolation),
    /// A value that notes carry to the outputs.
    Carry(Param, Value),
    Channel(u16),
    RandomVelocity(f64),
    RandomMillis(f64),
    KeyExpand(Pivot, f64),
    /// A scale and its block key. `None` is equal temperament.
    Scale(Option<(Arc<Scale>, i32)>),
    /// `None` is the tuning that each note came with.
    Retune(Option<Arc<Tuning>>),
    /// Places along the alphabet.
    Shift(i32),
    Key(Arc<KeySignature>),
    /// Steps along the scale of the key. They add up from one pair of braces or scope to the next.
    Step(i32),
    Computed(Arc<Computed>),
    /// A value that a note has from its patch. Unlike one that it carries, no output is handed it as it is.
    Lend(Param, Value),
    Follow(Arc<signal::Binding>),
    /// One that a map names.
    Label(Arc<str>),
    /// At the start of a child scene, the values so far give way to those of its actors.
    Inherit,
    /// It opens a scope in which each sound is cut into so many slices.
    Chop(u32),
    /// One of so many equal parts of a sample, or of the slice that has been chosen already.
    Slice {
        number: u32,
        count: u32,
    },

    /// It opens a scope, and acts on all the notes of that together.
    Rearrange(Rearrangement),

    // These belong to the current channel, from their place in the text onward.
    BendRange(f64),
    Controller(Level, u8),
    Rate(Level, f64),

    // These happen once, or hold for the whole item.
    Send(Message),
    /// For the trigger of this name, or at most so long.
    Wait(Arc<str>, Option<Seconds>, Resumption),
    /// On the basic channel, from 0.
    Program(u8),
    BasicChannel(u8),
    Metronome(Bpm),
    Smooth(bool),
    /// Restarts what is random in performance from a number, or else from the item's own key.
    Reseed(Option<u64>),
}

impl Control {
    /// No ear follows a note further along its scale.
    pub const MOST_STEPS: i32 = 1000;

    /// What scoring does with a number for a parameter. `None` if notes only carry it to the outputs.
    pub fn for_number(param: &Param, number: f64) -> Option<Self> {
        let level = |level: Level| Self::Set(Ramped::Level(level), level.in_midi(number));
        Some(match param {
            Param::Velocity => Self::Set(Ramped::Velocity, number),
            Param::Channel => Self::Channel(number as u16),
            Param::Pan => level(Level::Pan),
            Param::Volume => level(Level::Volume),
            Param::Modulation => level(Level::Modulation),
            Param::Pressure => level(Level::Pressure),
            Param::Bend => Self::Set(Ramped::Level(Level::Bend), Level::Bend.in_midi(number).max(0.0)),
            Param::Legato => Self::Set(Ramped::Articulation, number),
            Param::Staccato => Self::Set(Ramped::Articulation, -number),
            Param::Transpose => Self::Set(Ramped::Transpose, number),
            Param::RandomVelocity => Self::RandomVelocity(number),
            Param::RandomTime => Self::RandomMillis(number),
            Param::Rotate => Self::Shift(number as i32),
            _ => return None,
        })
    }

    /// What a value does that is only known once the piece plays: one from code, or from outside.
    pub fn for_late_value(param: &Param, value: Value) -> Vec<Self> {
        let Some(number) = value.number() else { return vec![Self::Carry(param.clone(), value)] };
        let clamped = param.range().map_or(number, |range| range.clamp(number));
        match Self::for_number(param, clamped) {
            Some(control) => vec![control],
            None if *param == Param::Instrument => {
                vec![Self::Carry(Param::Instrument, value.clone()), Self::Carry(Param::Program, value)]
            }
            None => vec![Self::Carry(param.clone(), value)],
        }
    }

    /// The parameter to which it gives a value, if it is the value that a note then reports for that parameter.
    pub fn param(&self) -> Option<Param> {
        match self {
            Self::Set(Ramped::Velocity, _) => Some(Param::Velocity),
            Self::Set(Ramped::Transpose, _) => Some(Param::Transpose),
            Self::Set(Ramped::Level(level), _) => Some(level.param()),
            Self::Channel(_) => Some(Param::Channel),
            Self::Carry(param, _) => Some(param.clone()),
            Self::Key(_) => Some(Param::Key),
            Self::Step(_) => Some(Param::Step),
            Self::Follow(binding) => Some(binding.param.clone()),
            Self::Computed(computed) => Some(computed.param.clone()),
            _ => None,
        }
    }
}

/// What is done to the notes of a passage as a whole.
#[derive(Clone, Debug, PartialEq)]
pub enum Rearrangement {
    /// Each note is left out with this chance.
    Thin(Percent),
    /// The notes start so many beats later, and go round within the passage.
    Late(Ratio),
    Arpeggio(Arpeggio),
    /// Each chord takes the inversion that lies nearest to the chord before.
    NearestVoicing,
}

/// The order in which the notes of a chord sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arpeggio {
    Up,
    Down,
    UpDown,
    Random,
}

impl Arpeggio {
    pub const NAMES: [(&str, Self); 4] =
        [("up", Self::Up), ("down", Self::Down), ("updown", Self::UpDown), ("random", Self::Random)];
}

/// A serial tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Retro,
    Rotate(i64),
    Shuffle,
    AsWritten,
}
