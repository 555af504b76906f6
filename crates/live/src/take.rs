//! What the conductor hands the scheduler to play.

use std::sync::Arc;

use super::ids::{RunId, VersionId};
use super::indexed::IndexedPiece;
use bpd_core::derive::Request;
use bpd_core::perform::Part;
use bpd_core::units::Beats;

/// A place in a voice's series of items. A held item has one number and many turns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn {
    pub run: RunId,
    /// How many items of that run came before it.
    pub count: u64,
}

impl Turn {
    pub fn next(self) -> Self {
        Self { count: self.count + 1, ..self }
    }
}

/// How a take comes in, if it is the first of its run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opening {
    Top,
    /// It is the top of another piece, which is faded in over so many beats.
    Load(Beats),
    /// The transport jumps to `beat`, which lies so far into it.
    Seek {
        beat: Beats,
        offset: Beats,
    },
}

/// One item of one version of the piece. The conductor holds each until the scheduler has let go of it and of its
/// part, so that the scheduler never frees one.
#[derive(Debug)]
pub struct Take {
    pub version: VersionId,
    pub turn: Turn,
    pub opening: Opening,
    /// The beat of its top, if its voice is placed by the beat. It can then take over only while it is due.
    pub origin: Option<Beats>,
    pub part: Arc<Part>,
    pub piece: Arc<IndexedPiece>,
    /// The request for which the piece gives the part's score.
    pub request: Request,
}

impl Take {
    /// Whether it is placed, and is the item to be heard at a beat.
    pub fn covers(&self, beat: Beats) -> bool {
        self.origin.is_some_and(|origin| (origin..origin + self.part.score.length).contains(&beat))
    }

    /// Its request, with the values that its code gave, so that it can be made again anywhere.
    pub fn recipe(&self) -> Request {
        Request { results: self.part.score.results.clone(), ..self.request.clone() }
    }
}
