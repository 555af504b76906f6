//! The traits through which a host gives its outputs.

use std::path::PathBuf;

use bpd_core::chance::Key;
use bpd_core::config::Target;
use bpd_core::perform::Cue;
use bpd_core::units::Seconds;

/// The scheduler's end of an output. Its methods neither allocate, free, lock nor wait.
pub trait Output: Send {
    /// Gives `false` if an attack had to be dropped for want of room.
    fn send(&mut self, cue: &Cue) -> bool;

    /// Called after each batch of cues.
    fn flush(&mut self);

    /// How long before it is heard a knob must be sent to it, if it is a synthesiser.
    fn knob_lead(&self) -> Seconds {
        Seconds(0.0)
    }
}

/// Gives `None` for a target that plays nothing.
pub type Opener = Box<dyn FnMut(&Target) -> Option<Box<dyn Output>> + Send>;

#[derive(Clone, Debug, PartialEq)]
pub struct OutputState {
    pub name: String,
    /// Whether its device is there.
    pub is_up: bool,
    pub xruns: u64,
}

/// What the open outputs tell of themselves.
pub trait Devices {
    fn states(&self) -> Vec<OutputState>;

    /// How many notes they have not been able to play.
    fn dropped(&self) -> u64;

    /// In the order of the states: the highest level and the worst lateness since the last call.
    fn take_meters(&self) -> Vec<(f32, Seconds)>;

    /// The tracks of the built-in sound that have been heard since the last call, each with its highest level.
    fn take_track_levels(&self) -> Vec<(Key, f32)>;
}

pub trait Recorder {
    /// Starts a new file in place of any other, or with `None` only ends that.
    fn record(&self, file: Option<PathBuf>, answer: Box<dyn FnOnce(Result<(), String>) + Send>);
}
