//! Diagnostics with the text that they point into, and how they read.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use codespan_reporting::diagnostic::{self as codespan, Label};
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, termcolor};

use super::{Diagnostic, Position, Sources, Span};

/// Errors and warnings. Displayed, each shows its file, line and column, the line itself, and a hint.
#[derive(Clone, Debug, Default)]
pub struct Report {
    sources: Arc<Sources>,
    diagnostics: Vec<Diagnostic>,
}

impl Report {
    pub fn new(sources: Arc<Sources>, diagnostics: Vec<Diagnostic>) -> Self {
        Self { sources, diagnostics }
    }

    /// An error that has no place in a text.
    pub fn plain(message: impl Into<String>) -> Self {
        Diagnostic::error(None, message).into()
    }

    /// Whether there is nothing to tell.
    pub fn is_empty(&self) -> bool {
        self.diagnostics.is_empty()
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub fn sources(&self) -> &Arc<Sources> {
        &self.sources
    }

    pub fn retain(mut self, keep: impl FnMut(&Diagnostic) -> bool) -> Self {
        self.diagnostics.retain(keep);
        self
    }

    /// The first error, on one line.
    pub fn summary(&self) -> String {
        let first = self.diagnostics.iter().find(|diagnostic| diagnostic.is_error()).or(self.diagnostics.first());
        first.map_or(String::new(), |first| match first.span {
            Some(span) => format!("{}: {}", self.sources.locate(span), first.message),
            None => first.message.clone(),
        })
    }

    pub fn render(&self, is_coloured: bool) -> String {
        let mut text = if is_coloured { termcolor::Buffer::ansi() } else { termcolor::Buffer::no_color() };
        for diagnostic in &self.diagnostics {
            let excerpt = diagnostic.span.map(|span| Excerpt::new(&self.sources, span)).unwrap_or_default();
            let severity = if diagnostic.is_error() { codespan::Severity::Error } else { codespan::Severity::Warning };
            let shown = codespan::Diagnostic::new(severity)
                .with_message(printable(&diagnostic.message))
                .with_labels_iter(diagnostic.span.map(|_| Label::primary((), excerpt.marked.clone())))
                .with_notes_iter(diagnostic.hints.iter().map(|hint| format!("hint: {}", printable(hint))));
            term::emit_to_write_style(&mut text, &term::Config::default(), &excerpt, &shown)
                .expect("an excerpt holds its label");
        }
        String::from_utf8_lossy(text.as_slice()).trim_end().to_owned()
    }
}

impl From<Diagnostic> for Report {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new(Arc::default(), vec![Diagnostic { span: None, ..diagnostic }])
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Report {}

/// A stranger's file must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\t', "\u{fffd}")
}

/// The same for a text of several lines.
pub fn printable_lines(text: &str) -> String {
    text.split('\n').map(printable).collect::<Vec<_>>().join("\n")
}

/// The part of one line around a span. An imported score is a single line of thousands of notes.
#[derive(Default)]
struct Excerpt {
    name: String,
    position: Option<Position>,
    text: String,
    marked: Range<usize>,
}

impl Excerpt {
    fn new(sources: &Sources, span: Span) -> Self {
        const MARGIN: usize = 60;
        let file = sources.file(span.file);
        let boundary = |at: usize| file.text.floor_char_boundary(at);
        let start = boundary(span.start as usize);
        let line = file.line_range(file.line_index(start));
        let end = boundary((span.end as usize).min(line.end).min(start + 2 * MARGIN)).max(start);
        let shown = boundary(start.saturating_sub(MARGIN).max(line.start))..boundary((end + MARGIN).min(line.end));
        let cut = |is_cut| if is_cut { "…" } else { "" };
        let before = [cut(shown.start > line.start), &printable(&file.text[shown.start..start])].concat();
        let marked = printable(&file.text[start..end]);
        Self {
            name: printable(&file.path.display().to_string()),
            position: Some(file.position(start)),
            text: [&before, &marked, &printable(&file.text[end..shown.end]), cut(shown.end < line.end)].concat(),
            marked: before.len()..before.len() + marked.len(),
        }
    }
}

impl<'a> Files<'a> for Excerpt {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(&self.name)
    }

    fn source(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(&self.text)
    }

    fn line_index(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(0)
    }

    fn line_number(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(self.position.map_or(1, |position| position.line))
    }

    fn column_number(&'a self, (): (), _: usize, _: usize) -> Result<usize, Error> {
        Ok(self.position.map_or(1, |position| position.column))
    }

    fn line_range(&'a self, (): (), _: usize) -> Result<Range<usize>, Error> {
        Ok(0..self.text.len())
    }
}
