//! The value of a key.

use crate::chance::Key;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::sync::Arc;

/// What a piece hands to a transport under a key.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A number.
    Number(f64),
    /// A word, or any other text.
    Text(Arc<str>),
    /// The key was written alone.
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

    /// Tells it from other values.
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
