//! The address of a peer.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

/// A host and a UDP port. The host is looked up only when it is sent to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint {
    pub host: String,
    pub port: u16,
}

impl Endpoint {
    pub fn local(port: u16) -> Self {
        Self { host: Ipv4Addr::LOCALHOST.to_string(), port }
    }

    /// Judged from the spelling alone, because looking a name up already reaches another host.
    pub fn loopback_address(&self) -> Option<SocketAddr> {
        let ip =
            if self.host == "localhost" { Ipv4Addr::LOCALHOST.into() } else { self.host.parse::<IpAddr>().ok()? };
        ip.is_loopback().then_some(SocketAddr::new(ip, self.port))
    }
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.rsplit_once(':').filter(|(host, _)| !host.is_empty());
        let (host, port) =
            parts.ok_or_else(|| format!("an address is HOST:PORT, such as 127.0.0.1:57120, not `{text}`"))?;
        let number = port.parse().ok().filter(|port| *port > 0);
        let port = number.ok_or_else(|| format!("a port is a number from 1 to 65535, not `{port}`"))?;
        Ok(Self { host: host.trim_matches(['[', ']']).to_owned(), port })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.host.contains(':') {
            write!(f, "[{}]:{}", self.host, self.port)
        } else {
            write!(f, "{}:{}", self.host, self.port)
        }
    }
}
