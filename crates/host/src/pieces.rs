//! Pieces on the disk: reading one with its sounds and its evaluator, and writing its music to a file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::code::JavascriptOnly;
use crate::disk::{self, Disk};
use crate::samples::{DiskBank, SoundPlaces};
use bpd_core::config::Config;
use bpd_core::derive::Cancel;
use bpd_core::export::{self, Format, Progress, Sounded, WavOptions};
use bpd_core::files::Watched;
use bpd_core::load::Source;
use bpd_core::perform::Music;
use bpd_core::piece::{Loaded, Piece};
use bpd_core::source::{Report, Sources};
use bpd_live::storage::Storage;

impl Storage for Disk {
    fn load(&self, source: Source, config: &Config) -> Loaded {
        load(source, config)
    }

    fn load_again(&self, sources: &Sources, config: &Config, cancel: &Cancel) -> Loaded {
        load_again(sources, config, cancel)
    }

    fn write(&self, path: &Path, text: &str) -> io::Result<()> {
        disk::write_whole(path, |file| file.write_all(text.as_bytes()))
    }

    fn write_new(&self, path: &Path, text: &str) -> io::Result<()> {
        disk::write_new(path, text)
    }
}

/// The piece plays the samples that the settings name, and runs its JavaScript. It starts no other program.
pub fn load(source: Source, config: &Config) -> Loaded {
    with_sounds(Piece::load(&Disk, source, config), source.path, config)
}

/// Its files are watched for any change from what they hold now.
fn load_again(sources: &Sources, config: &Config, cancel: &Cancel) -> Loaded {
    let piece = Piece::from_sources(sources, config, cancel);
    let files = piece.iter().flat_map(|piece| &piece.watched);
    let watched = files.map(|file| watch(file.path.clone(), config)).collect();
    with_sounds(Loaded { piece, watched }, &sources.main().path, config)
}

fn watch(path: PathBuf, config: &Config) -> Watched {
    Watched { fingerprint: disk::fingerprint(&path, &config.limits), path }
}

fn with_sounds(Loaded { piece, mut watched }: Loaded, path: &Path, config: &Config) -> Loaded {
    let sources = match &piece {
        Ok(piece) => &piece.sources,
        Err(report) => report.sources(),
    };
    let bank = DiskBank::new(SoundPlaces::of(path, config), config.sample_rate);
    let is_written = |name: &str| {
        sources
            .files()
            .iter()
            .any(|file| file.text.contains(name) || !name.is_ascii() && disk::composed(&file.text).contains(name))
    };
    watched.extend(bank.paths(is_written).into_iter().map(|path| watch(path, config)));
    let piece = piece.and_then(|mut piece| {
        piece.watched.clone_from(&watched);
        piece.with_bank(Arc::new(bank)).with_evaluator(Some(Arc::new(JavascriptOnly))).with_patches_checked()
    });
    Loaded { piece, watched }
}

/// Writes `path` whole or not at all, in the format that its suffix names. It is titled after the file `source`.
pub fn write_music(
    music: &Music,
    source: &Path,
    options: &WavOptions,
    path: &Path,
    progress: &mut Progress,
) -> Result<Sounded, Report> {
    let failure = |reason: String| Report::plain(format!("cannot write {}: {reason}", path.display()));
    let format = Format::of(path).map_err(failure)?;
    let title = source.file_name().unwrap_or_default().to_string_lossy();
    let mut sounded = Sounded::default();
    let written = disk::write_whole(path, |file| {
        sounded = export::write(format, music, &title, options, file, progress)?;
        Ok(())
    });
    written.map(|()| sounded).map_err(|error| failure(error.to_string()))
}
