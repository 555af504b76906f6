//! Listens for MIDI clock on a port, which may come and go.

use std::time::Duration;

use crossbeam_channel::Sender;
use midir::{Ignore, MidiInput, MidiInputConnection};

use super::follower::Follower;
use crate::live::inbox::EventSender;
use crate::out::{MasterClock, ports};
use crate::platform;
use bpd_core::midi::read_clock;
use bpd_core::perform::Clock;
use bpd_core::units::{Bpm, Seconds};
use bpd_live::event::Event;

const RESCAN: Duration = Duration::from_millis(500);
const CLIENT: &str = "bpd-clock";
const MESSAGE_ROOM: usize = 1024;

struct Connection {
    _input: MidiInputConnection<()>,
    name: String,
}

/// Keeps a port connected for as long as it is there.
struct Listener {
    /// A part of the port's name. Without it, bpd makes a virtual port.
    wanted: Option<String>,
    clock: MasterClock,
    /// Takes each message, with the time at which it came.
    messages: Sender<(Clock, Seconds)>,
    connection: Option<Connection>,
    /// A client that only lists the ports.
    lookout: Option<MidiInput>,
    has_warned: bool,
}

impl Listener {
    fn connect(&self) -> Result<Connection, String> {
        let mut client = MidiInput::new(CLIENT).map_err(|_| ports::NO_SYSTEM)?;
        client.ignore(Ignore::SysexAndActiveSense);
        let clock = self.clock.clone();
        let messages = self.messages.clone();
        // This may be the MIDI system's own real-time thread, which must not wait.
        let receiver = move |_, bytes: &[u8], (): &mut ()| {
            if let Some(message) = read_clock(bytes) {
                messages.try_send((message, clock.now())).ok();
            }
        };
        let Some(wanted) = &self.wanted else {
            let input = platform::virtual_input(client, CLIENT, receiver)?;
            return Ok(Connection { _input: input, name: format!("the virtual port `{CLIENT}`") });
        };
        let (name, port) = ports::find(ports::all(&client), wanted)?;
        let input = client.connect(&port, "in", receiver, ()).map_err(|error| ports::refusal(&name, &error))?;
        Ok(Connection { _input: input, name })
    }

    fn is_connected(&mut self) -> bool {
        let Some(connection) = &self.connection else { return false };
        if self.wanted.is_none() {
            return true;
        }
        if self.lookout.is_none() {
            self.lookout = MidiInput::new(ports::LOOKOUT).ok();
        }
        self.lookout.as_ref().is_some_and(|lookout| ports::has(lookout, &connection.name))
    }

    fn reconnect_if_lost(&mut self) {
        if self.is_connected() {
            return;
        }
        self.connection = None;
        match self.connect() {
            Ok(connection) => {
                tracing::info!("sync: listening for MIDI clock on {}", connection.name);
                self.connection = Some(connection);
                self.has_warned = false;
            }
            Err(reason) if !self.has_warned => {
                tracing::warn!("sync: {reason}, and bpd keeps trying");
                self.has_warned = true;
            }
            Err(_) => {}
        }
    }
}

pub fn spawn(wanted: Option<String>, tempo: Bpm, clock: MasterClock, events: EventSender) {
    let work = move || {
        platform::prepare_sound_libraries();
        platform::raise_priority();
        let (sender, messages) = crossbeam_channel::bounded(MESSAGE_ROOM);
        let mut listener = Listener {
            wanted,
            clock: clock.clone(),
            messages: sender,
            connection: None,
            lookout: None,
            has_warned: false,
        };
        let mut follower = Follower::new(tempo);
        let mut was_lost = false;
        listener.reconnect_if_lost();
        loop {
            // While messages come, the port is there.
            match messages.recv_timeout(RESCAN) {
                Ok((message, time)) => {
                    for signal in follower.hear(message, time) {
                        if events.send(Event::Sync(signal)).is_err() {
                            return;
                        }
                    }
                }
                Err(_) => listener.reconnect_if_lost(),
            }
            let is_lost = follower.is_lost(clock.now());
            if is_lost && !was_lost {
                tracing::warn!("sync: the MIDI clock has gone. The music goes on at its last tempo");
            } else if was_lost && !is_lost {
                tracing::info!("sync: the MIDI clock is back");
            }
            was_lost = is_lost;
        }
    };
    crate::threads::spawn("sync", work);
}
