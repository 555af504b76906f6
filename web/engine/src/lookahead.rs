//! How far ahead the player cues its notes.
//!
//! Most of a job pauses for the clock, but not all: an item's events are sorted in one go, and so is its tree laid out.
//! Those steps come late. So once a job has shown that it is large, the card is given enough to play through them.

use bpd_core::units::Seconds;

/// Four times the daemon's, since a worker has no priority.
pub const USUAL: Seconds = Seconds::from_millis(200.0);
const MOST_EXTRA: Seconds = Seconds(1.8);
/// A job that is over within this time is small.
const SMALL: Seconds = Seconds::from_millis(20.0);
/// What a job has still to do may take so many times as long as it has run beyond that.
const FORESIGHT: f64 = 16.0;
/// The conductor has items ready for only a second beyond the horizon, so that must not leap.
const LONGEST_STEP: Seconds = Seconds::from_millis(300.0);
/// The extra time is kept for so long, which covers the showing of what the job has made.
const MEMORY: Seconds = Seconds(4.0);

pub struct Lookahead {
    /// It never falls below this. A piece that was slow to start has large items.
    least_extra: Seconds,
    extra: Seconds,
    until: Seconds,
}

impl Lookahead {
    pub fn after_start_of(length: Seconds) -> Self {
        let least_extra = (length - USUAL).max(Seconds(0.0)).min(Seconds(MOST_EXTRA.0 / 2.0));
        Self { least_extra, extra: least_extra, until: Seconds(0.0) }
    }

    /// `busy_for` is how long the present job has run.
    pub fn at(&mut self, now: Seconds, busy_for: Seconds) -> Seconds {
        if now > self.until {
            self.extra = self.least_extra;
        }
        if busy_for > SMALL {
            let wanted = Seconds(FORESIGHT * (busy_for - SMALL).0).min(MOST_EXTRA);
            self.extra = self.extra.max(wanted.min(self.extra + LONGEST_STEP));
            self.until = now + MEMORY;
        }
        USUAL + self.extra
    }
}
