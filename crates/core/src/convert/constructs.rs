//! The constructs of a scene, as far as BP3 can say them. A choice becomes a variable with a rule for each alternative.

use std::ops::Range;

use super::Writer;
use bpd_model::grammar::{Clause, Construct, Mode, Place, Sym};
use bpd_model::source::Span;

/// The choices of the subgrammar that is being written.
#[derive(Default)]
pub struct Choices {
    /// How many the earlier subgrammars had.
    earlier: usize,
    /// For each, its alternatives with their odds. Choices that read the same share a variable.
    alternatives: Vec<Vec<(u32, String)>>,
    /// Whether the subgrammar draws among the rules of a variable.
    draws: bool,
}

impl Choices {
    pub fn begin_subgrammar(&mut self, mode: Mode) {
        self.draws = matches!(mode, Mode::Rnd | Mode::Lin);
    }

    fn name(&self, index: usize) -> String {
        format!("|choice_{}|", self.earlier + index + 1)
    }

    fn variable(&mut self, alternatives: Vec<(u32, String)>) -> String {
        let index =
            self.alternatives.iter().position(|known| *known == alternatives).unwrap_or(self.alternatives.len());
        if index == self.alternatives.len() {
            self.alternatives.push(alternatives);
        }
        self.name(index)
    }

    pub fn take_rules(&mut self) -> Vec<String> {
        let all = std::mem::take(&mut self.alternatives);
        let mut rules = Vec::new();
        for (index, alternatives) in all.iter().enumerate() {
            let name = self.name(index);
            rules.extend(
                alternatives.iter().map(|(odds, right)| format!("<{odds}> {name} --> {right}").trim_end().to_owned()),
            );
        }
        self.earlier += all.len();
        rules
    }
}

impl Writer<'_> {
    /// Gives what stands for the construct that opens at an index, and the index after its end.
    pub fn construct(&mut self, construct: Construct, terms: &[(Place, Span)], open: usize) -> (String, usize) {
        let layout = self.grammar.layout(open, |at| if let Place::Is(sym) = terms[at].0 { Some(sym) } else { None });
        let content = |(_, range): &(&Clause, Range<usize>)| &terms[range.clone()];
        // A wildcard or a copy means nothing in a rule of its own.
        let stands_alone =
            |(place, _): &(Place, Span)| matches!(place, Place::Is(sym) if ![Sym::MASTER, Sym::SLAVE].contains(sym));
        if construct == Construct::Choice && self.choices.draws && terms[open..layout.end].iter().all(stands_alone) {
            let mut alternatives = Vec::new();
            for clause in &layout.clauses {
                let odds = if let Clause::Odds(odds) = clause.0 { *odds } else { 1 };
                alternatives.push((odds, self.grammar_terms(content(clause), true)));
            }
            return (self.choices.variable(alternatives), layout.end);
        }
        if construct != Construct::Repetition {
            self.lose_written(terms[open].1);
        }
        let first = layout.clauses.iter().find(|(clause, _)| !matches!(clause, Clause::If(_) | Clause::Odds(0)));
        (first.map(|clause| self.grammar_terms(content(clause), true)).unwrap_or_default(), layout.end)
    }
}
