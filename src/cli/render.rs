//! `bpd render`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::arguments::{Render, Wav};
use super::{Failure, Outcome, configuration, on_signal, open_from_first, seed, show, tell};
use bpd_core::export::{self, Format, Sounded, Stem, WavOptions};
use bpd_core::load::Source;
use bpd_core::perform::Music;
use bpd_core::render::Length;
use bpd_core::source::{Diagnostic, Report};
use bpd_core::units::SampleRate;
use bpd_host::pieces;

/// A render that is over sooner shows no progress.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);

/// One line on a terminal, which is cleared when this is dropped.
struct ProgressLine {
    due: Option<Instant>,
    is_shown: bool,
}

impl ProgressLine {
    fn new() -> Self {
        Self { due: io::stderr().is_terminal().then(|| Instant::now() + PATIENCE), is_shown: false }
    }

    fn show(&mut self, task: &str, share: f64) {
        if self.due.is_some_and(|due| Instant::now() >= due) {
            self.due = Some(Instant::now() + REDRAW);
            self.is_shown = true;
            write!(io::stderr(), "\r\x1b[K{task} [{:30}] {:.0}%", "=".repeat((share * 30.0) as usize), share * 100.0)
                .ok();
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        write!(io::stderr(), "{}", if self.is_shown { "\r\x1b[K" } else { "" }).ok();
    }
}

pub fn render(arguments: &Render) -> Outcome {
    const MOST_WARNINGS: usize = 8;
    let config = configuration(&arguments.file, &arguments.reading)?;
    let piece = open_from_first(Source::file(&arguments.file), &arguments.picking, config)?;
    let scale = super::scales::imposed(&arguments.tuning, &piece)?;
    let seed = seed(arguments.seed, &piece);
    let length = match arguments.beats {
        Some(beats) => Length::Beats(beats),
        None => Length::Items(arguments.items.map_or_else(|| piece.items_rendered(), Ok)?),
    };
    let count = piece.grammar().items.len();
    if count > 1 && length == Length::Items(1) && arguments.items.is_none() && arguments.picking.wanted.is_none() {
        tell(format_args!("this is the first of {count} items: `bpd items` lists them, and `--item N` picks one"));
    }
    let firsts = piece.firsts(seed).into_iter().map(|first| first.tuned(scale.clone())).collect();
    let format = format(&arguments.output, &arguments.wav)?;
    let mut line = ProgressLine::new();
    let mut warnings = Vec::<Diagnostic>::new();
    let music = bpd_core::render::music(&piece, firsts, length, format.samples(), &mut |score, share| {
        line.show("deriving", share);
        for warning in format.warnings(score).into_iter().chain(score.warnings.clone()) {
            if warnings.len() < MOST_WARNINGS && warnings.iter().all(|old| old.message != warning.message) {
                warnings.push(warning);
            }
        }
    })?;
    drop(line);
    show(&piece.report(warnings));
    write(&music, &piece.path, piece.config.sample_rate, &arguments.wav, &arguments.output)
}

pub fn format(path: &Path, wav: &Wav) -> Result<Format, Failure> {
    let format = Format::of(path).map_err(Report::plain)?;
    if format != Format::Wav && (wav.stems || wav.bits.is_some()) {
        return Err(Failure::Usage(Report::plain("--stems and --bits are for .wav files")));
    }
    Ok(format)
}

/// `set.wav` and `drums` give `set-drums.wav`.
fn stem_path(mix: &Path, stem: &str) -> PathBuf {
    let mut name = mix.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{stem}.wav"));
    mix.with_file_name(name)
}

pub fn write(music: &Music, source: &Path, rate: SampleRate, wav: &Wav, path: &Path) -> Outcome {
    if !music.has_notes() {
        tell("warning: there is no note in what was rendered");
    }
    // From here on there is a draft file to take away.
    let is_interrupted = on_signal()?;
    let mut line = ProgressLine::new();
    let mut write = |path: &Path, stem: Option<Stem>| {
        let task = stem.as_ref().map_or("writing".to_owned(), |stem| format!("writing {}", stem.name));
        let options = WavOptions { rate, depth: wav.bits.unwrap_or_default(), stem };
        pieces::write_music(music, source, &options, path, &mut |share| {
            line.show(&task, share);
            if is_interrupted.load(Ordering::Relaxed) { Err(io::Error::other("interrupted")) } else { Ok(()) }
        })
    };
    let Sounded { frames, dropped } = write(path, None)?;
    if dropped > 0 {
        tell(format_args!("warning: {dropped} notes are left out, because over 512 would sound within 30 ms"));
    }
    if wav.stems {
        for name in export::stems(music) {
            write(&stem_path(path, &name), Some(Stem { name, frames }))?;
        }
    }
    Ok(())
}
