//! The control port: who may speak, and how often.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use rosc::OscPacket;

use super::stream::Batch;
use crate::live::inbox::EventSender;
use crate::out::MasterClock;
use bpd_core::config::Token;
use bpd_core::units::Seconds;
use bpd_live::client::{Answer, Client, ClientId};
use bpd_live::notice::Notice;
use bpd_live::osc::{self, LARGEST_PACKET, Moment, Received, encode};

/// Messages that one sender may send in a second, and in a burst.
const RATE: f64 = 2000.0;
/// What a wrong token, or a message without one, counts for. It makes guessing slow.
const INTRUSION_COST: f64 = 200.0;
const MOST_CALLERS: usize = 256;
/// A sender that floods can still send a `panic` this often.
const PANIC_INTERVAL: Duration = Duration::from_millis(100);

/// Values that follow one another within half this time are a stream, which is then read once in this time.
const STREAM_INTERVAL: Duration = Duration::from_millis(4);
/// A batch ends after so many packets, even if more wait.
const MOST_IN_A_BATCH: usize = 64;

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

    /// Gives whether there was enough.
    fn spend(&mut self, cost: f64) -> bool {
        self.left = (self.left + self.since.elapsed().as_secs_f64() * RATE).min(RATE);
        self.since = Instant::now();
        if self.left < cost {
            return false;
        }
        self.left -= cost;
        true
    }
}

/// Lets something happen at most once in an interval.
#[derive(Default)]
struct Throttle(Option<Instant>);

impl Throttle {
    fn lets_pass(&mut self, interval: Duration) -> bool {
        let is_free = self.0.is_none_or(|last| last.elapsed() >= interval);
        if is_free {
            self.0 = Some(Instant::now());
        }
        is_free
    }
}

/// An address that may speak.
struct Caller {
    address: SocketAddr,
    allowance: Allowance,
    /// Limits how often it is told that it floods.
    warnings: Throttle,
    /// Limits the panics that it sends while it floods.
    panics: Throttle,
}

/// The way back to the sender of one message.
struct OscClient {
    socket: Arc<UdpSocket>,
    address: SocketAddr,
    verb: String,
}

impl OscClient {
    fn send(&self, packets: Vec<OscPacket>) {
        for packet in packets {
            if let Ok(bytes) = rosc::encoder::encode(&packet) {
                self.socket.send_to(&bytes, self.address).ok();
            }
        }
    }

    fn refuse(&self, reason: &str) {
        self.answer(Answer::Refused(reason.to_owned()));
    }
}

impl Client for OscClient {
    fn id(&self) -> ClientId {
        ClientId::Osc(self.address)
    }

    fn answer(&self, answer: Answer) {
        self.send(encode::answer(&self.verb, answer));
    }

    fn notify(&self, notice: &Notice) {
        self.send(encode::notice(notice));
    }
}

struct Server {
    socket: Arc<UdpSocket>,
    token: Option<Token>,
    /// The one that spoke last is last.
    callers: Vec<Caller>,
    /// All who have not given the token share this, since they can speak from any port.
    strangers: Allowance,
    events: EventSender,
    batch: Batch,
}

impl Server {
    fn client(&self, verb: &str, address: SocketAddr) -> OscClient {
        OscClient { socket: self.socket.clone(), address, verb: verb.to_owned() }
    }

    /// Takes a known caller off the list, or makes a new one if its first message lets it in.
    fn admit(&mut self, first: &Received, address: SocketAddr) -> Option<Caller> {
        if let Some(index) = self.callers.iter().position(|caller| caller.address == address) {
            return Some(self.callers.remove(index));
        }
        if self.token.is_some() {
            // Even the right token gets no hearing once too many wrong ones have come.
            if !self.strangers.spend(INTRUSION_COST) {
                return None;
            }
            if !first.is_token(self.token.as_ref()) {
                self.client(&first.verb, address).refuse(first.refusal_of_stranger());
                return None;
            }
            self.strangers.left += INTRUSION_COST;
        }
        Some(Caller {
            address,
            allowance: Allowance::full(),
            warnings: Throttle::default(),
            panics: Throttle::default(),
        })
    }

    fn receive(&mut self, messages: Vec<Received>, address: SocketAddr, now: Seconds) {
        let Some(first) = messages.first() else { return };
        let Some(mut caller) = self.admit(first, address) else { return };
        let is_panic = messages.len() == 1 && first.is_urgent(now);
        if caller.allowance.spend(messages.len() as f64) || (is_panic && caller.panics.lets_pass(PANIC_INTERVAL)) {
            let mut calls = osc::calls(messages, self.token.as_ref(), |verb| Arc::new(self.client(verb, address)));
            if is_panic && let Some(call) = calls.pop() {
                self.hand_on();
                self.events.panic(call);
            } else if !calls.is_empty() {
                self.batch.add(calls);
            }
        } else if caller.warnings.lets_pass(Duration::from_secs(1)) {
            self.client(&first.verb, address).refuse(&format!("messages beyond {RATE} a second are dropped"));
        }
        if self.callers.len() == MOST_CALLERS {
            self.callers.remove(0);
        }
        self.callers.push(caller);
    }

    /// Gives whether there was a packet.
    fn read(&mut self, bytes: &mut [u8], clock: &MasterClock) -> bool {
        let Ok((length, sender)) = self.socket.recv_from(bytes) else { return false };
        let now = Moment { wall: SystemTime::now(), master: clock.now() };
        self.receive(osc::read(&bytes[..length], now), sender, now.master);
        true
    }

    /// Gives the conductor what has been read, and says how many plain values were among that.
    fn hand_on(&mut self) -> usize {
        let batch = std::mem::take(&mut self.batch);
        let values = batch.values;
        for bundle in batch.into_bundles() {
            self.events.call(bundle);
        }
        values
    }

    /// Reads in batches for as long as values keep coming faster than that.
    fn follow_stream(&mut self, bytes: &mut [u8], clock: &MasterClock) -> io::Result<()> {
        self.socket.set_nonblocking(true)?;
        let mut count = 0;
        loop {
            if count < MOST_IN_A_BATCH {
                std::thread::sleep(STREAM_INTERVAL);
            }
            count = (0..MOST_IN_A_BATCH).take_while(|_| self.read(bytes, clock)).count();
            if self.hand_on() < 2 {
                return self.socket.set_nonblocking(false);
            }
        }
    }
}

/// Listens on a thread of its own, for as long as the process lives.
pub fn spawn(address: SocketAddr, token: Option<Token>, clock: MasterClock, events: EventSender) -> io::Result<()> {
    let socket = Arc::new(UdpSocket::bind(address)?);
    crate::platform::allow_large_datagrams(&socket)?;
    // A slow network must not hold up whoever answers.
    socket.set_write_timeout(Some(Duration::from_millis(1)))?;
    let mut server =
        Server { socket, token, callers: Vec::new(), strangers: Allowance::full(), events, batch: Batch::default() };
    let work = move || {
        let mut bytes = vec![0; LARGEST_PACKET];
        let mut last_value: Option<Instant> = None;
        loop {
            server.read(&mut bytes, &clock);
            if server.hand_on() > 0
                && last_value.replace(Instant::now()).is_some_and(|last| last.elapsed() < STREAM_INTERVAL / 2)
            {
                server.follow_stream(&mut bytes, &clock).ok();
            }
        }
    };
    crate::threads::spawn_deep::<()>("control", work);
    Ok(())
}
