//! What an output measures of itself.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

use bpd_core::chance::Key;
use bpd_core::synth::{MOST_TRACKS, TrackLevel};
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
    pub tracks: TrackGauges,
}

/// For each slot of a synthesiser's mixer: the key of its track, and that track's highest level.
pub struct TrackGauges([(AtomicU64, AtomicU32); MOST_TRACKS]);

impl Default for TrackGauges {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Default::default()))
    }
}

impl TrackGauges {
    pub fn reach(&self, level: TrackLevel) {
        let (track, peak) = &self.0[level.slot];
        track.store(level.track.to_raw(), Ordering::Relaxed);
        peak.fetch_max(level.peak.to_bits(), Ordering::Relaxed);
    }

    /// The tracks that have sounded since the last call, each with its highest level.
    pub fn take(&self) -> Vec<(Key, f32)> {
        let mut levels = Vec::new();
        for (track, peak) in &self.0 {
            let peak = f32::from_bits(peak.swap(0, Ordering::Relaxed));
            if peak > 0.0 {
                levels.push((Key::from_raw(track.load(Ordering::Relaxed)), peak));
            }
        }
        levels
    }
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
