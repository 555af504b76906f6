//! An item and its notes, as users of the library see them.

use std::fmt;

use super::{Report, Value};
use bpd_core::bank::Samples;
use bpd_core::derive::{self, Request};
use bpd_core::perform::Placed;
use bpd_core::piece::Piece;
use bpd_core::{render, score};

/// One derivation of a piece. It displays in BP3 notation, on one line.
#[derive(Clone, Debug)]
pub struct Item<'a> {
    pub(super) piece: &'a Piece,
    pub(super) request: Request,
    pub(super) derived: derive::Item,
}

impl Item<'_> {
    /// Which of a scene's `@voices` it belongs to.
    pub fn voice(&self) -> Option<&str> {
        self.request.voice.as_deref()
    }

    /// What it plays, in the order of time.
    pub fn notes(&self) -> Result<Vec<Note>, Report> {
        let music = render::music(
            self.piece,
            vec![self.request.clone()],
            render::Length::Items(1),
            Samples::LeftOut,
            &mut |_, _| {},
        )
        .map_err(Report)?;
        let note = |(Placed { score, start, length, .. }, note): (&Placed, &score::Note)| Note {
            start: start.0,
            duration: length.0,
            symbol: score.sound(note.sym).name.to_string(),
            actor: score.actor_name(note).map(str::to_owned),
            hz: note.pitch.map(|pitch| pitch.hz.0),
            params: score.params(note).into_iter().map(|(key, value)| (key.to_string(), Value::of(value))).collect(),
        };
        Ok(music.events().iter().filter_map(Placed::note).map(note).collect())
    }
}

impl fmt::Display for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&derive::spell(&self.derived.tokens, self.piece.grammar()))
    }
}

/// One terminal of an item, placed in time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Note {
    /// In seconds from the start of its item.
    pub start: f64,
    /// In seconds.
    pub duration: f64,
    /// As written, whatever transposes it.
    pub symbol: String,
    /// Who plays it, in a scene with actors.
    pub actor: Option<String>,
    /// Its frequency, if it has a pitch.
    pub hz: Option<f64>,
    /// The values in force, such as `vel`.
    pub params: Vec<(String, Value)>,
}
