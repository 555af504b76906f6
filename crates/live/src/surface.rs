//! What passes between the conductor and the far ends of a scene's maps.

use crate::event::{Event, Input};
use bpd_core::control::map::Port;
use bpd_core::control::{MidiSignal, Transport};
use bpd_core::midi::read_clock;

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
pub const CONTROL_CHANGE: u8 = 0xb0;

pub enum SurfaceMessage {
    /// A map reads a controller, or a script waits for MIDI, so a lack of inputs is worth a warning.
    Listen,
    Send(Port, f64),
}

/// What one MIDI message means to the conductor. A key may both end a script's wait and move a map.
pub fn events_of_midi(bytes: &[u8]) -> impl Iterator<Item = Event> + use<> {
    signal(bytes).map(Event::Midi).into_iter().chain(input(bytes))
}

fn input(bytes: &[u8]) -> Option<Event> {
    let [status, number, value] = *bytes else { return None };
    match status & 0xf0 {
        CONTROL_CHANGE => Some(Event::Surface(Input::Controller(number), value)),
        NOTE_ON => Some(Event::Surface(Input::Note(number), value)),
        NOTE_OFF => Some(Event::Surface(Input::Note(number), 0)),
        _ => None,
    }
}

fn signal(bytes: &[u8]) -> Option<MidiSignal> {
    if let [status, key, _] = *bytes
        && status & 0xf0 == NOTE_ON
    {
        return Some(MidiSignal::Note { key, channel: (status & 0x0f) + 1 });
    }
    let clock = read_clock(bytes)?;
    Transport::NAMES.iter().find(|(_, own)| clock == (*own).into()).map(|(_, own)| MidiSignal::Transport(*own))
}
