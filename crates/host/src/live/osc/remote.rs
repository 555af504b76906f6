//! The other end of the control port, as `bpd ctl` uses it.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use rosc::{OscMessage, OscPacket, OscType};

use crate::out::local_end;
use crate::platform;
use bpd_core::config::Token;
use bpd_live::osc::{LARGEST_PACKET, LONGEST_TEXT, PREFIX, message};

/// A text is answered only once it has been tried.
const PATIENCE: Duration = Duration::from_secs(10);
const LARGEST_DATAGRAM: usize = 65_507;
const BETWEEN_PIECES: Duration = Duration::from_millis(100);

pub struct Remote(UdpSocket);

impl Remote {
    pub fn connect(address: SocketAddr, token: Option<&Token>) -> io::Result<Self> {
        let remote = Self(UdpSocket::bind(local_end(address))?);
        platform::allow_large_datagrams(&remote.0)?;
        remote.0.connect(address)?;
        match token.map(|token| remote.ask("auth", vec![token.reveal().into()])).transpose()? {
            Some(answer) if answer.addr == "/bpd/error" => Err(io::Error::other("it refuses the token")),
            _ => Ok(remote),
        }
    }

    /// A verb that starts with a slash is a whole address.
    pub fn ask(&self, verb: &str, args: Vec<OscType>) -> io::Result<OscMessage> {
        let address = if verb.starts_with('/') { verb.to_owned() } else { [PREFIX, verb].concat() };
        let bytes = rosc::encoder::encode(&message(&address, args)).map_err(io::Error::other)?;
        if bytes.len() > LARGEST_DATAGRAM {
            let reason = format!("a message holds {LARGEST_DATAGRAM} bytes at most; save a longer text to its file");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, reason));
        }
        self.0.send(&bytes)?;
        let mut answer = self.receive(Some(PATIENCE))?;
        let start = Instant::now();
        // A long refusal comes in several messages, of which all but the last are full.
        while let ("/bpd/error", Some(OscType::String(text))) = (answer.addr.as_str(), answer.args.last_mut())
            && text.len() > LONGEST_TEXT - 4
            && start.elapsed() < PATIENCE
            && let Some(OscType::String(more)) =
                self.receive(Some(BETWEEN_PIECES)).ok().and_then(|mut more| more.args.pop())
        {
            text.push_str(&more);
        }
        Ok(answer)
    }

    pub fn receive(&self, patience: Option<Duration>) -> io::Result<OscMessage> {
        let mut bytes = vec![0; LARGEST_PACKET];
        self.0.set_read_timeout(patience)?;
        let length = self.0.recv(&mut bytes)?;
        let mut packet = rosc::decoder::decode_udp(&bytes[..length]).ok().map(|(_, packet)| packet);
        loop {
            packet = match packet.ok_or_else(|| io::Error::other("the answer is not an OSC message"))? {
                OscPacket::Message(message) => return Ok(message),
                OscPacket::Bundle(bundle) => bundle.content.into_iter().next(),
            }
        }
    }
}
