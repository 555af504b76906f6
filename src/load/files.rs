//! Reading files within limits, and remembering what each held.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use crate::chance::Key;
use crate::config::Limits;
use crate::source::{Diagnostic, FileId, Sources, Span, decode};

/// Tells one content of a file from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fingerprint {
    Unreadable,
    Empty,
    Content(Key),
}

impl Fingerprint {
    pub fn of(path: &Path, limits: &Limits) -> Self {
        if !path.is_dir() && !has_suffix(path, "sf2") {
            return Self::of_bytes(&read_bytes(path, limits));
        }
        // Sounds are too large to compare.
        stamp(path).map_or(Self::Unreadable, Self::Content)
    }

    fn of_bytes(bytes: &io::Result<Vec<u8>>) -> Self {
        match bytes.as_deref() {
            Err(_) => Self::Unreadable,
            Ok([]) => Self::Empty,
            Ok(bytes) => Self::Content(Key::of_hash(bytes)),
        }
    }
}

/// A file that the piece depends on, or would if it existed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watched {
    pub path: PathBuf,
    pub fingerprint: Fingerprint,
}

impl Watched {
    pub fn new(path: PathBuf, limits: &Limits) -> Self {
        Self { fingerprint: Fingerprint::of(&path, limits), path }
    }
}

#[derive(Debug, Default)]
pub struct Files {
    pub sources: Sources,
    pub watched: Vec<Watched>,
    /// The texts of an earlier load, which take the place of the disk.
    pub frozen: Option<std::sync::Arc<Sources>>,
    /// If there is one, only these files and those in these folders are found.
    pub fence: Option<Vec<PathBuf>>,
}

/// Reads one byte more than the limit, so that an endless file is no danger.
fn read_bytes(path: &Path, limits: &Limits) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len().min(limits.file_bytes);
    let mut bytes = Vec::with_capacity(size as usize + 1);
    file.take(limits.file_bytes + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Changes when a file is written, or any file of a folder.
pub type Stamp = Option<Key>;

pub fn stamp(path: &Path) -> Stamp {
    let of_file = |metadata: &Metadata| {
        let age = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
        Key::default().with(age.as_nanos() as u64).with(metadata.len())
    };
    let own = path.metadata().ok()?;
    let entries = own.is_dir().then(|| path.read_dir().ok()).flatten().into_iter().flatten().flatten();
    let files = entries.filter_map(|entry| entry.metadata().ok()).filter(Metadata::is_file);
    Some(files.fold(of_file(&own), |all, file| all.and(of_file(&file))))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Links are followed. Both must exist.
pub fn is_within(path: &Path, root: &Path) -> bool {
    path.canonicalize().ok().zip(root.canonicalize().ok()).is_some_and(|(path, root)| path.starts_with(root))
}

/// In either case.
pub fn has_suffix(path: &Path, suffix: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(suffix))
}

impl Files {
    pub fn main(&mut self, path: &Path, text: Option<&str>, limits: &Limits) -> Result<FileId, Diagnostic> {
        match text {
            Some(text) => {
                self.watched.push(Watched::new(path.to_owned(), limits));
                self.add(path, text.as_bytes(), limits)
            }
            None => self.read(path, None, limits),
        }
    }

    /// `named_at` is where another file asks for this one.
    pub fn read(&mut self, path: &Path, named_at: Option<Span>, limits: &Limits) -> Result<FileId, Diagnostic> {
        if let Some(frozen) = &self.frozen
            && let Some(id) = frozen.find(path)
        {
            return Ok(self.sources.add(path, frozen.file(id).text.clone()));
        }
        let bytes = read_bytes(path, limits);
        self.watched.push(Watched { path: path.to_owned(), fingerprint: Fingerprint::of_bytes(&bytes) });
        let bytes =
            bytes.map_err(|error| Diagnostic::error(named_at, format!("cannot read {}: {error}", path.display())))?;
        self.add(path, &bytes, limits)
    }

    /// For a file that several scenes share, so that a fault in it is told once.
    pub fn read_once(&mut self, path: &Path, limits: &Limits) -> Result<FileId, Diagnostic> {
        self.sources.find(path).map_or_else(|| self.read(path, None, limits), Ok)
    }

    pub fn add(&mut self, path: &Path, bytes: &[u8], limits: &Limits) -> Result<FileId, Diagnostic> {
        let is_too_large = bytes.len() as u64 > limits.file_bytes;
        if !is_too_large && let Some(text) = decode(bytes) {
            return Ok(self.sources.add(path, text));
        }
        let id = self.sources.add(path, String::new());
        let start = Span::new(id, 0, 0);
        Err(if is_too_large {
            Diagnostic::error(
                start,
                format!("this file has over {} bytes, which is the limit `file_bytes`", limits.file_bytes),
            )
            .hint(Limits::how_to_raise("file_bytes"))
        } else {
            Diagnostic::error(start, "this is a binary file, not text")
                .hint("bpd reads BPscript scenes, and BP3 grammars and data")
        })
    }

    /// The first of `candidates` that exists. The others before it are watched, in case one appears.
    pub fn find(&mut self, candidates: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
        for path in candidates {
            let is_inside = |fence: &Vec<PathBuf>| fence.iter().any(|root| is_within(&path, root));
            if !self.fence.as_ref().is_none_or(is_inside) && path.is_file() {
                continue;
            }
            if self.frozen.as_ref().map_or_else(|| path.is_file(), |frozen| frozen.find(&path).is_some()) {
                return Some(path);
            }
            self.watched.push(Watched { path, fingerprint: Fingerprint::Unreadable });
        }
        None
    }
}
