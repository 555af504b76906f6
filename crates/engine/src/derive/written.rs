//! An index of the values that a grammar writes, by owner and parameter.
//!
//! A value from outside holds until a save changes the written one. Live play compares two grammars for every such
//! value, and often, so it must not have to walk their rules for that.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::control::swing::Swing;
use bpd_model::grammar::{Grammar, Kind, Rewrite, Sym};
use bpd_model::param::{Param, Value};

/// The place of a rule among those of a grammar and of its children.
type RuleNumber = usize;

/// One value that is written for some parameter.
#[derive(Debug, PartialEq)]
struct Occurrence {
    /// `None` in a scene's header and its patches, whose values hold for every owner.
    rule: Option<RuleNumber>,
    value: Key,
}

/// Owners' names are kept as their hashes.
#[derive(Debug, Default)]
pub struct WrittenValues {
    /// For each parameter, in the order of the text.
    occurrences: FxHashMap<Param, Vec<Occurrence>>,
    /// For each name, the rules that rewrite it.
    rewriting: FxHashMap<Key, Vec<RuleNumber>>,
    /// For each name, the rules that write it: a variable, a terminal, or the actor or the label of one.
    writing: FxHashMap<Key, Vec<RuleNumber>>,
    /// For each rule, the variables on its left and on its right.
    variables: Vec<[Vec<Key>; 2]>,
    swings: FxHashMap<Option<Arc<str>>, Swing>,
    /// The fingerprints that have been asked for, by owner and parameter. A table of all pairs could be quadratic in size.
    fingerprints: Mutex<FxHashMap<(Key, Param), Key>>,
}

/// The parameter to which a control gives a value, and a hash of that value.
fn assignment(control: &Control) -> Option<(Param, Key)> {
    let value = match control {
        Control::Set(_, number) => Value::Number(*number).key(),
        Control::Channel(channel) => Value::Number(f64::from(*channel)).key(),
        Control::Step(steps) => Value::Number(f64::from(*steps)).key(),
        Control::Follow(binding) => binding.spelling,
        Control::Carry(_, value) => value.key(),
        Control::Computed(computed) => Key::of_text(&computed.text),
        _ => return None,
    };
    Some((control.param()?, value))
}

/// The variables among some symbols, each once.
fn variables(symbols: impl Iterator<Item = Sym>, grammar: &Grammar) -> Vec<Key> {
    let symbols: FxHashSet<Sym> = symbols.filter(|sym| matches!(grammar.kind(*sym), Kind::Variable)).collect();
    symbols.into_iter().map(|sym| Key::of_text(&grammar.symbol(sym).text)).collect()
}

/// The terminals that a rule writes, their actors, and its labels. Some come twice.
fn players<'g>(rewrite: &Rewrite, grammar: &'g Grammar) -> Vec<&'g str> {
    let mut names: Vec<&str> = Vec::new();
    for kind in rewrite.written().map(|sym| grammar.kind(sym)) {
        if let Some(sound) = kind.sound() {
            names.push(&sound.name);
            names.extend(grammar.actors[sound.actor].name.as_deref());
        }
        for control in kind.controls() {
            if let Control::Label(label) = control {
                names.push(label);
            }
        }
    }
    names
}

fn file_under(name: Key, rule: RuleNumber, table: &mut FxHashMap<Key, Vec<RuleNumber>>) {
    let rules = table.entry(name).or_default();
    if rules.last() != Some(&rule) {
        rules.push(rule);
    }
}

impl WrittenValues {
    /// Walks every rule once.
    pub fn of(grammar: &Grammar) -> Self {
        let mut written = Self::default();
        written.add_scene(grammar);
        for swing in &grammar.swings {
            written.swings.entry(swing.actor.clone()).or_insert_with(|| swing.clone());
        }
        written
    }

    fn add_scene(&mut self, grammar: &Grammar) {
        for rewrite in grammar.rules.iter().filter_map(|rule| rule.production.as_ref()) {
            let rule = self.variables.len();
            let [left, right] = [variables(rewrite.matched(), grammar), variables(rewrite.written(), grammar)];
            for name in &left {
                file_under(*name, rule, &mut self.rewriting);
            }
            for name in right.iter().copied().chain(players(rewrite, grammar).into_iter().map(Key::of_text)) {
                file_under(name, rule, &mut self.writing);
            }
            self.variables.push([left, right]);
            for control in rewrite.written().flat_map(|sym| grammar.kind(sym).controls()) {
                self.add_control(control, Some(rule));
            }
        }
        for (control, _) in &grammar.opening {
            self.add_control(control, None);
        }
        for patch in grammar.patches.iter().filter(|patch| !patch.is_shipped) {
            let values = patch.values.iter().map(|(param, value)| Control::Carry(param.clone(), value.clone()));
            for control in values.chain(patch.signals.iter().cloned().map(Control::Follow)) {
                self.add_control(&control, None);
            }
        }
        for child in &grammar.children {
            self.add_scene(&child.grammar);
        }
    }

    fn add_control(&mut self, control: &Control, rule: Option<RuleNumber>) {
        let Some((param, value)) = assignment(control) else { return };
        let occurrence = Occurrence { rule, value };
        let occurrences = self.occurrences.entry(param).or_default();
        if occurrences.last() != Some(&occurrence) {
            occurrences.push(occurrence);
        }
    }

    /// A hash of the values that the rules which play `owner` write for `param`, in their order. A value that only
    /// repeats the one before it does not count, so one more note of the same velocity changes nothing.
    pub fn fingerprint(&self, owner: &str, param: &Param) -> Key {
        let owner = Key::of_text(owner);
        let Some(occurrences) = self.occurrences.get(param) else { return Key::default() };
        if let Some(known) = self.fingerprints().get(&(owner, param.clone())) {
            return *known;
        }
        let rules = self.rules_of(owner);
        let is_owned = |found: &&Occurrence| found.rule.is_none_or(|rule| rules.contains(&rule));
        let mut values: Vec<Key> = occurrences.iter().filter(is_owned).map(|found| found.value).collect();
        values.dedup();
        let fingerprint = values.into_iter().fold(Key::default(), Key::and);
        self.fingerprints().insert((owner, param.clone()), fingerprint);
        fingerprint
    }

    /// The rules that can give a value to the notes of an owner: those that lead to it, and those that it leads to.
    fn rules_of(&self, owner: Key) -> FxHashSet<RuleNumber> {
        let mut rules = FxHashSet::default();
        for (table, side) in [(&self.writing, 0), (&self.rewriting, 1)] {
            let mut seen = FxHashSet::from_iter([owner]);
            let mut pending = vec![owner];
            while let Some(name) = pending.pop() {
                for &rule in table.get(&name).into_iter().flatten() {
                    rules.insert(rule);
                    pending.extend(self.variables[rule][side].iter().filter(|next| seen.insert(**next)));
                }
            }
        }
        rules
    }

    /// The swing that is written for an actor or a variable, or with `None` for everybody.
    pub(super) fn swing(&self, actor: &Option<Arc<str>>) -> Option<&Swing> {
        self.swings.get(actor)
    }

    fn fingerprints(&self) -> MutexGuard<'_, FxHashMap<(Key, Param), Key>> {
        self.fingerprints.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
