//! The result of a derivation, and how it prints.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Lineage, StepId};
use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::grammar::{Grammar, OriginId, Sym};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub sym: Sym,
    pub origin: OriginId,
    /// From which every draw at this place is made.
    pub key: Key,
    /// The same in a master's `(=` and in the `(:` of its slaves; 0 elsewhere.
    pub(crate) link: u32,
    pub step: StepId,
}

impl Token {
    /// One that no rule has written.
    pub(super) fn bare(sym: Sym) -> Self {
        Self { sym, origin: OriginId::default(), key: Key::default(), link: 0, step: StepId::default() }
    }

    /// The same draws, for a symbol that stands in the place of `host`.
    pub fn moved(self, sym: Sym, origin: OriginId, host: Token) -> Self {
        Self { sym, origin, step: host.step, ..self }
    }
}

/// Flat, with its slaves written out and its serial tools applied.
#[derive(Clone, Debug, Default)]
pub struct Item {
    pub tokens: Vec<Token>,
    /// Controls for the whole item, from the rules that made it.
    pub settings: Vec<Control>,
    /// From its seed and its number.
    pub key: Key,
    pub occasion: super::Occasion,
    /// The keys of the tokens whose draws are those of an earlier item. It is filled only if there are child scenes.
    pub(super) remembered: FxHashSet<Key>,
    /// As its derivation left them.
    pub flags: super::Flags,
    pub lineage: Arc<Lineage>,
    /// For each token that is a child scene, in order: its place, the child's index, and the child's item.
    pub children: Vec<(usize, usize, Item)>,
}

/// In BP3 notation, on one line.
pub fn spell(tokens: &[Token], grammar: &Grammar) -> String {
    let mut line = String::with_capacity(3 * tokens.len());
    let mut is_glued = true;
    for token in tokens {
        let text = &grammar.symbol(token.sym).text;
        if text.is_empty() {
            continue;
        }
        if !is_glued && !matches!(token.sym, Sym::CLOSE | Sym::COMMA | Sym::CLOSE_PAREN | Sym::TIE_START) {
            line.push(' ');
        }
        line.push_str(text);
        is_glued = matches!(token.sym, Sym::OPEN | Sym::OPEN_CHORD | Sym::TIE_END);
    }
    line
}
