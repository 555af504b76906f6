//! The work that has nothing to do with the clock: the editor's questions, conversions and downloads.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::files::{self, Memory};
use crate::host::{self, Channel};
use crate::{pauses, pieces};
use bpd_core::bank::Samples;
use bpd_core::config::{Config, Limits};
use bpd_core::derive::Cancel;
use bpd_core::export::{self, Depth, Format, WavOptions};
use bpd_core::load::{FileReader, Source, imports};
use bpd_core::phrase::print;
use bpd_core::render::{self, Length};
use bpd_core::source::Report;
use bpd_editor::{Document, completion, hover, places, tokens};
use bpd_live::page::Problem;
use bpd_live::storage::Storage;

#[derive(Deserialize)]
pub struct Render {
    file: PathBuf,
    /// Its suffix tells the format.
    output: PathBuf,
    seed: u64,
    /// Without them, there is one item.
    bars: Option<u32>,
}

fn document(file: &Path) -> Document {
    let text = String::from_utf8_lossy(&files::get(file).unwrap_or_default()).into_owned();
    Document::new(&Memory, &file.to_string_lossy(), text, String::new(), Value::Null)
}

/// Its semantic tokens, with the names of their types.
pub fn describe(file: &Path) -> Value {
    json!({ "types": tokens::TYPES, "data": tokens::all(&document(file))["data"] })
}

/// Its diagnostics, with those that only a derivation finds.
pub fn check(file: &Path) -> Value {
    let document = document(file);
    let cancel = Cancel::default().with_pause(pauses::pause);
    let (of_trial, overdue) = pauses::limited(|| (), || document.trial()(&cancel));
    // The player tells of a text that is too slow, when it is asked to play that.
    [document.diagnostics(), if overdue.is_some() { Vec::new() } else { of_trial }].concat().into()
}

pub fn complete(file: &Path, position: &Value) -> Value {
    let document = document(file);
    completion::at(&document, places::offset(document.file(), position))
}

pub fn hover(file: &Path, position: &Value) -> Value {
    let document = document(file);
    hover::at(&document, places::offset(document.file(), position)).unwrap_or_default()
}

/// A file as a name and a text that can be edited. MusicXML and MIDI become a scene.
pub fn open(file: &Path) -> Result<Value, Report> {
    let config = Config::default();
    let mut reader = FileReader::new(&Memory, &config.limits);
    let opened = match imports::phrase(Source::file(file), &config, &mut reader) {
        Some(read) => read.map(|(phrase, dropped)| (file.with_extension("bps"), print::scene(&phrase), dropped)),
        None => reader.read(file, None).map(|id| (file.to_owned(), reader.sources.file(id).text.clone(), None)),
    };
    let report = |diagnostics| Report::new(reader.sources.into(), diagnostics);
    match opened {
        Ok((name, text, dropped)) => {
            let warnings = Vec::from_iter(Problem::all(&report(Vec::from_iter(dropped))));
            Ok(json!({ "name": name, "text": text, "warnings": warnings }))
        }
        Err(error) => Err(report(vec![error])),
    }
}

/// Sends the file that `bpd render` would write.
pub fn render(Render { file, output, seed, bars }: &Render) -> Result<Value, Report> {
    let format = Format::of(output).map_err(Report::plain)?;
    let usual = Config::default();
    // No clock waits for this, so it has the daemon's limits.
    let limits = Limits { nesting: pieces::config(usual.sample_rate).limits.nesting, ..usual.limits };
    let piece = Memory.load(Source::file(file), &Config { limits, ..usual }).piece?;
    let firsts = piece.firsts(piece.seed().unwrap_or(*seed));
    let length = match bars {
        Some(bars) => {
            let (first, _) = piece.compose_with(Samples::LeftOut, &firsts[0], &Cancel::default())?;
            Length::Beats(first.meter.bar().scaled(*bars, 1))
        }
        None => Length::Items(piece.items_rendered()?),
    };
    let music = render::music(&piece, firsts, length, format.samples(), &mut |_, _| {})?;
    let options = WavOptions { rate: piece.config.sample_rate, depth: Depth::Bits16, stem: None };
    let mut bytes = Cursor::new(Vec::new());
    let written = export::write(format, &music, &file.to_string_lossy(), &options, &mut bytes, &mut |_| Ok(()));
    written.map_err(|error| Report::plain(format!("cannot write {}: {error}", output.display())))?;
    host::send(Channel::File, bytes.get_ref());
    Ok(Value::Null)
}
