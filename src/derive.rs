//! Rewrites a work string into an [`Item`]. It knows no language, clock or file.

mod analysis;
mod budget;
mod choice;
mod copies;
mod heap;
mod index;
mod item;
mod language;
mod machine;
mod matching;
mod plan;
mod serial;
mod specimen;
mod string;
mod substitution;
mod templates;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

pub use analysis::{Analyser, Analysis};
pub use budget::Cancel;
pub use item::{Item, Token, spell};
pub use machine::Step;
pub use templates::spell_template;

use crate::chance::Key;
use crate::compile::Grammar;
use crate::config::Limits;
use crate::source::Diagnostic;
use crate::units::Bpm;
use language::Explorer;
use machine::Machine;
use plan::Plan;

/// The state that one item leaves to the next. It goes by names and texts, so that it outlasts a save.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Carried {
    flags: Vec<(Arc<str>, i64)>,
    weights: Vec<(Key, i64)>,
}

/// All that an item depends on, besides its grammar.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub seed: u64,
    /// From 0.
    pub number: u64,
    pub carried: Carried,
    pub outside: Outside,
}

/// The values set from outside the piece, which outlast saves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outside {
    pub tempo: Option<ImposedTempo>,
}

/// It holds for as long as the written tempo stays the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImposedTempo {
    pub tempo: Bpm,
    pub written: Bpm,
}

impl Request {
    pub fn first(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    pub fn next(&self, carried: Carried) -> Self {
        Self { seed: self.seed, number: self.number + 1, carried, outside: self.outside.clone() }
    }

    fn key(&self) -> Key {
        Key::default().with(self.seed).with(self.number)
    }
}

/// The glossary, and the passes of a substitution, are heard but not printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Print,
    Play,
}

#[derive(Debug)]
pub struct Engine {
    pub grammar: Arc<Grammar>,
    pub limits: Limits,
    plan: Plan,
    all_items: OnceLock<Vec<Item>>,
}

impl Engine {
    pub fn new(grammar: Grammar, limits: Limits) -> Self {
        Self { plan: Plan::new(&grammar), grammar: Arc::new(grammar), limits, all_items: OnceLock::new() }
    }

    /// `trace` is told of each rewrite.
    pub fn derive(
        &self,
        request: &Request,
        purpose: Purpose,
        cancel: &Cancel,
        trace: Option<&mut dyn FnMut(Step)>,
    ) -> Result<(Item, Carried), Diagnostic> {
        if purpose == Purpose::Play && self.grammar.settings.plays_all_items {
            let items = self.all_for_playing(cancel)?;
            return Ok((items[(request.number % items.len() as u64) as usize].clone(), Carried::default()));
        }
        let mut machine = Machine::new(self, &self.limits, request, cancel, trace);
        let item = machine.item(request, purpose).map_err(|excess| machine.explain(excess))?;
        Ok((item, machine.carried()))
    }

    /// The whole search shares one budget, so an endless language ends in an error.
    pub fn all<'a>(&'a self, purpose: Purpose, cancel: &'a Cancel) -> impl Iterator<Item = Result<Item, Diagnostic>> {
        let mut explorer =
            Some(Explorer::new(Machine::new(self, &self.limits, &Request::default(), cancel, None), usize::MAX));
        std::iter::from_fn(move || {
            let next = explorer
                .as_mut()
                .map(|explorer| explorer.next_item(purpose).map_err(|excess| explorer.machine.explain(excess)))?;
            explorer.take_if(|_| next.is_err());
            next.transpose()
        })
    }

    /// Those that are played in turn under the setting `AllItems`; never none. A language without end gives its first.
    pub fn all_for_playing(&self, cancel: &Cancel) -> Result<&[Item], Diagnostic> {
        /// Some hours of music, found between a save and the next bar.
        const MOST_PLAYED: usize = 2000;
        if let Some(items) = self.all_items.get() {
            return Ok(items);
        }
        let mut items = Vec::new();
        for item in self.all(Purpose::Play, cancel).take(MOST_PLAYED.max(self.grammar.settings.most_items)) {
            match item {
                Err(error) if items.is_empty() || cancel.is_cancelled() => return Err(error),
                item => items.extend(item),
            }
        }
        if items.is_empty() {
            let error = Diagnostic::error(
                self.grammar.rules.first().map(|rule| rule.span),
                "no derivation leads to a finished item",
            );
            return Err(error.hint("all items are played, and one that still holds a variable is left out"));
        }
        Ok(self.all_items.get_or_init(|| items))
    }
}
