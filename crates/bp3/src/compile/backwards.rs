//! What analysis needs: each rule from right to left, the templates, and the items to analyse.

use super::builder::Builder;
use super::draft::Draft;
use super::*;
use bpd_model::source::{Diagnostic, Span};
use bpd_model::units::Ratio;

impl Builder<'_> {
    /// The ways of writing one speed, as one way: `*1/6` is `/6`, and `4+4 /6` is `4+4/6`.
    pub fn with_plain_speeds<T: Copy>(
        &mut self,
        terms: &[T],
        sym_of: impl Fn(T) -> Option<Sym>,
        with: impl Fn(T, Sym) -> T,
    ) -> Vec<T> {
        let mut plain: Vec<T> = Vec::with_capacity(terms.len());
        for &term in terms {
            let previous = plain.last().and_then(|last| sym_of(*last)).map(|sym| self.grammar.symbol(sym));
            match (sym_of(term).map(|sym| self.grammar.symbol(sym)), previous) {
                (Some(Symbol { kind: Kind::Stretch(Ratio::ONE), .. }), _)
                | (Some(Symbol { kind: Kind::Speed(Ratio::ONE), .. }), None) => {}
                (
                    Some(Symbol { kind: Kind::Speed(_), text, .. }),
                    Some(Symbol { kind: Kind::Meter(_, None), text: sum, .. }),
                ) => {
                    let meter = self.meter(&format!("{sum}{text}"));
                    plain.pop();
                    plain.push(meter.map_or(term, |meter| with(term, meter)));
                }
                _ => plain.push(term),
            }
        }
        plain
    }

    fn plain_terms(&mut self, terms: &Terms) -> Terms {
        let sym_of = |(place, _)| if let Place::Is(sym) = place { Some(sym) } else { None };
        self.with_plain_speeds(terms, sym_of, |(_, span), sym| (Place::Is(sym), span))
    }

    /// `None` if the rule cannot be run backwards, which is an error only if that is all it is for.
    pub fn reduction(&mut self, draft: &Draft) -> Option<Rewrite> {
        if draft.arrow == Arrow::Produces || (draft.arrow == Arrow::Both && !self.analyses) {
            return None;
        }
        let left = self.plain_terms(&draft.left);
        let right = self.plain_terms(&draft.right);
        let reduction = self.rewrite(draft, &right, &left).map(|mut reduction| {
            let forwards = self.rewrite(draft, &left, &right).map(|forwards| forwards.right.writes).unwrap_or_default();
            let master_of = |what| match what {
                Written::Linked(Sym::SLAVE, number) => {
                    forwards.iter().position(|write| write.what == Written::Linked(Sym::MASTER, number))
                }
                Written::SlaveOf(place) => forwards.iter().position(|write| write.what == Written::Matched(place)),
                _ => None,
            };
            reduction.copies = forwards
                .iter()
                .enumerate()
                .filter_map(|(slave, write)| Some((master_of(write.what)?, slave)))
                .collect();
            reduction
        });
        let ignored = draft.right_effect.or(draft.tests.first().map(|test| test.span));
        if draft.arrow == Arrow::Analyses {
            return self.diagnostics.keep(reduction);
        }
        if reduction.is_err() {
            self.warn(
                draft.span,
                "this rule cannot be run backwards",
                "analysis leaves out a rule that erases what it matches",
            );
        } else if let Some(span) = ignored {
            self.warn(
                span,
                "analysis takes no account of flags and procedures",
                "it may accept an item that they rule out",
            );
        }
        reduction.ok()
    }

    /// An item from outside the piece: where derivation starts, or one to analyse.
    pub fn add_given(&mut self, terms: &Terms, span: Span) {
        if !self.analyses {
            return self.add_start(terms);
        }
        let symbol = |(place, span)| match place {
            Place::Is(sym) => Ok(sym),
            _ => Err(Diagnostic::error(span, "a wildcard cannot stand in an item").hint("write the symbol itself")),
        };
        let symbols = self.plain_terms(terms).into_iter().map(symbol).collect();
        let symbols = self.diagnostics.keep(symbols);
        self.grammar.examples.extend(symbols.map(|symbols| (symbols, span)));
    }

    pub fn add_template(&mut self, slots: &[Slot]) {
        let sym_of = |slot| if let Slot::Symbol(sym) = slot { Some(sym) } else { Some(Sym::PROLONGATION) };
        let template = self.with_plain_speeds(slots, sym_of, |_, sym| Slot::Symbol(sym));
        self.grammar.templates.push(template);
    }
}
