//! Compares the finished symbols of a derivation with an item, from the left, as they would be printed.

use std::ops::Range;

use bpd_model::chance::Key;
use bpd_model::grammar::{Grammar, Kind, Sym};

/// An item may leave out each kind of [`Mark`], if it does so throughout.
pub struct Item<'a> {
    pub symbols: &'a [Sym],
    grammar: &'a Grammar,
    shown: Vec<Mark>,
    /// Whether it is only a beginning, which anything may follow.
    pub is_open: bool,
}

/// The symbols that make no sound and take no time. A comma is none of them, since it makes a chord of a melody.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mark {
    Pattern,
    Brace,
    Period,
    SerialTool,
}

impl Mark {
    fn of(kind: &Kind) -> Option<Self> {
        match kind {
            Kind::Parenthesis | Kind::Label(_) | Kind::Marker => Some(Self::Pattern),
            Kind::Open | Kind::Close => Some(Self::Brace),
            Kind::Period => Some(Self::Period),
            Kind::Order(_) => Some(Self::SerialTool),
            _ => None,
        }
    }
}

impl<'a> Item<'a> {
    pub fn new(symbols: &'a [Sym], grammar: &'a Grammar) -> Self {
        let mut shown: Vec<Mark> = symbols.iter().filter_map(|sym| Mark::of(grammar.kind(*sym))).collect();
        shown.sort();
        shown.dedup();
        Self { symbols, grammar, shown, is_open: false }
    }

    /// The beginning of an item that leaves out the same marks as this one.
    pub fn beginning(&self, symbols: &'a [Sym]) -> Self {
        Self { symbols, grammar: self.grammar, shown: self.shown.clone(), is_open: true }
    }

    fn shows(&self, sym: Sym) -> bool {
        Mark::of(self.grammar.kind(sym)).is_none_or(|mark| self.shown.contains(&mark))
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
        let is_free = item.is_open && self.position == item.symbols.len();
        if item.shows(sym) && !is_free {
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
