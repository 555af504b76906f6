//! The control port: who may speak, and how often.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use crossbeam_channel::Sender;
use rosc::OscPacket;
use subtle::ConstantTimeEq;

use super::command::{Answer, Asked, Reply};
use super::protocol::{self, Meaning, Received};
use crate::out::MasterClock;
use bpd_core::config::Token;

pub const LARGEST_PACKET: usize = 65_536;
/// Messages that one sender may send in a second, and in a burst.
const RATE: f64 = 2000.0;
const WRONG_TOKEN: &str = "this is not the token";
/// What a wrong token, or a message without one, counts for. It makes guessing slow.
const INTRUSION_COST: f64 = 200.0;
const MOST_CALLERS: usize = 256;

/// Messages that may still be sent. It fills up again with time.
#[derive(Clone, Copy)]
struct Allowance {
    left: f64,
    since: Instant,
}

impl Allowance {
    fn full() -> Self {
        Self { left: RATE, since: Instant::now() }
    }

    fn spend(&mut self, cost: f64) -> bool {
        *self = Self { left: (self.left + self.since.elapsed().as_secs_f64() * RATE).min(RATE), since: Instant::now() };
        let is_enough = self.left >= cost;
        self.left -= if is_enough { cost } else { 0.0 };
        is_enough
    }
}

struct Caller {
    address: SocketAddr,
    allowance: Allowance,
    /// When it was last told that it floods.
    rebuked: Option<Instant>,
}

struct Server {
    socket: Arc<UdpSocket>,
    token: Option<Token>,
    /// The one that spoke last is last.
    callers: Vec<Caller>,
    /// Shared by all who have not given the token, since they can speak from any port.
    strangers: Allowance,
    bundles: Sender<Vec<Asked>>,
}

impl Server {
    fn reply(&self, verb: &str, to: SocketAddr) -> Reply {
        let (socket, verb) = (self.socket.clone(), verb.to_owned());
        Arc::new(move |answer| {
            for message in protocol::replies(&verb, answer) {
                rosc::encoder::encode(&OscPacket::Message(message)).map(|bytes| socket.send_to(&bytes, to)).ok();
            }
        })
    }

    fn is_token(&self, received: &Received) -> bool {
        matches!(&received.meaning, Ok(Meaning::Token(given))
            if self.token.as_ref().is_none_or(|token| given.as_bytes().ct_eq(token.reveal().as_bytes()).into()))
    }

    fn hear(&mut self, received: Vec<Received>, sender: SocketAddr) {
        let Some(first) = received.first() else { return };
        let refuse = |this: &Self, reason: &str| this.reply(&first.verb, sender)(Answer::Refused(reason.to_owned()));
        let known =
            self.callers.iter().position(|caller| caller.address == sender).map(|index| self.callers.remove(index));
        if known.is_none() && self.token.is_some() {
            // Even the right one goes unheard once too many wrong ones have come.
            if !self.strangers.spend(INTRUSION_COST) {
                return;
            } else if !self.is_token(first) {
                let is_try = matches!(first.meaning, Ok(Meaning::Token(_)));
                return refuse(self, if is_try { WRONG_TOKEN } else { "send /bpd/auth with the token first" });
            }
            self.strangers.left += INTRUSION_COST;
        }
        let mut caller = known.unwrap_or(Caller { address: sender, allowance: Allowance::full(), rebuked: None });
        if !caller.allowance.spend(received.len() as f64) {
            if caller.rebuked.is_none_or(|time| time.elapsed().as_secs() >= 1) {
                caller.rebuked = Some(Instant::now());
                refuse(self, &format!("messages beyond {RATE} a second are dropped"));
            }
        } else {
            self.pass_on(received, sender);
        }
        self.callers.drain(..self.callers.len().saturating_sub(MOST_CALLERS - 1));
        self.callers.push(caller);
    }

    fn pass_on(&self, received: Vec<Received>, sender: SocketAddr) {
        let (mut bundle, mut is_sound) = (Vec::new(), true);
        for message in received {
            let (is_token, reply) = (self.is_token(&message), self.reply(&message.verb, sender));
            match message.meaning {
                Ok(Meaning::Command(when, command)) => {
                    bundle.push(Asked { command, when, words: message.words, reply })
                }
                Ok(Meaning::Token(_)) if is_token => reply(Answer::Done),
                refused => {
                    is_sound = false;
                    reply(Answer::Refused(refused.err().unwrap_or_else(|| WRONG_TOKEN.to_owned())));
                }
            }
        }
        let refuse = |bundle: Vec<Asked>, reason: &str| {
            bundle.iter().for_each(|asked| (asked.reply)(Answer::Refused(reason.to_owned())))
        };
        if !is_sound {
            refuse(bundle, Asked::SPOILT);
        } else if !bundle.is_empty()
            && let Err(full) = self.bundles.try_send(bundle)
        {
            refuse(full.into_inner(), "too many messages are waiting");
        }
    }
}

/// Gives the socket, from which subscribers are told their news.
pub fn spawn(
    address: SocketAddr,
    token: Option<Token>,
    clock: MasterClock,
    bundles: Sender<Vec<Asked>>,
) -> io::Result<Arc<UdpSocket>> {
    let socket = Arc::new(UdpSocket::bind(address)?);
    // A slow network must not hold up whoever answers.
    socket.set_write_timeout(Some(std::time::Duration::from_millis(1)))?;
    let mut server =
        Server { socket: socket.clone(), token, callers: Vec::new(), strangers: Allowance::full(), bundles };
    let work = move || {
        let mut bytes = vec![0; LARGEST_PACKET];
        loop {
            if let Ok((length, sender)) = server.socket.recv_from(&mut bytes) {
                server.hear(protocol::read(&bytes[..length], sender, (SystemTime::now(), clock.now())), sender);
            }
        }
    };
    crate::threads::spawn_deep::<()>("control", work);
    Ok(socket)
}
