//! Warnings about a grammar that is legal but most likely not what its author meant.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::*;
use crate::source::{Diagnostic, Span};

impl Grammar {
    /// Whether each symbol stands on the left side of a rule that produces.
    pub fn rewritable(&self) -> Vec<bool> {
        let mut is_rewritable = vec![false; self.symbols.len()];
        for rewrite in self.rules.iter().filter_map(|rule| rule.production.as_ref()) {
            for place in &rewrite.left.pattern.places {
                if let Place::Is(sym) = place {
                    is_rewritable[sym.0 as usize] = true;
                }
            }
        }
        is_rewritable
    }

    /// The variables that are written and never rewritten, each where it is first written.
    fn dead_ends(&self) -> Vec<(Arc<str>, Span)> {
        let (is_rewritable, mut seen) = (self.rewritable(), FxHashSet::default());
        let rights =
            self.starts.iter().chain(self.rules.iter().filter_map(|rule| Some(&rule.production.as_ref()?.right)));
        let dead_end = |write: &Write| match write.what {
            Written::Symbol(sym)
                if matches!(self.kind(sym), Kind::Variable) && !is_rewritable[sym.0 as usize] && seen.insert(sym) =>
            {
                Some((self.symbol(sym).text.clone(), self.origin(write.origin).span))
            }
            _ => None,
        };
        rights.flat_map(|right| &right.writes).filter_map(dead_end).collect()
    }

    /// The names that mean nothing in this piece.
    pub fn unknown_names(&self) -> Vec<(Arc<str>, Span)> {
        [self.dead_ends(), self.undeclared.clone()].concat()
    }
}

pub fn check(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    let is_rewritable = grammar.rewritable();
    let known = || {
        grammar.symbols.iter().zip(&is_rewritable).filter(|(_, is_known)| **is_known).map(|(symbol, _)| &*symbol.text)
    };
    for (name, span) in grammar.dead_ends().into_iter().take(Diagnostics::MOST_KEPT + 1) {
        let warning = Diagnostic::warning(span, format!("no rule rewrites `{name}`"));
        diagnostics.push(match &*name {
            "S" => warning.hint("every item starts as `S`"),
            _ => warning.suggest(&name, known(), "it stays in the item, takes no time and makes no sound"),
        });
    }
}
