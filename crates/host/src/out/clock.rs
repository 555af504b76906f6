//! The one clock that every output follows: the audio device's when audio plays, else the monotonic one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use bpd_core::units::Seconds;

#[derive(Debug)]
struct Shared {
    epoch: Instant,
    /// The offset in seconds, as the bits of a float.
    offset: AtomicU64,
    /// The lead in seconds, as the bits of a float.
    lead: AtomicU64,
    is_steered: AtomicBool,
    /// The time since the epoch, and how far the wall clock has been stepped.
    #[cfg(test)]
    hands: std::sync::Mutex<Option<(Seconds, Seconds)>>,
}

#[derive(Clone, Debug)]
pub struct MasterClock(Arc<Shared>);

impl Default for MasterClock {
    fn default() -> Self {
        Self(Arc::new(Shared {
            epoch: Instant::now(),
            offset: 0.into(),
            lead: 0.into(),
            is_steered: false.into(),
            #[cfg(test)]
            hands: None.into(),
        }))
    }
}

#[cfg(test)]
impl MasterClock {
    pub fn turned_by_hand() -> Self {
        let clock = Self::default();
        *clock.0.hands.lock().unwrap() = Some(<_>::default());
        clock
    }

    pub fn turn_to(&self, time: Seconds) {
        for (elapsed, _) in self.0.hands.lock().unwrap().iter_mut() {
            *elapsed = time;
        }
    }

    pub fn step_wall(&self, by: Seconds) {
        for (_, step) in self.0.hands.lock().unwrap().iter_mut() {
            *step = *step + by;
        }
    }
}

impl MasterClock {
    pub fn now(&self) -> Seconds {
        self.elapsed() + Seconds(f64::from_bits(self.0.offset.load(Relaxed)))
    }

    fn elapsed(&self) -> Seconds {
        #[cfg(test)]
        if let Some((elapsed, _)) = *self.0.hands.lock().unwrap() {
            return elapsed;
        }
        Seconds(self.0.epoch.elapsed().as_secs_f64())
    }

    pub(super) fn wall(&self) -> SystemTime {
        #[cfg(test)]
        if let Some((elapsed, step)) = *self.0.hands.lock().unwrap() {
            return SystemTime::UNIX_EPOCH + (Seconds(1.8e9) + elapsed + step).to_duration();
        }
        SystemTime::now()
    }

    /// How long before it is heard the slowest audio device asks for a sample.
    pub fn lead(&self) -> Seconds {
        Seconds(f64::from_bits(self.0.lead.load(Relaxed)))
    }

    /// The bits of positive floats are in the order of their values.
    pub fn need_lead(&self, lead: Seconds) {
        self.0.lead.fetch_max(lead.0.max(0.0).to_bits(), Relaxed);
    }

    /// Only the first audio device to ask gets to steer.
    pub fn take_helm(&self) -> bool {
        !self.0.is_steered.swap(true, Relaxed)
    }

    pub fn steer(&self, by: Seconds) {
        self.0.offset.store((f64::from_bits(self.0.offset.load(Relaxed)) + by.0).to_bits(), Relaxed);
    }
}
