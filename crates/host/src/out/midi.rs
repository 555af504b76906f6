//! A MIDI port by part of its name, or else a virtual one.

use std::time::{Duration, Instant};

use midir::{MidiOutput, MidiOutputConnection};

use super::worker::Trouble;
use super::{MasterClock, Transport, ports};
use crate::platform;
use bpd_core::midi::{Bytes, Encoder};
use bpd_core::perform::Cue;

const NAME: &str = "bpd";
const RETRY: Duration = Duration::from_millis(400);
/// A backend may lose what was sent just before its connection is dropped.
const DRAIN: Duration = Duration::from_millis(100);
const ADVICE: &str = "`bpd ports` lists the ports, and `--out audio` plays the built-in instruments instead.";

fn client(name: &str) -> Result<MidiOutput, String> {
    platform::silence_sound_libraries();
    MidiOutput::new(name).map_err(|_| ports::NO_SYSTEM.to_owned())
}

pub fn port_names() -> Result<Vec<String>, String> {
    Ok(ports::all(&client(NAME)?).map(|(name, _)| name).collect())
}

struct Connection {
    port: MidiOutputConnection,
    name: String,
    /// A second client, through which to see whether a named port is still there.
    lookout: Option<MidiOutput>,
}

pub struct Midi {
    wanted: Option<String>,
    connection: Result<Connection, String>,
    last_try: Option<Instant>,
    encoder: Encoder,
}

impl Midi {
    pub fn new(wanted: Option<String>) -> Self {
        Self { wanted, connection: Err(String::new()), last_try: None, encoder: Encoder::default() }
    }

    fn connect(&self) -> Result<Connection, String> {
        let sender = client(NAME)?;
        let Some(wanted) = &self.wanted else {
            return Ok(Connection {
                port: platform::virtual_port(sender, NAME)?,
                name: format!("the virtual port `{NAME}`"),
                lookout: None,
            });
        };
        let (name, port) = ports::find(ports::all(&sender), wanted)?;
        let port = sender.connect(&port, NAME).map_err(|error| error.to_string())?;
        Ok(Connection { port, name, lookout: client(ports::LOOKOUT).ok() })
    }

    fn send(&mut self, encode: impl FnOnce(&mut Encoder, &mut dyn FnMut(Bytes))) {
        let connection = &mut self.connection;
        let mut fault = None;
        encode(&mut self.encoder, &mut |bytes| {
            if let Ok(connection) = connection
                && let Err(error) = connection.port.send(bytes.as_slice())
            {
                fault = Some(error.to_string());
            }
        });
        if let Some(fault) = fault {
            self.connection = Err(fault);
        }
    }
}

impl Transport for Midi {
    fn deliver(&mut self, cue: &Cue, _: &MasterClock) {
        self.send(|encoder, out| encoder.encode(cue, out));
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        match &self.connection {
            Ok(Connection { name, lookout: Some(lookout), .. }) if !ports::has(lookout, name) => {
                self.connection = Err(format!("`{name}` has gone"));
            }
            Err(_) if self.last_try.is_none_or(|time| time.elapsed() > RETRY) => {
                self.connection = self.connect();
                self.last_try = Some(Instant::now());
                self.send(|encoder, out| encoder.restore(out));
            }
            _ => {}
        }
        Some(match &self.connection {
            Ok(connection) => Ok(connection.name.clone()),
            Err(reason) => Err(Trouble { reason: reason.clone(), advice: ADVICE }),
        })
    }

    fn close(&mut self) {
        if self.connection.is_ok() {
            self.send(|encoder, out| encoder.finish(out));
            std::thread::sleep(DRAIN);
        }
    }
}
