//! The texts that have played, for `undo` and `redo`.

use std::collections::VecDeque;
use std::sync::Arc;

use bpd_core::source::Sources;

/// Beyond either, the oldest are forgotten.
const MOST_TEXTS: usize = 200;
const MOST_BYTES: usize = 64 << 20;

struct Text {
    /// With those of the piece's other files, so that undoing an edit of a child scene works too.
    sources: Arc<Sources>,
    has_played: bool,
}

pub struct Texts {
    /// The oldest is first.
    all: VecDeque<Text>,
    /// The index of the one that plays, or waits to.
    present: usize,
}

fn are_alike(one: &Sources, other: &Sources) -> bool {
    let files = |sources| Sources::files(sources).iter().map(|file| (&file.path, &file.text));
    files(one).eq(files(other))
}

impl Texts {
    pub fn new(first: Arc<Sources>) -> Self {
        Self { all: [Text { sources: first, has_played: true }].into(), present: 0 }
    }

    pub fn earlier(&self) -> Result<Arc<Sources>, String> {
        let text = self.present.checked_sub(1).map(|index| &self.all[index]);
        Ok(text.ok_or("no earlier text has played")?.sources.clone())
    }

    pub fn later(&self) -> Result<Arc<Sources>, String> {
        Ok(self.all.get(self.present + 1).ok_or("no text has been undone")?.sources.clone())
    }

    /// Notes a text that has gone on the agenda. `recalled` is the one of these from which it was made, if any.
    pub fn note_admitted(&mut self, sources: Arc<Sources>, recalled: Option<&Arc<Sources>>) {
        let known = recalled.and_then(|recalled| self.all.iter().position(|text| Arc::ptr_eq(&text.sources, recalled)));
        if known.is_none() {
            self.all.truncate(self.present + 1);
            self.all.pop_back_if(|last| !last.has_played);
        }
        let last = self.all.len().checked_sub(1).filter(|last| are_alike(&self.all[*last].sources, &sources));
        if let Some(index) = known.or(last) {
            self.all[index].sources = sources;
            return self.present = index;
        }
        self.all.push_back(Text { sources, has_played: false });
        let bytes = |all: &VecDeque<Text>| {
            all.iter().flat_map(|text| text.sources.files()).map(|file| file.text.len()).sum::<usize>()
        };
        while self.all.len() > MOST_TEXTS || (self.all.len() > 2 && bytes(&self.all) > MOST_BYTES) {
            self.all.pop_front();
        }
        self.present = self.all.len() - 1;
    }

    pub fn note_playing(&mut self, sources: &Arc<Sources>) {
        let present = &mut self.all[self.present];
        present.has_played |= Arc::ptr_eq(&present.sources, sources);
    }
}
