//! The one way in which the core reaches files, and what it remembers of them.

use std::io;
use std::path::{Path, PathBuf};

use crate::chance::Key;
use crate::source::Sources;

/// Where the texts of a piece come from: a disk, or the texts that a log holds.
pub trait FileSystem {
    /// The start of a file, up to `most_bytes`, so that an endless file is no danger.
    fn read(&self, path: &Path, most_bytes: u64) -> io::Result<Vec<u8>>;

    fn is_file(&self, path: &Path) -> bool;

    /// A file whose name differs from this one's only in capitals.
    fn in_any_case(&self, path: &Path) -> Option<PathBuf>;

    /// The one name of a file or folder that has several, with links followed. `None` if it does not exist.
    fn canonical(&self, path: &Path) -> Option<PathBuf>;

    /// Whether a file is `root`, or lies in that folder at any depth. Both must exist.
    fn is_within(&self, path: &Path, root: &Path) -> bool {
        self.canonical(path).zip(self.canonical(root)).is_some_and(|(path, root)| path.starts_with(root))
    }
}

/// The texts of an earlier load stand in for the files, whatever has been saved since.
impl FileSystem for Sources {
    fn read(&self, path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
        let id = self.find(path).ok_or(io::ErrorKind::NotFound)?;
        let bytes = self.file(id).text.as_bytes();
        Ok(bytes[..most_bytes.min(bytes.len() as u64) as usize].to_vec())
    }

    fn is_file(&self, path: &Path) -> bool {
        self.find(path).is_some()
    }

    fn in_any_case(&self, path: &Path) -> Option<PathBuf> {
        self.files().iter().map(|file| &file.path).find(|own| are_namesakes(own, path)).cloned()
    }

    fn canonical(&self, path: &Path) -> Option<PathBuf> {
        self.find(path).map(|id| self.file(id).path.clone())
    }
}

/// Tells one content of a file from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fingerprint {
    Unreadable,
    Empty,
    Content(Key),
}

impl Fingerprint {
    pub fn of(read: &io::Result<Vec<u8>>) -> Self {
        match read.as_deref() {
            Err(_) => Self::Unreadable,
            Ok([]) => Self::Empty,
            Ok(bytes) => Self::Content(Key::of_hash(bytes)),
        }
    }
}

/// A file that a piece depends on, or would if it existed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watched {
    pub path: PathBuf,
    pub fingerprint: Fingerprint,
}

/// The folder that holds a file, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether two files of one folder have the same name, but for capitals.
pub fn are_namesakes(one: &Path, other: &Path) -> bool {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    one.parent() == other.parent() && name(one) == name(other)
}

/// Capitals and small letters count as the same.
pub fn has_suffix(path: &Path, suffix: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(suffix))
}
