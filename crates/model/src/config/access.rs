//! Who may steer a performance, and from where.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

use super::Endpoint;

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
