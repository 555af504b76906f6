//! A piece, as users of the library see it.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::{Item, Report};
use bpd_core::bank::Samples;
use bpd_core::config::{Config, ControlAddress};
use bpd_core::derive::{Cancel, Purpose};
use bpd_core::export::{Depth, Format, WavOptions};
use bpd_core::load::Source;
use bpd_core::perform::Cue;
use bpd_core::render::Length;
use bpd_core::{piece, render, source};
use bpd_host::live::{self, Options};
use bpd_host::out::{MasterClock, Transport};
use bpd_host::{pieces, settings};

/// A BPscript scene, BP3 grammar or BP3 data file, with the files that it names.
#[derive(Debug)]
pub struct Piece {
    inner: piece::Piece,
    warnings: Report,
}

impl Piece {
    /// Reads a piece under the settings of its `config.toml`. The error holds every fault that was found.
    /// Warnings about the settings are told through `tracing`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Report> {
        let (config, warnings) = settings::read(path.as_ref(), None).map_err(Report)?;
        if !warnings.is_empty() {
            tracing::warn!("{warnings}");
        }
        Self::load(Source::file(path.as_ref()), &config)
    }

    /// Reads `text` under the default settings, as if it were in the file `path`. That name tells its language, and
    /// where the files that it names are sought.
    pub fn from_text(path: impl AsRef<Path>, text: &str) -> Result<Self, Report> {
        Self::load(Source { text: Some(text), ..Source::file(path.as_ref()) }, &Config::default())
    }

    fn load(source: Source, config: &Config) -> Result<Self, Report> {
        let inner = pieces::load(source, config).piece.map_err(Report)?;
        let warnings = inner.report([inner.warnings().diagnostics(), inner.left_out().diagnostics()].concat());
        Ok(Self { warnings: Report(warnings), inner })
    }

    /// What is legal in the piece, but has no effect or is most likely a slip.
    pub fn warnings(&self) -> &Report {
        &self.warnings
    }

    /// The endless series of items that a seed gives. It ends after one that cannot be derived.
    ///
    /// In a scene with lanes or `@voices`, each voice gives its next item in turn.
    pub fn items(&self, seed: u64) -> impl Iterator<Item = Result<Item<'_>, Report>> {
        let mut waiting = VecDeque::from(self.inner.firsts(seed));
        std::iter::from_fn(move || {
            let request = waiting.pop_front()?;
            let derived = self.inner.derive(&request, Purpose::Print, &Cancel::default(), None);
            match derived.and_then(|(item, carried)| Ok((self.inner.request_after(&request, &item, carried)?, item))) {
                Ok((next, derived)) => {
                    waiting.push_back(next);
                    Some(Ok(Item { piece: &self.inner, request, derived }))
                }
                Err(report) => {
                    waiting.clear();
                    Some(Err(Report(report)))
                }
            }
        })
    }

    /// Writes the first `items` of a seed to a file, in the format that its suffix names.
    pub fn render(&self, path: impl AsRef<Path>, seed: u64, items: u64) -> Result<(), Report> {
        let piece = &self.inner;
        let samples = Format::of(path.as_ref()).map_or(Samples::LeftOut, Format::samples);
        let music =
            render::music(piece, piece.firsts(seed), Length::Items(items), samples, &mut |_, _| {}).map_err(Report)?;
        let options = WavOptions { rate: piece.config.sample_rate, depth: Depth::Bits16, stem: None };
        pieces::write_music(&music, &piece.path, &options, path.as_ref(), &mut |_| Ok(())).map(drop).map_err(Report)
    }

    /// Plays the items of a seed in real time, and follows each save of the piece's files.
    ///
    /// It returns after so many `items`, if that is given, or once `stop` is set. `outputs` are named as for
    /// `bpd run --out`; with none, the piece's own routing holds. It opens no control port. A device that is missing
    /// is no error: that, and faults in later saves, are told through `tracing`.
    pub fn play(self, outputs: &[&str], seed: u64, items: Option<u64>, stop: &AtomicBool) -> Result<(), Report> {
        let outputs: Result<_, String> = outputs.iter().map(|output| output.parse()).collect();
        let outputs = outputs.map_err(|reason| Report(source::Report::plain(reason)))?;
        if items == Some(0) {
            return Ok(());
        }
        let mut piece = self.inner;
        piece.config.control = ControlAddress(None);
        let options = Options { outputs, seed: Some(seed), length: items.map(Length::Items), ..Options::default() };
        live::run(piece, options, NoMonitor, stop).map_err(Report)
    }
}

/// The library has no display to show the notes on.
struct NoMonitor;

impl Transport for NoMonitor {
    fn takes_real_time_priority(&self) -> bool {
        false
    }

    fn deliver(&mut self, _: &Cue, _: &MasterClock) {}
}
