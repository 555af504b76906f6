//! Notes to a MIDI port by part of its name, or else to a virtual one.

use std::time::Duration;

use super::ports::OutputPort;
use super::worker::Trouble;
use super::{MasterClock, Transport};
use bpd_core::midi::Encoder;
use bpd_core::perform::Cue;

const NAME: &str = "bpd";
/// A backend may lose what was sent just before its connection is dropped.
const DRAIN: Duration = Duration::from_millis(100);
const ADVICE: &str = "`bpd ports` lists the ports, and `--out audio` plays the built-in instruments instead.";

pub struct Midi {
    port: OutputPort,
    encoder: Encoder,
}

impl Midi {
    pub fn new(wanted: Option<String>) -> Self {
        Self { port: OutputPort::new(NAME, NAME, wanted), encoder: Encoder::default() }
    }
}

impl Transport for Midi {
    fn deliver(&mut self, cue: &Cue, _: &MasterClock) {
        self.encoder.encode(cue, &mut |bytes| self.port.send(bytes.as_slice()));
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        if self.port.tend() {
            self.encoder.restore(&mut |bytes| self.port.send(bytes.as_slice()));
        }
        let trouble = |reason: &str| Trouble { reason: reason.to_owned(), advice: ADVICE };
        Some(self.port.state().map(str::to_owned).map_err(trouble))
    }

    fn close(&mut self) {
        if self.port.state().is_ok() {
            self.encoder.finish(&mut |bytes| self.port.send(bytes.as_slice()));
            std::thread::sleep(DRAIN);
        }
    }
}
