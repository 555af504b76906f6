//! Rewrites a work string into an [`Item`]. It knows no language, clock or file.

mod analysis;
mod budget;
mod children;
mod choice;
mod copies;
mod heap;
mod index;
mod item;
mod language;
mod machine;
mod matching;
mod outside;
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
pub use outside::{ImposedTempo, ImposedValue, Outside};
pub use templates::spell_template;

use crate::chance::Key;
use crate::compile::Grammar;
use crate::config::Limits;
use crate::source::Diagnostic;
use language::Explorer;
use machine::Machine;
use plan::Plan;

pub type Flags = Vec<(Arc<str>, i64)>;

/// In place, so that setting a flag to its own value is no change.
pub fn set_flag(flags: &mut Flags, name: &Arc<str>, value: i64) {
    match flags.iter_mut().find(|(known, _)| known == name) {
        Some((_, old)) => *old = value,
        None => flags.push((name.clone(), value)),
    }
}

/// The state that one item leaves to the next. It goes by names and texts, so that it outlasts a save.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Carried {
    flags: Flags,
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

impl Request {
    pub fn first(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    pub fn next(&self, carried: Carried) -> Self {
        Self { seed: self.seed, number: self.number + 1, carried, outside: self.outside.clone() }
    }

    fn key(&self) -> Key {
        let number = self.number.saturating_sub(self.outside.first_item.unwrap_or(0));
        self.outside.thrown(Key::default().with(self.seed).with(number), None)
    }

    /// The state that it starts from: what was carried, under the flags set from outside.
    fn start(&self) -> Carried {
        let mut carried =
            if self.outside.first_item == Some(self.number) { Carried::default() } else { self.carried.clone() };
        self.outside.flags.iter().for_each(|(name, value)| set_flag(&mut carried.flags, name, *value));
        carried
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
    children: Vec<Engine>,
    all_items: OnceLock<Vec<Item>>,
}

impl Engine {
    pub fn new(grammar: Arc<Grammar>, limits: Limits) -> Self {
        let children = grammar.children.iter().map(|child| Self::new(child.grammar.clone(), limits)).collect();
        Self { plan: Plan::new(&grammar), grammar, children, limits, all_items: OnceLock::new() }
    }

    /// `trace` is told of each rewrite.
    pub fn derive(
        &self,
        request: &Request,
        purpose: Purpose,
        cancel: &Cancel,
        trace: Option<&mut dyn FnMut(Step)>,
    ) -> Result<(Item, Carried), Diagnostic> {
        let (mut item, mut carried) = self.derive_alone(request, purpose, cancel, trace, &mut 0)?;
        let exposed = self.derive_children(&mut item, request, cancel, &mut 0)?;
        exposed.iter().for_each(|(name, value)| set_flag(&mut carried.flags, name, *value));
        Ok((item, carried))
    }

    fn derive_alone(
        &self,
        request: &Request,
        purpose: Purpose,
        cancel: &Cancel,
        trace: Option<&mut dyn FnMut(Step)>,
        spent: &mut u64,
    ) -> Result<(Item, Carried), Diagnostic> {
        if purpose == Purpose::Play && self.grammar.settings.plays_all_items {
            let items = self.all_for_playing(cancel)?;
            return Ok((items[(request.number % items.len() as u64) as usize].clone(), Carried::default()));
        }
        let mut machine = Machine::new(self, &self.limits, request, cancel, trace);
        let mut item = machine.item(request, purpose).map_err(|excess| machine.explain(excess))?;
        item.flags = request.start().flags;
        item.flags.retain(|(name, _)| !self.grammar.flags.contains(name));
        item.flags.extend(self.grammar.flags.iter().cloned().zip(machine.flags.iter().copied()));
        *spent += item.tokens.len() as u64 + machine.uses.iter().sum::<u64>();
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
