//! Which lines of the piece were edited last. They are shown when not all fit.

use std::collections::{HashMap, HashSet};

use bpd_core::source::SourceFile;

const MOST_REMEMBERED: usize = 8;

/// The indices of the lines, the latest edit first.
#[derive(Default)]
pub struct Edits(Vec<usize>);

impl Edits {
    pub fn lines(&self) -> &[usize] {
        &self.0
    }

    /// Lines are known by their text, so that one which has only moved is no edit.
    pub fn note(&mut self, old: &SourceFile, new: &SourceFile) {
        if old.path != new.path {
            return self.0.clear();
        }
        let known: HashSet<&str> = old.lines().map(|(_, text)| text).collect();
        let numbered = || new.lines().map(|(_, text)| text).enumerate();
        let places: HashMap<&str, usize> = numbered().map(|(index, text)| (text, index)).collect();
        let fresh = numbered().filter(|(_, text)| !text.trim().is_empty() && !known.contains(text));
        let earlier = self.0.iter().filter_map(|index| places.get(old.line(*index)?.1).copied());
        self.0 = fresh.map(|(index, _)| index).chain(earlier).take(MOST_REMEMBERED).collect();
    }
}
