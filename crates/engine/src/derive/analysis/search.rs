//! Searches the derivations of a grammar for an item, from the left, and gives up each as soon as it differs.
//!
//! The first unread symbol is either read or rewritten. Symbols further right are rewritten only when a rule needs
//! them as its context. Subgrammars still keep their order, because each symbol knows the one that has last touched it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::Departure;
use super::contexts::{self, Application};
use super::reading::{Item, Mismatch, Reading};
use super::rules::{Entry, Rule, Rules};
use crate::derive::Cancel;
use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::grammar::{Place, Sym, Write, Written};

/// Keeping a form costs about as much as so many rewrites of a derivation, and so does every so many of its symbols.
const FORM_COST: usize = 10;
/// Making sure of the place of a refusal may cost one part in so many of the limit.
const SHARE_OF_DEPARTURE: usize = 4;

#[derive(Clone, Copy)]
struct Symbol {
    sym: Sym,
    /// No rule of an earlier subgrammar can touch it.
    stage: usize,
    /// The same in a master's `(=` and in the `(:` of its slaves.
    link: u32,
    id: u32,
    /// If this is set, it is no symbol, but the place at which the rules `X --> X …` can go on after an `X`.
    /// The number is that of the step which rewrote the `X`.
    continues: Option<usize>,
}

/// A derivation under way.
#[derive(Clone, Default)]
struct Form {
    reading: Reading,
    /// The last few symbols that have been read, which rules may need as their context.
    behind: Vec<Symbol>,
    ahead: Vec<Symbol>,
    last_step: Option<usize>,
}

impl Form {
    fn identity(&self) -> Key {
        let add = |key: Key, own: &Symbol| {
            key.with(own.sym.0.into()).with(own.stage as u64).with(own.link.into()).with(own.continues.is_some().into())
        };
        self.behind.iter().chain(&self.ahead).fold(self.reading.identity().with(self.ahead.len() as u64), add)
    }

    /// The symbol so many places after the first unread one.
    fn at(&self, index: isize) -> Option<Symbol> {
        match usize::try_from(index) {
            Ok(index) => self.ahead.get(index).copied(),
            Err(_) => self.behind.get(self.behind.len().checked_add_signed(index)?).copied(),
        }
    }
}

struct Step {
    application: Application,
    earlier: Option<usize>,
    /// The step before which it belongs, which is most often itself.
    rank: usize,
}

struct Search<'a> {
    rules: &'a Rules<'a>,
    item: &'a Item<'a>,
    cancel: &'a Cancel,
    steps: Vec<Step>,
    next_id: u32,
    /// How many read symbols a rule may look back at.
    memory: usize,
    /// Without recursion, no form has more unread symbols than this.
    slack: usize,
    allowance: usize,
    /// A hasty search takes each sound for final once it is written, and lets no wildcard match a variable. What it
    /// finds is a derivation, but it may miss one.
    is_hasty: bool,
    /// For each place at which a derivation has left the item, how it did.
    exits: BTreeMap<usize, Exits>,
}

#[derive(Default)]
struct Exits {
    expected: BTreeSet<Sym>,
    may_end: bool,
}

pub enum Outcome {
    /// The indices of the rules that derive the item, in the order of their use.
    Found(Vec<usize>),
    Departs(Departure),
    GivenUp,
}

pub fn derivation(rules: &Rules, start: &[Sym], item: &Item, limits: &Limits, cancel: &Cancel) -> Outcome {
    let allowance = usize::try_from(limits.rewrites).unwrap_or(usize::MAX);
    // To fill a row of wildcards, the full search tries all that could ever stand there.
    if rules.all.iter().flat_map(Rule::places).any(|place| matches!(place, Place::Any(_))) {
        let mut hasty = Search { is_hasty: true, ..Search::new(rules, start, item, allowance, cancel) };
        if let Some(found) = hasty.run(start) {
            return Outcome::Found(found);
        }
    }
    let mut search = Search::new(rules, start, item, allowance, cancel);
    match search.run(start) {
        Some(found) => Outcome::Found(found),
        None if search.is_spent() => Outcome::GivenUp,
        None => Outcome::Departs(search.departure(start, allowance / SHARE_OF_DEPARTURE)),
    }
}

impl<'a> Search<'a> {
    fn new(rules: &'a Rules<'a>, start: &[Sym], item: &'a Item<'a>, allowance: usize, cancel: &'a Cancel) -> Self {
        Self {
            rules,
            item,
            cancel,
            steps: Vec::new(),
            next_id: start.len() as u32,
            memory: rules.all.iter().map(|rule| rule.rewrite.prefix).max().unwrap_or(0),
            slack: start.len() + rules.all.iter().map(|rule| rule.writes().len() + 1).sum::<usize>(),
            allowance,
            is_hasty: false,
            exits: BTreeMap::new(),
        }
    }

