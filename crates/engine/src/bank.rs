//! Users' own sounds, decoded and ready to play, and the trait through which a host gives them.

mod keymap;

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

pub use keymap::{Clip, Envelope, Keymap, Zone};

/// A sound that has been asked for. The error names its file.
pub type Loaded = Result<Arc<Keymap>, String>;

/// Gives samples and SoundFont presets. It may read and decode files, so no real-time thread may call it.
pub trait Bank: Debug + Send + Sync + RefUnwindSafe {
    /// One file of a folder of samples; the index goes round its files. `None` if there is no such folder.
    fn sample(&self, folder: &str, index: i64) -> Option<Loaded>;

    /// A sentence that names the files of a folder which do not count as samples, if there are any.
    fn skipped(&self, folder: &str) -> Option<String>;

    /// A preset by its program, from 0. `None` if there is no SoundFont.
    fn preset(&self, program: u8, is_drums: bool) -> Option<Loaded>;

    /// The names of the folders of samples.
    fn folders(&self) -> Vec<&str>;
}

/// Whether music needs its samples. They take a while to decode, and only sound has a use for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Samples {
    Loaded,
    LeftOut,
}

/// The bank of a piece that has only the built-in instruments.
#[derive(Debug)]
pub struct NoSamples;

impl Bank for NoSamples {
    fn sample(&self, _: &str, _: i64) -> Option<Loaded> {
        None
    }

    fn skipped(&self, _: &str) -> Option<String> {
        None
    }

    fn preset(&self, _: u8, _: bool) -> Option<Loaded> {
        None
    }

    fn folders(&self) -> Vec<&str> {
        Vec::new()
    }
}
