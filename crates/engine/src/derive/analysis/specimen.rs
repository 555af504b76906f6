//! An item that is to be analysed: laid into a template if it has no structure, and with its slaves emptied.

use crate::derive::Token;
use crate::derive::templates::is_content;
use bpd_model::grammar::{Grammar, Kind, Slot, Sym, Template};

/// A symbol as it is printed, which is as the labels around it map it.
#[derive(Clone, Copy)]
struct Printed {
    sym: Sym,
    /// An index into the chains of labels.
    labels: usize,
}

/// In its tokens, the `link` of a parenthesis is the index of its content, and that of any other symbol is the index
/// of its chain of labels.
pub struct Specimen<'a> {
    grammar: &'a Grammar,
    pub tokens: Vec<Token>,
    /// Outermost first. The first chain is empty.
    chains: Vec<Vec<usize>>,
    printed: Vec<Printed>,
    contents: Vec<std::ops::Range<usize>>,
}

impl<'a> Specimen<'a> {
    pub fn new(symbols: &[Sym], grammar: &'a Grammar) -> Self {
        let mut specimen = Self {
            grammar,
            tokens: Vec::new(),
            chains: vec![Vec::new()],
            printed: Vec::new(),
            contents: vec![Default::default()],
        };
        // For each open parenthesis: its content, the chain outside it, and whether that lies in a slave.
        let mut open = Vec::<(usize, usize, bool)>::new();
        let mut waiting = Vec::new();
        let mut labels = 0;
        let mut is_hidden = false;
        for (at, &sym) in symbols.iter().enumerate() {
            if sym == Sym::CLOSE_PAREN
                && let Some((content, outer, was_hidden)) = open.pop()
            {
                specimen.contents[content].end = at;
                labels = outer;
                is_hidden = was_hidden;
                waiting.clear();
            }
            let opens = matches!(sym, Sym::MASTER | Sym::SLAVE);
            let link = if opens { specimen.contents.len() } else { labels } as u32;
            if !is_hidden {
                specimen.tokens.push(Token { link, ..Token::bare(sym) });
            }
            specimen.printed.push(Printed { sym, labels });
            if let Kind::Label(index) = grammar.kind(sym) {
                waiting.push(*index);
            } else if opens {
                open.push((specimen.contents.len(), labels, is_hidden));
                specimen.contents.push(at + 1..symbols.len());
                is_hidden |= sym == Sym::SLAVE;
                if !waiting.is_empty() {
                    specimen.chains.push([&specimen.chains[labels][..], &std::mem::take(&mut waiting)].concat());
                    labels = specimen.chains.len() - 1;
                }
            }
        }
        specimen
    }

    fn image(&self, sym: Sym, labels: usize) -> Sym {
        self.chains[labels]
            .iter()
            .rev()
            .fold(sym, |sym, label| self.grammar.homomorphisms[*label].get(&sym).copied().unwrap_or(sym))
    }

    /// Whether a rule that wrote `sym` would have given this token.
    pub fn may_be(&self, token: Token, sym: Sym) -> bool {
        token.sym
            == if token.link > 0 && matches!(self.grammar.kind(token.sym), Kind::Sound(_)) {
                self.image(sym, token.link as usize)
            } else {
                sym
            }
    }

    /// Whether the same symbols, mapped by the labels of each, give the contents of both.
    pub fn is_copy(&self, master: Token, slave: Token) -> bool {
        let content = |token: Token| &self.printed[self.contents[token.link as usize].clone()];
        let agrees = |(one, other): (&Printed, &Printed)| {
            let mapped = self.grammar.homomorphisms.iter().flat_map(|map| map.keys().copied());
            [one.sym, other.sym]
                .into_iter()
                .chain(mapped)
                .any(|sym| self.image(sym, one.labels) == one.sym && self.image(sym, other.labels) == other.sym)
        };
        content(master).len() == content(slave).len() && content(master).iter().zip(content(slave)).all(agrees)
    }
}

pub fn has_structure(symbols: &[Sym], grammar: &Grammar) -> bool {
    symbols.iter().any(|sym| !is_content(grammar.kind(*sym)) && *sym != Sym::PERIOD)
}

/// The item with the structure of a template, if it has as many symbols, and the same periods if it has any.
pub fn lay_into(item: &[Sym], template: &Template, grammar: &Grammar) -> Option<Vec<Sym>> {
    // First with `_` for all content. Each master is noted with where its content starts and ends.
    let mut laid = Vec::new();
    let mut masters = Vec::<(usize, Option<usize>)>::new();
    let mut open = Vec::new();
    for slot in template {
        match *slot {
            Slot::Content => laid.push(Sym::PROLONGATION),
            Slot::Open(0) => {
                laid.push(Sym::MASTER);
                open.push(Some(masters.len()));
                masters.push((laid.len(), None));
            }
            Slot::Open(back) => {
                let (start, end) = masters[masters.len().checked_sub(back)?];
                laid.push(Sym::SLAVE);
                laid.extend_from_within(start..end.filter(|end| end - start <= 8 * (item.len() + template.len()))?);
                open.push(None);
            }
            Slot::Symbol(sym) if grammar.kind(sym).is_of_performance() => {}
            Slot::Symbol(sym) => {
                if sym == Sym::CLOSE_PAREN
                    && let Some(Some(master)) = open.pop()
                {
                    masters[master].1 = Some(laid.len());
                }
                laid.push(sym);
            }
        }
    }
    if !(0..laid.len()).all(|at| may_be_unwritten(&laid, at, grammar)) {
        return None;
    }
    let mut content = item.iter().copied().filter(|sym| is_content(grammar.kind(*sym)));
    for slot in laid.iter_mut().filter(|sym| **sym == Sym::PROLONGATION) {
        *slot = content.next()?;
    }
    let without_structure = laid.iter().filter(|sym| is_content(grammar.kind(**sym)) || **sym == Sym::PERIOD);
    (content.next().is_none() && (!item.contains(&Sym::PERIOD) || without_structure.eq(item))).then_some(laid)
}

/// Whether a template may supply this symbol to an item that lacks it. A rest, a tie or a second voice would make
/// another rhythm of the item. The length in `{3, …}` only sets a speed, and speeds play no part.
fn may_be_unwritten(laid: &[Sym], at: usize, grammar: &Grammar) -> bool {
    let is_length = |at: usize| {
        let kind = |at: Option<usize>| Some(grammar.kind(*laid.get(at?)?));
        let around = [at.checked_sub(1), Some(at), Some(at + 1)].map(kind);
        matches!(around, [Some(Kind::Open), Some(Kind::Number(..)), Some(Kind::Comma)])
    };
    match grammar.kind(laid[at]) {
        Kind::Number(..) => is_length(at),
        Kind::Comma => at.checked_sub(1).is_some_and(is_length),
        Kind::UndeterminedRest | Kind::TieStart | Kind::TieEnd | Kind::OutTime(_) | Kind::TimePattern(_) => false,
        _ => true,
    }
}
