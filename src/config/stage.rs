//! The settings for control and for keeping time with other gear.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

use super::{Endpoint, Target};
use crate::units::Seconds;

/// Where control messages are heard, if anywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ControlAddress(pub Option<SocketAddr>);

impl ControlAddress {
    pub const DEFAULT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 57200);

    pub fn is_remote(self) -> bool {
        self.0.is_some_and(|address| !address.ip().is_loopback())
    }
}

impl FromStr for ControlAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text == "off" {
            return Ok(Self(None));
        }
        let address = text.parse::<Endpoint>()?.loopback_address().or(text.parse().ok());
        let refusal = || format!("control takes an address in numbers, such as {}, not `{text}`", Self::DEFAULT);
        Ok(Self(Some(address.ok_or_else(refusal)?)))
    }
}

/// The secret that a sender must know. It is never shown.
#[derive(Clone, PartialEq, Eq)]
pub struct Token(String);

impl Token {
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Token")
    }
}

impl FromStr for Token {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_sound = (8..=200).contains(&text.len()) && !text.contains('\0');
        is_sound.then(|| Self(text.to_owned())).ok_or_else(|| "a token has from 8 to 200 characters".to_owned())
    }
}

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
        if !["osc", "osc-now", "artnet"].contains(&output) {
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
