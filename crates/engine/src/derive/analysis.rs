//! Whether a grammar generates an item.
//!
//! BP3's own way is tried first, so that an item which both accept is credited to the same rules. If that sticks, a
//! search goes through the derivations from the left, and so also finds the place at which the item leaves them all.

mod contexts;
mod reading;
mod reduction;
mod rules;
mod search;
mod specimen;

use std::cell::OnceCell;

use super::budget::Cancel;
use super::{Engine, Token};
use bpd_model::grammar::{Kind, Place, Rewrite, Sym, Template};
use reading::Item;
use reduction::{Reduced, reduce};
use rules::Rules;
use search::Outcome;
use specimen::{has_structure, lay_into};

pub enum Analysis {
    Accepted {
        /// From the start towards the item.
        rules: Vec<usize>,
        /// The template into which the item was laid, from 0.
        template: Option<usize>,
    },
    Refused {
        departure: Departure,
        /// What was left when BP3's way stuck.
        remains: Vec<Token>,
    },
    /// The search was given up at its limit. How far it had got says nothing about the item.
    Undecided,
}

/// The place up to which an item agrees with some derivation.
#[derive(Clone, Debug, Default)]
pub struct Departure {
    /// The index of the first symbol that does not. It is the item's length if that ends too soon.
    pub at: usize,
    /// What could stand there.
    pub expected: Vec<Sym>,
    /// Whether an item could end there.
    pub may_end: bool,
}

pub struct Analyser<'a> {
    engine: &'a Engine,
    cancel: &'a Cancel,
    /// What every derivation starts from.
    start: &'a [Sym],
    rules: Rules<'a>,
    has_periods: bool,
    /// Found only if the grammar lists none, and an item needs them.
    found_templates: OnceCell<Vec<Template>>,
}

impl<'a> Analyser<'a> {
    pub fn new(engine: &'a Engine, start: &'a [Sym], cancel: &'a Cancel) -> Self {
        let expansions = engine.grammar.rules.iter().flat_map(|rule| &rule.expansion);
        let has_periods = expansions.flat_map(Rewrite::written).any(|sym| sym == Sym::PERIOD);
        Self {
            engine,
            cancel,
            start,
            rules: Rules::new(&engine.grammar),
            has_periods,
            found_templates: OnceCell::new(),
        }
    }

    /// A language that is too large for its templates to be found is left to the search.
    fn templates(&self) -> &[Template] {
        if !self.engine.grammar.templates.is_empty() {
            return &self.engine.grammar.templates;
        }
        self.found_templates
            .get_or_init(|| self.engine.templates(self.cancel).map(|found| found.list).unwrap_or_default())
    }

    pub fn analyse(&self, written: &[Sym]) -> Analysis {
        let counts = |index: &usize| self.has_periods || written[*index] != Sym::PERIOD;
        let indices: Vec<usize> = (0..written.len()).filter(counts).collect();
        let symbols: Vec<Sym> = indices.iter().map(|index| written[*index]).collect();
        let remains = match self.backwards(&symbols) {
            Some((Reduced { has_arrived: true, mut rules, .. }, template)) => {
                rules.reverse();
                return Analysis::Accepted { rules, template };
            }
            stuck => stuck.map(|(reduced, _)| reduced.remains).unwrap_or_default(),
        };
        let item = Item::new(&symbols, &self.engine.grammar);
        match search::derivation(&self.rules, self.start, &item, &self.engine.limits, self.cancel) {
            Outcome::Found(rules) => Analysis::Accepted { rules, template: None },
            Outcome::GivenUp => Analysis::Undecided,
            Outcome::Departs(departure) => {
                let at = indices.get(departure.at).copied().unwrap_or(written.len());
                Analysis::Refused { departure: Departure { at, ..departure }, remains }
            }
        }
    }

    /// One success accepts. Otherwise it gives the attempt that got furthest. With it goes the index of its template.
    fn backwards(&self, item: &[Sym]) -> Option<(Reduced, Option<usize>)> {
        let grammar = &*self.engine.grammar;
        let mut best = (reduce(self.engine, item, self.start, self.cancel)?, None);
        let reductions = grammar.rules.iter().flat_map(|rule| &rule.reduction);
        let is_structure = |place: &Place| {
            let Place::Is(sym) = place else { return false };
            !matches!(grammar.kind(*sym), Kind::Variable | Kind::Sound(_) | Kind::Rest | Kind::Prolongation)
        };
        let needs_structure = reductions.flat_map(|rewrite| &rewrite.left.pattern.places).any(is_structure);
        if best.0.has_arrived || has_structure(item, grammar) || !needs_structure || self.start != [Sym::START] {
            return Some(best);
        }
        for (index, template) in self.templates().iter().enumerate() {
            let Some(laid) = lay_into(item, template, grammar) else { continue };
            let reduced = reduce(self.engine, &laid, self.start, self.cancel)?;
            if reduced.has_arrived {
                return Some((reduced, Some(index)));
            } else if best.1.is_none() || reduced.remains.len() < best.0.remains.len() {
                best = (reduced, Some(index));
            }
        }
        Some(best)
    }
}
