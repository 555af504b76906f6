//! All that the other threads tell the conductor. Only the scheduler has another way, which never waits.

use std::path::PathBuf;

use super::call::Call;
use super::composer::Finished;
use bpd_core::control::MidiSignal;
use bpd_core::perform::{Cue, TempoMap};
use bpd_core::units::Beats;

pub enum Event {
    /// Commands that are obeyed together, or not at all.
    Calls(Vec<Call>),
    /// A MIDI controller has been moved, or a key has been struck or let go.
    Surface(Input, u8),
    /// MIDI has brought something that a script may wait for.
    Midi(MidiSignal),
    /// One of the files of the piece at this path has been saved.
    Saved(PathBuf),
    Finished(Finished),
    /// A beat, or the start of an item, is being heard.
    Heard(Cue),
    Sync(Signal),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Controller(u8),
    /// Its value is its velocity, and 0 when it is let go.
    Note(u8),
}

/// What a followed clock says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    /// The latest estimate of its tempo and its phase.
    Beats(TempoMap),
    Halt,
    Locate(Beats),
    Run(TempoMap),
}
