//! Code in backticks.

use std::sync::Arc;

use crate::param::Param;
use crate::source::Span;

/// A value that code gives anew for each note.
#[derive(Debug)]
pub struct Computed {
    pub param: Param,
    /// The code as it was written, with its backticks and any tag.
    pub text: String,
    pub span: Span,
}

impl PartialEq for Computed {
    fn eq(&self, other: &Self) -> bool {
        self.param == other.param && self.text == other.text
    }
}

/// What stood between backticks.
#[derive(Clone, Debug, PartialEq)]
pub struct Code {
    pub tag: Arc<str>,
    pub text: String,
}

impl Code {
    pub const EMBEDDED: &str = "js";

    /// `tag` is for code that has none of its own.
    pub fn read(text: &str, tag: &str) -> Self {
        let text = text.trim_matches('`').trim();
        let is_tag = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_alphabetic())
                && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let (tag, text) = text.split_once(':').filter(|(word, _)| is_tag(word)).unwrap_or((tag, text));
        Self { tag: tag.into(), text: text.trim().to_owned() }
    }

    /// An actor may name its evaluator in full.
    pub fn tag_of(evaluator: &str) -> Arc<str> {
        match evaluator {
            "sclang" | "supercollider" => "sc",
            "python" => "py",
            "javascript" => Self::EMBEDDED,
            tag => tag,
        }
        .into()
    }

    pub fn is_embedded(&self) -> bool {
        &*self.tag == Self::EMBEDDED
    }
}
