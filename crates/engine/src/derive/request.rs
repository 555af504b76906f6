//! All that an item depends on, besides its grammar. Logs and kept files hold it, so its fields are a stored format.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Outside;
use super::outside::{ImposedFlag, ImposedScale};
use bpd_model::chance::Key;
use bpd_model::grammar::{Counter, Grammar, Voice};
use bpd_model::param::{Param, Value};
use bpd_model::units::Beats;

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

/// Which item of its voice an item is, for all that counts or remembers. A child scene has that of its parent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Occasion {
    pub number: u64,
    /// The transport's bar at its start, from 0.
    pub bar: u64,
    /// A key that is the same for all the items of the voice.
    pub series: Key,
    /// A key that is the same for all the items of all voices.
    pub shared: Key,
}

impl Occasion {
    pub fn count(&self, counter: Counter) -> u64 {
        match counter {
            Counter::Items => self.number,
            Counter::Bars => self.bar,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Request {
    #[serde(default, skip_serializing_if = "is_default")]
    pub voice: Voice,
    pub seed: u64,
    /// From 0.
    pub number: u64,
    /// The transport's beat at its start. It stays 0 unless the piece follows the transport.
    #[serde(default, skip_serializing_if = "is_default")]
    pub beat: Beats,
    #[serde(default, skip_serializing_if = "is_default")]
    pub carried: Carried,
    #[serde(default, skip_serializing_if = "is_default")]
    pub outside: Outside,
    /// What code gave when this item was first made.
    #[serde(default, skip_serializing_if = "is_default")]
    pub results: Vec<Answered>,
}

impl Request {
    /// Whether the two differ only in values from outside whose owners do not matter.
    pub fn is_like(&self, other: &Self, matters: &dyn Fn(Key) -> bool) -> bool {
        let cleared = |request: &Self| {
            let mut request = request.clone();
            request.outside.values.retain(|value| value.param == Param::Length || matters(Key::of_text(&value.owner)));
            request
        };
        (&self.voice, self.number) == (&other.voice, other.number) && (self == other || cleared(self) == cleared(other))
    }

    pub fn first(seed: u64, voice: Voice) -> Self {
        Self { seed, voice, ..Self::default() }
    }

    pub fn tuned(mut self, scale: Option<ImposedScale>) -> Self {
        self.outside.scale = scale;
        self
    }

    /// The request for the item that follows this one, which has left `carried` and lasts so long.
    pub fn next(&self, carried: Carried, length: Beats, grammar: &Grammar) -> Self {
        Self { number: self.number.wrapping_add(1), carried, ..self.again(length, grammar) }
    }

    /// The request for the same item once more, after one that lasts so long.
    pub fn again(&self, length: Beats, grammar: &Grammar) -> Self {
        let beat = if grammar.follows_transport { (self.beat + length).min(Beats::LONGEST) } else { Beats::ZERO };
        Self { beat, results: Vec::new(), ..self.clone() }
    }

    /// Its number, counted from the last reset.
    fn count(&self) -> u64 {
        match self.number.checked_sub(self.outside.first_item(&self.voice).unwrap_or(0)) {
            Some(count) => count,
            // A save that lengthens a lane takes it to a lower number, which may lie before the reset.
            None if self.beat > Beats::ZERO => self.number,
            None => 0,
        }
    }

    pub(super) fn key(&self) -> Key {
        self.in_voice(Key::default().with(self.seed).with(self.count()))
    }

    fn in_voice(&self, key: Key) -> Key {
        let key = self.outside.thrown(key, None);
        self.voice.as_ref().map_or(key, |voice| self.outside.thrown(key, Some(voice)).and(Key::of_text(voice)))
    }

    pub(super) fn occasion(&self, grammar: &Grammar) -> Occasion {
        let seed = Key::of_text("series").with(self.seed);
        Occasion {
            number: self.count(),
            bar: self.beat.count(grammar.bar()) as u64,
            series: self.in_voice(seed),
            shared: self.outside.thrown(seed, None),
        }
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
