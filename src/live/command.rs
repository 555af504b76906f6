//! What can be asked of a running bpd, and what it answers.

use std::sync::Arc;

use crate::control::Value;
use crate::control::map::Port;
use crate::units::Bpm;

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Status,
    Accept,
    Play,
    Stop,
    Tempo(Bpm),
    Quit,
    Pause,
    /// Turns going on to the next item off, or on again.
    Loop,
    Reload,
    Trigger(Arc<str>),
    Flag(Arc<str>, i64),
    /// The index of a K parameter, and its value.
    Parameter(i64, i64),
    /// A label or an actor, a key, and its value.
    Set(Arc<str>, Arc<str>, Value),
    /// A flag, a K parameter, or the values of a label or an actor: one, or all.
    Unset(Arc<str>, Option<Arc<str>>),
    /// These four concern a part of the piece, or else the whole. Only actors and child scenes are muted.
    Mute(Option<Arc<str>>),
    Unmute(Option<Arc<str>>),
    Produce(Option<Arc<str>>),
    Reset(Option<Arc<str>>),
    Solo(Arc<str>),
    Unsolo,
    /// A value for the maps.
    Input(Port, f64),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub is_playing: bool,
    pub tempo: Bpm,
    pub beat: f64,
    pub item: u64,
    pub seed: u64,
    /// Of the last save or item, on one line. Empty if there was none.
    pub error: String,
    /// Attacks that have been dropped.
    pub late: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Done,
    Refused(String),
    Status(Status),
}
