//! What differs between operating systems.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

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

/// A job in the background that touches the keyboard is stopped, and its music with it.
pub fn is_in_foreground() -> bool {
    #[cfg(unix)]
    return rustix::termios::tcgetpgrp(std::io::stdin()) == Ok(rustix::process::getpgrp());
    #[cfg(not(unix))]
    true
}

/// From now on Ctrl-C, SIGTERM and the closing of the terminal set `quit`, and no longer end the process.
pub fn catch_signals(quit: &Arc<AtomicBool>) -> std::io::Result<()> {
    use signal_hook::consts::signal::*;
    #[cfg(unix)]
    {
        [SIGHUP, SIGQUIT]
            .into_iter()
            .try_for_each(|signal| signal_hook::flag::register(signal, quit.clone()).map(drop))?;
        // Passing a limit on the size of files must be an error in writing, not the end of the process.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
    }
    [SIGINT, SIGTERM].into_iter().try_for_each(|signal| signal_hook::flag::register(signal, quit.clone()).map(drop))
}

/// On Windows, that of a URI starts with a slash and a drive.
pub fn path_of_uri(path: &str) -> PathBuf {
    if cfg!(windows) { path.trim_start_matches('/').into() } else { path.into() }
}
