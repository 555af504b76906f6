//! `bpd run`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::arguments::Run;
use super::display::Display;
use super::{Outcome, configuration, draw_seed, open};
use crate::live::{self, Options};
use crate::source::Report;

pub fn run(arguments: Run) -> Outcome {
    let mut config = configuration(&arguments.file, &arguments.reading)?;
    config.control = arguments.control.unwrap_or(config.control);
    config.quantum = arguments.quantum.unwrap_or(config.quantum);
    let (piece, watched) = open(&arguments.file, &config)?;
    let quit = on_signal().map_err(|error| Report::plain(format!("cannot listen for signals: {error}")))?;
    let (display, monitor) = Display::start(arguments.plain);
    let Run { outputs, tempo, seed, items, .. } = arguments;
    let played =
        live::run(piece, watched, Options { outputs, tempo, seed, drawn_seed: draw_seed(), items }, monitor, &quit);
    display.finish();
    Ok(played?)
}

/// Set by Ctrl-C, SIGTERM, and the closing of the terminal.
fn on_signal() -> std::io::Result<Arc<AtomicBool>> {
    use signal_hook::consts::signal::*;
    let quit = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    signal_hook::flag::register(SIGHUP, quit.clone())?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, quit.clone())?;
    }
    Ok(quit)
}
