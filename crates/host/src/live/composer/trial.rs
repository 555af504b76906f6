//! Reads a piece anew, and tries it on the items that play.

use super::{Composed, compose, contained};
use crate::live::indexed::IndexedPiece;
use crate::live::setting::{Change, Setting};
use crate::pieces;
use bpd_core::config::Config;
use bpd_core::derive::{Cancel, Carried, Request};
use bpd_core::files::Watched;
use bpd_core::load::Source;
use bpd_core::piece::Loaded;
use bpd_core::source::Report;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Where a text comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    Save,
    /// It stands in for the file, and may read no other file than these and those in these folders.
    Eval(String, Vec<PathBuf>),
    Load(PathBuf),
}

pub struct Trial {
    pub reading: Reading,
    pub setting: Setting,
    pub present: Vec<Request>,
}

pub struct Tried {
    pub watched: Option<Vec<Watched>>,
    pub result: Result<(Arc<IndexedPiece>, Vec<Composed>), Report>,
}

impl Trial {
    pub(super) fn run(self, cancel: &Cancel) -> Tried {
        let (old, is_load) = (self.setting.piece.clone(), matches!(self.reading, Reading::Load(_)));
        let parameters = if is_load { BTreeMap::new() } else { self.setting.outside.parameters.clone() };
        let config = Config { parameters, ..old.config.clone() };
        let (source, fence) = match &self.reading {
            Reading::Save => (Source::file(&old.path), None),
            Reading::Eval(text, fence) => (Source { text: Some(text), ..Source::file(&old.path) }, Some(&fence[..])),
            Reading::Load(path) => (Source::file(path), None),
        };
        let (piece, watched) = contained(|| pieces::load(Source { fence, ..source }, &config))
            .map_or_else(|fault| (Err(fault), None), |Loaded { piece, watched }| (piece, Some(watched)));
        let result = piece.and_then(|piece| {
            contained(|| piece.try_lines(cancel))??;
            let piece = IndexedPiece::new(piece.with_evaluator(old.evaluator()));
            let mut setting = self.setting;
            setting.apply(&if is_load { Change::Load } else { Change::Save }(piece.clone()));
            let request = |voice| match self.present.iter().find(|present| present.voice == voice && !is_load) {
                Some(present) => setting.request(&voice, present.number, present.carried.clone()),
                None => setting.request(&voice, 0, Carried::default()),
            };
            let composed = piece.voices().into_iter().map(|voice| compose(&piece, request(voice), cancel));
            Ok((piece.clone(), composed.collect::<Result<_, _>>()?))
        });
        Tried { watched, result }
    }
}
