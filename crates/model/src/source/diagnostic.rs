//! What is wrong with an input, and where.

use super::{FileId, Span};
use crate::cancel::Cancel;

/// Whether a message stops a piece from playing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Warning,
    Error,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// Absent when there is no text to point at, as for a file that cannot be read.
    pub span: Option<Span>,
    pub message: String,
    pub hints: Vec<String>,
}

impl Diagnostic {
    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, span: span.into(), message: message.into(), hints: Vec::new() }
    }

    pub fn warning(span: impl Into<Option<Span>>, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// Offers the one of `known` that `name` is most likely a slip for, or else gives `fallback`.
    pub fn suggest<'a>(
        self,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
        fallback: impl Into<String>,
    ) -> Self {
        match nearest(name, known) {
            Some(meant) => self.hint(format!("did you mean `{meant}`?")),
            None => self.hint(fallback),
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// The name among `known` that is a slip or two away from `name`.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// Edit distance is quadratic, and nobody mistypes a name this long.
    const LONGEST_NAME: usize = 64;
    if name.len() > LONGEST_NAME {
        return None;
    }
    let allowed = (name.chars().count() + 1) / 3;
    let lower = name.to_lowercase();
    known
        .into_iter()
        .filter(|other| *other != name && other.len().abs_diff(name.len()) <= allowed)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, other)| (*distance, !other.starts_with(name), *other))
        .map(|(_, other)| other)
}

/// The messages of one load, each once.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    cancel: Cancel,
}

impl Diagnostics {
    /// So many of each severity are kept. A file that is not music at all would otherwise give a message a byte.
    pub const MOST_KEPT: usize = 200;

    /// For a load that may be given up. Each stage then ends as soon as it sees that, with whatever it has.
    pub fn until(cancel: Cancel) -> Self {
        Self { cancel, ..Self::default() }
    }

    /// An empty list for another reading within the same load.
    pub fn apart(&self) -> Self {
        Self::until(self.cancel.clone())
    }

    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    pub fn push(&mut self, diagnostic: Diagnostic) {
        let count = if diagnostic.is_error() { &mut self.errors } else { &mut self.warnings };
        if *count < Self::MOST_KEPT && self.list.contains(&diagnostic) {
            return;
        }
        *count += 1;
        if *count <= Self::MOST_KEPT {
            self.list.push(diagnostic);
        } else if *count == Self::MOST_KEPT + 1 {
            let message = format!("only the first {} messages of this kind are shown", Self::MOST_KEPT);
            self.list.push(Diagnostic { span: None, message, hints: Vec::new(), ..diagnostic });
        }
    }

    /// Reports the first of the places that have this same message.
    pub fn push_once(&mut self, diagnostic: Diagnostic) {
        if !self.list.iter().any(|earlier| earlier.message == diagnostic.message) {
            self.push(diagnostic);
        }
    }

    /// Keeps the error of a result, and gives its value.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    /// Replaces the hints of each error for whose place `better` has one.
    pub fn improve_hints(&mut self, better: impl Fn(Span) -> Option<&'static str>) {
        for error in self.list.iter_mut().filter(|diagnostic| diagnostic.is_error()) {
            if let Some(hint) = error.span.and_then(&better) {
                error.hints = vec![hint.to_owned()];
            }
        }
    }

    /// Takes out the errors that lie within a span. If there have been too many to keep, none can be told apart.
    pub fn take_errors_within(&mut self, span: Span) -> Vec<Diagnostic> {
        if self.errors == 0 || self.errors > Self::MOST_KEPT {
            return Vec::new();
        }
        let is_within = |own: Span| own.file == span.file && (span.start..=span.end).contains(&own.start);
        let taken: Vec<_> = self.list.extract_if(.., |own| own.is_error() && own.span.is_some_and(is_within)).collect();
        self.errors -= taken.len();
        taken
    }

    pub fn error_count(&self) -> usize {
        self.errors
    }

    /// In the order of the text, but errors in the files that a piece names come first: its own may follow from those.
    pub fn into_sorted(mut self) -> Vec<Diagnostic> {
        self.list.sort_by_key(|diagnostic| {
            let may_be_cause = diagnostic.is_error() && diagnostic.span.is_some_and(|span| span.file != FileId(0));
            (!may_be_cause, diagnostic.span.is_none(), diagnostic.span)
        });
        self.list
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<T: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: T) {
        for diagnostic in diagnostics {
            self.push(diagnostic);
        }
    }
}

/// As much of a user's text as a message can quote.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut start = String::with_capacity(text.len().min(2 * LONGEST));
    // No character takes more than four bytes.
    for word in text.split_whitespace() {
        start.push_str(if start.is_empty() { "" } else { " " });
        start.push_str(&word[..word.floor_char_boundary(8 * LONGEST)]);
        if start.len() > 4 * LONGEST {
            break;
        }
    }
    match start.char_indices().nth(LONGEST) {
        Some((cut, _)) => [&start[..cut], "…"].concat(),
        None => start,
    }
}
