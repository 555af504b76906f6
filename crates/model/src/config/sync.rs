//! The settings for keeping time with other gear.

use std::str::FromStr;

use super::{OutputKind, Target};
use crate::units::Seconds;

/// Whose clock gives the tempo and the beat.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Follow {
    Nobody,
    /// A port by part of its name, else a virtual one.
    Midi(Option<String>),
    Link,
}

impl FromStr for Follow {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text, text.parse()) {
            ("off", _) => Ok(Self::Nobody),
            ("link", _) => Ok(Self::Link),
            (_, Ok(Target::Midi(port))) => Ok(Self::Midi(port)),
            _ => Err(format!("a clock to follow is midi[:PORT], link or off, not `{text}`")),
        }
    }
}

/// How much later than the music an output plays, or sooner if it is negative.
#[derive(Clone, Debug, PartialEq)]
pub struct Latency {
    /// A kind of output, or a whole target.
    pub output: String,
    pub delay: Seconds,
}

impl Latency {
    pub fn of_millis(millis: f64) -> Result<Seconds, String> {
        let delay = (-500.0..=500.0).contains(&millis).then(|| Seconds::from_millis(millis));
        delay.ok_or_else(|| format!("an offset is from -500 to 500 milliseconds, not {millis}"))
    }

    pub fn new(output: &str, millis: f64) -> Result<Self, String> {
        if OutputKind::named(output).is_none() {
            output.parse::<Target>()?;
        }
        Ok(Self { output: output.to_owned(), delay: Self::of_millis(millis)? })
    }
}

impl FromStr for Latency {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.rsplit_once('=').and_then(|(output, millis)| Some((output, millis.parse().ok()?)));
        let (output, millis) = parts.ok_or("write an output and milliseconds, as in midi=-20")?;
        Self::new(output, millis)
    }
}
