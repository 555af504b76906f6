//! The values set from outside a piece, which outlast saves.

use std::sync::Arc;

use super::Flags;
use crate::chance::Key;
use crate::compile::{Grammar, Kind, Rule};
use crate::control::{Control, Value};
use crate::units::Bpm;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outside {
    pub tempo: Option<ImposedTempo>,
    /// Each is the flag's value at the start of every item.
    pub flags: Flags,
    /// They are constants of a grammar, which is therefore compiled again.
    pub parameters: std::collections::BTreeMap<i64, i64>,
    pub values: Vec<ImposedValue>,
    /// How often a child scene, or else the whole, has been asked to draw again.
    pub throws: Vec<(Option<Arc<str>>, u64)>,
    /// After a reset, the item that starts afresh, as item 0 did.
    pub first_item: Option<u64>,
}

/// It holds for as long as the written tempo stays the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImposedTempo {
    pub tempo: Bpm,
    pub written: Bpm,
}

/// It beats the written values of its key, for as long as those stay the same.
#[derive(Clone, Debug, PartialEq)]
pub struct ImposedValue {
    /// A label or an actor.
    pub owner: Arc<str>,
    pub key: Arc<str>,
    pub value: Value,
    written: Vec<Control>,
}

impl ImposedValue {
    /// The key that gives labelled braces their length. It moves notes, where all others only shape them.
    pub const LENGTH: &str = "ratio";
}

/// What the rules that play an owner write for a key.
fn written(grammar: &Grammar, owner: &str, key: &str) -> Vec<Control> {
    let kinds = |rule: &Rule| {
        rule.production.iter().flat_map(|rewrite| rewrite.written()).map(|sym| grammar.kind(sym)).collect::<Vec<_>>()
    };
    let is_owned = |kind: &&Kind| match kind.sound() {
        Some(sound) => grammar.actors[sound.actor].name.as_deref() == Some(owner),
        None => kind.controls().iter().any(|control| matches!(control, Control::Label(label) if &**label == owner)),
    };
    let in_rules =
        grammar.rules.iter().map(kinds).filter(|kinds| kinds.iter().any(is_owned)).flatten().flat_map(Kind::controls);
    let own =
        in_rules.chain(grammar.opening.iter().map(|(control, _)| control)).filter(|control| control.sets(key)).cloned();
    let mut all: Vec<Control> =
        own.chain(grammar.children.iter().flat_map(|child| written(&child.grammar, owner, key))).collect();
    all.dedup();
    all
}

impl Outside {
    pub fn set_value(&mut self, owner: Arc<str>, key: Arc<str>, value: Value, grammar: &Grammar) {
        match self.values.iter_mut().find(|old| old.owner == owner && old.key == key) {
            Some(old) => old.value = value,
            None => self.values.push(ImposedValue { written: written(grammar, &owner, &key), owner, key, value }),
        }
    }

    pub fn forget_rewritten(&mut self, saved: &Grammar) {
        self.values.retain(|value| value.written == written(saved, &value.owner, &value.key));
    }

    pub fn throw(&mut self, scene: Option<Arc<str>>) {
        match self.throws.iter_mut().find(|(known, _)| *known == scene) {
            Some((_, count)) => *count += 1,
            None => self.throws.push((scene, 1)),
        }
    }

    pub(super) fn thrown(&self, key: Key, scene: Option<&Arc<str>>) -> Key {
        self.throws.iter().find(|(known, _)| known.as_ref() == scene).map_or(key, |(_, count)| key.with(*count))
    }
}