    fn is_spent(&self) -> bool {
        self.allowance == 0 || self.cancel.is_cancelled()
    }

    fn run(&mut self, start: &[Sym]) -> Option<Vec<usize>> {
        let ahead = (0..).zip(start).map(|(id, &sym)| Symbol { sym, stage: 0, link: 0, id, continues: None });
        let mut seen = FxHashSet::default();
        // The form that has read most goes first; of those the shortest; and of those the oldest.
        let mut open = BTreeMap::from([((Reverse(0), 0, 0), Form { ahead: ahead.collect(), ..Form::default() })]);
        while let Some((_, form)) = open.pop_first().filter(|_| !self.is_spent()) {
            if form.ahead.is_empty()
                && let Some(rules) = self.finish(&form, start)
            {
                return Some(rules);
            }
            for next in self.read(&form).into_iter().chain(self.rewrites(&form, 0, usize::MAX, None)) {
                if seen.insert(next.identity()) {
                    open.insert((Reverse(next.reading.position), next.ahead.len(), seen.len()), next);
                }
            }
        }
        None
    }

    /// The furthest place at which a derivation that can be finished leaves the item. One that agrees for longer may
    /// be a dead end, having read symbols which a later rule had to change.
    fn departure(&self, start: &[Sym], mut allowance: usize) -> Departure {
        let as_found = |(at, exits): (&usize, &Exits)| Departure {
            at: *at,
            expected: exits.expected.iter().copied().collect(),
            may_end: exits.may_end,
        };
        for mut departure in self.exits.iter().rev().map(as_found) {
            let is_for_a_context = departure.expected.is_empty();
            let agreed = &self.item.symbols[..departure.at];
            departure.expected.retain(|sym| self.may_begin(&[agreed, &[*sym]].concat(), start, &mut allowance));
            if is_for_a_context || departure.may_end || !departure.expected.is_empty() {
                return departure;
            }
        }
        self.exits.last_key_value().map(as_found).unwrap_or_default()
    }

    /// Whether some item begins with these symbols. Once the allowance is spent, any are taken to.
    fn may_begin(&self, symbols: &[Sym], start: &[Sym], allowance: &mut usize) -> bool {
        let beginning = self.item.beginning(symbols);
        let mut search = Search::new(self.rules, start, &beginning, *allowance, self.cancel);
        let is_found = search.run(start).is_some();
        *allowance = search.allowance;
        is_found || search.is_spent()
    }

    /// The rules of a derivation that has ended, if it has given the whole item.
    fn finish(&mut self, form: &Form, start: &[Sym]) -> Option<Vec<usize>> {
        let exits = self.exits.entry(form.reading.position).or_default();
        if form.reading.position < self.item.symbols.len() {
            exits.may_end = true;
            return None;
        }
        let mut steps: Vec<usize> = std::iter::successors(form.last_step, |step| self.steps[*step].earlier).collect();
        let rule_of = |step: usize| &self.rules.all[self.steps[step].application.rule];
        steps.sort_by_key(|step| (rule_of(*step).stage, self.steps[*step].rank, Reverse(*step)));
        let applications = steps.iter().map(|step| &self.steps[*step].application).collect();
        if self.rules.has_contexts && !self.item.is_open && !contexts::hold(self.rules, start, applications) {
            self.allowance = self.allowance.saturating_sub(steps.len() * steps.len());
            return None;
        }
        Some(steps.iter().map(|step| rule_of(*step).index).collect())
    }

    fn copy(&mut self, form: &Form) -> Form {
        self.allowance =
            self.allowance.saturating_sub(FORM_COST + (form.ahead.len() + form.reading.size()) / FORM_COST);
        form.clone()
    }

    /// The form after its first unread symbol, if the item has that next.
    fn read(&mut self, form: &Form) -> Option<Form> {
        let first = *form.ahead.first().filter(|first| first.continues.is_none())?;
        if self.rules.is_rewritten(first.sym) && self.item.symbols.get(form.reading.position) != Some(&first.sym) {
            return None;
        }
        let mut next = self.copy(form);
        if let Err(mismatch) = next.reading.read(first.sym, first.link, self.item) {
            if let Mismatch::Needs(sym) = mismatch {
                self.exits.entry(next.reading.position).or_default().expected.insert(sym);
            }
            return None;
        }
        next.behind.push(next.ahead.remove(0));
        next.behind.drain(..next.behind.len().saturating_sub(self.memory));
        Some(next)
    }

