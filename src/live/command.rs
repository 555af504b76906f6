//! What can be asked of a running bpd, and what it answers.

use crate::units::Bpm;

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Status,
    Accept,
    Play,
    Stop,
    Tempo(Bpm),
    Quit,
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
