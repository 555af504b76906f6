//! The composers' threads. There is always one that is free, so no job waits for another, however long that takes.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crossbeam_channel::{Receiver, Sender};

use bpd_live::composer::{Finished, Job};

/// A thread that ends its job while so many are free ends too.
const MOST_FREE: usize = 4;

#[derive(Clone)]
struct Pool {
    jobs: Receiver<Job>,
    free: Arc<AtomicUsize>,
    deliver: Arc<dyn Fn(Finished) + Send + Sync>,
}

/// Whoever sends jobs bounds how many run at once.
pub fn start(deliver: impl Fn(Finished) + Send + Sync + 'static) -> Sender<Job> {
    let (sender, jobs) = crossbeam_channel::unbounded();
    Pool { jobs, free: Arc::default(), deliver: Arc::new(deliver) }.add_thread();
    sender
}

impl Pool {
    fn add_thread(&self) {
        let pool = self.clone();
        pool.free.fetch_add(1, SeqCst);
        crate::threads::spawn_deep("composer", move || pool.serve());
    }

    fn serve(&self) {
        for job in self.jobs.iter().filter(|job| !job.is_cancelled()) {
            if self.free.fetch_sub(1, SeqCst) == 1 {
                self.add_thread();
            }
            if let Some(finished) = job.run() {
                (self.deliver)(finished);
            }
            if self.free.load(SeqCst) >= MOST_FREE {
                return;
            }
            self.free.fetch_add(1, SeqCst);
        }
    }
}
