//! Reading the files of one piece within the limit on their size, and remembering what each held.

use std::io;
use std::path::{Path, PathBuf};

use bpd_model::config::Limits;
use bpd_model::files::{FileSystem, Fingerprint, Watched};
use bpd_model::source::{Diagnostic, FileId, Sources, Span, decode};

pub struct FileReader<'a> {
    files: &'a dyn FileSystem,
    most_bytes: u64,
    /// If there is one, only these files and those in these folders are found.
    fence: Option<&'a [PathBuf]>,
    /// The texts that have been read.
    pub sources: Sources,
    /// The files that have been read or looked for.
    pub watched: Vec<Watched>,
}

impl<'a> FileReader<'a> {
    pub fn new(files: &'a dyn FileSystem, limits: &Limits) -> Self {
        Self { files, most_bytes: limits.file_bytes, fence: None, sources: Sources::default(), watched: Vec::new() }
    }

    /// From now on only these files, and those in these folders, are found.
    pub fn keep_within(&mut self, fence: &'a [PathBuf]) {
        self.fence = Some(fence);
    }

    /// Reads the piece's own file, or takes `text` in its place.
    pub fn main(&mut self, path: &Path, text: Option<&str>) -> Result<FileId, Diagnostic> {
        let Some(text) = text else { return self.read(path, None) };
        // The file need not exist, but it is still watched for saves.
        self.read_and_watch(path).ok();
        self.add(path, text.as_bytes())
    }

    /// `named_at` is where another file asks for this one.
    pub fn read(&mut self, path: &Path, named_at: Option<Span>) -> Result<FileId, Diagnostic> {
        match self.read_and_watch(path) {
            Ok(bytes) => self.add(path, &bytes),
            Err(error) => Err(Diagnostic::error(named_at, format!("cannot read {}: {error}", path.display()))),
        }
    }

    /// For a file that several scenes share, so that a fault in it is told once.
    pub fn read_once(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        self.sources.find(path).map_or_else(|| self.read(path, None), Ok)
    }

    /// Takes one byte more than the limit, which shows whether the file passes it.
    fn read_and_watch(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let read = self.files.read(path, self.most_bytes + 1);
        self.watched.push(Watched { path: path.to_owned(), fingerprint: Fingerprint::of(&read) });
        read
    }

    /// Decodes bytes as the text of a file of this name.
    pub fn add(&mut self, path: &Path, bytes: &[u8]) -> Result<FileId, Diagnostic> {
        if bytes.len() as u64 > self.most_bytes {
            let message = format!("this file has over {} bytes, which is the limit `file_bytes`", self.most_bytes);
            return Err(self.refuse(path, message).hint(Limits::how_to_raise("file_bytes")));
        }
        match decode(bytes) {
            Some(text) => Ok(self.sources.add(path, text)),
            None => Err(self
                .refuse(path, "this is a binary file, not text".to_owned())
                .hint("bpd reads BPscript scenes, and BP3 grammars and data")),
        }
    }

    /// The file is added with no text, so that the error has a name to show.
    fn refuse(&mut self, path: &Path, message: String) -> Diagnostic {
        let id = self.sources.add(path, String::new());
        Diagnostic::error(Span::new(id, 0, 0), message)
    }

    /// The first of `candidates` that exists. The others before it are watched, in case one appears.
    pub fn find(&mut self, candidates: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
        for path in candidates {
            if !self.files.is_file(&path) {
                self.watched.push(Watched { path, fingerprint: Fingerprint::Unreadable });
            } else if self.fence.is_none_or(|roots| roots.iter().any(|root| self.files.is_within(&path, root))) {
                return Some(path);
            }
        }
        None
    }

    /// A name that is the same for every path that leads to this file.
    pub fn identity(&self, path: &Path) -> PathBuf {
        self.files.canonical(path).unwrap_or_else(|| path.to_owned())
    }
}
