//! OSC over UDP to one peer.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::time::SystemTime;

use rosc::{OscBundle, OscMessage, OscPacket, OscTime, OscType};

use crate::config::Endpoint;

pub fn message(address: &str, args: Vec<OscType>) -> OscPacket {
    OscPacket::Message(OscMessage { addr: address.to_owned(), args })
}

pub fn bundle(time: SystemTime, content: Vec<OscPacket>) -> OscPacket {
    const AT_ONCE: OscTime = OscTime { seconds: 0, fractional: 1 };
    OscPacket::Bundle(OscBundle { timetag: time.try_into().unwrap_or(AT_ONCE), content })
}

/// The address from which to speak to a peer. For one on this machine, no other host can reach it.
pub fn local_end(peer: SocketAddr) -> SocketAddr {
    match peer {
        _ if peer.ip().is_loopback() => (peer.ip(), 0).into(),
        SocketAddr::V4(_) => (Ipv4Addr::UNSPECIFIED, 0).into(),
        SocketAddr::V6(_) => (Ipv6Addr::UNSPECIFIED, 0).into(),
    }
}

/// Timed messages that are sent together.
#[derive(Default)]
pub struct Outbox(Vec<(SystemTime, OscPacket)>);

impl Outbox {
    pub fn push(&mut self, time: SystemTime, message: OscPacket) {
        self.0.push((time, message));
    }

    /// Each has a bundle to itself, unless they are so many that a receiver's buffer would overflow. Then those of
    /// one time share bundles, each of which fits an Ethernet frame.
    pub fn bundles(&mut self) -> Vec<OscPacket> {
        const BURST: usize = 48;
        const LARGEST: usize = 1400;
        const HEADING: usize = 16;
        let (is_burst, mut bundles) = (self.0.len() > BURST, Vec::<(SystemTime, usize, Vec<OscPacket>)>::new());
        for (time, message) in self.0.drain(..) {
            let size =
                if is_burst { 4 + rosc::encoder::encode(&message).map_or(0, |bytes| bytes.len()) } else { LARGEST };
            match bundles.last_mut().filter(|(own, filled, _)| *own == time && filled + size <= LARGEST) {
                Some((_, filled, content)) => {
                    *filled += size;
                    content.push(message);
                }
                None => bundles.push((time, HEADING + size, vec![message])),
            }
        }
        bundles.into_iter().map(|(time, _, content)| bundle(time, content)).collect()
    }
}

pub struct Peer {
    pub endpoint: Endpoint,
    socket: Option<UdpSocket>,
}

impl Peer {
    pub fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, socket: None }
    }

    /// Looks the host up, if that has not yet been done.
    pub fn connect(&mut self) -> io::Result<()> {
        if self.socket.is_none() {
            let looked_up = || {
                (self.endpoint.host.as_str(), self.endpoint.port)
                    .to_socket_addrs()?
                    .next()
                    .ok_or_else(|| io::Error::other("no address"))
            };
            let peer = self.endpoint.loopback_address().map_or_else(looked_up, Ok)?;
            let socket = UdpSocket::bind(local_end(peer))?;
            // Art-Net nodes are often reached by a broadcast address.
            socket.set_broadcast(peer.is_ipv4())?;
            socket.connect(peer)?;
            socket.set_nonblocking(true)?;
            self.socket = Some(socket);
        }
        Ok(())
    }

    /// An error tells of this packet, or that nothing listened for an earlier one.
    pub fn send(&self, packet: &OscPacket) -> io::Result<()> {
        self.send_bytes(&rosc::encoder::encode(packet).map_err(io::Error::other)?)
    }

    pub fn send_bytes(&self, bytes: &[u8]) -> io::Result<()> {
        let socket = self.socket.as_ref().ok_or(io::ErrorKind::NotConnected)?;
        // The news of an earlier packet takes the place of sending this one.
        socket.send(bytes).map(drop).inspect_err(|_| drop(socket.send(bytes)))
    }

    /// Whether no refusal of the last packet has come back yet.
    pub fn was_heard(&self) -> bool {
        self.socket.as_ref().is_some_and(|socket| matches!(socket.take_error(), Ok(None)))
    }

    pub fn receive(&self) -> Option<OscMessage> {
        let mut bytes = [0; 1024];
        loop {
            let length = self.socket.as_ref()?.recv(&mut bytes).ok()?;
            if let Ok((_, OscPacket::Message(message))) = rosc::decoder::decode_udp(&bytes[..length]) {
                return Some(message);
            }
        }
    }
}
