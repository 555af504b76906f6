//! Virtual MIDI ports, and ports that come and go.

use midir::{MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};

/// On Windows, a port that one client has open is closed to all others, even in the same process.
pub const PORTS_HAVE_ONE_CLIENT: bool = cfg!(windows);

#[cfg(not(unix))]
const NO_VIRTUAL_PORTS: &str = "this system has no virtual ports, so name one that exists";

/// CoreMIDI tells of new and lost ports only through the run loop of the thread that made the first client.
#[cfg(target_os = "macos")]
pub fn follow_ports() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        if let Err(error) = coremidi_hotplug_notification::receive_device_updates(|| {}) {
            tracing::warn!("MIDI devices that are plugged in later will not be found: {error}");
        }
    });
}

/// ALSA and JACK show a port with its client's name, but CoreMIDI shows it alone.
#[cfg(unix)]
fn shown_name(client: &str, port: &str) -> String {
    if cfg!(target_os = "macos") && client != port { format!("{client} {port}") } else { port.to_owned() }
}

#[cfg(unix)]
pub fn virtual_output(client: MidiOutput, client_name: &str, port: &str) -> Result<MidiOutputConnection, String> {
    midir::os::unix::VirtualOutput::create_virtual(client, &shown_name(client_name, port))
        .map_err(|error| error.to_string())
}

#[cfg(not(unix))]
pub fn virtual_output(_: MidiOutput, _: &str, _: &str) -> Result<MidiOutputConnection, String> {
    Err(NO_VIRTUAL_PORTS.to_owned())
}

#[cfg(unix)]
pub fn virtual_input(
    client: MidiInput,
    client_name: &str,
    receiver: impl FnMut(u64, &[u8], &mut ()) + Send + 'static,
) -> Result<MidiInputConnection<()>, String> {
    midir::os::unix::VirtualInput::create_virtual(client, &shown_name(client_name, "in"), receiver, ())
        .map_err(|error| error.to_string())
}

#[cfg(not(unix))]
pub fn virtual_input(
    _: MidiInput,
    _: &str,
    _: impl FnMut(u64, &[u8], &mut ()) + Send + 'static,
) -> Result<MidiInputConnection<()>, String> {
    Err(NO_VIRTUAL_PORTS.to_owned())
}
