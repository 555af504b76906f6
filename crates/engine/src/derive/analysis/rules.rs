//! The rules that analyse, filed for a search that works from the left.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use bpd_model::grammar::{Grammar, Kind, Place, Rewrite, Sym, Write, Written};

pub struct Rule<'a> {
    /// Among the grammar's rules.
    pub index: usize,
    /// The index of its subgrammar.
    pub stage: usize,
    pub rewrite: &'a Rewrite,
}

impl<'a> Rule<'a> {
    pub fn places(&self) -> &'a [Place] {
        &self.rewrite.left.pattern.places
    }

    /// What it writes between the ends that it keeps.
    pub fn writes(&self) -> &'a [Write] {
        let Rewrite { right, prefix, suffix, .. } = self.rewrite;
        &right.writes[*prefix..right.writes.len() - suffix]
    }

    fn only_variable(&self) -> Option<Sym> {
        if let [Place::Is(sym)] = self.places() { Some(*sym) } else { None }
    }

    fn first_written(&self) -> Option<Sym> {
        self.rewrite.sym_of(self.writes().first()?)
    }

    fn is_left_recursive(&self) -> bool {
        self.only_variable().is_some() && self.only_variable() == self.first_written()
    }
}

/// A rule by its place in the list, and the place of its left side that lies on the symbol at hand.
pub type Entry = (usize, usize);

pub struct Rules<'a> {
    pub grammar: &'a Grammar,
    pub all: Vec<Rule<'a>>,
    by_symbol: FxHashMap<Sym, Vec<Entry>>,
    /// Those whose place at hand is a wildcard or a negation.
    for_any_symbol: Vec<Entry>,
    /// For `X`, the rules `X --> X …`. From the left they would never end, so they are tried after the `X` is read.
    continuations: FxHashMap<Sym, Vec<usize>>,
    /// For each variable, the last subgrammar that names it on the left.
    last_stage: FxHashMap<Sym, usize>,
    /// For each symbol that has been asked for, the symbols that can turn into it.
    sources: RefCell<FxHashMap<Sym, Rc<FxHashSet<Sym>>>>,
    pub has_contexts: bool,
}

/// Nothing can be said of a choice or an alternation, nor of a wildcard that only a remote context binds.
fn is_searchable(rewrite: &Rewrite, grammar: &Grammar) -> bool {
    !rewrite.changes_nothing
        && !rewrite.written().any(|sym| matches!(grammar.kind(sym), Kind::OpenConstruct(_)))
        && !rewrite.right.writes.iter().any(|write| matches!(write.what, Written::Bound(_)))
}

impl<'a> Rules<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        let mut all = Vec::new();
        for (stage, subgrammar) in grammar.subgrammars.iter().enumerate() {
            for index in subgrammar.rules.clone() {
                let rewrite = grammar.rules[index].expansion.as_ref().filter(|rewrite| is_searchable(rewrite, grammar));
                all.extend(rewrite.map(|rewrite| Rule { index, stage, rewrite }));
            }
        }
        let mut rules = Self {
            grammar,
            has_contexts: all.iter().any(|rule| rule.rewrite.left.contexts != [None, None]),
            all,
            by_symbol: <_>::default(),
            for_any_symbol: Vec::new(),
            continuations: <_>::default(),
            last_stage: <_>::default(),
            sources: <_>::default(),
        };
        for number in 0..rules.all.len() {
            rules.file(number);
        }
        rules
    }

    fn file(&mut self, number: usize) {
        let rule = &self.all[number];
        for sym in rule.rewrite.matched().filter(|sym| matches!(self.grammar.kind(*sym), Kind::Variable)) {
            self.last_stage.insert(sym, rule.stage);
        }
        if let Some(variable) = rule.only_variable().filter(|_| rule.is_left_recursive() && !self.has_contexts) {
            let mut namesakes = self.all.iter().filter(|other| other.rewrite.matched().any(|sym| sym == variable));
            if namesakes.all(|other| other.stage == rule.stage && other.only_variable().is_some()) {
                return self.continuations.entry(variable).or_default().push(number);
            }
        }
        for (offset, place) in rule.places().iter().enumerate().take(rule.rewrite.prefix + 1) {
            match place {
                Place::Is(sym) => self.by_symbol.entry(*sym).or_default().push((number, offset)),
                _ => self.for_any_symbol.push((number, offset)),
            }
        }
    }

    /// `None` is the end of the string.
    pub fn entries(&self, sym: Option<Sym>) -> impl Iterator<Item = Entry> {
        sym.and_then(|sym| self.by_symbol.get(&sym)).into_iter().flatten().chain(&self.for_any_symbol).copied()
    }

    pub fn continuations(&self, variable: Sym) -> &[usize] {
        self.continuations.get(&variable).map_or(&[], Vec::as_slice)
    }

    pub fn is_rewritten(&self, sym: Sym) -> bool {
        self.last_stage.contains_key(&sym)
    }

    /// Whether a variable that is still there in some subgrammar has missed its rules.
    pub fn is_stranded(&self, sym: Sym, stage: usize) -> bool {
        self.last_stage.get(&sym).is_some_and(|last| *last < stage)
    }

    /// Whether the first symbol that a rule writes is the wanted one, or could be rewritten to that.
    pub fn may_lead_to(&self, rule: &Rule, wanted: Sym) -> bool {
        let sources = self.sources.borrow_mut().entry(wanted).or_insert_with(|| self.sources_of(wanted).into()).clone();
        rule.first_written().is_none_or(|first| sources.contains(&first))
    }

    fn sources_of(&self, wanted: Sym) -> FxHashSet<Sym> {
        let mut sources = FxHashSet::from_iter([wanted]);
        loop {
            let known = sources.len();
            for rule in &self.all {
                if rule.first_written().is_none_or(|first| sources.contains(&first)) {
                    match rule.places()[rule.rewrite.prefix] {
                        Place::Is(sym) => _ = sources.insert(sym),
                        _ => sources.extend((0..self.grammar.symbols.len() as u32).map(Sym)),
                    }
                }
            }
            if sources.len() == known {
                return sources;
            }
        }
    }
}
