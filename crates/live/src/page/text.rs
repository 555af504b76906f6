//! The text of a piece and its faults, as a page is sent them.

use std::sync::Arc;

use serde::Serialize;

use super::{Part, message};
use bpd_core::source::{Diagnostic, Report, SourceFile, Sources, Span};

/// A line of an imported score may have a million characters.
const LONGEST_LINE: usize = 200;

/// Turns offsets in bytes into those of JavaScript, which counts in UTF-16.
struct Offsets {
    /// After each character that is not ASCII: its end in bytes, and how many more bytes than units there are so far.
    excess: Vec<(usize, usize)>,
}

impl Offsets {
    fn of(text: &str) -> Self {
        let mut excess = Vec::new();
        let mut total = 0;
        for (at, character) in text.char_indices().filter(|(_, character)| !character.is_ascii()) {
            total += character.len_utf8() - character.len_utf16();
            excess.push((at + character.len_utf8(), total));
        }
        Self { excess }
    }

    fn range(&self, span: Span) -> [usize; 2] {
        [span.start as usize, span.end as usize].map(|offset| {
            let passed = self.excess.partition_point(|(end, _)| *end <= offset);
            offset - self.excess[..passed].last().map_or(0, |(_, total)| *total)
        })
    }
}

/// A piece's own file. A page is not shown the others.
pub struct Text {
    pub id: u64,
    sources: Arc<Sources>,
    offsets: Offsets,
    json: Arc<str>,
}

#[derive(Serialize)]
struct SourceMessage<'a> {
    id: u64,
    file: String,
    text: &'a str,
}

/// A page has no use for the folders of the machine that plays.
pub fn name_of(file: &SourceFile) -> String {
    file.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl Text {
    pub fn new(id: u64, sources: Arc<Sources>) -> Self {
        let main = sources.main();
        let json = message("source", &SourceMessage { id, file: name_of(main), text: &main.text });
        Self { id, offsets: Offsets::of(&main.text), json, sources }
    }

    pub fn is_of(&self, sources: &Arc<Sources>) -> bool {
        Arc::ptr_eq(&self.sources, sources)
    }

    pub(super) fn part(&self) -> Part {
        Part { id: self.id, json: self.json.clone() }
    }

    /// `None` for a place in another file.
    pub fn range(&self, span: Span) -> Option<[usize; 2]> {
        (span.file == self.sources.main().id && span.start < span.end).then(|| self.offsets.range(span))
    }
}

/// An error or a warning.
#[derive(Serialize)]
pub struct Problem {
    severity: &'static str,
    message: String,
    hints: Vec<String>,
    place: Option<Place>,
}

#[derive(Serialize)]
struct Place {
    file: String,
    line: usize,
    column: usize,
    /// The start of that line.
    text: String,
}

impl Problem {
    pub fn all(report: &Report) -> impl Iterator<Item = Self> {
        report.diagnostics().iter().map(|diagnostic| Self::of(diagnostic, report.sources()))
    }

    fn of(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let place = diagnostic.span.map(|span| {
            let file = sources.file(span.file);
            let position = file.position(span.start as usize);
            let text = file.text[file.line_range(position.line - 1)].chars().take(LONGEST_LINE).collect();
            Place { file: name_of(file), line: position.line, column: position.column, text }
        });
        Self {
            severity: if diagnostic.is_error() { "error" } else { "warning" },
            message: diagnostic.message.clone(),
            hints: diagnostic.hints.clone(),
            place,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_are_counted_as_javascript_counts_them() {
        let text = "ré 𝄞 C4";
        let start = text.find("C4").unwrap();
        assert_eq!(Offsets::of(text).range(Span::new(<_>::default(), start, start + 2)), [6, 8]);
        assert_eq!(Offsets::of(text).range(Span::new(<_>::default(), 0, 3)), [0, 2]);
    }
}
