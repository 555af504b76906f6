//! What differs between operating systems.

use midir::{MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};
use thread_priority::ThreadPriority;

/// Asks for real-time priority for this thread, and says whether it was granted.
#[cfg(unix)]
pub fn raise_priority() -> bool {
    use thread_priority::{RealtimeThreadSchedulePolicy::Fifo, ThreadSchedulePolicy::Realtime};
    /// Below the audio server's own threads.
    const PRIORITY: u8 = 5;
    let priority = PRIORITY.try_into().map_or(ThreadPriority::Min, ThreadPriority::Crossplatform);
    thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, Realtime(Fifo))
        .is_ok()
}

#[cfg(not(unix))]
pub fn raise_priority() -> bool {
    thread_priority::set_current_thread_priority(ThreadPriority::Max).is_ok()
}

/// Keeps the system's sound libraries from writing to the terminal on this thread. bpd reports their faults itself.
pub fn silence_sound_libraries() {
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
    #[cfg(feature = "jack")]
    jack::set_logger(jack::LoggerType::None);
}

#[cfg(unix)]
pub fn virtual_port(client: MidiOutput, name: &str) -> Result<MidiOutputConnection, String> {
    midir::os::unix::VirtualOutput::create_virtual(client, name).map_err(|error| error.to_string())
}

#[cfg(not(unix))]
pub fn virtual_port(_: MidiOutput, _: &str) -> Result<MidiOutputConnection, String> {
    Err("this system has no virtual ports, so name one with `midi:PORT`".to_owned())
}

#[cfg(unix)]
pub fn virtual_input(
    client: MidiInput,
    name: &str,
    receiver: impl FnMut(u64, &[u8], &mut ()) + Send + 'static,
) -> Option<MidiInputConnection<()>> {
    midir::os::unix::VirtualInput::create_virtual(client, name, receiver, ()).ok()
}

#[cfg(not(unix))]
pub fn virtual_input(
    _: MidiInput,
    _: &str,
    _: impl FnMut(u64, &[u8], &mut ()) + Send + 'static,
) -> Option<MidiInputConnection<()>> {
    None
}
