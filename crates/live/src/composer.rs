//! The jobs that load, derive and score, away from the threads that keep time.

mod item;
mod trial;

use std::collections::BTreeMap;
use std::sync::Arc;

use crossbeam_channel::Sender;

pub use item::{Composed, ItemSpec, compose};
pub use trial::{TextSource, Trial, Verdict};

use super::ids::JobId;
use super::indexed::IndexedPiece;
use bpd_core::cancel::{Cancel, Pause};
use bpd_core::source::Report;
use item::contained;

pub enum Work {
    Try(Box<Trial>),
    /// Compiles a piece again, under other K parameters.
    Compile(Arc<IndexedPiece>, BTreeMap<i64, i64>),
    Compose(Arc<IndexedPiece>, Box<ItemSpec>),
    /// Anything else that may have to wait for a disk. It has no outcome.
    Run(Box<dyn FnOnce() + Send>),
}

pub enum Outcome {
    Tried(Verdict),
    Compiled(Result<Arc<IndexedPiece>, Report>),
    Composed(Box<Result<Composed, Report>>),
}

impl Outcome {
    /// A failure of the same kind of work.
    pub fn failed(self, report: Report) -> Self {
        match self {
            Self::Tried(verdict) => Self::Tried(Verdict { result: Err(report), ..verdict }),
            Self::Compiled(_) => Self::Compiled(Err(report)),
            Self::Composed(_) => Self::Composed(Box::new(Err(report))),
        }
    }
}

pub struct Finished {
    pub job: JobId,
    pub outcome: Outcome,
}

pub struct Job {
    id: JobId,
    work: Work,
    cancel: Cancel,
}

/// Stands for a job that a composer has. The job is cancelled when this is dropped.
pub struct JobHandle {
    id: JobId,
    cancel: Cancel,
}

impl Job {
    pub fn new(work: Work) -> Self {
        Self { id: JobId::fresh(), work, cancel: Cancel::default() }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    /// Gives nothing if the job was cancelled, or has no outcome.
    pub fn run(self) -> Option<Finished> {
        let cancel = self.cancel.clone();
        self.run_until(&cancel)
    }

    /// The same, but it calls `pause` often. If that ends the work, the outcome is of no use, and must be `failed`.
    pub fn run_with_pauses(self, pause: Pause) -> Option<Finished> {
        let cancel = self.cancel.with_pause(pause);
        self.run_until(&cancel)
    }

    fn run_until(self, cancel: &Cancel) -> Option<Finished> {
        if self.is_cancelled() {
            return None;
        }
        let outcome = match self.work {
            Work::Try(trial) => Outcome::Tried(trial.run(cancel)),
            Work::Compile(piece, parameters) => {
                let compile = || piece.with_parameters(&parameters, cancel).map(IndexedPiece::new);
                Outcome::Compiled(contained(compile).flatten())
            }
            Work::Compose(piece, spec) => Outcome::Composed(Box::new(spec.compose(&piece, cancel))),
            Work::Run(work) => {
                if let Err(fault) = contained(work) {
                    tracing::error!(target: "report", "{fault}");
                }
                return None;
            }
        };
        if self.cancel.is_cancelled() { None } else { Some(Finished { job: self.id, outcome }) }
    }
}

impl JobHandle {
    pub fn start(work: Work, composer: &Sender<Job>) -> Self {
        let job = Job::new(work);
        let handle = Self { id: job.id, cancel: job.cancel.clone() };
        composer.send(job).ok();
        handle
    }

    pub fn id(&self) -> JobId {
        self.id
    }
}

impl Drop for JobHandle {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
