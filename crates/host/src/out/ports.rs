//! Finding MIDI ports, for input and for output alike.

mod output;

use midir::{MidiIO, MidiInput, MidiOutput};

use crate::platform;

pub use output::{OutputPort, is_sent_to};

pub const NO_SYSTEM: &str = "this machine has no MIDI system running";
/// A client that only looks at what is there.
pub const LOOKOUT: &str = "bpd-lookout";

pub fn output_names() -> Result<Vec<String>, String> {
    platform::prepare_sound_libraries();
    Ok(all(&MidiOutput::new(LOOKOUT).map_err(|_| NO_SYSTEM)?).map(|(name, _)| name).collect())
}

pub fn input_names() -> Result<Vec<String>, String> {
    platform::prepare_sound_libraries();
    Ok(all(&MidiInput::new(LOOKOUT).map_err(|_| NO_SYSTEM)?).map(|(name, _)| name).collect())
}

pub fn all<C: MidiIO>(client: &C) -> impl Iterator<Item = (String, C::Port)> {
    client.ports().into_iter().filter_map(|port| Some((client.port_name(&port).ok()?, port)))
}

pub fn has(client: &impl MidiIO, name: &str) -> bool {
    all(client).any(|(own, _)| own == name)
}

pub fn is_named(name: &str, wanted: &str) -> bool {
    name.to_lowercase().contains(&wanted.to_lowercase())
}

/// The shortest name that fits, so that a whole name is never taken for a part of a longer one.
pub fn find<P>(ports: impl Iterator<Item = (String, P)>, wanted: &str) -> Result<(String, P), String> {
    let found = ports.filter(|(name, _)| is_named(name, wanted)).min_by_key(|(name, _)| name.len());
    found.ok_or_else(|| lack(wanted))
}

pub fn lack(wanted: &str) -> String {
    format!("no MIDI port has `{wanted}` in its name")
}

pub fn refusal(name: &str, error: &impl std::fmt::Display) -> String {
    let likely = if platform::PORTS_HAVE_ONE_CLIENT { "; most likely it is in use" } else { "" };
    format!("the MIDI port `{name}` cannot be opened ({error}){likely}")
}
