//! The state of a performance, as clients and displays are shown it.

use std::ops::Range;
use std::sync::Arc;

use super::ids::JumpCount;
use super::indexed::IndexedPiece;
use crate::output::OutputState;
use bpd_core::arrange::Playable;
use bpd_core::chance::Key;
use bpd_core::grammar::Voice;
use bpd_core::perform::Bars;
use bpd_core::source::Report;
use bpd_core::units::{Beats, Bpm, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub struct VoiceStatus {
    pub name: Voice,
    pub item: u64,
    pub seed: u64,
    pub is_held: bool,
}

/// The answer to `status`.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub is_playing: bool,
    pub tempo: Bpm,
    pub beat: f64,
    /// The number of the first voice's item.
    pub item: u64,
    /// The seed of the first voice.
    pub seed: u64,
    /// The error of the last save or item, on one line. It is empty if there was none.
    pub error: String,
    /// How many attacks have been dropped for being late.
    pub late: u64,
    pub voices: Vec<VoiceStatus>,
    pub outputs: Vec<OutputState>,
}

/// An item that is to be heard soon.
#[derive(Clone)]
pub struct Coming {
    pub score: Arc<Playable>,
    /// The beat of its top.
    pub origin: Beats,
    /// The beats within which it is to play. A save may take over in its middle.
    pub within: Range<Beats>,
    /// If it has waited, the beat on which it went on. Its earlier notes were not heard where `origin` puts them.
    pub resumed: Option<Beats>,
}

/// All that a display needs to draw one frame.
#[derive(Clone)]
pub struct View {
    pub status: Status,
    pub piece: Arc<IndexedPiece>,
    pub bars: Bars,
    /// All before this beat has been cued.
    pub horizon: Beats,
    pub jumps: JumpCount,
    /// The name and the value of each flag, and whether it has been set from outside.
    pub flags: Vec<(Arc<str>, i64, bool)>,
    /// The length of a phrase, and the beat on which one starts.
    pub phrase: (Beats, Beats),
    /// Each other value that has been set from outside, as its name and its value.
    pub values: Vec<(String, String)>,
    pub coming: Vec<Coming>,
    /// The triggers that voices wait for.
    pub awaited: Vec<Arc<str>>,
    /// The next change that is to be heard, and in how many beats.
    pub waiting: Option<(String, Beats)>,
    pub is_held_back: bool,
    /// The whole report, of which the status has the summary.
    pub error: Option<Report>,
    /// The players that are muted. `None` stands for everybody.
    pub muted: Vec<Option<Key>>,
    pub soloed: Vec<Key>,
    /// For each of the status's outputs: its highest level and its worst lateness since the last view.
    pub meters: Vec<(f32, Seconds)>,
    /// The same level for each track that has sounded.
    pub track_levels: Vec<(Key, f32)>,
}
