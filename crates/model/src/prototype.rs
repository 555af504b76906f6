//! The prototype of a sound-object: a few MIDI messages, and how they may be stretched and moved.
//!
//! Its times are in milliseconds, as its file has them.

/// How far something may go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Allowance {
    Unlimited,
    Millis(f64),
    /// A share of the object's duration.
    Share(f64),
}

impl Allowance {
    pub fn of(self, duration: f64) -> f64 {
        match self {
            Self::Unlimited => f64::INFINITY,
            Self::Millis(millis) => millis,
            Self::Share(share) => share * duration,
        }
    }
}

/// Each pair is for the start, then the end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constraints {
    pub delay: Allowance,
    pub advance: Allowance,
    pub gap: [Allowance; 2],
    pub cover: [Allowance; 2],
    pub truncation: [Allowance; 2],
    pub may_break_tempo: bool,
}

impl Constraints {
    /// The constraints of a plain note or rest.
    pub const NONE: Self = Self {
        delay: Allowance::Unlimited,
        advance: Allowance::Unlimited,
        gap: [Allowance::Unlimited; 2],
        cover: [Allowance::Unlimited; 2],
        truncation: [Allowance::Unlimited; 2],
        may_break_tempo: false,
    };
}

/// The point of an object that goes on its date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pivot {
    FromStart(Allowance),
    FirstNoteOn,
    LastNoteOff,
    BetweenNotes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Roll {
    pub millis: f64,
    pub is_rescaled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cycle {
    /// The part that is played once.
    pub before: Allowance,
    pub is_whole: bool,
    pub releases_only_at_end: bool,
}

/// The performance controls that it heeds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accepts {
    pub transposition: bool,
    pub articulation: bool,
    pub volume: bool,
    pub pan: bool,
    pub key_changes: bool,
    pub velocity: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Channel {
    Current,
    AsStored,
    /// From 1.
    Fixed(u8),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Note { key: u8, velocity: u8, end: f64 },
    Controller { number: u8, value: u8 },
    Program(u8),
    Pressure(u8),
    Bend(u16),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stored {
    pub date: f64,
    /// From 1.
    pub channel: u8,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Prototype {
    pub channel: Channel,
    /// The length of slot at which it plays as recorded. If 0, its own duration.
    pub reference: f64,
    /// The least and the greatest stretch.
    pub ratios: (f64, f64),
    pub pivot: Pivot,
    pub constraints: Constraints,
    /// The controller and the channel on which its stretch is sent.
    pub announces_ratio: Option<(u8, u8)>,
    pub accepts: Accepts,
    pub pre_roll: Roll,
    pub post_roll: Roll,
    pub cycle: Option<Cycle>,
    /// Beats the setting of the piece.
    pub strikes_again: Option<bool>,
    /// In the order of time.
    pub messages: Vec<Stored>,
    pub last_date: f64,
}
