//! Loads, derives and scores, away from the threads that keep time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};

use super::conductor::Event;
use crate::code::Runs;
use crate::config::Config;
use crate::derive::{Cancel, Carried, Request};
use crate::load::{Source, Watched};
use crate::piece::Piece;
use crate::score::Score;
use crate::source::{Diagnostic, Report};
use crate::units::Seconds;

/// Room for the deepest nesting that the limits allow.
const STACK_BYTES: usize = 64 << 20;
/// No output could play more notes than this in so short a time.
const DENSEST: (usize, Seconds) = (2000, Seconds::from_millis(50.0));
/// Items shorter than this could not be derived as fast as they are played.
const SHORTEST_ITEM: Seconds = Seconds::from_millis(1.0);

/// Which seed a version plays.
#[derive(Clone, Copy, Debug)]
pub enum Seed {
    Given(u64),
    /// Unless the piece writes its own.
    Drawn(u64),
}

impl Seed {
    pub fn of(self, piece: &Piece) -> u64 {
        match self {
            Self::Given(seed) => seed,
            Self::Drawn(seed) => piece.grammar().settings.seed.unwrap_or(seed),
        }
    }
}

pub enum Work {
    /// Reads the piece anew, and tries it on the item that plays.
    Try {
        path: PathBuf,
        config: Arc<Config>,
        seed: Seed,
        runs: Runs,
        request: Request,
    },
    /// Tries a piece that has been read already, under new values from outside.
    Retry {
        piece: Arc<Piece>,
        request: Request,
    },
    Compose {
        piece: Arc<Piece>,
        request: Request,
    },
}

pub struct Job {
    pub version: u64,
    pub work: Work,
    pub cancel: Cancel,
}

pub struct Composed {
    pub request: Request,
    pub result: Result<(Arc<Score>, Carried), Report>,
}

pub enum Outcome {
    Tried { watched: Option<Vec<Watched>>, result: Result<(Arc<Piece>, Composed), Report> },
    Composed(Composed),
}

/// Fails also for an item that could not be played live.
pub fn compose(piece: &Piece, request: Request, cancel: &Cancel) -> Composed {
    let playable = |(score, carried): (Arc<Score>, Carried)| {
        let (most, within) = DENSEST;
        let window = score.tempo.beats_in(within);
        let crowd = score
            .events
            .iter()
            .zip(score.events.iter().skip(most))
            .find(|(first, last)| last.start - first.start < window);
        if score.tempo.time_of(score.length) < SHORTEST_ITEM {
            let error = Diagnostic::error(piece.start_span(), "the item takes no time")
                .hint("the rules must lead from `S` to at least one note or rest");
            Err(piece.failure(&request, error))
        } else if let Some((event, _)) = crowd {
            let message = format!(
                "over {most} notes start here within {} ms, which is more than can be played live",
                within.0 * 1000.0
            );
            Err(piece.failure(
                &request,
                Diagnostic::error(piece.grammar().origin(event.origin).span, message)
                    .hint("`bpd render` has no such limit"),
            ))
        } else {
            Ok((score, carried))
        }
    };
    let result = contained(|| piece.compose(&request, cancel).and_then(playable)).flatten();
    Composed { request, result }
}

/// A fault of bpd's own must not stop the music either.
fn contained<T>(work: impl FnOnce() -> T) -> Result<T, Report> {
    let fault = Diagnostic::error(None, "bpd itself failed on this piece")
        .hint("this is a bug: please report it, with the piece");
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| fault.into())
}

impl Job {
    /// `None` if it was cancelled.
    pub fn run(self) -> Option<Event> {
        let outcome = match self.work {
            _ if self.cancel.is_cancelled() => return None,
            Work::Compose { piece, request } => Outcome::Composed(compose(&piece, request, &self.cancel)),
            Work::Retry { piece, request } => {
                let piece = match piece.config.parameters == request.outside.parameters {
                    true => Ok(piece),
                    false => contained(|| piece.with_parameters(&request.outside.parameters)).flatten().map(Arc::new),
                };
                Outcome::Tried {
                    watched: None,
                    result: piece.map(|piece| (piece.clone(), compose(&piece, request, &self.cancel))),
                }
            }
            Work::Try { path, config, seed, runs, mut request } => {
                let config = Config { parameters: request.outside.parameters.clone(), ..Config::clone(&config) };
                let (piece, watched) = contained(|| Piece::load(Source::file(&path), &config))
                    .map_or_else(|fault| (Err(fault), None), |(piece, watched)| (piece, Some(watched)));
                let tried = |piece: Piece| contained(|| piece.try_lines(&self.cancel)).flatten().map(|()| piece);
                let result = piece.and_then(tried).map(|piece| {
                    let piece = if let Runs::All(interpreters) = &runs { piece.staged(interpreters) } else { piece };
                    request.outside.forget_rewritten(piece.grammar());
                    let composed = compose(&piece, Request { seed: seed.of(&piece), ..request }, &self.cancel);
                    (Arc::new(piece), composed)
                });
                Outcome::Tried { watched, result }
            }
        };
        (!self.cancel.is_cancelled()).then(|| Event::Done(self.version, Box::new(outcome)))
    }
}

pub fn spawn(jobs: Receiver<Job>, events: Sender<Event>) {
    let work = move || jobs.into_iter().filter_map(Job::run).try_for_each(|event| events.send(event)).ok();
    std::thread::Builder::new()
        .name("bpd-composer".into())
        .stack_size(STACK_BYTES)
        .spawn(work)
        .expect("the system can start a thread");
}
