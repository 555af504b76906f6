//! Users' own sounds: folders of samples, and a SoundFont. Each is read when it is first asked for.

mod clip;
mod font;
mod keymap;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use rustysynth::SoundFont;

pub use clip::Clip;
pub use keymap::{Keymap, Zone};

use crate::config::Config;
use crate::load::{Stamp, folder_of, stamp};
use crate::units::SampleRate;

/// The error names the file.
pub type Loaded = Result<Arc<Keymap>, String>;

/// A file, and for a SoundFont whether its drums are meant, and a program.
type Choice = (PathBuf, Option<(bool, u8)>);

type Edition = (Choice, Stamp, SampleRate);

/// All that is in use. It spares a save from reading again, and it holds the last reference to each, so that memory
/// is never freed by the audio callback.
static KEPT: Mutex<Vec<(Edition, Arc<Keymap>)>> = Mutex::new(Vec::new());

#[derive(Debug)]
pub struct Bank {
    roots: Vec<PathBuf>,
    font_path: Option<PathBuf>,
    rate: SampleRate,
    folders: OnceLock<FxHashMap<String, PathBuf>>,
    font: OnceLock<Result<SoundFont, String>>,
    loaded: Mutex<FxHashMap<Choice, Loaded>>,
}

/// In the order of their names, without hidden ones.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let all = folder.read_dir().into_iter().flatten().flatten();
    let shown = all.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<_> = shown.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

impl Bank {
    pub fn new(piece: &Path, config: &Config) -> Self {
        Self {
            roots: [folder_of(piece).join("samples")].into_iter().chain(config.sample_folders.clone()).collect(),
            font_path: config.soundfont.clone(),
            rate: config.sample_rate,
            folders: OnceLock::new(),
            font: OnceLock::new(),
            loaded: Mutex::default(),
        }
    }

    fn folders(&self) -> &FxHashMap<String, PathBuf> {
        self.folders.get_or_init(|| {
            let all = self.roots.iter().rev().flat_map(|root| entries(root)).filter(|path| path.is_dir());
            all.filter_map(|path| Some((path.file_name()?.to_str()?.to_owned(), path))).collect()
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.folders().keys().map(String::as_str)
    }

    /// What to watch: of a large collection, only the folders whose names are written somewhere.
    pub fn paths(&self, is_written: impl Fn(&str) -> bool) -> Vec<PathBuf> {
        let named = self.folders().iter().filter(|(name, _)| is_written(name)).map(|(_, path)| path);
        self.roots.iter().chain(&self.font_path).chain(named).cloned().collect()
    }

    /// `None` if there is no such folder. The index goes round its files.
    pub fn sample(&self, name: &str, index: i64) -> Option<Loaded> {
        let folder = self.folders().get(name)?;
        let files: Vec<_> = entries(folder).into_iter().filter(|path| Clip::is_sound(path)).collect();
        let Some(path) = index.checked_rem_euclid(files.len() as i64).map(|index| &files[index as usize]) else {
            return Some(Err(format!("{} has no WAV or FLAC file", folder.display())));
        };
        Some(self.load((path.clone(), None), || Clip::read(path, self.rate).map(Keymap::of_clip)))
    }

    /// `None` if there is no SoundFont. `program` is from 0.
    pub fn program(&self, program: u8, is_drums: bool) -> Option<Loaded> {
        let path = self.font_path.as_ref()?;
        Some(self.load((path.clone(), Some((is_drums, program))), || {
            font::keymap(self.font.get_or_init(|| font::read(path)).as_ref()?, program, is_drums)
        }))
    }

    fn load(&self, choice: Choice, read: impl FnOnce() -> Result<Keymap, String>) -> Loaded {
        let loaded = || self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = loaded().get(&choice) {
            return known.clone();
        }
        let edition = (choice.clone(), stamp(&choice.0), self.rate);
        let found = kept().iter().find(|(old, _)| *old == edition).map(|(_, keymap)| keymap.clone());
        let result = found.map(Ok).unwrap_or_else(|| {
            let keymap = Arc::new(read().map_err(|reason| format!("cannot read {}: {reason}", choice.0.display()))?);
            let mut kept = kept();
            kept.retain(|(.., old)| Arc::strong_count(old) > 1);
            kept.push((edition, keymap.clone()));
            Ok(keymap)
        });
        loaded().insert(choice, result.clone());
        result
    }
}
