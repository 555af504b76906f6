//! Threads, each with a name for a profiler to show, and stacks.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
use std::sync::Once;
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

/// For a library that bad input can make panic. That gives `None` and prints nothing, and the caller names the input.
pub fn contain_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_CONTAINED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = take_hook();
        set_hook(Box::new(move |panic| {
            if !IS_CONTAINED.get() {
                usual(panic);
            }
        }));
    });
    IS_CONTAINED.set(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    IS_CONTAINED.set(false);
    result.ok()
}

fn start<T: Send + 'static>(builder: Builder, job: &str, work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    builder.name(format!("bpd-{job}")).spawn(work).expect("the system can start a thread")
}
