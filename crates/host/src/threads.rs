//! Threads, each with a name for a profiler to show, and stacks.

use std::thread::{Builder, JoinHandle};

/// Room for the deepest nesting that the limits allow. Only what is touched takes memory.
const DEEP_STACK_BYTES: usize = 64 << 20;

pub fn spawn<T: Send + 'static>(job: &str, work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    start(Builder::new(), job, work)
}

/// For work that recurses on what a user has written.
pub fn spawn_deep<T: Send + 'static>(job: &str, work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    start(Builder::new().stack_size(DEEP_STACK_BYTES), job, work)
}

/// Does such work on a thread of its own, and waits for it. A panic there is passed on.
pub fn run_deep<T: Send + 'static>(work: fn() -> T) -> T {
    spawn_deep("main", work).join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn start<T: Send + 'static>(builder: Builder, job: &str, work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    builder.name(format!("bpd-{job}")).spawn(work).expect("the system can start a thread")
}
