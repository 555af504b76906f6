//! UDP to one peer.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use rosc::{OscMessage, OscPacket};

use bpd_core::config::Endpoint;

/// The address from which to speak to a peer. For one on this machine, no other host can reach it.
pub fn local_end(peer: SocketAddr) -> SocketAddr {
    match peer {
        _ if peer.ip().is_loopback() => (peer.ip(), 0).into(),
        SocketAddr::V4(_) => (Ipv4Addr::UNSPECIFIED, 0).into(),
        SocketAddr::V6(_) => (Ipv6Addr::UNSPECIFIED, 0).into(),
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
