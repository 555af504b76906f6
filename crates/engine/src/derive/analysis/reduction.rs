//! BP3's way to analyse: the rules are run backwards, and no choice is ever taken back.
//!
//! A labelled master is printed mapped, and a map cannot be undone, so a symbol may match several in a rule. The
//! index knows nothing of that; items are short, and are searched.

use super::specimen::Specimen;
use crate::derive::budget::{Budget, Cancel, Excess};
use crate::derive::matching::{Bindings, Window};
use crate::derive::string::{CellId, HEAD, TAIL, WorkString};
use crate::derive::{Engine, Token};
use bpd_model::grammar::{Grammar, Mode, Pattern, Place, Rewrite, Subgrammar, Sym, Written};

pub struct Reduced {
    pub has_arrived: bool,
    /// From the item towards the start.
    pub rules: Vec<usize>,
    /// What was left when no rule applied.
    pub remains: Vec<Token>,
}

/// `None` if the rules run in circles.
pub fn reduce(engine: &Engine, item: &[Sym], start: &[Sym], cancel: &Cancel) -> Option<Reduced> {
    let grammar = &*engine.grammar;
    let specimen = Specimen::new(item, grammar);
    let string = WorkString::new(&specimen.tokens);
    let budget = Budget::new(&engine.limits, cancel);
    let mut reduction = Reduction { engine, grammar, specimen, string, budget, rules: Vec::new() };
    reduction.reduce().ok()?;
    let remains = reduction.string.tokens();
    let has_arrived = remains.iter().map(|token| token.sym).eq(start.iter().copied());
    Some(Reduced { has_arrived, rules: reduction.rules, remains })
}

struct Reduction<'a> {
    engine: &'a Engine,
    grammar: &'a Grammar,
    specimen: Specimen<'a>,
    string: WorkString,
    budget: Budget<'a>,
    rules: Vec<usize>,
}

struct Candidate<'a> {
    rule: usize,
    rewrite: &'a Rewrite,
    /// Counted along the string.
    start: usize,
    window: Window,
    bindings: Bindings,
}

impl<'a> Reduction<'a> {
    fn reduce(&mut self) -> Result<(), Excess> {
        for subgrammar in self.grammar.subgrammars.iter().rev() {
            while let Some(candidate) = self.candidate(subgrammar) {
                let Candidate { rule, rewrite, window, bindings, .. } = candidate;
                let new = Token::bare;
                let written = rewrite.right.writes.iter().filter_map(|write| match write.what {
                    Written::Symbol(sym) | Written::Linked(sym, _) => Some(new(sym)),
                    Written::SlaveOf(_) => Some(new(Sym::SLAVE)),
                    Written::Matched(place) => self.string.matched(&window, place),
                    Written::Bound(number) => bindings.get(number).map(|cell| self.string[cell].token),
                });
                let written: Vec<Token> = written.collect();
                self.rules.push(rule);
                self.budget.spend(200);
                self.budget.rewrite(self.string.len() + written.len())?;
                let (before, after) = self.string.bounds(&window);
                self.string.replace(before, &written, after, &self.engine.plan.is_rewritable);
            }
        }
        self.budget.check()
    }

    /// The lowest rule that matches; in LIN, the one whose last match lies furthest right, less its kept suffix.
    fn candidate(&self, subgrammar: &Subgrammar) -> Option<Candidate<'a>> {
        let mut candidates = subgrammar.rules.clone().filter_map(|index| {
            let rule = &self.grammar.rules[index];
            self.last_match(index, rule.reduction.as_ref().filter(|rewrite| !rewrite.changes_nothing)?)
        });
        match subgrammar.mode {
            Mode::Lin => {
                candidates.max_by_key(|candidate| candidate.start as isize - candidate.rewrite.suffix as isize)
            }
            _ => candidates.next_back(),
        }
    }

    /// A pattern is tried at each cell by its first place that cannot lie outside the string.
    fn matches<'s>(
        &'s self,
        pattern: &'s Pattern,
        cells: impl Iterator<Item = CellId> + 's,
        bindings: &'s Bindings,
    ) -> impl Iterator<Item = (usize, Window, Bindings)> + 's {
        let anchor = pattern.places.iter().position(|place| !place.is_negative()).unwrap_or(0);
        let is = |cell: CellId, sym| self.specimen.may_be(self.string[cell].token, sym);
        cells.enumerate().take_while(|_| !self.budget.is_spent()).filter_map(move |(count, cell)| {
            self.budget.spend(1);
            if matches!(pattern.places[anchor], Place::Is(sym) if !is(cell, sym)) {
                return None;
            }
            let window = self.string.window_of(pattern, anchor, cell);
            let mut bindings = bindings.clone();
            self.budget.spend(window.len());
            self.string.fits_by(pattern, &window, &self.engine.plan.suits_wildcard, &mut bindings, is).then_some((
                count + anchor,
                window,
                bindings,
            ))
        })
    }

    fn last_match(&self, rule: usize, rewrite: &'a Rewrite) -> Option<Candidate<'a>> {
        self.matches(&rewrite.left.pattern, self.string.before(TAIL), &Bindings::default()).find_map(
            |(from_end, window, bindings)| {
                let bindings = self.in_context(rewrite, &window, bindings)?;
                if !self.has_true_copies(rewrite, &window) {
                    return None;
                }
                Some(Candidate { rule, rewrite, start: self.string.len().saturating_sub(from_end), window, bindings })
            },
        )
    }

    fn in_context(&self, rewrite: &Rewrite, window: &[CellId], mut bindings: Bindings) -> Option<Bindings> {
        let (before, after) = self.string.bounds(window);
        let position = |cell: CellId| self.string[cell].position;
        for (end, remote) in
            rewrite.left.contexts.iter().enumerate().filter_map(|(end, remote)| Some((end, remote.as_ref()?)))
        {
            let is_apart = |other: &Window| {
                if end == 0 {
                    position(other[other.len() - 1]) <= position(before)
                } else {
                    position(other[0]) >= position(after)
                }
            };
            let found =
                self.matches(&remote.pattern, self.string.after(HEAD), &bindings).find(|(_, other, _)| is_apart(other));
            match (found, remote.is_negative) {
                (Some((.., bound)), false) => bindings = bound,
                (None, true) => {}
                _ => return None,
            }
        }
        Some(bindings)
    }

    fn has_true_copies(&self, rewrite: &Rewrite, window: &[CellId]) -> bool {
        rewrite.copies.iter().all(|(master, slave)| {
            self.specimen.is_copy(self.string[window[*master]].token, self.string[window[*slave]].token)
        })
    }
}
