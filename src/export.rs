//! Scores to files. A file is written whole or not at all.

mod jsonl;
mod scd;
mod sco;
mod smf;
mod svg;
mod voices;
mod wav;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::load::folder_of;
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

type File<'a> = BufWriter<&'a mut std::fs::File>;

/// Writes under another name, which takes the place of any old file only once all is written.
pub fn whole(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    draft(&path, write)?.persist(&path).map(drop).map_err(|error| error.error)
}

/// Like [`whole`], but an old file is left as it is, and the error is of the kind `AlreadyExists`.
pub fn whole_and_new(path: &Path, text: &str) -> io::Result<()> {
    let exists = || io::Error::new(io::ErrorKind::AlreadyExists, "it exists already, and is left as it is");
    let kept = draft(path, |file| file.write_all(text.as_bytes()))?.persist_noclobber(path);
    kept.map(drop)
        .map_err(|error| if error.error.kind() == io::ErrorKind::AlreadyExists { exists() } else { error.error })
}

fn draft(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<tempfile::NamedTempFile> {
    // Unlike a plain temporary file, this gets the permissions that any new file would.
    let mut draft =
        tempfile::Builder::new().prefix(".bpd-").make_in(folder_of(path), |draft| std::fs::File::create_new(draft))?;
    let mut file = BufWriter::with_capacity(1 << 16, draft.as_file_mut());
    write(&mut file)?;
    file.flush()?;
    drop(file);
    Ok(draft)
}