    /// Each form after one rewrite at the unread symbol `at`, by a rule of a subgrammar up to `last_stage`.
    fn rewrites(&mut self, form: &Form, at: usize, last_stage: usize, wanted: Option<Sym>) -> Vec<Form> {
        let rules = self.rules;
        let symbol = form.ahead.get(at).copied();
        if let Some(Symbol { sym, continues: Some(rank), .. }) = symbol {
            return self.continued(form, at, sym, rank);
        }
        let mut forms = Vec::new();
        for (number, offset) in rules.entries(symbol.map(|symbol| symbol.sym)) {
            let rule = &rules.all[number];
            let is_worth_trying = if offset == rule.rewrite.prefix {
                wanted.is_none_or(|wanted| rules.may_lead_to(rule, wanted))
            } else {
                // The symbol is only a context. One that stays is read first, and is then found behind.
                let is_named = matches!(rule.places()[offset], Place::Is(_));
                (is_named || at == 0) && symbol.is_some_and(|symbol| rules.is_rewritten(symbol.sym))
            };
            if rule.stage <= last_stage && is_worth_trying && !self.is_spent() {
                self.apply(form, at, (number, offset), &mut forms);
            }
        }
        forms
    }

    /// Either the variable has ended, or one more of its rules `X --> X …` has been used before it was rewritten.
    fn continued(&mut self, form: &Form, at: usize, variable: Sym, rank: usize) -> Vec<Form> {
        let mut ended = self.copy(form);
        ended.ahead.remove(at);
        let mut forms = vec![ended];
        for &number in self.rules.continuations(variable) {
            let rule = &self.rules.all[number];
            let mut next = self.copy(form);
            let written = self.write(rule, &rule.writes()[1..], &[], form);
            next.ahead.splice(at..at, written);
            self.add_step(&mut next, Application { rule: number, matched: Vec::new(), written: Vec::new() }, rank);
            forms.extend(self.bounded(next));
        }
        forms
    }

    /// Adds each way to apply a rule. The symbols after `at` are first rewritten as far as its left side needs.
    fn apply(&mut self, form: &Form, at: usize, (number, offset): Entry, results: &mut Vec<Form>) {
        let rule = &self.rules.all[number];
        let first = at as isize - offset as isize;
        if !(0..=offset).all(|place| self.fits(rule, place, form.at(first + place as isize))) {
            return;
        }
        let is_guided = self.is_hasty && at == 0 && offset == rule.rewrite.prefix;
        if is_guided && !self.is_promising(form, rule, &[]) {
            return;
        }
        let mut forms = vec![self.copy(form)];
        let suffix_start = rule.places().len() - rule.rewrite.suffix;
        for place in offset + 1..rule.places().len() {
            let index = at + place - offset;
            forms = forms.into_iter().flat_map(|form| self.exposed(form, index, rule, place)).collect();
            if is_guided && place >= suffix_start {
                forms.retain(|form| {
                    let kept = form.ahead.get(suffix_start.saturating_sub(offset)..=index).unwrap_or_default();
                    self.is_promising(form, rule, kept)
                });
            }
        }
        for form in forms {
            let window: Vec<_> = (0..rule.places().len() as isize).map(|place| form.at(first + place)).collect();
            if agrees(rule.places(), &window) {
                results.extend(self.rewritten(form, first, number, &window));
            }
        }
    }

    /// Whether the item goes on with what a rule writes and then keeps, up to the first symbol that is not yet known.
    fn is_promising(&self, form: &Form, rule: &Rule, kept: &[Symbol]) -> bool {
        let written = rule.writes().iter().map(|write| rule.rewrite.sym_of(write));
        let is_known = |sym: &Sym| !self.rules.is_rewritten(*sym) && !matches!(*sym, Sym::MASTER | Sym::SLAVE);
        let mut known = written.chain(kept.iter().map(|symbol| Some(symbol.sym))).map_while(|sym| sym.filter(is_known));
        let mut reading = form.reading.clone();
        known.all(|sym| reading.read(sym, 0, self.item).is_ok())
    }

    /// The forms in which the symbol at `index` fits a place of a rule, after any number of rewrites there.
    fn exposed(&mut self, form: Form, index: usize, rule: &Rule, place: usize) -> Vec<Form> {
        let wanted = if let Place::Is(sym) = rule.places()[place] { Some(sym) } else { None };
        let mut seen = FxHashSet::default();
        let mut open = vec![form];
        let mut fitting = Vec::new();
        while let Some(form) = open.pop().filter(|_| !self.is_spent()) {
            if index < form.ahead.len() {
                let others = self.rewrites(&form, index, rule.stage, wanted);
                open.extend(others.into_iter().filter(|other| seen.insert(other.identity())));
            }
            if self.fits(rule, place, form.ahead.get(index).copied()) {
                fitting.push(form);
            }
        }
        fitting
    }

