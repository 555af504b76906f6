//! Where the page is served, and by which names a browser may ask for it.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;

use bpd_core::config::ControlAddress;

#[derive(Clone, Debug)]
pub struct Address {
    pub socket: SocketAddr,
    /// The host as the user wrote it.
    host: String,
}

impl Default for Address {
    /// The control port's number, which that has only for UDP.
    fn default() -> Self {
        Self { socket: ControlAddress::DEFAULT, host: ControlAddress::DEFAULT.ip().to_string() }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (host, port) = match text.rsplit_once(':').unwrap_or(("", text)) {
            ("", port) => ("127.0.0.1", port),
            both => both,
        };
        let port: u16 =
            port.parse().map_err(|_| format!("--web takes HOST:PORT, such as 127.0.0.1:8000, not `{text}`"))?;
        let found =
            format!("{host}:{port}").to_socket_addrs().map_err(|error| format!("`{host}` is no address: {error}"))?;
        let socket = found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| format!("`{host}` has no address"))?;
        Ok(Self { socket, host: host.to_owned() })
    }
}

impl Address {
    pub fn is_remote(&self) -> bool {
        !self.socket.ip().is_loopback()
    }

    /// What to open on this machine, once the port is known.
    pub fn url(&self, port: u16) -> String {
        let host = if self.socket.ip().is_unspecified() { Ipv4Addr::LOCALHOST.to_string() } else { self.host.clone() };
        format!("http://{host}:{port}/")
    }

    /// Whether a `Host` header names the end of the connection on which it came. Any other name may be a stranger's,
    /// who has made it lead here so that a browser takes bpd for part of their site.
    pub fn is_own(&self, header: &str, local: SocketAddr) -> bool {
        const HTTP: &str = "80";
        let (host, port) = header.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).unwrap_or((header, HTTP));
        let ip = local.ip().to_canonical();
        let is_named = host.trim_matches(['[', ']']).parse::<IpAddr>() == Ok(ip)
            || host.eq_ignore_ascii_case(&self.host)
            || ip.is_loopback() && host.eq_ignore_ascii_case("localhost");
        is_named && port.parse() == Ok(local.port())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_of_the_connections_own_end_are_its_own() {
        let anywhere: Address = "0.0.0.0:8000".parse().unwrap();
        let is_own = |header, local: &str| anywhere.is_own(header, local.parse().unwrap());
        assert!(is_own("127.0.0.1:8000", "127.0.0.1:8000"));
        assert!(is_own("LocalHost:8000", "127.0.0.1:8000"));
        assert!(is_own("[::1]:8000", "[::1]:8000"));
        assert!(is_own("192.0.2.7:8000", "[::ffff:192.0.2.7]:8000"));
        assert!(is_own("192.0.2.7", "192.0.2.7:80"));
        assert!(!is_own("localhost:8000", "192.0.2.7:8000"));
        assert!(!is_own("127.0.0.1:8001", "127.0.0.1:8000"));
        assert!(!is_own("127.0.0.1.example:8000", "127.0.0.1:8000"));
    }

    #[test]
    fn a_port_alone_is_on_loopback() {
        for text in ["8000", ":8000", "127.0.0.1:8000"] {
            assert_eq!(text.parse::<Address>().unwrap().socket.to_string(), "127.0.0.1:8000");
        }
        assert!("scene.bps".parse::<Address>().is_err());
    }
}
