//! A log holds no samples, only the places where they were. This finds them again.

use std::path::{Path, PathBuf};

use crate::samples::SoundPlaces;
use bpd_core::config::Config;
use bpd_core::piece::Piece;

/// The places of a piece that exist, by paths that lead there from any folder.
pub fn to_log(piece: &Piece) -> SoundPlaces {
    let whole = |path: &PathBuf| Some(PathBuf::from(&*path.canonicalize().ok()?.to_string_lossy()));
    let places = SoundPlaces::of(&piece.path, &piece.config);
    SoundPlaces {
        sample_folders: places.sample_folders.iter().filter_map(whole).collect(),
        soundfont: places.soundfont.as_ref().and_then(whole),
    }
}

/// The places that a replay uses, and those of the log that are gone.
///
/// In place of one that is gone, or if the log names none, it looks beside the log and where the settings say.
pub fn to_replay(
    logged: Option<SoundPlaces>,
    piece: &Path,
    log: &Path,
    config: &Config,
) -> (SoundPlaces, Vec<PathBuf>) {
    let here = SoundPlaces::of(log, config);
    let Some(mut places) = logged else {
        let mut places = SoundPlaces::of(piece, config);
        places.sample_folders.insert(1, here.sample_folders[0].clone());
        return (places, Vec::new());
    };
    let mut gone: Vec<PathBuf> = places.sample_folders.extract_if(.., |folder| !folder.is_dir()).collect();
    if !gone.is_empty() {
        places.sample_folders.extend(here.sample_folders);
    }
    if let Some(font) = places.soundfont.take_if(|font| !font.is_file()) {
        gone.push(font);
        places.soundfont = here.soundfont;
    }
    (places, gone)
}