    /// As far as one symbol can tell. `None` lies outside the string.
    fn fits(&self, rule: &Rule, place: usize, symbol: Option<Symbol>) -> bool {
        let wanted = rule.places()[place];
        let Some(Symbol { sym, stage, continues, .. }) = symbol else { return wanted.is_negative() };
        let is_there = stage <= rule.stage && continues.is_none() && !self.rules.is_stranded(sym, rule.stage);
        let is_half_of_opening = matches!(sym, Sym::MASTER | Sym::SLAVE) && place + 1 < rule.places().len();
        is_there
            && match wanted {
                Place::Is(own) => own == sym,
                Place::Any(_) if self.is_hasty && self.rules.is_rewritten(sym) => false,
                Place::Any(_) => {
                    sym != Sym::START && self.rules.grammar.kind(sym).suits_wildcard() && !is_half_of_opening
                }
                Place::IsNot(_) | Place::IsNotAny(_) => true,
            }
    }

    /// `first` is the index of the first place of the window, which may lie behind.
    fn rewritten(&mut self, mut form: Form, first: isize, number: usize, window: &[Option<Symbol>]) -> Option<Form> {
        let rule = &self.rules.all[number];
        let core = rule.rewrite.prefix..window.len() - rule.rewrite.suffix;
        let mut written = self.write(rule, rule.writes(), window, &form);
        let occurrences = |symbols: &[Option<Symbol>]| -> Vec<_> {
            symbols.iter().flatten().map(|symbol| (symbol.id, symbol.sym)).collect()
        };
        let mut application = Application { rule: number, matched: Vec::new(), written: Vec::new() };
        if self.rules.has_contexts {
            let new = written.iter().map(|symbol| (symbol.id, symbol.sym)).collect();
            application.matched = occurrences(window);
            application.written = [occurrences(&window[..core.start]), new, occurrences(&window[core.end..])].concat();
        }
        let rank = self.steps.len();
        if let [Some(variable)] = window
            && !self.rules.continuations(variable.sym).is_empty()
        {
            written.push(Symbol { continues: Some(rank), ..*variable });
        }
        let index_of = |place: usize| (first + place as isize).clamp(0, form.ahead.len() as isize) as usize;
        let [start, core_start, core_end, end] = [0, core.start, core.end, window.len()].map(index_of);
        for symbol in &mut form.ahead[start..end] {
            symbol.stage = rule.stage;
        }
        form.ahead.splice(core_start..core_end, written);
        self.add_step(&mut form, application, rank);
        self.bounded(form)
    }

    fn write(&mut self, rule: &Rule, writes: &[Write], window: &[Option<Symbol>], form: &Form) -> Vec<Symbol> {
        // Two ways to one form must give the same links, or the form would be searched twice.
        let links =
            Key::default().with(form.reading.position as u64).with(form.ahead.len() as u64).with(rule.index as u64);
        let symbol = |write: &Write| {
            let (sym, link) = match write.what {
                Written::Symbol(sym) => (sym, 0),
                Written::Linked(sym, master) => {
                    (sym, (links.with(master.into()).fraction() * f64::from(u32::MAX)) as u32)
                }
                Written::Matched(place) => window.get(place)?.map(|old| (old.sym, old.link))?,
                Written::SlaveOf(place) => (Sym::SLAVE, (*window.get(place)?)?.link),
                Written::Bound(_) => return None,
            };
            self.next_id = self.next_id.wrapping_add(1);
            Some(Symbol { sym, stage: rule.stage, link, id: self.next_id, continues: None })
        };
        writes.iter().filter_map(symbol).collect()
    }

    fn add_step(&mut self, form: &mut Form, application: Application, rank: usize) {
        let earlier = form.last_step.replace(self.steps.len());
        self.steps.push(Step { application, earlier, rank });
    }

    /// A recursion that has outgrown the item is given up.
    fn bounded(&self, form: Form) -> Option<Form> {
        let unread = self.item.symbols.len() - form.reading.position;
        (form.ahead.len() <= 2 * unread + self.slack).then_some(form)
    }
}

/// Equal wildcards must match equal symbols, and of several negations one must differ.
fn agrees(places: &[Place], window: &[Option<Symbol>]) -> bool {
    let matched = || places.iter().copied().zip(window.iter().map(|symbol| symbol.map(|symbol| symbol.sym)));
    let bound = |number| matched().find(|(place, _)| *place == Place::Any(number)).and_then(|(_, sym)| sym);
    let differs = |(place, sym): (Place, Option<Sym>)| match place {
        Place::IsNot(unwanted) => sym != Some(unwanted),
        Place::IsNotAny(number) => sym.is_none() || (number > 0 && sym != bound(number)),
        Place::Is(_) | Place::Any(_) => false,
    };
    matched().all(|(place, sym)| !matches!(place, Place::Any(number @ 1..) if sym != bound(number)))
        && (!places.iter().any(|place| place.is_negative()) || matched().any(differs))
}
