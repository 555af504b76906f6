//! Finding and reading the `config.toml` files that bear on a piece.

mod file;

use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;

use crate::disk::{Disk, is_within};
use bpd_core::config::{Config, Limits};
use bpd_core::files::folder_of;
use bpd_core::load::{FileReader, foreign};
use bpd_core::source::{Diagnostics, Report};
use file::Trust;

const NAME: &str = "config.toml";

/// The defaults, under the user's own file, under the one beside the piece, under the one `named` by a flag.
/// Gives the settings for a piece, and any warnings about their files.
pub fn read(piece: &Path, named: Option<&Path>) -> Result<(Config, Report), Report> {
    let own = users_file();
    let beside = piece.with_file_name(NAME);
    let is_read_as = |other: Option<&Path>| other.is_some_and(|other| is_same_file(&beside, other));
    let has_other_beside = beside.is_file() && !is_read_as(own.as_deref()) && !is_read_as(named);
    // A stranger's link could lead to any file of the user's, whose lines an error would then show.
    let leads_away =
        || !is_within(&beside, folder_of(piece)) && !beside.canonicalize().is_ok_and(|real| real.ends_with(NAME));
    if has_other_beside && leads_away() && !is_settings(&beside) {
        return Err(foreign(&beside.to_string_lossy(), "settings", None).into());
    }
    let layers = [
        (own.as_deref(), Trust::Users),
        (has_other_beside.then_some(beside.as_path()), Trust::CameWithPiece),
        (named, Trust::Users),
    ];

    let mut config = Config::default();
    let mut reader = FileReader::new(&Disk, &Limits::default());
    let mut diagnostics = Diagnostics::default();
    for (path, trust) in layers {
        if let Some(path) = path
            && let Some(id) = diagnostics.keep(reader.read(path, None))
        {
            file::apply(&mut config, reader.sources.file(id), trust, &mut diagnostics);
        }
    }
    let has_errors = diagnostics.error_count() > 0;
    let report = Report::new(reader.sources.into(), diagnostics.into_sorted());
    if has_errors { Err(report) } else { Ok((config, report)) }
}

fn is_settings(path: &Path) -> bool {
    let mut reader = FileReader::new(&Disk, &Limits::default());
    let mut unshown = Diagnostics::default();
    if let Some(id) = unshown.keep(reader.read(path, None)) {
        file::apply(&mut Config::default(), reader.sources.file(id), Trust::CameWithPiece, &mut unshown);
    }
    unshown.error_count() == 0
}

fn users_file() -> Option<PathBuf> {
    let path = etcetera::choose_base_strategy().ok()?.config_dir().join("bpd").join(NAME);
    path.is_file().then_some(path)
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().ok() == other.canonicalize().ok()
}
