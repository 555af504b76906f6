//! Whether a grammar generates an item: its rules are run backwards, with no backtracking, until `S` is left.
//!
//! A labelled master is printed mapped, and a map cannot be undone, so a symbol may match several in a rule. The
//! index knows nothing of that; items are short, and are searched.

use std::cell::OnceCell;

use super::budget::{Budget, Cancel, Excess};
use super::matching::{Bindings, Window};
use super::specimen::{Specimen, has_structure, lay_into};
use super::string::{CellId, HEAD, TAIL, WorkString};
use super::{Engine, Step, Token};
use bpd_model::grammar::{Grammar, Kind, Mode, Pattern, Place, Rewrite, Subgrammar, Sym, Template, Written};
use bpd_model::source::Diagnostic;

pub struct Analysis {
    pub is_accepted: bool,
    /// From the item towards `S`.
    pub steps: Vec<Step>,
    /// What was left when no rule applied.
    pub remains: Vec<Token>,
    /// The template into which the item was laid, from 0.
    pub template: Option<usize>,
}

pub struct Analyser<'a> {
    engine: &'a Engine,
    cancel: &'a Cancel,
    /// Found only if the grammar lists none, and an item needs them.
    found_templates: OnceCell<Result<Vec<Template>, Diagnostic>>,
}

impl<'a> Analyser<'a> {
    pub fn new(engine: &'a Engine, cancel: &'a Cancel) -> Self {
        Self { engine, cancel, found_templates: OnceCell::new() }
    }

    pub fn templates(&self) -> Result<&[Template], Diagnostic> {
        if !self.engine.grammar.templates.is_empty() {
            return Ok(&self.engine.grammar.templates);
        }
        self.found_templates
            .get_or_init(|| self.engine.templates(self.cancel).map(|found| found.list))
            .as_deref()
            .map_err(Clone::clone)
    }

    /// One success accepts. Otherwise it gives the attempt that got furthest.
    pub fn analyse(&self, item: &[Sym]) -> Result<Analysis, Diagnostic> {
        let grammar = &*self.engine.grammar;
        let mut best = self.reduce(item)?;
        let patterns =
            grammar.rules.iter().flat_map(|rule| &rule.reduction).flat_map(|rewrite| &rewrite.left.pattern.places);
        let needs_structure = { patterns }.any(|place| matches!(place, Place::Is(sym) if !matches!(grammar.kind(*sym), Kind::Variable | Kind::Sound(_) | Kind::Rest | Kind::Prolongation)));
        if best.is_accepted || has_structure(item, grammar) || !needs_structure {
            return Ok(best);
        }
        for (index, laid) in self
            .templates()?
            .iter()
            .enumerate()
            .filter_map(|(index, template)| Some((index, lay_into(item, template, grammar)?)))
        {
            let analysis = Analysis { template: Some(index), ..self.reduce(&laid)? };
            if analysis.is_accepted {
                return Ok(analysis);
            } else if best.template.is_none() || analysis.remains.len() < best.remains.len() {
                best = analysis;
            }
        }
        Ok(best)
    }

    fn reduce(&self, item: &[Sym]) -> Result<Analysis, Diagnostic> {
        Reduction::new(self, item).run()
    }
}

struct Reduction<'a> {
    engine: &'a Engine,
    grammar: &'a Grammar,
    specimen: Specimen<'a>,
    string: WorkString,
    budget: Budget<'a>,
    steps: Vec<Step>,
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
    fn new(analyser: &Analyser<'a>, item: &[Sym]) -> Self {
        let engine = analyser.engine;
        let specimen = Specimen::new(item, &analyser.engine.grammar);
        let string = WorkString::new(&specimen.tokens);
        let budget = Budget::new(&engine.limits, analyser.cancel);
        Self { engine, grammar: &engine.grammar, specimen, string, budget, steps: Vec::new() }
    }

    fn run(mut self) -> Result<Analysis, Diagnostic> {
        self.reduce().map_err(|excess| {
            let last = self.steps.last().map(|step| &self.grammar.rules[step.rule]).or(self.grammar.rules.first());
            excess
                .explain(&self.engine.limits, last.map(|rule| (rule.span, format!("`{}`, run backwards,", rule.text))))
        })?;
        let remains = self.string.tokens();
        let is_timing = |token: &&Token| {
            matches!(
                self.grammar.kind(token.sym),
                Kind::Number(..) | Kind::Meter(..) | Kind::Speed(_) | Kind::Stretch(_)
            )
        };
        let is_accepted = remains.iter().skip_while(is_timing).map(|token| token.sym).eq([Sym::START]);
        Ok(Analysis { is_accepted, steps: self.steps, remains, template: None })
    }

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
                self.steps.push(self.string.step(rule, &window, &written));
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
            let takes_part = rule.weight.initial != 0 || rule.weight.is_infinite;
            self.last_match(index, rule.reduction.as_ref().filter(|rewrite| takes_part && !rewrite.changes_nothing)?)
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
