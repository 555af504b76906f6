//! Keeps the clock going through slow work, and ends work that takes too long.
//!
//! A worker has one thread. So where the daemon has a thread for each job, here a job pauses every few milliseconds
//! for whatever is due, which may be other jobs. The page's commands are read only when all of them are over.

use std::cell::{Cell, RefCell};

use crate::host;
use bpd_core::source::{Diagnostic, Report};
use bpd_core::units::Seconds;

const TIME_LIMIT: Seconds = Seconds(3.0);
const PAUSE_INTERVAL: Seconds = Seconds::from_millis(10.0);
/// Asking JavaScript for the time costs as much as several rewrites.
const POLLS_A_LOOK: u32 = 32;

struct Work {
    start: Seconds,
    next_pause: Seconds,
    is_overdue: bool,
    during_pause: fn(),
}

thread_local! {
    /// Each but the last has paused for the next.
    static WORK: RefCell<Vec<Work>> = const { RefCell::new(Vec::new()) };
    static POLLS: Cell<u32> = const { Cell::new(0) };
}

/// How many pieces of work are under way.
pub fn depth() -> usize {
    WORK.with_borrow(Vec::len)
}

/// For how long the oldest of them has been.
pub fn busy_for(now: Seconds) -> Seconds {
    WORK.with_borrow(|all| all.first().map_or(Seconds(0.0), |oldest| now - oldest.start))
}

/// Does work that polls [`pause`]. Also gives an error if it was ended for taking too long.
pub fn limited<T>(during_pause: fn(), work: impl FnOnce() -> T) -> (T, Option<Report>) {
    let now = host::time();
    let own = Work { start: now, next_pause: now + PAUSE_INTERVAL, is_overdue: false, during_pause };
    WORK.with_borrow_mut(|all| all.push(own));
    let result = work();
    let is_overdue = WORK.with_borrow_mut(Vec::pop).is_some_and(|own| own.is_overdue);
    (result, is_overdue.then(too_long))
}

fn too_long() -> Report {
    let message = format!("this takes over {} s to derive, which is all that the playground allows", TIME_LIMIT.0);
    Diagnostic::error(None, message).hint("look for a rule that never ends; the daemon has no limit of time").into()
}

/// Gives whether the work must end.
pub fn pause() -> bool {
    let must_look = POLLS.replace(POLLS.get().wrapping_add(1)).is_multiple_of(POLLS_A_LOOK);
    let due = WORK.with_borrow_mut(|all| {
        let own = all.last_mut().filter(|_| must_look)?;
        let now = host::time();
        own.is_overdue |= now > own.start + TIME_LIMIT;
        (now >= own.next_pause).then(|| {
            own.next_pause = now + PAUSE_INTERVAL;
            own.during_pause
        })
    });
    if let Some(during_pause) = due {
        during_pause();
    }
    WORK.with_borrow(|all| all.last().is_some_and(|own| own.is_overdue))
}
