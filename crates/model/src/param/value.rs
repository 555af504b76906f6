//! The value of a parameter, and lists of those.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Param;
use crate::chance::Key;
use crate::timbre::{Timbre, Wave};
use crate::units::Seconds;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    /// A word, or any other text.
    Text(Arc<str>),
    /// The parameter was named with no value.
    Present,
}

impl Value {
    /// A number if it reads as one, a ratio included.
    pub fn read(text: &str) -> Self {
        let (sign, digits) = text.strip_prefix('-').map_or((1.0, text.trim_start_matches('+')), |rest| (-1.0, rest));
        match crate::units::Ratio::parse(digits) {
            Some(number) => Self::Number(sign * number.to_f64()),
            None => Self::Text(text.into()),
        }
    }

    /// A hash that tells it from other values.
    pub fn key(&self) -> Key {
        match self {
            Self::Number(number) => Key::default().with(number.to_bits()),
            Self::Text(text) => Key::of_text(text),
            Self::Present => Key::default(),
        }
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Text(_) | Self::Present => None,
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) if *number == (*number as i64) as f64 => serializer.serialize_i64(*number as i64),
            Self::Number(number) => serializer.serialize_f64(*number),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Present => serializer.serialize_bool(true),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::Number(number) if let Some(number) = number.as_f64() => Ok(Self::Number(number)),
            serde_json::Value::String(text) => Ok(Self::Text(text.into())),
            serde_json::Value::Bool(true) => Ok(Self::Present),
            _ => Err(serde::de::Error::custom("a value is a number, a text or `true`")),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Present => true.fmt(f),
        }
    }
}

/// Parameters with their values, in the order in which they were first given.
#[derive(Clone, Debug, Default)]
pub struct Values(Vec<(Param, Value)>);

impl Values {
    pub fn get(&self, param: &Param) -> Option<&Value> {
        self.0.iter().find(|(known, _)| known == param).map(|(_, value)| value)
    }

    pub fn has(&self, param: &Param) -> bool {
        self.get(param).is_some()
    }

    /// The number that is given, brought within the parameter's range.
    pub fn number(&self, param: &Param) -> Option<f64> {
        let number = self.get(param)?.number()?;
        Some(param.heard_range().map_or(number, |range| range.clamp(number)))
    }

    /// Like [`Self::number`], for a parameter whose row has a default.
    pub fn number_or_default(&self, param: &Param) -> f64 {
        self.number(param).or(param.row().default).unwrap_or_default()
    }

    /// The timbre that these values give. Where they are silent, `usual` holds.
    pub fn timbre(&self, usual: Timbre) -> Timbre {
        Timbre {
            wave: self.get(&Param::Wave).and_then(|wave| Wave::named(&wave.to_string())).unwrap_or(usual.wave),
            attack: self.number(&Param::Attack).map_or(usual.attack, Seconds::from_millis),
            release: self.number(&Param::Release).map_or(usual.release, Seconds::from_millis),
            cutoff: self.number(&Param::Cutoff).map_or(usual.cutoff, Timbre::cutoff_at),
            resonance: self.number(&Param::Resonance).unwrap_or(usual.resonance),
        }
    }

    /// A parameter that has a value already keeps its place.
    pub fn set(&mut self, param: &Param, value: Value) {
        match self.0.iter_mut().find(|(known, _)| known == param) {
            Some((_, old)) => *old = value,
            None => self.0.push((param.clone(), value)),
        }
    }

    /// These, with the others on top.
    pub fn under(&self, others: &Self) -> Self {
        let mut both = self.clone();
        for (param, value) in others.iter() {
            both.set(param, value.clone());
        }
        both
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Param, Value)> + Clone {
        self.0.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl FromIterator<(Param, Value)> for Values {
    fn from_iter<I: IntoIterator<Item = (Param, Value)>>(values: I) -> Self {
        Self(Vec::from_iter(values))
    }
}
