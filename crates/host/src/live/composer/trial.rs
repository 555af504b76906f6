//! Reads a piece anew, and tries it on the items that play.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::item::{Composed, compose, contained};
use crate::live::indexed::IndexedPiece;
use crate::live::setting::{Change, Setting};
use crate::pieces;
use bpd_core::derive::{Cancel, Carried, Request};
use bpd_core::files::Watched;
use bpd_core::load::Source;
use bpd_core::piece::{Loaded, Piece};
use bpd_core::source::{Diagnostic, Report};

/// Where a new text comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum TextSource {
    /// The piece's own file.
    Save,
    /// A text that stands in for that file. It may read only the files of `fence`, and those in its folders.
    Eval { text: String, fence: Vec<PathBuf> },
    /// The file of another piece.
    Load(PathBuf),
}

pub struct Trial {
    pub source: TextSource,
    /// The setting that the text would change.
    pub setting: Setting,
    /// The requests of the items that play, one for each voice.
    pub present: Vec<Request>,
}

pub struct Verdict {
    /// The files that were read or looked for, if the reading got so far.
    pub watched: Option<Vec<Watched>>,
    pub result: Result<Passed, Report>,
}

/// A text that can be played.
pub struct Passed {
    pub piece: Arc<IndexedPiece>,
    /// The save or the load that brings it in.
    pub change: Change,
    /// The items on which it was tried, which need not be made again.
    pub items: Vec<Composed>,
    /// The warnings that the old text did not have.
    pub new_warnings: Report,
    /// An error about an unknown name that the old text did not have. That is most likely a slip.
    pub new_unknown_name: Option<Report>,
}

impl Trial {
    pub(super) fn run(self, cancel: &Cancel) -> Verdict {
        match contained(|| self.read()) {
            Ok(Loaded { piece, watched }) => {
                let result = piece.and_then(|piece| contained(|| self.try_out(piece, cancel)).flatten());
                Verdict { watched: Some(watched), result }
            }
            Err(fault) => Verdict { watched: None, result: Err(fault) },
        }
    }

    fn is_load(&self) -> bool {
        matches!(self.source, TextSource::Load(_))
    }

    fn read(&self) -> Loaded {
        let old = &self.setting.piece;
        let mut config = old.config.clone();
        config.parameters = self.setting.outside.parameters.clone();
        if self.is_load() {
            config.parameters.clear();
        }
        let source = match &self.source {
            TextSource::Save => Source::file(&old.path),
            TextSource::Eval { text, fence } => {
                Source { text: Some(text), fence: Some(fence), ..Source::file(&old.path) }
            }
            TextSource::Load(path) => Source::file(path),
        };
        pieces::load(source, &config)
    }

    fn try_out(&self, piece: Piece, cancel: &Cancel) -> Result<Passed, Report> {
        let old = &self.setting.piece;
        piece.try_lines(cancel)?;
        let piece = IndexedPiece::new(piece.with_evaluator(old.evaluator()));
        let change = if self.is_load() { Change::Load(piece.clone()) } else { Change::Save(piece.clone()) };
        let mut setting = self.setting.clone();
        setting.apply(&change);
        let mut items = Vec::new();
        for voice in piece.voices() {
            let request = match self.present.iter().find(|present| present.voice == voice) {
                Some(present) if !self.is_load() => setting.request_like(present),
                _ => setting.request(&voice, 0, Carried::default()),
            };
            items.push(compose(&piece, request, cancel)?);
        }
        let new_warnings = new_warnings(&piece, old);
        let new_unknown_name = new_unknown_name(&piece, old);
        Ok(Passed { piece, change, items, new_warnings, new_unknown_name })
    }
}

fn new_warnings(piece: &Piece, old: &Piece) -> Report {
    let known: FxHashSet<&String> = old.warnings().diagnostics().iter().map(|warning| &warning.message).collect();
    piece.warnings().clone().retain(|warning| !known.contains(&warning.message))
}

fn new_unknown_name(piece: &Piece, old: &Piece) -> Option<Report> {
    let known: FxHashSet<Arc<str>> = old.unknown_names().into_iter().map(|(name, _)| name).collect();
    let (name, span) = piece.unknown_names().into_iter().find(|(name, _)| !known.contains(name))?;
    let error = Diagnostic::error(span, format!("the save is held back, because `{name}` is a new unknown name"));
    Some(piece.report([error.hint("mend it and save again, or play it as it is with /bpd/accept")]))
}
