//! Settings and limits, as data.

mod access;
mod endpoint;
mod sync;
mod target;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub use access::{ControlAddress, Token};
pub use endpoint::Endpoint;
pub use sync::{Follow, Latency};
pub use target::{Address, OUTPUT_KINDS, OutputKind, Target};

use crate::units::{Beats, SampleRate, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// Whether a scene may start programs and reach other hosts.
    pub allow_code: bool,
    /// For each tag of code, a program and its arguments.
    pub evaluators: BTreeMap<String, Vec<String>>,
    pub maps: Maps,
    /// Where the notes go that a piece does not route itself.
    pub outputs: Vec<Target>,
    pub quantum: Quantum,
    pub control: ControlAddress,
    pub token: Option<Token>,
    /// The MIDI outputs that get clock, start, stop and song position.
    pub send_clock: Vec<Target>,
    pub follow: Follow,
    /// Of several that fit an output, the last counts.
    pub latencies: Vec<Latency>,
    /// How long before they sound events leave the scheduler.
    pub lookahead: Seconds,
    pub sample_rate: SampleRate,
    /// Whether a file gives that rate. A sound card that other programs share is switched to it only then.
    pub is_rate_written: bool,
    pub buffer_frames: u32,
    /// How many channels of the card the piece is known to need. No file sets it.
    pub channels: usize,
    /// Whether a scene with no rule or lane is silence, as it is in live play, and not an error. No file sets it.
    pub plays_silence: bool,
    /// Part of the name of the sound card that a bare `audio` plays on.
    pub device: Option<String>,
    /// Beside the folder `samples` of the piece.
    pub sample_folders: Vec<PathBuf>,
    pub soundfont: Option<PathBuf>,
    /// More folders in which to seek the files that a BP3 header names.
    pub search_path: Vec<PathBuf>,
    /// Overrides the note names of a BP3 settings file.
    pub notes: Option<Convention>,
    /// The number or the title of the one item of a data file that is wanted. No file sets it.
    pub item: Option<String>,
    /// Whether a MusicXML score is played without its graces, ornaments and articulations. No file sets it.
    pub has_plain_notes: bool,
    /// The step on which the notes of a MIDI file are put. Without one, it is found. No file sets it.
    pub grid: Option<Beats>,
    /// The outputs of their own that the numbers of `_part` have. No file sets them.
    pub parts: BTreeMap<u8, Target>,
    pub limits: Limits,
    /// K parameters set from outside, by index. They beat the written values.
    pub parameters: BTreeMap<i64, i64>,
}

impl Config {
    pub const MOST_BUFFER_FRAMES: u32 = 8192;
}

impl Default for Config {
    fn default() -> Self {
        Self {
            allow_code: false,
            evaluators: [("py", "python3"), ("sc", "sclang")]
                .map(|(tag, program)| (tag.into(), vec![program.into()]))
                .into(),
            maps: Maps {
                midi_in: String::new(),
                midi_out: String::new(),
                osc_out: Endpoint::local(Target::SCLANG_PORT),
            },
            outputs: vec![Target::Audio(None)],
            quantum: Quantum::Bar,
            control: ControlAddress(Some(ControlAddress::DEFAULT)),
            token: None,
            send_clock: Vec::new(),
            follow: Follow::Nobody,
            latencies: Vec::new(),
            lookahead: Seconds::from_millis(50.0),
            sample_rate: SampleRate(48_000),
            is_rate_written: false,
            buffer_frames: 512,
            channels: 2,
            plays_silence: false,
            device: None,
            sample_folders: Vec::new(),
            soundfont: None,
            search_path: Vec::new(),
            notes: None,
            item: None,
            has_plain_notes: false,
            grid: None,
            parts: BTreeMap::new(),
            limits: Limits::default(),
            parameters: BTreeMap::new(),
        }
    }
}

/// Where the far ends of `@map` are.
#[derive(Clone, Debug, PartialEq)]
pub struct Maps {
    /// Part of the names of the ports to listen to.
    pub midi_in: String,
    /// Part of a port's name. If it is empty, a virtual port is made.
    pub midi_out: String,
    pub osc_out: Endpoint,
}

/// What one item may cost. Each limit is far above any real piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    /// Rules applied in deriving one item.
    pub rewrites: u64,
    /// Symbols in the work string.
    pub symbols: usize,
    /// Symbols that slaves copy from their masters.
    pub copies: usize,
    /// Braces, parentheses or macros inside one another.
    pub nesting: usize,
    pub file_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { rewrites: 4_000_000, symbols: 4_000_000, copies: 4_000_000, nesting: 500, file_bytes: 16_000_000 }
    }
}

impl Limits {
    /// Any deeper would overflow a thread's stack.
    pub const DEEPEST: usize = 2000;

    pub fn within_range(self) -> Self {
        Self { nesting: self.nesting.min(Self::DEEPEST), ..self }
    }

    /// The hint that goes with every message about a limit.
    pub fn how_to_raise(name: &str) -> String {
        format!("if the piece is meant to be this large, raise `{name}` under `[limits]` in config.toml")
    }
}

/// The boundary at which a change is heard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantum {
    Now,
    Beats(Beats),
    Bar,
    Item,
}

impl Quantum {
    /// The scheduler stops at each, so they cannot be too close.
    pub fn is_step(beats: Beats) -> bool {
        beats >= Beats::ONE.scaled(1, 1000)
    }
}

impl FromStr for Quantum {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "now" => Ok(Self::Now),
            "beat" => Ok(Self::Beats(Beats::ONE)),
            "bar" => Ok(Self::Bar),
            "item" => Ok(Self::Item),
            _ => Beats::parse(text).filter(|beats| Self::is_step(*beats)).map(Self::Beats).ok_or_else(|| {
                format!("a quantum is now, beat, bar, item or a number of beats from 1/1000, not `{text}`")
            }),
        }
    }
}

/// A way of naming notes in BP3 files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Convention {
    English,
    /// `do3` is key 60.
    French,
    Indian,
    Keys,
    /// The French names, with `do4` as key 60.
    Solfege,
}

impl FromStr for Convention {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "english" => Ok(Self::English),
            "french" => Ok(Self::French),
            "indian" => Ok(Self::Indian),
            "keys" => Ok(Self::Keys),
            "solfege" => Ok(Self::Solfege),
            _ => Err(format!("note names are english, french, indian, keys or solfege, not `{text}`")),
        }
    }
}
