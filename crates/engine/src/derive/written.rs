//! An index of the values that a grammar writes, by owner and parameter.
//!
//! A value from outside holds until a save changes the written one. Live play compares two grammars for every such
//! value, and often, so it must not have to walk their rules for that.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::control::swing::Swing;
use bpd_model::grammar::{Grammar, Kind, Rewrite};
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
    /// For each label, actor and variable: the rules that play it, in order.
    rules_of_owner: FxHashMap<Key, Vec<RuleNumber>>,
    rule_count: usize,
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

/// The variables that a rule rewrites or yields, and the actors and labels of what it yields. Some come twice.
fn owners<'g>(rewrite: &Rewrite, grammar: &'g Grammar) -> Vec<&'g str> {
    let mut owners: Vec<&str> = Vec::new();
    for sym in rewrite.matched().chain(rewrite.written()) {
        if matches!(grammar.kind(sym), Kind::Variable) {
            owners.push(&grammar.symbol(sym).text);
        }
    }
    for kind in rewrite.written().map(|sym| grammar.kind(sym)) {
        if let Some(sound) = kind.sound() {
            owners.extend(grammar.actors[sound.actor].name.as_deref());
        }
        for control in kind.controls() {
            if let Control::Label(label) = control {
                owners.push(label);
            }
        }
    }
    owners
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
            let rule = self.rule_count;
            self.rule_count += 1;
            for owner in owners(rewrite, grammar) {
                let rules = self.rules_of_owner.entry(Key::of_text(owner)).or_default();
                if rules.last() != Some(&rule) {
                    rules.push(rule);
                }
            }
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
        let rules = self.rules_of_owner.get(&owner).map_or(&[][..], Vec::as_slice);
        let is_owned = |found: &&Occurrence| found.rule.is_none_or(|rule| rules.binary_search(&rule).is_ok());
        let mut values: Vec<Key> = occurrences.iter().filter(is_owned).map(|found| found.value).collect();
        values.dedup();
        let fingerprint = values.into_iter().fold(Key::default(), Key::and);
        self.fingerprints().insert((owner, param.clone()), fingerprint);
        fingerprint
    }

    /// The swing that is written for an actor or a variable, or with `None` for everybody.
    pub(super) fn swing(&self, actor: &Option<Arc<str>>) -> Option<&Swing> {
        self.swings.get(actor)
    }

    fn fingerprints(&self) -> MutexGuard<'_, FxHashMap<(Key, Param), Key>> {
        self.fingerprints.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
