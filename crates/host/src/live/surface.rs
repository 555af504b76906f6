//! The far ends of a scene's maps: MIDI controllers, and whatever listens for OSC. They have a thread of their own.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use midir::{MidiInput, MidiInputConnection};

use super::inbox::EventSender;
use crate::out::Peer;
use crate::out::ports::{self, OutputPort};
use crate::platform;
use bpd_core::config::Maps;
use bpd_core::control::map::Port;
use bpd_core::param::Value;
use bpd_live::osc::{argument, message};
use bpd_live::surface::{CONTROL_CHANGE, SurfaceMessage, events_of_midi};

/// Its own ports are told by this from those that it connects to.
const CLIENT: &str = "bpd-maps";
const RESCAN: Duration = Duration::from_millis(500);
/// Parts of the names of ports that give back what they are sent: ALSA's own, and that of macOS.
const THROUGH: &str = "Through";
const IAC: &str = "IAC";

struct Surface {
    settings: Maps,
    events: EventSender,
    /// The connections, by the name of their source. The virtual port has the empty name.
    inputs: BTreeMap<String, MidiInputConnection<()>>,
    lookout: Option<MidiInput>,
    output: OutputPort,
    /// The last value that each controller was sent.
    sent: BTreeMap<u8, u8>,
    osc: Peer,
    warned: Vec<String>,
    /// Whether the piece reads MIDI. If not, keyboards are heard only for a capture, and nothing is said of them.
    is_needed: bool,
}

pub fn spawn(settings: Maps, messages: Receiver<SurfaceMessage>, events: EventSender) {
    let work = move || {
        platform::prepare_sound_libraries();
        let osc = Peer::new(settings.osc_out.clone());
        let output = OutputPort::new(CLIENT, "out", Some(settings.midi_out.clone()).filter(|name| !name.is_empty()));
        let mut surface = Surface {
            settings,
            events,
            inputs: BTreeMap::new(),
            lookout: None,
            output,
            sent: BTreeMap::new(),
            osc,
            warned: Vec::new(),
            is_needed: false,
        };
        // On Windows an open port is lost to every other program. A MIDI client of JACK can stall the whole process
        // when its server is restarted.
        let is_harmless = !platform::PORTS_HAVE_ONE_CLIENT && !cfg!(feature = "jack");
        let listens_unasked = is_harmless || !surface.settings.midi_in.is_empty();
        let mut scan_at = Instant::now();
        loop {
            match messages.recv_timeout(RESCAN) {
                Ok(SurfaceMessage::Listen) => {
                    surface.is_needed = true;
                    scan_at = Instant::now();
                }
                Ok(SurfaceMessage::Send(port, value)) => surface.send(&port, value),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if scan_at <= Instant::now() {
                if surface.is_needed || listens_unasked {
                    surface.scan();
                }
                surface.tend_output();
                scan_at = Instant::now() + RESCAN;
            }
        }
    };
    crate::threads::spawn("maps", work);
}

impl Surface {
    fn warn_once(&mut self, fault: String) {
        if !self.warned.contains(&fault) {
            tracing::warn!("maps: {fault}. The music goes on, and bpd keeps trying.");
            self.warned.push(fault);
        }
    }

    fn warn_of_input(&mut self, fault: String) {
        if self.is_needed {
            self.warn_once(fault);
        }
    }

    fn receiver(&self) -> impl FnMut(u64, &[u8], &mut ()) + Send + use<> {
        let events = self.events.clone();
        move |_, bytes, ()| {
            for event in events_of_midi(bytes) {
                // This may be the MIDI system's own real-time thread, which must not wait.
                events.offer(event);
            }
        }
    }

    /// Follows controllers as they are plugged in and out.
    fn scan(&mut self) {
        let Some(lookout) = self.lookout.take().or_else(|| MidiInput::new(ports::LOOKOUT).ok()) else {
            return self.warn_of_input(format!("no controller is heard, because {}", ports::NO_SYSTEM));
        };
        if !self.inputs.contains_key("")
            && let Ok(client) = MidiInput::new(CLIENT)
            && let Ok(own) = platform::virtual_input(client, CLIENT, self.receiver())
        {
            self.inputs.insert(String::new(), own);
        }
        let present: BTreeMap<_, _> = ports::all(&lookout).filter(|(name, _)| self.wants(name)).collect();
        self.inputs.retain(|name, _| name.is_empty() || present.contains_key(name));
        for (name, port) in &present {
            if self.inputs.contains_key(name) {
                continue;
            }
            let Ok(client) = MidiInput::new(CLIENT) else { continue };
            match client.connect(port, "from", self.receiver(), ()) {
                Ok(connection) => {
                    if self.is_needed {
                        tracing::info!("maps: listening to {name}");
                    }
                    self.inputs.insert(name.clone(), connection);
                }
                Err(error) => self.warn_of_input(ports::refusal(name, &error)),
            }
        }
        if present.is_empty() && !self.settings.midi_in.is_empty() {
            self.warn_of_input(ports::lack(&self.settings.midi_in));
        }
        self.lookout = Some(lookout);
    }

    /// Unless the settings name it, a port is left alone that may give back what bpd itself sends.
    fn wants(&self, name: &str) -> bool {
        if name.starts_with("bpd") {
            return false;
        }
        if !self.settings.midi_in.is_empty() {
            return ports::is_named(name, &self.settings.midi_in);
        }
        // A loopback port on Windows has whatever name its user gave it.
        let may_be_loopback = name.contains(IAC) || platform::PORTS_HAVE_ONE_CLIENT;
        !(name.contains(THROUGH) || may_be_loopback && ports::is_sent_to(name))
    }

    fn send(&mut self, port: &Port, value: f64) {
        match port {
            Port::Controller(number) => {
                let value = value.round().clamp(0.0, 127.0) as u8;
                self.sent.insert(*number, value);
                if self.output.state().is_ok() {
                    self.output.send(&[CONTROL_CHANGE, *number, value]);
                } else {
                    self.tend_output();
                }
            }
            Port::Osc(address) => {
                let number = argument(Value::Number(value));
                if let Err(error) = self.osc.connect().and_then(|()| self.osc.send(&message(address, vec![number]))) {
                    self.warn_once(format!("cannot send to {}: {error}", self.osc.endpoint));
                }
            }
            _ => {}
        }
    }

    /// The port is opened when a map first sends to it. A controller that comes back gets its lights and faders again.
    fn tend_output(&mut self) {
        if self.sent.is_empty() {
            return;
        }
        if self.output.tend() {
            for (number, value) in &self.sent {
                self.output.send(&[CONTROL_CHANGE, *number, *value]);
            }
        }
        if let Err(reason) = self.output.state() {
            self.warn_once(reason.to_owned());
        }
    }
}
