//! `bpd run` and `bpd replay`.

use std::path::PathBuf;

use super::arguments::{Reading, Replay, Run};
use super::{Failure, Outcome, configuration, draw_seed, on_signal, open, render, show};
use crate::tui::Display;
use crate::web::{self, Address};
use bpd_core::config::Follow;
use bpd_core::load::Source;
use bpd_core::render::Length;
use bpd_core::source::{Diagnostic, Report};
use bpd_host::live::{self, Log, Options};

pub fn run(arguments: Run) -> Outcome {
    let (file, address) = file_and_page(arguments.file, arguments.web)?;
    let Run { outputs, tempo, seed, items, beats, log, record, .. } = arguments;
    let mut config = configuration(&file, &arguments.reading)?;
    config.control = arguments.control.unwrap_or(config.control);
    config.token = arguments.token.or(config.token);
    config.quantum = arguments.quantum.unwrap_or(config.quantum);
    config.follow = arguments.follow.or(arguments.link.then_some(Follow::Link)).unwrap_or(config.follow);
    config.plays_silence = true;
    config.item = arguments.picking.wanted;
    config.parts.extend(arguments.parts);
    config.latencies.extend(arguments.latencies);
    if !arguments.send_clock.is_empty() {
        config.send_clock = arguments.send_clock;
    }
    // Which names a scene may use depends on where its notes go.
    if !outputs.is_empty() {
        config.outputs = outputs.clone();
    }
    if (config.control.is_remote() || address.as_ref().is_some_and(Address::is_remote)) && config.token.is_none() {
        let what = if config.control.is_remote() { "control" } else { "a page" };
        let error = Diagnostic::error(None, format!("{what} on any address but loopback needs a token"));
        return Err(Failure::Usage(
            error.hint("give one with --token, in BPD_TOKEN, or in your own config.toml").into(),
        ));
    }
    let piece = open(Source::file(&file), &config)?;
    show(&piece.left_out());
    let scale = super::scales::imposed(&arguments.tuning, &piece)?;
    let page = address.map(|address| web::panel(address, config.token.clone())).transpose()?;
    let quit = on_signal()?;
    let (display, panel) = Display::full(arguments.plain, &quit);
    // The screen hides what has been shown so far.
    for warnings in [piece.warnings(), &piece.left_out()] {
        if panel.is_some() && !warnings.is_empty() {
            tracing::warn!(target: "report", "{warnings}");
        }
    }
    let length = beats.map(Length::Beats).or(items.map(Length::Items));
    let panels = panel.into_iter().chain(page).collect();
    let options = Options { outputs, tempo, seed, scale, drawn_seed: draw_seed(), length, log, record, panels };
    Ok(live::run(piece, options, display.monitor.clone(), &quit)?)
}

/// In `bpd run --web scene.bps`, the parser takes the file for the address.
fn file_and_page(file: Option<PathBuf>, web: Option<Option<String>>) -> Result<(PathBuf, Option<Address>), Failure> {
    let usage = |reason: String| Failure::Usage(Report::plain(reason));
    match (file, web) {
        (Some(file), None) => Ok((file, None)),
        (Some(file), Some(None)) => Ok((file, Some(Address::default()))),
        (Some(file), Some(Some(address))) => Ok((file, Some(address.parse().map_err(usage)?))),
        (None, Some(Some(file))) if file.parse::<Address>().is_err() => Ok((file.into(), Some(Address::default()))),
        (None, _) => Err(usage("name the piece to play, as in `bpd run scene.bps --web`".to_owned())),
    }
}

pub fn replay(Replay { log: path, output, wav, outputs, plain, config, allow_code }: Replay) -> Outcome {
    let config = configuration(&path, &Reading { config, allow_code, ..Reading::default() })?;
    let log = Log::open(&path)?;
    if let Some(output) = output {
        let (music, warnings) = log.music_for_file(render::format(&output, &wav)?, &config)?;
        show(&warnings);
        return render::write(&music, &path, config.sample_rate, &wav, &output);
    }
    let quit = on_signal()?;
    let display = Display::lines(plain);
    Ok(live::replay(&log, outputs, &config, display.monitor.clone(), &quit)?)
}
