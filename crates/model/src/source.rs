//! Decoded text, places in it, and diagnostics as data.

mod decode;
mod diagnostic;
mod report;
mod toml_words;

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Serialize;

pub use decode::{decode, decode_in_place};
pub use diagnostic::{Diagnostic, Diagnostics, Severity, excerpt, nearest};
pub use report::{Report, printable, printable_lines};
pub use toml_words::in_plain_words;

/// One of the files of a [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A run of bytes in the decoded text of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Span {
    #[serde(skip)]
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The limit on file size keeps every offset within 32 bits.
    pub fn new(file: FileId, start: usize, end: usize) -> Self {
        Self { file, start: start as u32, end: end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `other`.
    pub fn to(self, other: Span) -> Span {
        Span { end: other.end, ..self }
    }
}

/// A line and a column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// A file's text, with every line ending in LF.
#[derive(Clone, Debug)]
pub struct SourceFile {
    pub id: FileId,
    pub path: PathBuf,
    pub text: String,
    line_starts: Vec<usize>,
}

impl SourceFile {
    pub fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.id, range.start, range.end)
    }

    /// The line, from 0, that holds a byte.
    pub fn line_index(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// The bytes of a line, without its end.
    pub fn line_range(&self, index: usize) -> Range<usize> {
        let end = self.line_starts.get(index + 1).map_or(self.text.len(), |next| next - 1);
        self.line_starts[index]..end
    }

    /// Gives a line, and the offset of its first byte.
    pub fn line(&self, index: usize) -> Option<(usize, &str)> {
        Some((*self.line_starts.get(index)?, &self.text[self.line_range(index)]))
    }

    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..).map_while(|index| self.line(index))
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_index(offset);
        let before = &self.text[self.line_starts[line]..offset];
        Position { line: line + 1, column: before.chars().count() + 1 }
    }

    /// [`Self::position`] for many offsets: an imported score is one line of a million characters.
    pub fn locator(&self) -> impl Fn(usize) -> Position {
        let continuations: Vec<usize> = (0..self.text.len()).filter(|at| !self.text.is_char_boundary(*at)).collect();
        move |offset| {
            let line = self.line_index(offset);
            let characters_before = |at: usize| at - continuations.partition_point(|&byte| byte < at);
            Position {
                line: line + 1,
                column: characters_before(offset) - characters_before(self.line_starts[line]) + 1,
            }
        }
    }
}

/// The files of one piece.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, path: &Path, text: String) -> FileId {
        let id = FileId(self.files.len() as u32);
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(SourceFile { id, path: path.to_owned(), text, line_starts });
        id
    }

    /// Drops a file, and all that were added after it. No span may point into them.
    pub fn forget_from(&mut self, id: FileId) {
        self.files.truncate(id.0 as usize);
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// The one that was added first.
    pub fn main(&self) -> &SourceFile {
        &self.files[0]
    }

    /// The name by which a crossfade knows the piece. It outlasts a save.
    pub fn piece_name(&self) -> Cow<'_, str> {
        self.main().path.to_string_lossy()
    }

    pub fn find(&self, path: &Path) -> Option<FileId> {
        self.files.iter().position(|file| file.path == path).map(|index| FileId(index as u32))
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn text(&self, span: Span) -> &str {
        self.file(span.file).text.get(span.range()).unwrap_or_default()
    }

    /// `FILE:LINE:COLUMN` of a span's start.
    pub fn locate(&self, span: Span) -> String {
        let file = self.file(span.file);
        let Position { line, column } = file.position(span.start as usize);
        format!("{}:{line}:{column}", file.path.display())
    }
}
