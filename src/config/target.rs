//! The names of outputs, as `--out` takes them.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// A device by part of its name, else the default one.
    Audio(Option<String>),
    /// A port by part of its name, else a virtual one.
    Midi(Option<String>),
    Scsynth(Endpoint),
    Osc(Endpoint),
    OscNow(Endpoint),
    Dirt(Endpoint),
    Artnet(Endpoint),
    None,
}

impl Target {
    pub const SCSYNTH_PORT: u16 = 57110;
    pub const SCLANG_PORT: u16 = 57120;
    pub const ARTNET_PORT: u16 = 6454;

    pub fn for_clock(text: &str) -> Result<Self, String> {
        let target = text.parse().ok().filter(|target| matches!(target, Self::Midi(_)));
        target.ok_or_else(|| format!("clock is sent to midi[:PORT], not to `{text}`"))
    }

    /// Whether both are one kind of output, wherever they go.
    pub fn is_like(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }

    /// Whether a name is its own, or that of its kind.
    pub fn goes_by(&self, name: &str) -> bool {
        self.to_string().split(':').next() == Some(name) || name.parse().as_ref() == Ok(self)
    }

    /// Whether sending to it leaves this machine.
    pub fn is_remote(&self) -> bool {
        match self {
            Self::Scsynth(endpoint)
            | Self::Osc(endpoint)
            | Self::OscNow(endpoint)
            | Self::Dirt(endpoint)
            | Self::Artnet(endpoint) => endpoint.loopback_address().is_none(),
            Self::Audio(_) | Self::Midi(_) | Self::None => false,
        }
    }
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (kind, detail) = text.split_once(':').map_or((text, None), |(kind, detail)| (kind, Some(detail)));
        let name = detail.filter(|name| !name.is_empty()).map(str::to_owned);
        match (kind, detail) {
            ("audio", _) => Ok(Self::Audio(name)),
            ("midi", _) => Ok(Self::Midi(name)),
            ("sc", None) => Ok(Self::Scsynth(Endpoint::local(Self::SCSYNTH_PORT))),
            ("sc", Some(address)) => address.parse().map(Self::Scsynth),
            ("osc", Some(address)) => address.parse().map(Self::Osc),
            ("osc-now", Some(address)) => address.parse().map(Self::OscNow),
            ("dirt", None) => Ok(Self::Dirt(Endpoint::local(Self::SCLANG_PORT))),
            ("dirt", Some(address)) => address.parse().map(Self::Dirt),
            ("artnet", Some(host)) if !host.contains(':') || host.ends_with(']') => {
                format!("{host}:{}", Self::ARTNET_PORT).parse().map(Self::Artnet)
            }
            ("artnet", Some(address)) => address.parse().map(Self::Artnet),
            ("none", None) => Ok(Self::None),
            _ => Err(format!(
                "an output is audio[:DEVICE], midi[:PORT], sc[:HOST:PORT], osc:HOST:PORT, osc-now:HOST:PORT, dirt[:HOST:PORT], artnet:HOST[:PORT] or none, not `{text}`"
            )),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Audio(None) => write!(f, "audio"),
            Self::Audio(Some(device)) => write!(f, "audio:{device}"),
            Self::Midi(None) => write!(f, "midi"),
            Self::Midi(Some(port)) => write!(f, "midi:{port}"),
            Self::Scsynth(endpoint) => write!(f, "sc:{endpoint}"),
            Self::Osc(endpoint) => write!(f, "osc:{endpoint}"),
            Self::OscNow(endpoint) => write!(f, "osc-now:{endpoint}"),
            Self::Dirt(endpoint) => write!(f, "dirt:{endpoint}"),
            Self::Artnet(endpoint) => write!(f, "artnet:{endpoint}"),
            Self::None => write!(f, "none"),
        }
    }
}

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
