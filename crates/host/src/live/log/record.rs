//! The format of the log. It is documented in the manual, and every later release must read it.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::samples::SoundPlaces;
use bpd_core::config::{Convention, Limits};
use bpd_core::derive::Request;
use bpd_core::grammar::Voice;
use bpd_core::param::Value;
use bpd_core::units::{Beats, Bpm, Seconds};

pub const FORMAT: &str = "bpd-log";
pub const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Heading {
    pub format: String,
    pub version: u32,
    /// The release that wrote it.
    #[serde(default)]
    pub bpd: String,
}

/// A piece as it was compiled.
#[derive(Serialize, Deserialize)]
pub struct Compilation {
    pub id: usize,
    /// The first is the piece's own file.
    pub texts: Vec<usize>,
    pub notes: Option<Convention>,
    /// The item of a data file that was picked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item: Option<String>,
    pub parameters: Vec<(i64, i64)>,
    pub search_path: Vec<PathBuf>,
    pub allow_code: bool,
    pub limits: Limits,
    /// The places of its sounds that existed, by their whole paths. A log may lack this.
    #[serde(default)]
    pub sounds: Option<SoundPlaces>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Record {
    Text { id: usize, path: String, text: String },
    Piece(Compilation),

    // These two are only for a person who reads the log.
    Control { beat: Beats, message: Vec<Value> },
    Refused { beat: Beats, texts: Vec<usize>, error: String },

    Item { beat: Beats, origin: Beats, piece: usize, number: u64, request: Box<Request> },
    Play { beat: Beats, time: Seconds },
    Cut { beat: Beats, time: Seconds },
    Halt { beat: Beats },
    Jump { beat: Beats, to: Beats },
    Tempo { beat: Beats, tempo: Bpm },
    Bars { beat: Beats, start: Beats, length: Beats, number: i32 },
    Leave { beat: Beats, voice: Voice },
    TakeUp { beat: Beats },
    Wait { beat: Beats, voice: Voice },
    Resume { beat: Beats, voice: Voice },
    Mute { beat: Beats, name: Option<Arc<str>> },
    Unmute { beat: Beats, name: Option<Arc<str>> },
    Solo { beat: Beats, name: Arc<str> },
    Unsolo { beat: Beats, name: Option<Arc<str>> },
    Knob { beat: Beats, time: Seconds, name: Arc<str>, key: String, value: Option<f32> },
    End { beat: Beats },
    Beat { beat: Beats },
    Gap { beat: Beats },
}
