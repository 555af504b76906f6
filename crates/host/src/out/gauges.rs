//! What an output measures of itself.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

use bpd_core::units::Seconds;

#[derive(Default)]
pub struct Gauges {
    /// Buffers that the sound card did not get in time.
    pub xruns: AtomicU64,
    /// Notes that its own thread held up for too long, or for which its synthesiser had no room.
    pub dropped: AtomicU64,
    /// Whether a tail has yet to end.
    pub is_ringing: AtomicBool,
    /// The highest level, as the bits of a float. Such bits sort as their values do, if those are not negative.
    peak: AtomicU32,
    /// The worst lateness, stored in the same way.
    lateness: AtomicU32,
}

impl Gauges {
    /// From 0 to 1.
    pub fn reach(&self, level: f32) {
        self.peak.fetch_max(level.abs().to_bits(), Ordering::Relaxed);
    }

    pub fn lag(&self, lateness: Seconds) {
        self.lateness.fetch_max((lateness.0.max(0.0) as f32).abs().to_bits(), Ordering::Relaxed);
    }

    /// The highest level and the worst lateness since the last call.
    pub fn take(&self) -> (f32, Seconds) {
        let take = |gauge: &AtomicU32| f32::from_bits(gauge.swap(0, Ordering::Relaxed));
        (take(&self.peak), Seconds(take(&self.lateness).into()))
    }
}
