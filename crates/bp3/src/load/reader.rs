//! Reading the files of one piece within the limit on their size, and remembering what each held.

use std::io;
use std::path::{Path, PathBuf};

use bpd_model::config::Limits;
use bpd_model::files::{FileSystem, Fingerprint, Watched, folder_of, has_suffix};
use bpd_model::source::{Diagnostic, Diagnostics, FileId, SourceFile, Sources, Span, decode};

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

/// Why a foreign file is not read, and what to do about it.
pub fn foreign(name: &str, what: &str, span: impl Into<Option<Span>>) -> Diagnostic {
    Diagnostic::error(span, format!("`{name}` lies outside the piece's folder, and cannot be read as {what}"))
        .hint("no line of such a file is shown; if it is meant, copy it beside the piece to see what is wrong with it")
}

fn unreadable(path: &Path, error: &io::Error, named_at: Option<Span>) -> Diagnostic {
    Diagnostic::error(named_at, format!("cannot read {}: {error}", path.display()))
}

fn has_musical_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    crate::syntax::bp3::is_file_name(&name)
        || name == "library.toml"
        || ["bps", "bpgr", "bpda", "scl", "kbm"].iter().any(|suffix| has_suffix(path, suffix))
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
        if self.files.is_file(path) {
            self.read_and_watch(path).ok();
        } else {
            self.watched.push(Watched { path: path.to_owned(), fingerprint: Fingerprint::Unreadable });
        }
        self.add(path, text.as_bytes())
    }

    pub fn starts_with(&self, path: &Path, words: &str) -> bool {
        self.files.read(path, words.len() as u64).is_ok_and(|bytes| bytes.starts_with(words.as_bytes()))
    }

    /// The bytes of a piece that is not text.
    pub fn binary(&mut self, path: &Path) -> Result<Vec<u8>, Diagnostic> {
        let bytes = self.read_and_watch(path).map_err(|error| unreadable(path, &error, None))?;
        self.check_size(path, &bytes).map(|()| bytes)
    }

    /// `named_at` is where another file asks for this one.
    pub fn read(&mut self, path: &Path, named_at: Option<Span>) -> Result<FileId, Diagnostic> {
        match self.read_and_watch(path) {
            Ok(bytes) => self.add(path, &bytes),
            Err(error) => Err(unreadable(path, &error, named_at)),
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

    fn check_size(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
        if bytes.len() as u64 > self.most_bytes {
            let message = format!("this file has over {} bytes, which is the limit `file_bytes`", self.most_bytes);
            return Err(self.refuse(path, message).hint(Limits::how_to_raise("file_bytes")));
        }
        Ok(())
    }

    /// Decodes bytes as the text of a file of this name.
    pub fn add(&mut self, path: &Path, bytes: &[u8]) -> Result<FileId, Diagnostic> {
        self.check_size(path, bytes)?;
        match decode(bytes) {
            Some(text) => Ok(self.sources.add(path, text)),
            None => Err(self
                .refuse(path, "this is a binary file, not text".to_owned())
                .hint("bpd reads BPscript scenes, BP3 grammars and data, and files named .musicxml, .mxl or .mid")),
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

    /// As [`Self::find`] does, and failing that, under other capitals. BP3 grew up on disks that ignore those.
    pub fn find_in_any_case(&mut self, candidates: Vec<PathBuf>) -> Option<PathBuf> {
        let files = self.files;
        self.find(candidates.clone())
            .or_else(|| self.find(candidates.iter().filter_map(|path| files.in_any_case(path))))
    }

    /// Whether a file lies outside the piece's folder, and has no name that only a piece or a companion would have.
    /// A stranger's piece may name any file, so such a one must prove to be music before a word of it is shown or kept.
    pub fn is_foreign(&self, id: FileId) -> bool {
        let home = self.files.canonical(folder_of(&self.sources.main().path));
        let file = self.files.canonical(&self.sources.file(id).path);
        home.zip(file).is_some_and(|(home, file)| !file.starts_with(home) && !has_musical_name(&file))
    }

    /// Lets `read` try a file, if that is foreign. Unless it says yes and finds no error, the file is forgotten.
    /// It must be the one that was read last.
    pub fn admit(&mut self, id: FileId, read: impl FnOnce(&SourceFile, &mut Diagnostics) -> bool) -> bool {
        let mut unshown = Diagnostics::default();
        let is_admitted =
            !self.is_foreign(id) || (read(self.sources.file(id), &mut unshown) && unshown.error_count() == 0);
        if !is_admitted {
            self.sources.forget_from(id);
        }
        is_admitted
    }

    /// A name that is the same for every path that leads to this file.
    pub fn identity(&self, path: &Path) -> PathBuf {
        self.files.canonical(path).unwrap_or_else(|| path.to_owned())
    }
}
