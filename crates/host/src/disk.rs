//! The machine's own files.

mod whole;

pub use whole::{write_new, write_whole};

use std::borrow::Cow;
use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use unicode_normalization::UnicodeNormalization;

use bpd_core::chance::Key;
use bpd_core::config::Limits;
use bpd_core::files::{FileSystem, Fingerprint, are_namesakes, folder_of, has_suffix};

pub struct Disk;

impl FileSystem for Disk {
    fn read(&self, path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
        let file = File::open(as_spelt_on_disk(path))?;
        let size = file.metadata()?.len().min(most_bytes);
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(most_bytes).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn is_file(&self, path: &Path) -> bool {
        as_spelt_on_disk(path).is_file()
    }

    fn in_any_case(&self, path: &Path) -> Option<PathBuf> {
        let others = folder_of(path).read_dir().ok()?.flatten().map(|entry| path.with_file_name(entry.file_name()));
        others.filter(|other| are_namesakes(other, path) && other.is_file()).min()
    }

    fn canonical(&self, path: &Path) -> Option<PathBuf> {
        as_spelt_on_disk(path).canonicalize().ok()
    }
}

/// An accent may be a character of its own, as in names that come from a Mac. This joins it to its letter.
pub fn composed(name: &str) -> String {
    name.nfc().collect()
}

/// The path of the file whose name looks like this one, whichever way its accents are written.
fn as_spelt_on_disk(path: &Path) -> Cow<'_, Path> {
    let Some(text) = path.to_str().filter(|text| !text.is_ascii() && !path.exists()) else { return path.into() };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let spellings = [path.with_file_name(composed(&name)), path.with_file_name(name.nfd().collect::<String>())];
    let whole_paths = [composed(text).into(), text.nfd().collect::<String>().into()];
    spellings.into_iter().chain(whole_paths).find(|other| other.exists()).map_or(path.into(), Cow::Owned)
}

/// Whether a file is `root`, or lies in that folder at any depth. Links are followed, and both must exist.
pub fn is_within(path: &Path, root: &Path) -> bool {
    Disk.is_within(path, root)
}

/// What a file or a folder of samples holds now, to compare with what a piece has read.
pub fn fingerprint(path: &Path, limits: &Limits) -> Fingerprint {
    // Sounds are too large to read for a comparison.
    if path.is_dir() || has_suffix(path, "sf2") || has_suffix(path, "sf3") {
        return stamp(path).map_or(Fingerprint::Unreadable, Fingerprint::Content);
    }
    // Reading a pipe would wait for its writer.
    if !Disk.is_file(path) {
        return Fingerprint::Unreadable;
    }
    Fingerprint::of(&Disk.read(path, limits.file_bytes + 1))
}

/// Changes when a file is written, or any file of a folder. `None` if there is no such file.
pub type Stamp = Option<Key>;

pub fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    let mut stamp = stamp_of(&metadata);
    if metadata.is_dir()
        && let Ok(entries) = path.read_dir()
    {
        for file in entries.flatten().filter_map(|entry| entry.metadata().ok()).filter(Metadata::is_file) {
            stamp = stamp.and(stamp_of(&file));
        }
    }
    Some(stamp)
}

fn stamp_of(metadata: &Metadata) -> Key {
    let modified = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
    Key::default().with(modified.as_nanos() as u64).with(metadata.len())
}
