//! Parameters: the values that shape a note, such as its velocity or its filter.
//!
//! `param/table.rs` has a row for each. A front end maps its own spellings to a [`Param`], and an output maps a
//! `Param` to its own names, so no stage between them looks at a spelling.

mod dial;
mod excerpt;
mod level;
mod row;
mod table;
mod value;

pub use dial::{Dial, Dials};
pub use excerpt::Excerpt;
pub use level::{Level, Levels, Moving};
pub use row::{Motion, Range, Row, Scope, Takes, Unit};
pub use table::Param;
pub use value::{Value, Values};

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

impl Param {
    /// The parameter that has this [`name`](Self::name). Any other name is one of the user's own.
    pub fn named(name: &str) -> Self {
        if let Some(param) = Self::ALL.iter().find(|param| param.row().name == name) {
            return param.clone();
        }
        match name.strip_prefix("cc").and_then(|number| number.parse().ok()) {
            Some(number @ ..128) => Self::Controller(number),
            _ => Self::Custom(name.into()),
        }
    }

    /// What logs, kept files and lists of events call it. A name never changes once it is released.
    pub fn name(&self) -> Cow<'_, str> {
        match self {
            Self::Controller(number) => format!("cc{number}").into(),
            Self::Custom(name) => Cow::Borrowed(name),
            known => known.row().name.into(),
        }
    }

    /// `None` unless it takes a number.
    pub fn range(&self) -> Option<Range> {
        match self.row().takes {
            Takes::Number(range) => Some(range),
            Takes::Word(_) | Takes::Anything | Takes::AnythingButHears(_) => None,
        }
    }

    /// A number is brought within its range. Any other value stays as it is.
    pub fn clamped(&self, value: Value) -> Value {
        self.range().zip(value.number()).map_or(value, |(range, number)| Value::Number(range.clamp(number)))
    }

    /// The numbers that the built-in sound can make something of.
    pub fn heard_range(&self) -> Option<Range> {
        if let Takes::AnythingButHears(range) = self.row().takes { Some(range) } else { self.range() }
    }

    /// Whether a fraction means nothing to it, so that a signal's value is rounded.
    pub fn takes_whole_numbers(&self) -> bool {
        use Param::*;
        matches!(
            self,
            Velocity
                | OffVelocity
                | Channel
                | Transpose
                | Step
                | Rotate
                | SampleIndex
                | Instrument
                | Program
                | Part
                | Unison
                | Cut
                | Slices
                | Slice
                | Controller(_)
        )
    }

    /// Whether an inner value is added to an outer one, and does not replace it.
    pub fn adds_up(&self) -> bool {
        matches!(self, Self::Transpose | Self::Step)
    }

    /// Refuses a value of which the parameter can make nothing. A number that is only out of range passes.
    pub fn check(&self, value: &Value) -> Result<(), String> {
        match self.row().takes {
            // Any value has always been handed on under the name of a controller, and logs may hold such a one.
            Takes::Number(_) if value.number().is_none() && !matches!(self, Self::Controller(_)) => {
                Err(format!("`{self}` takes a number"))
            }
            Takes::Word(words) if !words.contains(&value.to_string().as_str()) => {
                Err(format!("`{self}` takes one of {}", words.join(", ")))
            }
            Takes::Number(_) | Takes::Word(_) | Takes::Anything | Takes::AnythingButHears(_) => Ok(()),
        }
    }
}

impl fmt::Display for Param {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name())
    }
}

impl Serialize for Param {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.name())
    }
}

impl<'de> Deserialize<'de> for Param {
    /// Logs and kept files of version 1 may also hold the two other spellings that BPscript has.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match String::deserialize(deserializer)?.as_str() {
            "ch" => Self::Channel,
            "pressure" => Self::Pressure,
            name => Self::named(name),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_parameter_is_read_back_from_its_stored_name() {
        let others = [Param::Controller(0), Param::Controller(127), Param::Custom("mine".into())];
        for param in Param::ALL.iter().chain(&others) {
            let stored = serde_json::to_string(param).unwrap();
            assert_eq!(&serde_json::from_str::<Param>(&stored).unwrap(), param);
        }
    }

    #[test]
    fn the_other_spellings_in_stored_files_are_read() {
        assert_eq!(serde_json::from_str::<Param>(r#""ch""#).unwrap(), Param::Channel);
        assert_eq!(serde_json::from_str::<Param>(r#""pressure""#).unwrap(), Param::Pressure);
    }

    #[test]
    fn only_the_numbers_of_midi_name_controllers() {
        assert_eq!(Param::named("cc07"), Param::Controller(7));
        assert_eq!(Param::named("cc128"), Param::Custom("cc128".into()));
    }

    #[test]
    fn a_default_lies_within_its_range() {
        for param in Param::ALL {
            if let Some((range, default)) = param.range().zip(param.row().default) {
                assert!(range.contains(default), "{param}");
            }
        }
    }

    #[test]
    fn each_level_is_moved_by_its_own_parameter() {
        for level in Level::ALL {
            assert_eq!(level.param().row().motion, Motion::WhileSounding(Moving::Level(level)));
        }
    }
}
