//! The far ends of a scene's maps: MIDI controllers, and whatever listens for OSC. They have a thread of their own.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use midir::{MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};
use rosc::OscType;

use super::conductor::Event;
use crate::config::Maps;
use crate::control::map::Port;
use crate::out::{Peer, message};
use crate::platform;

const CONTROL_CHANGE: u8 = 0xb0;
/// Its own ports are told by this from those that it connects to.
const CLIENT: &str = "bpd-maps";
const RESCAN: Duration = Duration::from_secs(1);

pub enum Wish {
    /// A map reads a controller.
    Listen,
    Send(Port, f64),
}

struct Surface {
    settings: Maps,
    events: Sender<Event>,
    /// By the name of their source. That of the virtual port is empty.
    inputs: BTreeMap<String, MidiInputConnection<()>>,
    lookout: Option<MidiInput>,
    output: Option<MidiOutputConnection>,
    last_try: Option<Instant>,
    osc: Peer,
    warned: Vec<String>,
}

pub fn spawn(settings: Maps, wishes: Receiver<Wish>, events: Sender<Event>) {
    let work = move || {
        platform::silence_sound_libraries();
        let osc = Peer::new(settings.osc_out.clone());
        let mut surface = Surface {
            settings,
            events,
            inputs: BTreeMap::new(),
            lookout: None,
            output: None,
            last_try: None,
            osc,
            warned: Vec::new(),
        };
        let mut scan_at = None;
        loop {
            match wishes.recv_timeout(RESCAN) {
                Ok(Wish::Listen) => scan_at = Some(Instant::now()),
                Ok(Wish::Send(port, value)) => surface.send(&port, value),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if scan_at.is_some_and(|time| time <= Instant::now()) {
                surface.scan();
                scan_at = Some(Instant::now() + RESCAN);
            }
        }
    };
    std::thread::Builder::new().name("bpd-maps".into()).spawn(work).expect("the system can start a thread");
}

fn is_named(port: &str, wanted: &str) -> bool {
    port.to_lowercase().contains(&wanted.to_lowercase()) && !port.starts_with("bpd")
}

impl Surface {
    fn warn_once(&mut self, fault: String) {
        if !self.warned.contains(&fault) {
            tracing::warn!("maps: {fault}. The music goes on, and bpd keeps trying.");
            self.warned.push(fault);
        }
    }

    fn receiver(&self) -> impl FnMut(u64, &[u8], &mut ()) + Send + use<> {
        let events = self.events.clone();
        move |_, bytes, ()| {
            if let [status, number, value] = *bytes
                && status & 0xf0 == CONTROL_CHANGE
            {
                // This may be the MIDI system's own real-time thread, which must not wait.
                events.try_send(Event::Controller(number, value)).ok();
            }
        }
    }

    /// Follows controllers as they are plugged in and out.
    fn scan(&mut self) {
        let Some(lookout) = self.lookout.take().or_else(|| MidiInput::new("bpd-lookout").ok()) else {
            return self
                .warn_once("no controller is heard, because this machine has no MIDI system running".to_owned());
        };
        if !self.inputs.contains_key("") {
            let own =
                MidiInput::new(CLIENT).ok().and_then(|client| platform::virtual_input(client, "in", self.receiver()));
            self.inputs.extend(own.map(|own| (String::new(), own)));
        }
        let named = lookout.ports().into_iter().filter_map(|port| Some((lookout.port_name(&port).ok()?, port)));
        // What bpd itself sends through a loopback port would come back.
        let is_wanted = |name: &str| {
            is_named(name, &self.settings.midi_in) && !(self.settings.midi_in.is_empty() && name.contains("Through"))
        };
        let present: BTreeMap<_, _> = named.filter(|(name, _)| is_wanted(name)).collect();
        self.inputs.retain(|name, _| name.is_empty() || present.contains_key(name));
        for (name, port) in &present {
            if !self.inputs.contains_key(name)
                && let Some(connection) = MidiInput::new(CLIENT)
                    .ok()
                    .and_then(|client| client.connect(port, "from", self.receiver(), ()).ok())
            {
                tracing::info!("maps: listening to {name}");
                self.inputs.insert(name.clone(), connection);
            }
        }
        if present.is_empty() && !self.settings.midi_in.is_empty() {
            self.warn_once(format!("no MIDI port has `{}` in its name", self.settings.midi_in));
        }
        self.lookout = Some(lookout);
    }

    fn open_output(&self) -> Result<MidiOutputConnection, String> {
        let (client, wanted) = (MidiOutput::new(CLIENT).map_err(|error| error.to_string())?, &self.settings.midi_out);
        if wanted.is_empty() {
            return platform::virtual_port(client, "out");
        }
        let found =
            client.ports().into_iter().find(|port| client.port_name(port).is_ok_and(|name| is_named(&name, wanted)));
        let port = found.ok_or_else(|| format!("no MIDI port has `{wanted}` in its name"))?;
        client.connect(&port, "out").map_err(|error| error.to_string())
    }

    fn send(&mut self, port: &Port, value: f64) {
        let sent = match port {
            Port::Controller(number) => self.send_controller(*number, value.round().clamp(0.0, 127.0) as u8),
            Port::Osc(address) => {
                let number = if value == f64::from(value as i32) {
                    OscType::Int(value as i32)
                } else {
                    OscType::Float(value as f32)
                };
                let sent = self.osc.connect().and_then(|()| self.osc.send(&message(address, vec![number])));
                sent.map_err(|error| format!("cannot send to {}: {error}", self.osc.endpoint))
            }
            _ => Ok(()),
        };
        sent.unwrap_or_else(|fault| self.warn_once(fault));
    }

    fn send_controller(&mut self, number: u8, value: u8) -> Result<(), String> {
        if self.output.is_none() && self.last_try.is_none_or(|time| time.elapsed() > RESCAN) {
            self.last_try = Some(Instant::now());
            self.output = Some(self.open_output()?);
        }
        let sent = self.output.as_mut().map_or(Ok(()), |output| output.send(&[CONTROL_CHANGE, number, value]));
        sent.inspect_err(|_| self.output = None).map_err(|error| error.to_string())
    }
}
