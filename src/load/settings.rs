//! Finding the `config.toml` files that bear on a piece.

use std::path::Path;

use super::Files;
use crate::config::Config;
use crate::source::Diagnostics;

const NAME: &str = "config.toml";

/// The defaults, under the user's own file, under the one beside the piece, under the one `named` by a flag.
pub fn configuration(piece: &Path, named: Option<&Path>, files: &mut Files, diagnostics: &mut Diagnostics) -> Config {
    let own = etcetera::choose_base_strategy()
        .ok()
        .map(|folders| etcetera::BaseStrategy::config_dir(&folders))
        .map(|folder| folder.join("bpd").join(NAME))
        .filter(|path| path.is_file());
    let beside = Some(piece.with_file_name(NAME)).filter(|path| path.is_file());
    let is_same = |one: &Path, other: Option<&Path>| {
        other.is_some_and(|other| one.canonicalize().ok() == other.canonicalize().ok())
    };
    let beside = beside.filter(|path| !is_same(path, own.as_deref()) && !is_same(path, named));
    let mut config = Config::default();
    for (path, is_trusted) in [(own.as_deref(), true), (beside.as_deref(), false), (named, true)] {
        if let Some(id) = path.and_then(|path| diagnostics.keep(files.read(path, None, &Config::default().limits))) {
            config.apply(files.sources.file(id), is_trusted, diagnostics);
        }
    }
    config
}
