//! Writing slaves out, and applying homomorphisms.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Token;
use super::budget::{Budget, Excess};
use bpd_model::chance::Key;
use bpd_model::grammar::{Grammar, Kind, Sym};

/// What becomes of parentheses, labels and markers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Structure {
    Kept,
    Removed,
}

struct Writer<'a> {
    tokens: &'a [Token],
    structure: Structure,
    grammar: &'a Grammar,
    budget: &'a Budget<'a>,
    /// The content of each master, by its link.
    masters: FxHashMap<u32, Range<usize>>,
    /// The homomorphisms in force, outermost first.
    labels: Vec<usize>,
    copied: usize,
    written: Vec<Token>,
}

pub fn write_out(
    tokens: Vec<Token>,
    structure: Structure,
    grammar: &Grammar,
    budget: &Budget,
) -> Result<Vec<Token>, Excess> {
    let mut open = Vec::new();
    let mut masters = FxHashMap::default();
    for (at, token) in tokens.iter().enumerate() {
        match token.sym {
            Sym::MASTER | Sym::SLAVE => open.push(at),
            Sym::CLOSE_PAREN if let Some(start) = open.pop().filter(|start| tokens[*start].sym == Sym::MASTER) => {
                masters.entry(tokens[start].link).or_insert(start + 1..at);
            }
            _ => {}
        }
    }
    if masters.is_empty() && structure == Structure::Kept {
        return Ok(tokens);
    }
    let mut writer = Writer {
        tokens: &tokens,
        structure,
        grammar,
        budget,
        masters,
        labels: Vec::new(),
        copied: 0,
        written: Vec::new(),
    };
    writer.write(0..tokens.len(), None, 0)?;
    Ok(writer.written)
}

impl Writer<'_> {
    /// `copy` tells the tokens of one copy from those of its master, and of other copies.
    fn write(&mut self, range: Range<usize>, copy: Option<Key>, depth: usize) -> Result<(), Excess> {
        let outer = self.labels.len();
        // The labels that wait for a parenthesis; and for each open one, how many were in force before it.
        let mut waiting = Vec::new();
        let mut open = Vec::new();
        for &token in &self.tokens[range] {
            let mut token = Token { key: copy.map_or(token.key, |copy| token.key.and(copy)), ..token };
            let kind = self.grammar.kind(token.sym);
            match (kind, token.sym) {
                (Kind::Label(index), _) => waiting.push(*index),
                (_, Sym::MASTER | Sym::SLAVE) => {
                    open.push(self.labels.len());
                    self.labels.append(&mut waiting);
                }
                (_, Sym::CLOSE_PAREN) => {
                    self.labels.truncate(open.pop().unwrap_or(outer));
                    waiting.clear();
                }
                (Kind::Sound(_), _) => {
                    self.budget.spend(self.labels.len());
                    self.budget.check()?;
                    let maps = self.labels.iter().rev().map(|label| &self.grammar.homomorphisms[*label]);
                    token.sym = maps.fold(token.sym, |sym, map| map.get(&sym).copied().unwrap_or(sym));
                }
                _ => {}
            }
            if self.structure == Structure::Kept || !matches!(kind, Kind::Label(_) | Kind::Parenthesis | Kind::Marker) {
                self.written.push(token);
            }
            if token.sym == Sym::SLAVE
                && let Some(content) = self.masters.get(&token.link).cloned()
            {
                let span = self.grammar.origin(token.origin).span;
                self.copied += content.len();
                if self.copied > self.budget.limits.copies {
                    return Err(Excess::Copies(span));
                } else if depth >= self.budget.limits.nesting {
                    return Err(Excess::Nesting(span));
                }
                self.write(content, Some(token.key), depth + 1)?;
            }
        }
        self.labels.truncate(outer);
        Ok(())
    }
}
