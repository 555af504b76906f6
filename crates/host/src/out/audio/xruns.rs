//! What to make of buffers that the sound card did not get in time.

use std::time::{Duration, Instant};

const BETWEEN_WARNINGS: Duration = Duration::from_secs(30);
/// So many xruns in so short a time mean that the buffer is too small for the device, or for its sound server.
const STORM_XRUNS: u64 = 20;
const STORM_TIME: Duration = Duration::from_secs(2);

/// Its methods take the count of all xruns so far.
pub struct XrunWatch {
    told: u64,
    last_warning: Option<Instant>,
    window_start: Instant,
    before_window: u64,
}

impl XrunWatch {
    pub fn new(total: u64) -> Self {
        Self { told: total, last_warning: None, window_start: Instant::now(), before_window: total }
    }

    pub fn is_storm(&mut self, total: u64, now: Instant) -> bool {
        let is_storm = total - self.before_window >= STORM_XRUNS;
        if now - self.window_start > STORM_TIME {
            self.window_start = now;
            self.before_window = total;
        }
        is_storm
    }

    pub fn warn(&mut self, total: u64) {
        if total > self.told && self.last_warning.is_none_or(|time| time.elapsed() > BETWEEN_WARNINGS) {
            tracing::warn!(
                "audio: xruns so far: {total}. A larger `buffer_frames` under `[audio]` in config.toml helps."
            );
            self.told = total;
            self.last_warning = Some(Instant::now());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_xruns_that_come_thick_and_fast_are_a_storm() {
        let has_storm = |xruns_a_second: u64| {
            let mut watch = XrunWatch::new(500);
            let start = Instant::now();
            (1..100).any(|second| watch.is_storm(500 + second * xruns_a_second, start + Duration::from_secs(second)))
        };
        assert!(!has_storm(3));
        assert!(has_storm(23));
    }
}
