//! MusicXML and MIDI files as phrases.

mod archive;
mod dynamics;
mod flow;
mod measure;
mod midi;
mod musicxml;
mod ornaments;
mod xml;

use std::collections::BTreeMap;
use std::path::Path;

use crate::{Phrase, Ticks};
use bpd_model::config::Limits;
use bpd_model::files::has_suffix;
use bpd_model::source::decode_in_place;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    MusicXml,
    Midi,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        let is_any = |suffixes: &[&str]| suffixes.iter().any(|suffix| has_suffix(path, suffix));
        if is_any(&["musicxml", "xml", "mxl"]) {
            Some(Self::MusicXml)
        } else {
            is_any(&["mid", "midi"]).then_some(Self::Midi)
        }
    }
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Leaves out graces, ornaments and articulations.
    pub has_plain_notes: bool,
    /// The step on which the notes of a MIDI file are put. Without one, it is found.
    pub grid: Option<Ticks>,
    pub limits: &'a Limits,
}

/// What is wrong with a file.
#[derive(Debug)]
pub struct Fault {
    pub message: String,
    pub hint: String,
    /// The text in which it lies, and its offset in that. A binary file has its place in the message.
    pub place: Option<(String, usize)>,
}

impl Fault {
    fn new(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { message: message.into(), hint: hint.into(), place: None }
    }

    fn at(self, text: &str, offset: usize) -> Self {
        Self { place: Some((text.to_owned(), offset)), ..self }
    }

    fn too_long(what: &str) -> Self {
        Self::new(format!("it has so many {what} that it passes the limit `symbols`"), Limits::how_to_raise("symbols"))
    }
}

/// How often a file has each kind of thing that is not played.
#[derive(Debug, Default)]
pub struct Dropped(BTreeMap<String, usize>);

impl Dropped {
    fn add(&mut self, kind: &str) {
        match self.0.get_mut(kind) {
            Some(count) => *count += 1,
            None => _ = self.0.insert(kind.to_owned(), 1),
        }
    }

    /// `None` if nothing is dropped.
    pub fn summary(&self) -> Option<String> {
        const MOST_LISTED: usize = 24;
        let kinds: Vec<String> =
            self.0.iter().take(MOST_LISTED).map(|(kind, count)| format!("{count} {kind}")).collect();
        let more = if self.0.len() > MOST_LISTED { ", and more" } else { "" };
        (!kinds.is_empty()).then(|| format!("these are not played: {}{more}", kinds.join(", ")))
    }
}

pub fn read(format: Format, bytes: &[u8], options: Options) -> Result<(Phrase, Dropped), Fault> {
    let mut dropped = Dropped::default();
    let mut phrase = match format {
        Format::Midi => midi::read(bytes, options, &mut dropped)?,
        Format::MusicXml => {
            let unpacked = bytes.starts_with(b"PK").then(|| archive::score(bytes, options.limits)).transpose()?;
            let text = decode_in_place(unpacked.as_deref().unwrap_or(bytes));
            let text =
                text.ok_or_else(|| Fault::new("this is a binary file, not MusicXML", "export the score again"))?;
            musicxml::read(&text, options, &mut dropped)?
        }
    };
    phrase.tidy();
    Ok((phrase, dropped))
}
