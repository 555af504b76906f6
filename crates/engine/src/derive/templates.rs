//! The shapes that a grammar's items can have.

use rustc_hash::FxHashSet;

use super::budget::{Cancel, Excess};
use super::language::Explorer;
use super::machine::{Machine, Next};
use super::{Engine, Request, Token};
use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::grammar::{Grammar, Kind, Rewrite, Slot, Subgrammar, Sym, Template};
use bpd_model::source::Diagnostic;

/// Enough to list a language of some thousands of items, in a fraction of a second.
const REWRITES_FOR_ALL_ITEMS: u64 = 100_000;
/// So many completions of each structure are made, in a language too large to list.
const COMPLETIONS: u64 = 8;

pub struct Templates {
    pub list: Vec<Template>,
    /// Otherwise every structure has been found, but each has been filled in only a few ways.
    pub is_from_all_items: bool,
}

/// Whether a symbol fills a slot of a template.
pub fn is_content(kind: &Kind) -> bool {
    matches!(kind, Kind::Sound(_) | Kind::Rest | Kind::Prolongation)
}

fn shape(tokens: &[Token], grammar: &Grammar) -> Template {
    let mut masters = Vec::new();
    let slot = |token: &Token| match token.sym {
        Sym::MASTER => {
            masters.push(token.link);
            Slot::Open(0)
        }
        Sym::SLAVE => {
            Slot::Open(1 + masters.iter().rev().position(|link| *link == token.link).unwrap_or(masters.len()))
        }
        sym if is_content(grammar.kind(sym)) => Slot::Content,
        sym => Slot::Symbol(sym),
    };
    tokens.iter().map(slot).collect()
}

pub fn spell_template(template: &Template, grammar: &Grammar) -> String {
    let words = template.iter().map(|slot| match slot {
        Slot::Content => "_".to_owned(),
        Slot::Open(back) => format!("(@{back} "),
        Slot::Symbol(Sym::CLOSE_PAREN) => ")".to_owned(),
        Slot::Symbol(sym) => format!(" {} ", grammar.symbol(*sym).text),
    });
    words.collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Engine {
    pub fn templates(&self, cancel: &Cancel) -> Result<Templates, Diagnostic> {
        let stages = self.grammar.subgrammars.len();
        let brief = Limits { rewrites: REWRITES_FOR_ALL_ITEMS.min(self.limits.rewrites), ..self.limits };
        match self.shapes(stages, 1, &brief, cancel) {
            Ok(list) => Ok(Templates { list, is_from_all_items: true }),
            Err(_) => Ok(Templates {
                list: self.shapes(self.structural_stages(), COMPLETIONS, &self.limits, cancel)?,
                is_from_all_items: false,
            }),
        }
    }

    /// Up to the last subgrammar that changes more than variables and content.
    fn structural_stages(&self) -> usize {
        let grammar = &self.grammar;
        let is_structure = |sym: &Sym| !is_content(grammar.kind(*sym)) && !matches!(grammar.kind(*sym), Kind::Variable);
        let changes_structure =
            |rewrite: &Rewrite| !rewrite.matched().filter(is_structure).eq(rewrite.written().filter(is_structure));
        let is_structural = |subgrammar: &Subgrammar| {
            grammar.rules[subgrammar.rules.clone()].iter().flat_map(|rule| &rule.production).any(changes_structure)
        };
        grammar.subgrammars.iter().rposition(is_structural).map_or(0, |last| last + 1)
    }

    /// Explores so many stages, and leaves the others to chance.
    fn shapes(
        &self,
        stages: usize,
        completions: u64,
        limits: &Limits,
        cancel: &Cancel,
    ) -> Result<Vec<Template>, Diagnostic> {
        let mut explorer = Explorer::new(Machine::new(self, limits, &Request::default(), cancel, None), stages);
        let mut list = Vec::new();
        let mut known = FxHashSet::default();
        let mut explore = || -> Result<(), Excess> {
            while let Some(branch) = explorer.next_arrival()? {
                for attempt in 0..completions {
                    let machine = &mut explorer.machine;
                    let mut next = machine.restore(&branch)?;
                    if next != Next::Done {
                        machine.rekey(Key::default().with(attempt));
                    }
                    while next != Next::Done {
                        next = machine.step(next)?;
                    }
                    let tokens = machine.index.string.tokens();
                    list.extend(
                        machine
                            .is_finished(&tokens)
                            .then(|| shape(&tokens, &self.grammar))
                            .filter(|shape| known.insert(shape.clone())),
                    );
                }
            }
            Ok(())
        };
        explore().map_err(|excess| explorer.machine.explain(excess))?;
        Ok(list)
    }
}
