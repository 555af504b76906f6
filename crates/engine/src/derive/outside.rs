//! The values set from outside a piece, which outlast saves.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::WrittenValues;
use super::request::is_default;
use bpd_model::chance::Key;
use bpd_model::control::swing::Swing;
use bpd_model::grammar::Voice;
use bpd_model::param::{Param, Value};
use bpd_model::tuning::Scale;
use bpd_model::units::Bpm;

/// Its fields are part of the stored format of a request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Outside {
    #[serde(skip_serializing_if = "is_default")]
    pub tempo: Option<ImposedTempo>,
    #[serde(skip_serializing_if = "is_default")]
    pub flags: Vec<ImposedFlag>,
    /// The serial of the last flag that was set.
    #[serde(skip_serializing_if = "is_default")]
    pub serial: u64,
    /// They are constants of a grammar, which is therefore compiled again. A log holds them with the grammar.
    #[serde(skip)]
    pub parameters: std::collections::BTreeMap<i64, i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub values: Vec<ImposedValue>,
    #[serde(skip_serializing_if = "is_default")]
    pub swings: Vec<Swing>,
    #[serde(skip_serializing_if = "is_default")]
    pub scale: Option<ImposedScale>,
    /// How often a child scene or a voice, or else the whole, has been asked to draw again.
    #[serde(skip_serializing_if = "is_default")]
    pub throws: Vec<(Option<Arc<str>>, u64)>,
    /// After a reset, the item of each voice that starts afresh, as item 0 did.
    #[serde(skip_serializing_if = "is_default")]
    pub resets: Vec<(Voice, u64)>,
}

/// It holds for as long as the written tempo stays the same.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImposedTempo {
    pub tempo: Bpm,
    pub written: Bpm,
}

/// It tunes every note, in place of the piece's own scales. It is stored whole, since its file may be gone in a replay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImposedScale {
    pub name: Arc<str>,
    pub scale: Arc<Scale>,
    /// The key that keeps its equal-tempered pitch.
    pub block_key: i32,
}

/// A flag's value at the start of an item.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImposedFlag {
    pub name: Arc<str>,
    pub value: i64,
    pub serial: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub once: bool,
}

/// It beats the written values of its parameter, for as long as those stay the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImposedValue {
    /// A label, an actor or a variable.
    pub owner: Arc<str>,
    #[serde(rename = "key")]
    pub param: Param,
    pub value: Value,
}

impl Outside {
    pub fn set_value(&mut self, owner: Arc<str>, param: Param, value: Value) {
        match self.values.iter_mut().find(|old| old.owner == owner && old.param == param) {
            Some(old) => old.value = value,
            None => self.values.push(ImposedValue { owner, param, value }),
        }
    }

    pub fn set_flag(&mut self, name: Arc<str>, value: i64, once: bool) {
        self.serial += 1;
        self.flags.retain(|old| (&old.name, old.once) != (&name, once));
        self.flags.push(ImposedFlag { name, value, serial: self.serial, once });
    }

    /// A flag, a K parameter, the swing, or the values of an owner: one, or all.
    pub fn unset(&mut self, name: &str, param: Option<&Param>) {
        self.parameters.retain(|index, _| format!("K{index}") != name);
        self.flags.retain(|flag| param.is_some() || &*flag.name != name);
        self.values.retain(|value| &*value.owner != name || param.is_some_and(|param| *param != value.param));
        if param.is_none() && Param::named(name) == Param::Swing {
            self.swings.clear();
        } else if param.is_none_or(|param| *param == Param::Swing) {
            self.swings.retain(|swing| swing.actor.as_deref() != Some(name));
        }
    }

    /// Whether a name has a value or a swing, and so something that can change in mid-bar.
    pub fn shapes_notes(&self, name: &str) -> bool {
        let mut without = self.clone();
        without.unset(name, None);
        let is_lasting = |value: &&ImposedValue| value.param != Param::Length;
        self.swings != without.swings || self.values.iter().filter(is_lasting).any(|value| &*value.owner == name)
    }

    /// One for everybody also replaces those that were set for somebody.
    pub fn set_swing(&mut self, swing: Swing) {
        self.swings.retain(|old| swing.actor.is_some() && old.actor != swing.actor);
        self.swings.push(swing);
    }

    /// Drops each value and swing whose written counterpart a save has changed.
    pub fn forget_rewritten(&mut self, old: &WrittenValues, saved: &WrittenValues) {
        self.values.retain(|ImposedValue { owner, param, .. }| {
            old.fingerprint(owner, param) == saved.fingerprint(owner, param)
        });
        self.swings.retain(|swing| old.swing(&swing.actor) == saved.swing(&swing.actor));
    }

    /// These, with what has been set since on top.
    pub fn under(&self, later: &Self) -> Self {
        let mut both = Self { tempo: later.tempo.or(self.tempo), ..self.clone() };
        both.scale = later.scale.clone().or(both.scale);
        let lasting = later.flags.iter().filter(|flag| !flag.once);
        for flag in lasting {
            both.set_flag(flag.name.clone(), flag.value, false);
        }
        for swing in later.swings.iter() {
            both.set_swing(swing.clone());
        }
        both.values.extend(later.values.iter().cloned());
        both
    }

    /// Without the flags that last one item.
    pub fn without_fills(&self) -> Self {
        Self { flags: self.flags.iter().filter(|flag| !flag.once).cloned().collect(), ..self.clone() }
    }

    /// Whether both give the same items at the same beats, apart from the values and the swing of their notes.
    pub fn draws_like(&self, other: &Self) -> bool {
        let lengths = |outside: &Self| -> Vec<ImposedValue> {
            outside.values.iter().filter(|value| value.param == Param::Length).cloned().collect()
        };
        self.flags.iter().filter(|flag| !flag.once).eq(other.flags.iter().filter(|flag| !flag.once))
            && self.parameters == other.parameters
            && self.throws == other.throws
            && self.resets == other.resets
            && lengths(self) == lengths(other)
    }

    /// For those that were read from a file.
    pub fn check(&self) -> Result<(), String> {
        if !self.swings.iter().all(Swing::is_sound) {
            return Err(format!("a swing takes {}, and {}", Swing::PERCENT_RANGE, Swing::UNIT_RANGE));
        } else if self.scale.as_ref().is_some_and(|own| !own.scale.is_playable() || !(0..128).contains(&own.block_key))
        {
            return Err("its scale cannot be played".to_owned());
        } else if self.serial > u64::MAX / 2 {
            return Err("`serial` is out of range".to_owned());
        }
        self.values.iter().try_for_each(|imposed| imposed.param.check(&imposed.value))
    }

    pub(super) fn first_item(&self, voice: &Voice) -> Option<u64> {
        self.resets.iter().find(|(known, _)| known == voice).map(|(_, number)| *number)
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
