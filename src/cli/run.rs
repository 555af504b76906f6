//! `bpd run`.

use super::arguments::Run;
use super::display::Display;
use super::{Outcome, configuration, draw_seed, on_signal, open};
use crate::live::{self, Options};
use crate::load::Source;

pub fn run(arguments: Run) -> Outcome {
    let mut config = configuration(&arguments.file, &arguments.reading)?;
    config.control = arguments.control.unwrap_or(config.control);
    config.quantum = arguments.quantum.unwrap_or(config.quantum);
    let (piece, watched) = open(Source::file(&arguments.file), &config)?;
    let quit = on_signal()?;
    let (display, monitor) = Display::start(arguments.plain);
    let Run { outputs, tempo, seed, items, .. } = arguments;
    let played =
        live::run(piece, watched, Options { outputs, tempo, seed, drawn_seed: draw_seed(), items }, monitor, &quit);
    display.finish();
    Ok(played?)
}
