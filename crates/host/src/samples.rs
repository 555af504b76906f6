//! Users' own sounds on the disk: folders of samples, and a SoundFont. Each is read when it is first asked for.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::disk::{Disk, Stamp, composed, stamp};
use crate::threads::contain_panic;
use bpd_core::bank::{Bank, Keymap, Loaded};
use bpd_core::config::Config;
use bpd_core::files::{FileSystem, folder_of};
use bpd_core::units::SampleRate;
use bpd_samples::clip;
use bpd_samples::font::{self, SoundFont};

/// A sample, or one preset of a SoundFont.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct SoundId {
    file: PathBuf,
    preset: Option<Preset>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Preset {
    program: u8,
    is_drums: bool,
}

/// A sound as it was decoded from one state of its file.
#[derive(PartialEq)]
struct Edition {
    sound: SoundId,
    stamp: Stamp,
    rate: SampleRate,
}

/// Every sound that any bank has in use. This spares a save from decoding again. It also holds the last reference to
/// each, so that the audio callback never frees one.
static IN_USE: Mutex<Vec<(Edition, Arc<Keymap>)>> = Mutex::new(Vec::new());

/// Where the sounds of a piece are looked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SoundPlaces {
    /// The folders that hold folders of samples. Where two of those have the same name, the first wins.
    pub sample_folders: Vec<PathBuf>,
    pub soundfont: Option<PathBuf>,
}

impl SoundPlaces {
    /// The folder `samples` beside a file, and the places that the settings name.
    pub fn of(file: &Path, config: &Config) -> Self {
        let mut sample_folders = vec![folder_of(file).join("samples")];
        sample_folders.extend(config.sample_folders.clone());
        Self { sample_folders, soundfont: config.soundfont.clone() }
    }

    pub fn all(&self) -> impl Iterator<Item = &PathBuf> {
        self.sample_folders.iter().chain(&self.soundfont)
    }
}

/// The sounds of one piece.
#[derive(Debug)]
pub struct DiskBank {
    places: SoundPlaces,
    rate: SampleRate,
    folders: OnceLock<FxHashMap<String, Folder>>,
    font: OnceLock<Result<SoundFont, String>>,
    loaded: Mutex<FxHashMap<SoundId, Loaded>>,
}

/// A folder of samples. It is listed once: a change in it counts as a save, and that makes a new bank.
#[derive(Debug)]
struct Folder {
    path: PathBuf,
    listing: OnceLock<Listing>,
}

#[derive(Debug)]
struct Listing {
    sounds: Vec<PathBuf>,
    others: Vec<PathBuf>,
}

impl Folder {
    fn listing(&self) -> &Listing {
        self.listing.get_or_init(|| {
            let (sounds, others) = entries(&self.path).into_iter().partition(|path| is_sound(path));
            Listing { sounds, others }
        })
    }
}

/// What a folder holds, in the order of the names, without hidden files.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let all = folder.read_dir().into_iter().flatten().flatten();
    let shown = all.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<_> = shown.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    /// Neither a SoundFont nor ten minutes of sound can be larger.
    const MOST_BYTES: u64 = u32::MAX as u64;
    let read = || match path.metadata()? {
        file if !file.is_file() => Err(io::Error::other("it is not a file")),
        file if file.len() > MOST_BYTES => Err(io::Error::other("it is over 4 GB")),
        _ => Disk.read(path, MOST_BYTES),
    };
    read().map_err(|error| error.to_string())
}

fn is_sound(path: &Path) -> bool {
    clip::is_sound(path) && !path.is_dir()
}

