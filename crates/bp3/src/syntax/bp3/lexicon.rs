//! The names that a piece's companion files give to its lexer.

use rustc_hash::FxHashSet;

use super::ast::Note;
use super::notes;
use super::tonality::NamedScale;
use bpd_model::config::Convention;

#[derive(Clone, Debug, Default)]
pub struct Names {
    names: FxHashSet<String>,
    /// Each length once, longest first.
    lengths: Vec<usize>,
}

impl Names {
    /// The length of the longest name with which `text` starts.
    pub fn longest(&self, text: &str) -> Option<usize> {
        self.lengths.iter().copied().find(|&length| text.get(..length).is_some_and(|start| self.names.contains(start)))
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }
}

impl FromIterator<String> for Names {
    fn from_iter<T: IntoIterator<Item = String>>(names: T) -> Self {
        let names: FxHashSet<String> = names.into_iter().filter(|name| !name.is_empty()).collect();
        let mut lengths: Vec<usize> = names.iter().map(String::len).collect();
        lengths.sort_unstable_by(|a, b| b.cmp(a));
        lengths.dedup();
        Self { names, lengths }
    }
}

#[derive(Clone, Debug)]
pub struct Lexicon {
    pub convention: Convention,
    pub terminals: Names,
    pub labels: Names,
    pub time_patterns: Names,
    pub scales: Vec<NamedScale>,
}

impl Lexicon {
    /// The note with which `text` starts, and its length. The names of `scale` win over the convention's, and
    /// those over the names of other scales.
    pub fn note(&self, text: &str, convention: Convention, scale: Option<&NamedScale>) -> Option<(Note, usize)> {
        let in_scale = scale.and_then(|scale| scale.note(text));
        in_scale
            .or_else(|| notes::read(text, convention))
            .or_else(|| self.scales.iter().find_map(|scale| scale.note(text)))
    }

    /// The note that is the whole of `text`.
    pub fn whole_note(&self, text: &str, scale: Option<&NamedScale>) -> Option<Note> {
        self.note(text, self.convention, scale).filter(|(_, length)| *length == text.len()).map(|(note, _)| note)
    }

    /// BP3 has dropped `meantone_` from the names of its scales, and older files still have it on one side.
    pub fn scale(&self, name: &str) -> Option<&NamedScale> {
        let short = |name| str::strip_prefix(name, "meantone_").unwrap_or(name);
        let exact = self.scales.iter().find(|scale| scale.name == name);
        exact.or_else(|| self.scales.iter().find(|scale| short(&scale.name) == short(name)))
    }
}
