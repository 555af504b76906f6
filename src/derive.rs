//! Rewrites a work string into an [`Item`]. It knows no language, clock or file.

mod budget;
mod choice;
mod copies;
mod heap;
mod index;
mod item;
mod machine;
mod matching;
mod plan;
mod serial;
mod string;
mod substitution;

use std::sync::Arc;

pub use budget::Cancel;
pub use item::{Item, Token, spell};
pub use machine::Step;

use crate::chance::Key;
use crate::compile::Grammar;
use crate::config::Limits;
use crate::source::Diagnostic;
use machine::Machine;
use plan::Plan;

/// The state that one item leaves to the next. It goes by names and texts, so that it outlasts a save.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Carried {
    flags: Vec<(Arc<str>, i64)>,
    weights: Vec<(Key, i64)>,
}

/// All that an item depends on, besides its grammar.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Request {
    pub seed: u64,
    /// From 0.
    pub number: u64,
    pub carried: Carried,
}

impl Request {
    pub fn first(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    pub fn next(&self, carried: Carried) -> Self {
        Self { seed: self.seed, number: self.number + 1, carried }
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
}

impl Engine {
    pub fn new(grammar: Grammar, limits: Limits) -> Self {
        Self { plan: Plan::new(&grammar), grammar: Arc::new(grammar), limits }
    }

    /// `trace` is told of each rewrite.
    pub fn derive(
        &self,
        request: &Request,
        purpose: Purpose,
        cancel: &Cancel,
        trace: Option<&mut dyn FnMut(Step)>,
    ) -> Result<(Item, Carried), Diagnostic> {
        let mut machine = Machine::new(self, request, cancel, trace);
        let item = machine.item(request, purpose).map_err(|excess| machine.explain(excess))?;
        Ok((item, machine.carried()))
    }
}
