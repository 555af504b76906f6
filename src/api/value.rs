//! The value of a key, as users of the library see it.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use bpd_core::param;

/// What a piece hands to a transport under a key.
#[non_exhaustive]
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
    pub(super) fn of(inner: param::Value) -> Self {
        match inner {
            param::Value::Number(number) => Self::Number(number),
            param::Value::Text(text) => Self::Text(text),
            param::Value::Present => Self::Present,
        }
    }

    fn inner(&self) -> param::Value {
        match self {
            Self::Number(number) => param::Value::Number(*number),
            Self::Text(text) => param::Value::Text(text.clone()),
            Self::Present => param::Value::Present,
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        param::Value::deserialize(deserializer).map(Self::of)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.inner().fmt(f)
    }
}
