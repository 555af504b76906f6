//! The ways in which a system asks a program to end.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::signal::SIGINT;
use signal_hook::flag::register;

/// From now on Ctrl-C, SIGTERM and the closing of the terminal set `quit`, and no longer end the process.
#[cfg(unix)]
pub fn catch_signals(quit: &Arc<AtomicBool>) -> io::Result<()> {
    use signal_hook::consts::signal::{SIGHUP, SIGQUIT, SIGTERM, SIGXFSZ};
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        register(signal, quit.clone())?;
    }
    // Passing a limit on the size of files must be an error in writing, not the end of the process.
    register(SIGXFSZ, Arc::default())?;
    Ok(())
}

/// Windows sends no signal when the terminal is closed. It calls a handler, and ends the process when that returns.
#[cfg(windows)]
#[expect(unsafe_code, reason = "the standard library cannot set a console's handler")]
pub fn catch_signals(quit: &Arc<AtomicBool>) -> io::Result<()> {
    use std::sync::OnceLock;
    use std::sync::atomic::Ordering;
    use windows_sys::Win32::Foundation::{FALSE, TRUE};
    use windows_sys::Win32::System::Console::{CTRL_C_EVENT, SetConsoleCtrlHandler};
    use windows_sys::core::BOOL;

    /// Windows allows five seconds. The process ends sooner, once its notes are released.
    const TIME_TO_RELEASE: std::time::Duration = std::time::Duration::from_millis(4500);
    static QUIT: OnceLock<Arc<AtomicBool>> = OnceLock::new();

    extern "system" fn handle(event: u32) -> BOOL {
        let Some(quit) = QUIT.get().filter(|_| event != CTRL_C_EVENT) else { return FALSE };
        quit.store(true, Ordering::Relaxed);
        std::thread::sleep(TIME_TO_RELEASE);
        TRUE
    }

    register(SIGINT, quit.clone())?;
    QUIT.get_or_init(|| quit.clone());
    // SAFETY: the handler has the signature that Windows expects, and lives as long as the process.
    if unsafe { SetConsoleCtrlHandler(Some(handle), TRUE) } == FALSE {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}
