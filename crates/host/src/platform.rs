//! What differs between operating systems.
//!
//! The code for macOS and Windows follows the sources that its comments name. `make cross` compiles it.

mod midi;
mod priority;
mod signals;

use std::net::UdpSocket;
use std::path::PathBuf;

pub use midi::{PORTS_HAVE_ONE_CLIENT, virtual_input, virtual_output};
pub use priority::{
    PRIORITY_ADVICE, WAKING_DELAY, lower_priority_of, park_precisely, raise_audio_priority, raise_priority,
};
pub use signals::catch_signals;

/// On macOS, cpal switches a sound card to the rate that it is asked for, under every other program that uses it.
pub const RATE_IS_SYSTEM_WIDE: bool = cfg!(target_os = "macos");
/// On Windows, cpal offers only the system's own period, but takes a larger buffer too.
pub const TAKES_ANY_LARGER_BUFFER: bool = cfg!(windows);

/// A thread calls this before it uses audio or MIDI.
pub fn prepare_sound_libraries() {
    // These libraries would write to the terminal, and bpd reports their faults itself.
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
    #[cfg(feature = "jack")]
    jack::set_logger(jack::LoggerType::None);
    #[cfg(target_os = "macos")]
    midi::follow_ports();
}

/// Lets a socket send the largest datagram. On macOS one of over 9 kB is otherwise refused.
#[cfg(target_os = "macos")]
pub fn allow_large_datagrams(socket: &UdpSocket) -> std::io::Result<()> {
    Ok(rustix::net::sockopt::set_socket_send_buffer_size(socket, 1 << 17)?)
}

#[cfg(not(target_os = "macos"))]
pub fn allow_large_datagrams(_: &UdpSocket) -> std::io::Result<()> {
    Ok(())
}

/// A job in the background that touches the keyboard is stopped, and its music with it.
pub fn is_in_foreground() -> bool {
    #[cfg(unix)]
    return rustix::termios::tcgetpgrp(std::io::stdin()) == Ok(rustix::process::getpgrp());
    #[cfg(not(unix))]
    true
}

/// The file that a URI names by a host, which is `None` for this machine, and a path that starts with a slash.
/// Only Windows has paths on other hosts, and there a local one starts with its drive.
pub fn path_of_uri(host: Option<&str>, path: &str) -> Option<PathBuf> {
    match host {
        Some(host) => cfg!(windows).then(|| format!("//{host}{path}").into()),
        None if cfg!(windows) && !path.starts_with("//") => Some(path.trim_start_matches('/').into()),
        None => Some(path.into()),
    }
}
