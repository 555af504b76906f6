//! Makes one item for the stage.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bpd_core::arrange::Playable;
use bpd_core::check::fault_on_stage;
use bpd_core::derive::{Cancel, Carried, Request};
use bpd_core::piece::{MOST_SKIPPED, Piece, locate};
use bpd_core::source::{Diagnostic, Report};
use bpd_core::units::Beats;

/// Says which item to make: the one that is heard `skip` beats after the top of `request`.
#[derive(Clone, Debug, PartialEq)]
pub struct ItemSpec {
    pub request: Request,
    pub skip: Beats,
    /// Whether its voice is placed by the beat. It is then found without making the items on the way.
    pub is_placed: bool,
    /// Whether the item repeats while those beats are skipped.
    pub is_held: bool,
}

/// An item that has been derived, scored and given its sounds.
#[derive(Clone, Debug)]
pub struct Composed {
    pub request: Request,
    pub score: Arc<Playable>,
    /// The state that it leaves to the next item.
    pub carried: Carried,
    /// How far into it a seek lands.
    pub offset: Beats,
}

impl Composed {
    /// The request for the item that follows it.
    pub fn sequel(&self, is_held: bool) -> Request {
        if is_held {
            let carried = self.request.carried.without_fills_of(&self.carried);
            Request { carried, ..self.request.again(self.score.length, &self.score.grammar) }
        } else {
            self.request.next(self.carried.clone(), self.score.length, &self.score.grammar)
        }
    }
}

impl ItemSpec {
    /// As in play, an item that fails on the way is replaced by the last good one.
    pub(super) fn compose(self, piece: &Piece, cancel: &Cancel) -> Result<Composed, Report> {
        if self.is_placed && self.skip > Beats::ZERO {
            return self.compose_in_place(piece, cancel);
        }
        let mut last = compose(piece, self.request, cancel)?;
        let mut next = last.sequel(self.is_held);
        let mut skip = self.skip;
        for _ in 0..MOST_SKIPPED {
            if cancel.is_cancelled() {
                break;
            }
            if self.is_held || skip < last.score.length {
                return Ok(Composed { offset: skip.modulo(last.score.length), ..last });
            }
            skip = skip - last.score.length;
            next = match compose(piece, next.clone(), cancel) {
                Ok(composed) => {
                    last = composed;
                    last.sequel(false)
                }
                Err(_) => next.next(next.carried.clone(), last.score.length, piece.grammar()),
            };
        }
        Err(Report::plain(format!("cannot seek so far: over {MOST_SKIPPED} items lie on the way")))
    }

    fn compose_in_place(self, piece: &Piece, cancel: &Cancel) -> Result<Composed, Report> {
        let beat = self.request.beat + self.skip;
        let find =
            |from: &Request| compose(piece, contained(|| locate(piece, from, beat, self.is_held, cancel))??, cancel);
        let found = find(&self.request)?;
        // A flag that is set for one item may make that end sooner.
        if beat < found.request.beat + found.score.length { Ok(found) } else { find(&found.sequel(self.is_held)) }
    }
}

/// It also fails for an item that could be written to a file, but not played live.
pub fn compose(piece: &Piece, request: Request, cancel: &Cancel) -> Result<Composed, Report> {
    let (score, carried) = contained(|| piece.compose(&request, cancel))??;
    match fault_on_stage(piece, &score) {
        Some(fault) => Err(piece.failure(&request, fault)),
        None => Ok(Composed { request, score, carried, offset: Beats::ZERO }),
    }
}

/// Turns a panic into a report, because a fault of bpd's own must not stop the music either.
pub(super) fn contained<T>(work: impl FnOnce() -> T) -> Result<T, Report> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        let fault = Diagnostic::error(None, "bpd itself failed on this piece");
        fault.hint("this is a bug: please report it, with the piece").into()
    })
}