/// A panic while one is held leaves these lists whole, so they stay in use.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl DiskBank {
    pub fn new(places: SoundPlaces, rate: SampleRate) -> Self {
        Self { places, rate, folders: OnceLock::new(), font: OnceLock::new(), loaded: Mutex::default() }
    }

    fn folders_by_name(&self) -> &FxHashMap<String, Folder> {
        self.folders.get_or_init(|| {
            let all =
                self.places.sample_folders.iter().rev().flat_map(|root| entries(root)).filter(|path| path.is_dir());
            all.filter_map(|path| {
                Some((composed(path.file_name()?.to_str()?), Folder { path, listing: OnceLock::new() }))
            })
            .collect()
        })
    }

    /// What to watch: of a large collection, only the folders whose names are written somewhere.
    pub fn paths(&self, is_written: impl Fn(&str) -> bool) -> Vec<PathBuf> {
        let named = self.folders_by_name().iter().filter(|(name, _)| is_written(name)).map(|(_, folder)| &folder.path);
        self.places.all().chain(named).cloned().collect()
    }

    /// Calls `read` only if no bank has the sound already.
    fn load(&self, sound: SoundId, read: impl FnOnce() -> Result<Keymap, String>) -> Loaded {
        if let Some(known) = lock(&self.loaded).get(&sound) {
            return known.clone();
        }
        let edition = Edition { sound: sound.clone(), stamp: stamp(&sound.file), rate: self.rate };
        let loaded = share(edition, read).map_err(|reason| format!("cannot read {}: {reason}", sound.file.display()));
        lock(&self.loaded).insert(sound, loaded.clone());
        loaded
    }
}

fn share(edition: Edition, read: impl FnOnce() -> Result<Keymap, String>) -> Loaded {
    if let Some((_, keymap)) = lock(&IN_USE).iter().find(|(known, _)| *known == edition) {
        return Ok(keymap.clone());
    }
    // A decoder may have a fault of its own, which a damaged file finds.
    let mut keymap = contain_panic(read).unwrap_or_else(|| Err("it is damaged".to_owned()))?;
    keymap.flaw = keymap.flaw.map(|flaw| format!("{} {flaw}", edition.sound.file.display()));
    let keymap = Arc::new(keymap);
    let mut in_use = lock(&IN_USE);
    in_use.retain(|(_, old)| Arc::strong_count(old) > 1);
    in_use.push((edition, keymap.clone()));
    Ok(keymap)
}

impl Bank for DiskBank {
    fn sample(&self, folder: &str, index: i64) -> Option<Loaded> {
        let folder = self.folders_by_name().get(&composed(folder))?;
        let files = &folder.listing().sounds;
        if files.is_empty() {
            return Some(Err(format!("{} has no {} file", folder.path.display(), clip::FORMATS)));
        }
        let file = &files[index.rem_euclid(files.len() as i64) as usize];
        let sound = SoundId { file: file.clone(), preset: None };
        Some(self.load(sound, || clip::read(read(file)?, self.rate)))
    }

    fn skipped(&self, folder: &str) -> Option<String> {
        const MOST_NAMED: usize = 5;
        let folder = self.folders_by_name().get(&composed(folder))?;
        let others = &folder.listing().others;
        let named = others.iter().take(MOST_NAMED);
        let mut names: Vec<_> = named.filter_map(|path| Some(format!("`{}`", path.file_name()?.display()))).collect();
        if others.len() > MOST_NAMED {
            names.push(format!("and {} more", others.len() - MOST_NAMED));
        }
        let folder = folder.path.display();
        (!names.is_empty()).then(|| {
            format!("{folder} has what is no {} file, so this is skipped: {}", clip::FORMATS, names.join(", "))
        })
    }

    fn preset(&self, program: u8, is_drums: bool) -> Option<Loaded> {
        let file = self.places.soundfont.as_ref()?;
        let sound = SoundId { file: file.clone(), preset: Some(Preset { program, is_drums }) };
        Some(self.load(sound, || {
            font::keymap(self.font.get_or_init(|| font::read(&read(file)?)).as_ref()?, program, is_drums)
        }))
    }

    fn folders(&self) -> Vec<&str> {
        self.folders_by_name().keys().map(String::as_str).collect()
    }
}
