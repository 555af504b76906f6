//! Loads, derives and scores, away from the threads that keep time.

mod trial;

pub use trial::{Reading, Trial, Tried};

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};

use super::conductor::Event;
use bpd_core::arrange::Playable;
use bpd_core::check::fault_on_stage;
use bpd_core::derive::{Cancel, Carried, Request};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report};
use bpd_core::units::Beats;

/// A seek derives every item on its way.
const MOST_SKIPPED: usize = 100_000;

/// An item, or the one that is heard so many beats after its top.
#[derive(Clone, Debug, PartialEq)]
pub struct Ask {
    pub request: Request,
    pub skip: Beats,
    pub is_held: bool,
}

#[derive(Clone, Debug)]
pub struct Composed {
    pub request: Request,
    pub score: Arc<Playable>,
    /// What it leaves to the next item.
    pub carried: Carried,
    /// What is left of the beats to skip.
    pub offset: Beats,
}

impl Composed {
    pub fn sequel(&self, is_held: bool) -> Request {
        match is_held {
            true => Request { carried: self.request.carried.without_fills_of(&self.carried), ..self.request.clone() },
            false => self.request.next(self.carried.clone()),
        }
    }
}

pub enum Work {
    Try(Box<Trial>),
    /// Under other K parameters.
    Compile(Arc<Piece>, BTreeMap<i64, i64>),
    Compose(Arc<Piece>, Box<Ask>),
    /// Whatever else may have to wait for a disk.
    Chore(Box<dyn FnOnce() + Send>),
}

pub struct Job {
    pub id: u64,
    pub work: Work,
    pub cancel: Cancel,
}

pub enum Outcome {
    Tried(Tried),
    Compiled(Result<Arc<Piece>, Report>),
    Composed(Box<Result<Composed, Report>>),
}

/// Fails also for an item that could not be played live.
pub fn compose(piece: &Piece, request: Request, cancel: &Cancel) -> Result<Composed, Report> {
    let (score, carried) = contained(|| piece.compose(&request, cancel))??;
    match fault_on_stage(piece, &score) {
        Some(fault) => Err(piece.failure(&request, fault)),
        None => Ok(Composed { request, score, carried, offset: Beats::ZERO }),
    }
}

/// As in play, an item that fails on the way is replaced by the last good one.
fn reach(piece: &Piece, Ask { request, mut skip, is_held }: Ask, cancel: &Cancel) -> Result<Composed, Report> {
    let mut last = compose(piece, request, cancel)?;
    let mut next = last.sequel(is_held);
    for _ in (0..MOST_SKIPPED).take_while(|_| !cancel.is_cancelled()) {
        if is_held || skip < last.score.length {
            return Ok(Composed { offset: skip.modulo(last.score.length), ..last });
        }
        skip = skip - last.score.length;
        next = match compose(piece, next.clone(), cancel) {
            Ok(composed) => {
                last = composed;
                last.sequel(false)
            }
            Err(_) => next.next(next.carried.clone()),
        };
    }
    Err(Report::plain(format!("cannot seek so far: over {MOST_SKIPPED} items lie on the way")))
}

/// A fault of bpd's own must not stop the music either.
fn contained<T>(work: impl FnOnce() -> T) -> Result<T, Report> {
    let fault = Diagnostic::error(None, "bpd itself failed on this piece")
        .hint("this is a bug: please report it, with the piece");
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| fault.into())
}

impl Job {
    /// `None` if it was cancelled, or has nothing to tell.
    pub fn run(self) -> Option<Event> {
        let outcome = match self.work {
            _ if self.cancel.is_cancelled() => return None,
            Work::Compose(piece, ask) => Outcome::Composed(reach(&piece, *ask, &self.cancel).into()),
            Work::Compile(piece, parameters) => {
                Outcome::Compiled(contained(|| piece.with_parameters(&parameters)).flatten().map(Arc::new))
            }
            Work::Try(trial) => Outcome::Tried(trial.run(&self.cancel)),
            Work::Chore(chore) => return contained(chore).ok().and(None),
        };
        (!self.cancel.is_cancelled()).then(|| Event::Done(self.id, outcome))
    }
}

pub fn spawn(jobs: Receiver<Job>, events: Sender<Event>) {
    let work = move || jobs.into_iter().filter_map(Job::run).try_for_each(|event| events.send(event).ok());
    crate::threads::spawn_deep("composer", work);
}
