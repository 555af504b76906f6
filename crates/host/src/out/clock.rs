//! The one clock that every output follows: the audio device's when audio plays, else the monotonic one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use bpd_core::units::Seconds;

/// One run has no more outputs than this.
const MOST_LEADS: usize = 32;

#[derive(Debug)]
struct Shared {
    epoch: Instant,
    /// The offset in seconds, as the bits of a float.
    offset: AtomicU64,
    /// What each output needs in seconds, as the bits of a float.
    leads: [AtomicU64; MOST_LEADS],
    leads_given: AtomicUsize,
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
            leads: Default::default(),
            leads_given: 0.into(),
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

    /// How long before it is heard the slowest output needs a note.
    pub fn lead(&self) -> Seconds {
        self.0.leads.iter().map(|lead| Seconds(f64::from_bits(lead.load(Relaxed)))).fold(Seconds(0.0), Seconds::max)
    }

    pub fn new_lead(&self) -> Lead {
        Lead { clock: self.clone(), index: self.0.leads_given.fetch_add(1, Relaxed) % MOST_LEADS }
    }

    /// Only the first audio device to ask gets to steer.
    pub fn take_helm(&self) -> bool {
        !self.0.is_steered.swap(true, Relaxed)
    }

    pub fn steer(&self, by: Seconds) {
        self.0.offset.store((f64::from_bits(self.0.offset.load(Relaxed)) + by.0).to_bits(), Relaxed);
    }
}

/// Where one output says how long before it is heard it needs a note.
#[derive(Clone)]
pub struct Lead {
    clock: MasterClock,
    index: usize,
}

impl Lead {
    pub fn get(&self) -> Seconds {
        Seconds(f64::from_bits(self.clock.0.leads[self.index].load(Relaxed)))
    }

    pub fn set(&self, lead: Seconds) {
        self.clock.0.leads[self.index].store(lead.0.to_bits(), Relaxed);
    }
}
