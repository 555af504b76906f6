//! From the master clock to the wall clock.

use std::time::SystemTime;

use super::MasterClock;
use bpd_core::units::Seconds;

/// Turns the master clock's times into the wall clock's, which OSC time tags use.
#[derive(Default)]
pub struct WallClock {
    /// The wall time of the master clock's zero, and how much later than that it has since been seen to lie.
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
        let before = clock.now();
        let wall = clock.wall();
        let after = clock.now();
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
        let mut wall = WallClock::default();
        let zero = SystemTime::now();
        wall.observe(zero, Seconds(0.0));
        let first = wall.in_order(Seconds(1.0));
        wall.observe(zero, Seconds(0.001));
        assert!(wall.convert(Seconds(1.0)) < first);
        assert!(wall.in_order(Seconds(1.0)) == first);
    }
}
