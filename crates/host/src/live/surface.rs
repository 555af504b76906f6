//! The far ends of a scene's maps: MIDI controllers, and whatever listens for OSC. They have a thread of their own.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use midir::{MidiIO, MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};

use super::event::Event;
use super::inbox::EventSender;
use crate::out::{Peer, argument, message, ports};
use crate::platform;
use bpd_core::config::Maps;
use bpd_core::control::map::Port;
use bpd_core::param::Value;

const CONTROL_CHANGE: u8 = 0xb0;
/// Its own ports are told by this from those that it connects to.
const CLIENT: &str = "bpd-maps";
const RESCAN: Duration = Duration::from_secs(1);

pub enum SurfaceMessage {
    /// Starts to listen to controllers, because a map reads one.
    Listen,
    Send(Port, f64),
}

struct Surface {
    settings: Maps,
    events: EventSender,
    /// The connections, by the name of their source. The virtual port has the empty name.
    inputs: BTreeMap<String, MidiInputConnection<()>>,
    lookout: Option<MidiInput>,
    output: Option<MidiOutputConnection>,
    last_try: Option<Instant>,
    osc: Peer,
    warned: Vec<String>,
}

pub fn spawn(settings: Maps, messages: Receiver<SurfaceMessage>, events: EventSender) {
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
            match messages.recv_timeout(RESCAN) {
                Ok(SurfaceMessage::Listen) => scan_at = Some(Instant::now()),
                Ok(SurfaceMessage::Send(port, value)) => surface.send(&port, value),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if scan_at.is_some_and(|time| time <= Instant::now()) {
                surface.scan();
                scan_at = Some(Instant::now() + RESCAN);
            }
        }
    };
    crate::threads::spawn("maps", work);
}

/// The ports that are not bpd's own.
fn others<C: MidiIO>(client: &C) -> impl Iterator<Item = (String, C::Port)> {
    ports::all(client).filter(|(name, _)| !name.starts_with("bpd"))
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
                events.offer(Event::Controller { number, value });
            }
        }
    }

    /// Follows controllers as they are plugged in and out.
    fn scan(&mut self) {
        let Some(lookout) = self.lookout.take().or_else(|| MidiInput::new(ports::LOOKOUT).ok()) else {
            return self.warn_once(format!("no controller is heard, because {}", ports::NO_SYSTEM));
        };
        if !self.inputs.contains_key("") {
            let own =
                MidiInput::new(CLIENT).ok().and_then(|client| platform::virtual_input(client, "in", self.receiver()));
            self.inputs.extend(own.map(|own| (String::new(), own)));
        }
        // What bpd itself sends through a loopback port would come back.
        let is_wanted = |name: &str| {
            ports::is_named(name, &self.settings.midi_in)
                && !(self.settings.midi_in.is_empty() && name.contains("Through"))
        };
        let present: BTreeMap<_, _> = others(&lookout).filter(|(name, _)| is_wanted(name)).collect();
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
            self.warn_once(ports::lack(&self.settings.midi_in));
        }
        self.lookout = Some(lookout);
    }

    fn open_output(&self) -> Result<MidiOutputConnection, String> {
        let client = MidiOutput::new(CLIENT).map_err(|error| error.to_string())?;
        let wanted = &self.settings.midi_out;
        if wanted.is_empty() {
            return platform::virtual_port(client, "out");
        }
        let (_, port) = ports::find(others(&client), wanted)?;
        client.connect(&port, "out").map_err(|error| error.to_string())
    }

    fn send(&mut self, port: &Port, value: f64) {
        let sent = match port {
            Port::Controller(number) => self.send_controller(*number, value.round().clamp(0.0, 127.0) as u8),
            Port::Osc(address) => {
                let number = argument(Value::Number(value));
                let sent = self.osc.connect().and_then(|()| self.osc.send(&message(address, vec![number])));
                sent.map_err(|error| format!("cannot send to {}: {error}", self.osc.endpoint))
            }
            _ => Ok(()),
        };
        if let Err(fault) = sent {
            self.warn_once(fault);
        }
    }

    fn send_controller(&mut self, number: u8, value: u8) -> Result<(), String> {
        if self.output.is_none() && self.last_try.is_none_or(|time| time.elapsed() > RESCAN) {
            self.last_try = Some(Instant::now());
            self.output = Some(self.open_output()?);
        }
        if let Some(output) = &mut self.output
            && let Err(error) = output.send(&[CONTROL_CHANGE, number, value])
        {
            self.output = None;
            return Err(error.to_string());
        }
        Ok(())
    }
}
