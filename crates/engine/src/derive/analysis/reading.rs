//! Compares the finished symbols of a derivation with an item, from the left, as they would be printed.

use std::ops::Range;

use bpd_model::chance::Key;
use bpd_model::grammar::{Grammar, Kind, Sym};

/// An item may be written without its structure, and without its periods.
pub struct Item<'a> {
    pub symbols: &'a [Sym],
    grammar: &'a Grammar,
    shows_structure: bool,
    shows_periods: bool,
}

fn is_structure(kind: &Kind) -> bool {
    matches!(kind, Kind::Parenthesis | Kind::Label(_) | Kind::Marker | Kind::Open | Kind::Close | Kind::Comma)
}

impl<'a> Item<'a> {
    pub fn new(symbols: &'a [Sym], grammar: &'a Grammar) -> Self {
        let shows_structure = symbols.iter().any(|sym| is_structure(grammar.kind(*sym)));
        Self { symbols, grammar, shows_structure, shows_periods: symbols.contains(&Sym::PERIOD) }
    }

    fn shows(&self, sym: Sym) -> bool {
        if sym == Sym::PERIOD {
            self.shows_periods
        } else {
            self.shows_structure || !is_structure(self.grammar.kind(sym))
        }
    }
}

/// A parenthesis that has been opened.
#[derive(Clone, Copy)]
struct Open {
    /// How many labels were in force before it.
    labels: usize,
    /// If it is a master: its link, and where its content starts among the recorded symbols.
    master: Option<(u32, usize)>,
}

/// Why a symbol cannot be read.
pub enum Mismatch {
    /// The item would need this one at the place that has been reached.
    Needs(Sym),
    /// A slave comes before its master.
    NoMaster,
}

#[derive(Clone, Default)]
pub struct Reading {
    /// How many of the item's symbols have been read.
    pub position: usize,
    /// The homomorphisms in force, outermost first; and those that wait for a parenthesis.
    labels: Vec<usize>,
    waiting: Vec<usize>,
    open: Vec<Open>,
    /// The symbols within masters, unmapped, each with its link.
    recorded: Vec<(Sym, u32)>,
    masters: Vec<(u32, Range<usize>)>,
    /// A hash of all but the position.
    history: Key,
}

impl Reading {
    pub fn identity(&self) -> Key {
        self.history.with(self.position as u64)
    }

    pub fn size(&self) -> usize {
        self.recorded.len()
    }

    pub fn read(&mut self, sym: Sym, link: u32, item: &Item) -> Result<(), Mismatch> {
        let is_in_master = self.open.iter().any(|open| open.master.is_some());
        if is_in_master || matches!(item.grammar.kind(sym), Kind::Parenthesis | Kind::Label(_)) {
            self.history = self.history.with(sym.0.into()).with(link.into());
        }
        if let (Sym::CLOSE_PAREN, Some(Open { master: Some((link, start)), .. })) = (sym, self.open.last()) {
            self.masters.push((*link, *start..self.recorded.len()));
        }
        if is_in_master {
            self.recorded.push((sym, link));
        }
        self.print(sym, link, item)?;
        if let (Sym::MASTER, Some(open)) = (sym, self.open.last_mut()) {
            open.master = Some((link, self.recorded.len()));
        }
        Ok(())
    }

    fn print(&mut self, mut sym: Sym, link: u32, item: &Item) -> Result<(), Mismatch> {
        match (item.grammar.kind(sym), sym) {
            (Kind::Label(index), _) => self.waiting.push(*index),
            (_, Sym::MASTER | Sym::SLAVE) => {
                self.open.push(Open { labels: self.labels.len(), master: None });
                self.labels.append(&mut self.waiting);
            }
            (_, Sym::CLOSE_PAREN) => {
                self.labels.truncate(self.open.pop().map_or(0, |open| open.labels));
                self.waiting.clear();
            }
            (Kind::Sound(_), _) => {
                let maps = self.labels.iter().rev().map(|label| &item.grammar.homomorphisms[*label]);
                sym = maps.fold(sym, |sym, map| map.get(&sym).copied().unwrap_or(sym));
            }
            _ => {}
        }
        if item.shows(sym) {
            if item.symbols.get(self.position) != Some(&sym) {
                return Err(Mismatch::Needs(sym));
            }
            self.position += 1;
        }
        if sym == Sym::SLAVE {
            let (_, content) = self.masters.iter().rfind(|(own, _)| *own == link).ok_or(Mismatch::NoMaster)?;
            for index in content.clone() {
                let (sym, link) = self.recorded[index];
                self.print(sym, link, item)?;
            }
        }
        Ok(())
    }
}
