//! Reads a piece anew, and tries it on the items that play.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::item::{Composed, compose, contained};
use crate::indexed::IndexedPiece;
use crate::setting::{Change, Setting};
use crate::storage::Storage;
use bpd_core::chance::Key;
use bpd_core::derive::{Cancel, Carried, Request};
use bpd_core::files::Watched;
use bpd_core::load::{self, Source};
use bpd_core::piece::{Loaded, Piece};
use bpd_core::source::{Diagnostic, Report, Sources};
use bpd_core::units::Beats;

/// Where a new text comes from.
#[derive(Clone, Debug)]
pub enum TextSource {
    /// The piece's own file.
    Save,
    /// A text that stands in for that file. It may read only the files of `fence`, and those in its folders.
    Eval { text: String, fence: Vec<PathBuf> },
    /// Some lanes, rules and directives, in place of their namesakes in the text that plays.
    Define { text: String, fence: Vec<PathBuf> },
    /// The file of another piece, and the beats over which that is faded in.
    Load(PathBuf, Beats),
    /// Texts that have played before.
    Recall(Arc<Sources>),
}

impl TextSource {
    /// The file of the piece whose text it is, if that may be another than the one that plays.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Load(path, _) => Some(path),
            Self::Recall(sources) => Some(&sources.main().path),
            Self::Save | Self::Eval { .. } | Self::Define { .. } => None,
        }
    }

    /// Whether its text is not that of the file.
    pub fn overrides_file(&self) -> bool {
        matches!(self, Self::Eval { .. } | Self::Define { .. } | Self::Recall(_))
    }
}

pub struct Trial {
    pub storage: Arc<dyn Storage>,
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
        match contained(|| self.read(cancel)).flatten() {
            Ok(Loaded { piece, watched }) => {
                let result = piece.and_then(|piece| contained(|| self.try_out(piece, cancel)).flatten());
                Verdict { watched: Some(watched), result }
            }
            Err(fault) => Verdict { watched: None, result: Err(fault) },
        }
    }

    fn is_load(&self) -> bool {
        matches!(self.source, TextSource::Load(..))
            || self.source.path().is_some_and(|path| path != self.setting.piece.path)
    }

    fn read(&self, cancel: &Cancel) -> Result<Loaded, Report> {
        let old = &self.setting.piece;
        let storage = &*self.storage;
        let mut config = old.config.clone();
        config.parameters = self.setting.outside.parameters.clone();
        if self.is_load() {
            config.parameters.clear();
            config.item = None;
        }
        let file = |path| Source { cancel: Some(cancel), ..Source::file(path) };
        let in_place = |text: &str, fence| {
            storage.load(Source { text: Some(text), fence: Some(fence), ..file(&old.path) }, &config)
        };
        Ok(match &self.source {
            TextSource::Save => check_saved(old, storage).map(|()| storage.load(file(&old.path), &config))?,
            TextSource::Eval { text, fence } => in_place(text, fence),
            TextSource::Define { text, fence } => in_place(&load::define(old.sources.main(), text)?, fence),
            TextSource::Load(path, _) => storage.load(file(path), &config),
            TextSource::Recall(sources) => storage.load_again(sources, &config, cancel),
        })
    }

    fn try_out(&self, piece: Piece, cancel: &Cancel) -> Result<Passed, Report> {
        let old = &self.setting.piece;
        // An item that a save breaks is not left out in silence. Those that were broken before still are.
        if !self.is_load() && piece.faults().len() > old.faults().len() {
            return Err(piece.report(piece.faults().values().flatten().cloned()));
        }
        let piece = IndexedPiece::new(piece.with_evaluator(old.evaluator()));
        let change = match self.source {
            TextSource::Load(_, over) => Change::Load(piece.clone(), over),
            _ if self.is_load() => Change::Load(piece.clone(), Beats::ZERO),
            _ => Change::Save(piece.clone()),
        };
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
        let mut new_warnings = new_warnings(&piece, old);
        if self.is_load() {
            new_warnings = piece.report([new_warnings.diagnostics(), piece.left_out().diagnostics()].concat());
        }
        // No slip can spoil silence, or a text that has played already.
        let is_safe = piece.grammar().is_silence() || matches!(self.source, TextSource::Recall(_));
        let new_unknown_name = if is_safe { None } else { new_unknown_name(&piece, old) };
        Ok(Passed { piece, change, items, new_warnings, new_unknown_name })
    }
}

/// An editor may empty a file before it writes it, and a pipe in its place would be waited on for ever.
fn check_saved(old: &Piece, files: &dyn Storage) -> Result<(), Report> {
    if !files.is_file(&old.path) {
        return match files.canonical(&old.path) {
            Some(_) => Err(Report::plain(format!("{} is no longer a plain file", old.path.display()))),
            // Reading it will tell why.
            None => Ok(()),
        };
    }
    if files.read(&old.path, 1).is_ok_and(|bytes| bytes.is_empty()) && !old.sources.main().text.is_empty() {
        let mut sources = Sources::default();
        sources.add(&old.path, String::new());
        let error =
            Diagnostic::error(sources.main().span(0..0), "the file has no bytes, which is taken for half a save");
        let error = error.hint("for silence, leave a blank line or a comment in it");
        return Err(Report::new(sources.into(), vec![error]));
    }
    Ok(())
}

fn new_warnings(piece: &Piece, old: &Piece) -> Report {
    // The same slip on a line that has been edited is told again.
    let identity = |piece: &Piece, warning: &Diagnostic| {
        let line = warning.span.map(|span| {
            let file = piece.sources.file(span.file);
            Key::of_text(&file.text[file.line_range(file.line_index(span.start as usize))])
        });
        (Key::of_text(&warning.message), line)
    };
    let known: FxHashSet<_> = old.warnings().diagnostics().iter().map(|warning| identity(old, warning)).collect();
    piece.warnings().clone().retain(|warning| !known.contains(&identity(piece, warning)))
}

fn new_unknown_name(piece: &Piece, old: &Piece) -> Option<Report> {
    let known: FxHashSet<Arc<str>> = old.unknown_names().into_iter().map(|(name, _)| name).collect();
    let (name, span) = piece.unknown_names().into_iter().find(|(name, _)| !known.contains(name))?;
    let error = Diagnostic::error(span, format!("the save is held back, because `{name}` is a new unknown name"));
    let warning = piece.warnings().diagnostics().iter().find(|warning| warning.span == Some(span));
    let advice = warning.and_then(|warning| warning.hints.first()).map(|hint| format!(": {hint}")).unwrap_or_default();
    Some(piece.report([error.hint(format!("mend it and save again, or play it as it is with /bpd/accept{advice}"))]))
}
