//! All that an item depends on, besides its grammar. Logs and kept files hold it, so its fields are a stored format.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Outside;
use super::outside::ImposedFlag;
use bpd_model::chance::Key;
use bpd_model::grammar::{Grammar, Voice};
use bpd_model::param::Value;

pub type Flags = Vec<(Arc<str>, i64)>;

/// Some code with its tag, and the value that it gave.
pub type Answered = (Arc<str>, Option<Value>);

/// In place, so that setting a flag to its own value is no change.
pub fn set_flag(flags: &mut Flags, name: &Arc<str>, value: i64) {
    match flags.iter_mut().find(|(known, _)| known == name) {
        Some((_, old)) => *old = value,
        None => flags.push((name.clone(), value)),
    }
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The state that one item leaves to the next. It goes by names and texts, so that it outlasts a save.
///
/// Its lists grow with the piece, and live play copies and compares it often, so copies share them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Carried {
    #[serde(skip_serializing_if = "is_default")]
    pub(super) flags: Arc<Flags>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) weights: Arc<Vec<(Key, i64)>>,
    /// The serial of the last flag from outside that has been written into `flags`.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) written: u64,
    /// The serial of the last flag from outside that has had its one item.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) spent: u64,
}

impl Carried {
    pub(super) fn after(request: &Request) -> Self {
        Self { written: request.outside.serial, spent: request.outside.serial, ..Self::default() }
    }

    /// For going back to this state, without playing again the fills that have been played since.
    pub fn without_fills_of(&self, later: &Self) -> Self {
        Self { spent: later.spent, ..self.clone() }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Request {
    #[serde(default, skip_serializing_if = "is_default")]
    pub voice: Voice,
    pub seed: u64,
    /// From 0.
    pub number: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub carried: Carried,
    #[serde(default, skip_serializing_if = "is_default")]
    pub outside: Outside,
    /// What code gave when this item was first made.
    #[serde(default, skip_serializing_if = "is_default")]
    pub results: Vec<Answered>,
}

impl Request {
    pub fn first(seed: u64, voice: Voice) -> Self {
        Self { seed, voice, ..Self::default() }
    }

    pub fn next(&self, carried: Carried) -> Self {
        Self { number: self.number.wrapping_add(1), carried, results: Vec::new(), ..self.clone() }
    }

    pub(super) fn key(&self) -> Key {
        let number = self.number.saturating_sub(self.outside.first_item(&self.voice).unwrap_or(0));
        let key = self.outside.thrown(Key::default().with(self.seed).with(number), None);
        self.voice.as_ref().map_or(key, |voice| self.outside.thrown(key, Some(voice)).and(Key::of_text(voice)))
    }

    /// What was carried, unless a reset has forgotten it.
    pub(super) fn inherited(&self) -> Carried {
        let is_first = self.outside.first_item(&self.voice) == Some(self.number);
        if is_first { Carried::default().without_fills_of(&self.carried) } else { self.carried.clone() }
    }

    /// The flags from outside that act on this item. One that carries is written once, and then left to the rules.
    pub(super) fn imposed(&self, grammar: &Grammar) -> impl Iterator<Item = &ImposedFlag> {
        let Carried { written, spent, .. } = self.inherited();
        let acts = |flag: &&ImposedFlag| {
            if flag.once {
                flag.serial > spent
            } else {
                flag.serial > written || grammar.settings.resets_flags || !grammar.flags.contains(&flag.name)
            }
        };
        let (once, lasting): (Vec<&ImposedFlag>, Vec<&ImposedFlag>) =
            self.outside.flags.iter().filter(acts).partition(|flag| flag.once);
        lasting.into_iter().chain(once)
    }

    /// The flags that it starts from: those carried, under those set from outside.
    pub(super) fn start(&self, grammar: &Grammar) -> Flags {
        let mut flags = self.inherited().flags.to_vec();
        for flag in self.imposed(grammar) {
            set_flag(&mut flags, &flag.name, flag.value);
        }
        flags
    }

    /// Gives a flag that lasted one item the value that it would have had at the start of that item.
    pub(super) fn undo_fills(&self, flags: &mut Flags, grammar: &Grammar) {
        let mut before = self.inherited().flags.to_vec();
        for flag in self.imposed(grammar) {
            if !flag.once {
                set_flag(&mut before, &flag.name, flag.value)
            } else {
                let old = before.iter().find(|(name, _)| *name == flag.name);
                set_flag(flags, &flag.name, old.map_or(0, |(_, value)| *value));
            }
        }
    }
}
