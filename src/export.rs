//! Scores to files.

mod jsonl;
mod scd;
mod sco;
mod smf;
mod svg;
mod voices;
mod wav;
mod whole;

pub use whole::{whole, whole_and_new};

use std::io::{self};
use std::path::Path;

use crate::perform::Music;
use crate::piece::Piece;
use crate::source::{Diagnostic, Report};
use crate::units::SampleRate;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Midi,
    Wav,
    Jsonl,
    Svg,
    Csound,
    SuperCollider,
}

impl Format {
    const SUFFIXES: [(&str, Format); 7] = [
        ("mid", Self::Midi),
        ("midi", Self::Midi),
        ("wav", Self::Wav),
        ("jsonl", Self::Jsonl),
        ("svg", Self::Svg),
        ("sco", Self::Csound),
        ("scd", Self::SuperCollider),
    ];

    pub fn of(path: &Path) -> Result<Self, String> {
        let suffix = path.extension().unwrap_or_default();
        let format =
            Self::SUFFIXES.iter().find(|(known, _)| suffix.eq_ignore_ascii_case(known)).map(|(_, format)| *format);
        format.ok_or_else(|| {
            format!("the name must end in one of {}", Self::SUFFIXES.map(|(suffix, _)| format!(".{suffix}")).join(" "))
        })
    }
}

impl Piece {
    /// Writes the first `items` of a seed to a file, in the format that its suffix names.
    pub fn render(&self, path: impl AsRef<Path>, seed: u64, items: u64) -> Result<(), Report> {
        let music = self.music(seed, items, &mut |_, _| {})?;
        write(&music, &self.path, self.config.sample_rate, path.as_ref(), &mut |_| Ok(()))
    }
}

/// Told what share of a slow file is written. An error from it gives the file up.
pub type Progress<'a> = dyn FnMut(f64) -> io::Result<()> + 'a;

/// It is titled after the file `source`.
pub fn write(
    music: &Music,
    source: &Path,
    rate: SampleRate,
    path: &Path,
    progress: &mut Progress,
) -> Result<(), Report> {
    let failure =
        |reason: String| Report::from(Diagnostic::error(None, format!("cannot write {}: {reason}", path.display())));
    let format = Format::of(path).map_err(failure)?;
    let title = source.file_name().unwrap_or_default().to_string_lossy();
    let written = whole(path, |file| {
        match format {
            Format::Midi => smf::write(music, &title, file),
            Format::Wav => wav::write(music, rate, file, progress),
            Format::Jsonl => jsonl::write(music, file),
            Format::Svg => svg::write(music, &title, file),
            Format::Csound => sco::write(music, &title, file),
            Format::SuperCollider => scd::write(music, &title, file),
        }?;
        progress(1.0)
    });
    written.map_err(|error| failure(error.to_string()))
}

/// To six decimals, which a person can still read.
fn short(number: f64) -> f64 {
    (number * 1e6).round() / 1e6 + 0.0
}
