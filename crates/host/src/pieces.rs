//! Pieces on the disk: reading one with its sounds and its evaluator, and writing its music to a file.

use std::path::Path;
use std::sync::Arc;

use crate::code::JavascriptOnly;
use crate::disk::{self, Disk};
use crate::samples::{DiskBank, SoundPlaces};
use bpd_core::config::Config;
use bpd_core::export::{self, Format, Progress, WavOptions};
use bpd_core::files::Watched;
use bpd_core::load::Source;
use bpd_core::perform::Music;
use bpd_core::piece::{Loaded, Piece};
use bpd_core::source::Report;

/// The piece plays the samples that the settings name, and runs its JavaScript. It starts no other program.
pub fn load(source: Source, config: &Config) -> Loaded {
    let Loaded { piece, mut watched } = Piece::load(&Disk, source, config);
    let sources = match &piece {
        Ok(piece) => &piece.sources,
        Err(report) => report.sources(),
    };
    let bank = DiskBank::new(SoundPlaces::of(source.path, config), config.sample_rate);
    let is_written = |name: &str| {
        sources
            .files()
            .iter()
            .any(|file| file.text.contains(name) || !name.is_ascii() && disk::composed(&file.text).contains(name))
    };
    for path in bank.paths(is_written) {
        watched.push(Watched { fingerprint: disk::fingerprint(&path, &config.limits), path });
    }
    let piece = piece.and_then(|mut piece| {
        piece.watched.clone_from(&watched);
        piece.with_bank(Arc::new(bank)).with_evaluator(Some(Arc::new(JavascriptOnly))).with_patches_checked()
    });
    Loaded { piece, watched }
}

/// Writes `path` whole or not at all, in the format that its suffix names. It is titled after the file `source`.
/// Gives the number of frames, if it is a WAV file.
pub fn write_music(
    music: &Music,
    source: &Path,
    options: &WavOptions,
    path: &Path,
    progress: &mut Progress,
) -> Result<u64, Report> {
    let failure = |reason: String| Report::plain(format!("cannot write {}: {reason}", path.display()));
    let format = Format::of(path).map_err(failure)?;
    let title = source.file_name().unwrap_or_default().to_string_lossy();
    let mut frames = 0;
    let written = disk::write_whole(path, |file| {
        frames = export::write(format, music, &title, options, file, progress)?;
        Ok(())
    });
    written.map(|()| frames).map_err(|error| failure(error.to_string()))
}
