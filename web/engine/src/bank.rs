//! The samples among the page's files: those in `samples/NAME/`.
//!
//! They are the ones that come with bpd, which are plain WAV files of 16 bits. The daemon's decoders would make the
//! download a quarter larger.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::files;
use bpd_core::bank::{Bank, Clip, Keymap, Loaded};
use bpd_core::chance::Key;
use bpd_core::units::SampleRate;

thread_local! {
    /// By the hash of a file's bytes. So a save decodes nothing again, and the card is sent each sound once.
    static DECODED: RefCell<BTreeMap<Key, Loaded>> = const { RefCell::new(BTreeMap::new()) };
}

#[derive(Debug)]
pub struct MemoryBank {
    folders: BTreeMap<String, Vec<PathBuf>>,
}

impl MemoryBank {
    pub fn new() -> Self {
        let mut folders = BTreeMap::<_, Vec<_>>::new();
        for path in files::within(Path::new("samples")) {
            let name = path.parent().and_then(Path::file_name).unwrap_or_default();
            folders.entry(name.to_string_lossy().into_owned()).or_default().push(path);
        }
        Self { folders }
    }
}

fn decode(bytes: &[u8]) -> hound::Result<Keymap> {
    let reader = hound::WavReader::new(bytes)?;
    let hound::WavSpec { channels, sample_rate, .. } = reader.spec();
    let mut clip = Clip { channels: vec![Vec::new(); channels.into()], rate: SampleRate(sample_rate) };
    for (index, sample) in reader.into_samples::<i16>().enumerate() {
        clip.channels[index % usize::from(channels)].push(f32::from(sample?) / -f32::from(i16::MIN));
    }
    clip.fade_end();
    Ok(Keymap::of_clip(clip))
}

impl Bank for MemoryBank {
    fn sample(&self, folder: &str, index: i64) -> Option<Loaded> {
        let paths = self.folders.get(folder)?;
        let path = &paths[index.rem_euclid(paths.len() as i64) as usize];
        let bytes = files::get(path)?;
        let read =
            || decode(&bytes).map(Into::into).map_err(|error| format!("cannot read {}: {error}", path.display()));
        Some(DECODED.with_borrow_mut(|decoded| decoded.entry(Key::of_hash(&bytes)).or_insert_with(read).clone()))
    }

    fn skipped(&self, _: &str) -> Option<String> {
        None
    }

    fn preset(&self, _: u8, _: bool) -> Option<Loaded> {
        None
    }

    fn folders(&self) -> Vec<&str> {
        self.folders.keys().map(String::as_str).collect()
    }
}
