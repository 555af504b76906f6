//! Music as the bytes of a file, with one module for each format.

mod jsonl;
mod orchestra;
mod phrase;
mod ruler;
mod scd;
mod sco;
mod smf;
mod svg;
mod voices;
mod wav;

use std::io::{self, Seek, Write};
use std::path::Path;

use crate::arrange::Playable;
use crate::bank::Samples;
use crate::perform::Music;
use bpd_model::config::Target;
use bpd_model::source::Diagnostic;
pub use phrase::phrase;
pub use svg::xml_text;
pub use wav::{Depth, Sounded, Stem, WavOptions, stems};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Midi,
    Wav,
    Jsonl,
    Svg,
    Csound,
    SuperCollider,
    MusicXml,
}

impl Format {
    const SUFFIXES: [(&str, Format); 9] = [
        ("mid", Self::Midi),
        ("midi", Self::Midi),
        ("wav", Self::Wav),
        ("jsonl", Self::Jsonl),
        ("svg", Self::Svg),
        ("sco", Self::Csound),
        ("scd", Self::SuperCollider),
        ("musicxml", Self::MusicXml),
        ("xml", Self::MusicXml),
    ];

    pub fn samples(self) -> Samples {
        if self == Self::Wav { Samples::Loaded } else { Samples::LeftOut }
    }

    /// Warnings about what a score asks for, and a file of this format cannot give.
    pub fn warnings(self, score: &Playable) -> Vec<Diagnostic> {
        let sounds_like = match self {
            Self::Midi => Target::Midi(None),
            Self::Wav => Target::Audio(None),
            Self::Jsonl | Self::Svg | Self::Csound | Self::SuperCollider | Self::MusicXml => Target::None,
        };
        let mut warnings = score.output_warnings(Some(&[sounds_like]), &[]);
        if self == Self::Csound {
            warnings.extend(orchestra::warnings(score));
        }
        warnings
    }

    pub fn of(path: &Path) -> Result<Self, String> {
        let suffix = path.extension().unwrap_or_default();
        let format =
            Self::SUFFIXES.iter().find(|(known, _)| suffix.eq_ignore_ascii_case(known)).map(|(_, format)| *format);
        format.ok_or_else(|| {
            format!("the name must end in one of {}", Self::SUFFIXES.map(|(suffix, _)| format!(".{suffix}")).join(" "))
        })
    }
}

/// Told what share of a slow file is written. An error from it gives the file up.
pub type Progress<'a> = dyn FnMut(f64) -> io::Result<()> + 'a;

/// A file, or bytes in memory.
pub trait Destination: Write + Seek {}

impl<T: Write + Seek> Destination for T {}

pub fn write(
    format: Format,
    music: &Music,
    title: &str,
    options: &WavOptions,
    mut file: &mut dyn Destination,
    progress: &mut Progress,
) -> io::Result<Sounded> {
    let mut sounded = Sounded::default();
    match format {
        Format::Midi => smf::write(music, title, &mut file)?,
        Format::Wav => sounded = wav::write(music, options, file, progress)?,
        Format::Jsonl => jsonl::write(music, &mut file)?,
        Format::Svg => svg::write(music, title, &mut file)?,
        Format::Csound if let Some(own) = orchestra::of(music) => orchestra::write(music, own, title, &mut file)?,
        Format::Csound => sco::write(music, title, &mut file)?,
        Format::MusicXml => bpd_phrase::notation::write(&phrase(music, title), &mut file)?,
        Format::SuperCollider => scd::write(music, title, &mut file)?,
    }
    progress(1.0).map(|()| sounded)
}

/// To six decimals, which a person can still read.
fn short(number: f64) -> f64 {
    (number * 1e6).round() / 1e6 + 0.0
}
