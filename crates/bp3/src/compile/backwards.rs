//! What analysis needs: each rule in both directions, the templates, and the items to analyse.
//!
//! All of these are without controls and marks of time, which say how an item is played and not what it is.

use super::builder::Builder;
use super::draft::Draft;
use super::*;
use bpd_model::control::Order;
use bpd_model::source::{Diagnostic, Span};

/// The rewrites of a rule that analyses.
#[derive(Default)]
pub struct Directions {
    /// `None` if the rule erases what it matches.
    pub reduction: Option<Rewrite>,
    pub expansion: Option<Rewrite>,
}

impl Builder<'_> {
    fn plain_terms(&self, terms: &Terms) -> Terms {
        let is_ignored = |place| matches!(place, Place::Is(sym) if self.grammar.kind(sym).is_of_performance());
        terms.iter().copied().filter(|(place, _)| !is_ignored(*place)).collect()
    }

    fn warn_of_serial_tools(&mut self, terms: &Terms) {
        for (place, span) in terms {
            if let Place::Is(sym) = place
                && matches!(self.grammar.kind(*sym), Kind::Order(order) if !matches!(order, Order::AsWritten))
            {
                let message = format!("analysis does not follow `{}`", self.quote(*span));
                self.warn(*span, message, "it looks for the symbols in the order in which the rules write them");
            }
        }
    }

    pub fn directions(&mut self, draft: &Draft) -> Directions {
        if draft.arrow == Arrow::Produces || (draft.arrow == Arrow::Both && !self.analyses) {
            return Directions::default();
        }
        let left = self.plain_terms(&draft.left);
        let right = self.plain_terms(&draft.right);
        if self.analyses {
            self.warn_of_serial_tools(&right);
        }
        let reduction = self.rewrite(draft, &right, &left);
        let expansion = self.rewrite(draft, &left, &right).ok();
        let copies = expansion.as_ref().map(|forwards| copies(&forwards.right.writes)).unwrap_or_default();
        let reduction = reduction.map(|reduction| Rewrite { copies, ..reduction });
        if draft.arrow == Arrow::Analyses {
            return Directions { reduction: self.diagnostics.keep(reduction), expansion };
        }
        if let Some(span) = draft.right_effect.or(draft.tests.first().map(|test| test.span)) {
            let message = "analysis takes no account of flags and procedures";
            self.warn(span, message, "it may accept an item that they rule out");
        }
        Directions { reduction: reduction.ok(), expansion }
    }

    /// Adds an item from outside the piece as a start, or else as an example. Gives its index among those.
    pub fn add_given(&mut self, terms: &Terms, span: Span) -> Option<usize> {
        if !self.analyses {
            let index = self.grammar.starts.len();
            self.add_start(terms);
            return (index < self.grammar.starts.len()).then_some(index);
        }
        let symbol = |(place, span)| match place {
            Place::Is(sym) => Ok((sym, span)),
            _ => Err(Diagnostic::error(span, "a wildcard cannot stand in an item").hint("write the symbol itself")),
        };
        let symbols = self.plain_terms(terms).into_iter().map(symbol).collect();
        let (symbols, places) = self.diagnostics.keep(symbols)?;
        self.grammar.examples.push(Example { symbols, places, span });
        Some(self.grammar.examples.len() - 1)
    }
}

/// The places of each master and of each of its slaves.
fn copies(writes: &[Write]) -> Vec<(usize, usize)> {
    let master_of = |what| match what {
        Written::Linked(Sym::SLAVE, number) => {
            writes.iter().position(|write| write.what == Written::Linked(Sym::MASTER, number))
        }
        Written::SlaveOf(place) => writes.iter().position(|write| write.what == Written::Matched(place)),
        _ => None,
    };
    writes.iter().enumerate().filter_map(|(slave, write)| Some((master_of(write.what)?, slave))).collect()
}
