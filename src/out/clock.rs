//! The one clock that every output follows: the audio device's when audio plays, else the monotonic one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use crate::units::Seconds;

#[derive(Debug)]
struct Shared {
    epoch: Instant,
    /// These two hold the bits of seconds.
    offset: AtomicU64,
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
        self.0.hands.lock().unwrap().iter_mut().for_each(|(elapsed, _)| *elapsed = time);
    }

    pub fn step_wall(&self, by: Seconds) {
        self.0.hands.lock().unwrap().iter_mut().for_each(|(_, step)| *step = *step + by);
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

    fn wall(&self) -> SystemTime {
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

/// Turns the master clock's times into the wall clock's, which OSC time tags use.
#[derive(Default)]
pub struct WallClock {
    /// Of the master clock's zero, and how much later than that it has since been seen to lie.
    base: Option<(SystemTime, f64)>,
    /// The last time that was asked for, and its answer.
    last: Option<(Seconds, SystemTime)>,
}

impl WallClock {
    pub fn time_of(&mut self, time: Seconds, clock: &MasterClock) -> SystemTime {
        // Notes that start together must get the very same tag.
        if let Some((_, tag)) = self.last.filter(|(earlier, _)| *earlier == time) {
            return tag;
        }
        let (before, wall, after) = (clock.now(), clock.wall(), clock.now());
        // A reading during which the thread was put aside tells nothing.
        if self.base.is_none() || (after - before).0 < 50e-6 {
            self.observe(wall, before);
        }
        self.in_order(time).unwrap_or(wall)
    }

    /// A drift must not put a note's change before its start.
    fn in_order(&mut self, time: Seconds) -> Option<SystemTime> {
        let own = self.convert(time)?;
        let tag = self.last.filter(|(earlier, _)| *earlier <= time).map_or(own, |(_, last)| own.max(last));
        Some(self.last.insert((time, tag)).1)
    }

    /// Follows a step of the wall clock at once, and a drift smoothly.
    fn observe(&mut self, wall: SystemTime, now: Seconds) {
        const STEP: f64 = 0.002;
        const SMOOTHING: f64 = 0.02;
        let zero = wall - now.to_duration();
        let signed = |later: SystemTime, earlier| {
            later.duration_since(earlier).map_or_else(|back| -back.duration().as_secs_f64(), |on| on.as_secs_f64())
        };
        self.base = Some(match self.base {
            Some((base, drift)) if (signed(zero, base) - drift).abs() < STEP => {
                (base, drift + (signed(zero, base) - drift) * SMOOTHING)
            }
            _ => {
                self.last = None;
                (zero, 0.0)
            }
        });
    }

    fn convert(&self, time: Seconds) -> Option<SystemTime> {
        self.base.map(|(base, drift)| base + Seconds(time.0 + drift).to_duration())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drift_never_reorders_cues() {
        let (mut wall, zero) = (WallClock::default(), SystemTime::now());
        wall.observe(zero, Seconds(0.0));
        let first = wall.in_order(Seconds(1.0));
        wall.observe(zero, Seconds(0.001));
        assert!(wall.convert(Seconds(1.0)) < first && wall.in_order(Seconds(1.0)) == first);
    }
}
