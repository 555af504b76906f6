//! Rewrites a work string into an [`Item`]. It knows no language, clock or file.

mod analysis;
mod branching;
mod budget;
mod candidates;
mod children;
mod choice;
mod chopping;
mod constructs;
mod copies;
mod heap;
mod index;
mod item;
mod language;
mod lineage;
mod machine;
mod matches;
mod matching;
mod memory;
mod outside;
mod plan;
mod request;
mod runaway;
mod script;
mod serial;
mod steadiness;
mod string;
mod substitution;
mod templates;
#[cfg(test)]
mod tests;
mod thinning;
mod writing;
mod written;

use std::sync::{Arc, OnceLock};

pub use analysis::{Analyser, Analysis, Departure};
pub use budget::Cancel;
pub use item::{Item, Token, spell};
pub use lineage::{Descent, Families, Lineage, StepId, replaced};
pub use machine::Step;
pub use outside::{ImposedScale, ImposedTempo, ImposedValue, Outside};
pub use request::{Answered, Carried, Flags, Occasion, Request, set_flag};
pub use templates::spell_template;
pub use thinning::is_left_out;
pub use written::WrittenValues;

use bpd_model::config::Limits;
use bpd_model::grammar::{Grammar, Kind, Sym};
use bpd_model::source::Diagnostic;
use language::Explorer;
use machine::Machine;
use plan::Plan;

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
        let occasion = request.occasion(&self.grammar);
        let (mut item, mut carried) = self.derive_alone(request, occasion, purpose, cancel, trace, &mut 0)?;
        if purpose == Purpose::Play && self.grammar.settings.has_silent_variables {
            for token in item.tokens.iter_mut().filter(|token| matches!(self.grammar.kind(token.sym), Kind::Variable)) {
                token.sym = Sym::REST;
            }
        }
        let exposed = self.derive_children(&mut item, request, cancel, &mut 0)?;
        for (name, value) in &exposed {
            set_flag(Arc::make_mut(&mut carried.flags), name, *value);
        }
        Ok((item, carried))
    }

    fn derive_alone(
        &self,
        request: &Request,
        occasion: Occasion,
        purpose: Purpose,
        cancel: &Cancel,
        trace: Option<&mut dyn FnMut(Step)>,
        spent: &mut u64,
    ) -> Result<(Item, Carried), Diagnostic> {
        if purpose == Purpose::Play && self.grammar.settings.plays_all_items {
            let items = self.all_for_playing(cancel)?;
            return Ok((items[(request.number % items.len() as u64) as usize].clone(), Carried::after(request)));
        }
        let mut machine = Machine::new(self, &self.limits, request, cancel, trace);
        machine.settler.begin(occasion);
        let mut item = machine.item(request, purpose).map_err(|excess| machine.explain(excess))?;
        item.occasion = occasion;
        if !self.children.is_empty() {
            item.remembered =
                item.tokens.iter().map(|token| token.key).filter(|key| machine.settler.is_remembered(*key)).collect();
        }
        item.lineage = std::mem::take(&mut machine.lineage).into();
        item.flags = request.start(&self.grammar);
        item.flags.retain(|(name, _)| !self.grammar.flags.contains(name));
        item.flags.extend(self.grammar.flags.iter().cloned().zip(machine.flags.iter().copied()));
        *spent += item.tokens.len() as u64 + machine.uses.iter().sum::<u64>();
        Ok((item, machine.carried(request)))
    }

    /// The whole search shares one budget, so an endless language ends in an error.
    pub fn all<'a>(&'a self, purpose: Purpose, cancel: &'a Cancel) -> impl Iterator<Item = Result<Item, Diagnostic>> {
        let mut explorer =
            Some(Explorer::new(Machine::new(self, &self.limits, &Request::default(), cancel, None), usize::MAX));
        std::iter::from_fn(move || {
            let next = explorer
                .as_mut()
                .map(|explorer| explorer.next_item(purpose).map_err(|excess| explorer.machine.explain(excess)))?;
            if next.is_err() {
                explorer = None;
            }
            next.transpose()
        })
    }

    /// The items that are played in turn under the setting `AllItems`. There is at least one. A language without end
    /// gives its first items.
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
