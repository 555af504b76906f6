//! Constructs: the parts of a right side that are settled as the rule is applied, such as a choice.
//!
//! A construct is written flat, like braces: a symbol that opens it, then each of its clauses after a symbol that says
//! when that clause is written, and then a symbol that closes it. None of those reaches the work string.

use std::num::NonZeroU32;
use std::ops::Range;

use super::{Grammar, Kind, Sym};
use crate::units::Percent;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Construct {
    /// One of its clauses is drawn, by their odds.
    Choice,
    /// Its clauses take turns.
    Alternation(Counter),
    /// Each clause is written if its own tests hold.
    Conditional,
    /// The draws within it are those of an earlier item.
    Memory(Memory),
    /// One repetition of a passage that has a master. Its copies are tied to that one, not to the first repetition's.
    Repetition,
}

impl Construct {
    /// Whether only one of its clauses is written.
    pub fn picks_one(self) -> bool {
        matches!(self, Self::Choice | Self::Alternation(_))
    }
}

/// What an alternation or a condition counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Counter {
    #[default]
    Items,
    /// The transport's bars, up to the item's start.
    Bars,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Memory {
    /// The draws are made anew once in so many items.
    Hold(NonZeroU32),
    /// In each item, each draw is made anew with this chance.
    Mutate(Percent),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Clause {
    /// It needs no more than its turn.
    Plain,
    Odds(u32),
    /// All the tests must hold.
    If(Vec<Test>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Test {
    pub condition: Condition,
    /// Whether the test holds where the condition does not.
    pub is_negated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    /// The last of each so many items or bars.
    Every(NonZeroU32, Counter),
    Chance(Percent),
}

/// Where the parts of one construct lie among the symbols of a right side.
pub struct Layout<'g> {
    /// Each clause, with the indices of what it writes.
    pub clauses: Vec<(&'g Clause, Range<usize>)>,
    /// The index after its closing symbol.
    pub end: usize,
}

impl Grammar {
    /// The construct that opens at the index `open`. `sym_at` gives the symbol at an index, unless that is a wildcard.
    pub fn layout(&self, open: usize, sym_at: impl Fn(usize) -> Option<Sym>) -> Layout<'_> {
        let mut clauses: Vec<(&Clause, Range<usize>)> = Vec::new();
        let mut depth = 0;
        let mut at = open;
        loop {
            match sym_at(at).map(|sym| self.kind(sym)) {
                Some(Kind::OpenConstruct(_)) => depth += 1,
                Some(Kind::CloseConstruct) if depth == 1 => return Layout { clauses, end: at + 1 },
                Some(Kind::CloseConstruct) => depth -= 1,
                Some(Kind::Clause(clause)) if depth == 1 => clauses.push((clause, at + 1..at + 1)),
                _ => {}
            }
            at += 1;
            if let Some((_, content)) = clauses.last_mut() {
                content.end = at;
            }
        }
    }

    pub fn has_constructs(&self) -> bool {
        self.symbols.iter().any(|symbol| matches!(symbol.kind, Kind::OpenConstruct(_)))
    }

    /// Whether what it derives depends on the bar in which an item starts.
    pub fn counts_bars(&self) -> bool {
        let is_about_bars = |test: &Test| matches!(test.condition, Condition::Every(_, Counter::Bars));
        self.symbols.iter().any(|symbol| match &symbol.kind {
            Kind::OpenConstruct(construct) => *construct == Construct::Alternation(Counter::Bars),
            Kind::Clause(Clause::If(tests)) => tests.iter().any(is_about_bars),
            _ => false,
        })
    }
}
