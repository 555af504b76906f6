//! All that the other threads tell the conductor. Only the scheduler has another way, which never waits.

use std::path::PathBuf;

use super::call::Call;
use super::composer::Finished;
use bpd_core::perform::{Cue, TempoMap};
use bpd_core::units::Beats;

pub enum Event {
    /// Commands that are obeyed together, or not at all.
    Calls(Vec<Call>),
    /// A MIDI controller has been moved.
    Controller {
        number: u8,
        value: u8,
    },
    /// One of the files of the piece at this path has been saved.
    Saved(PathBuf),
    Finished(Finished),
    /// A beat, or the start of an item, is being heard.
    Heard(Cue),
    Sync(Signal),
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
