//! Follows a SoundFont's volume envelope, block by block.

use super::INAUDIBLE;
use crate::bank::{Envelope, Keymap};
use bpd_model::units::Seconds;

/// Any quicker is a click.
const SHORTEST_RELEASE: Seconds = Seconds::from_millis(16.0);

/// The factor by which the level falls in one block, if it falls by 100 dB over a time.
fn fall(time: Seconds, block_time: Seconds) -> f32 {
    1e-5_f64.powf(block_time.0 / time.0) as f32
}

/// Its times count from the note's onset.
pub struct Contour {
    pub level: f32,
    attack_start: Seconds,
    attack: Seconds,
    decay_start: Seconds,
    decay: f32,
    sustain: f32,
    release_start: Seconds,
    release: f32,
}

impl Contour {
    pub fn new(envelope: &Envelope, key: f64, block_time: Seconds) -> Self {
        let scaled = |time: Seconds, for_each_key: f64| {
            Seconds(time.0 * ((Keymap::MIDDLE_C - key.round()) * for_each_key).clamp(-20.0, 20.0).exp2())
        };
        Self {
            level: 0.0,
            attack_start: envelope.delay,
            attack: envelope.attack,
            decay_start: envelope.delay + envelope.attack + scaled(envelope.hold, envelope.hold_for_each_key),
            decay: fall(scaled(envelope.decay, envelope.decay_for_each_key), block_time),
            sustain: envelope.sustain,
            release_start: Seconds(f64::INFINITY),
            release: fall(envelope.release.max(SHORTEST_RELEASE), block_time),
        }
    }

    pub fn release_at(&mut self, age: Seconds) {
        self.release_start = self.release_start.min(age);
    }

    pub fn hold_on(&mut self) {
        self.release_start = Seconds(f64::INFINITY);
    }

    /// Releases it at once, and within a time.
    pub fn cut(&mut self, time: Seconds, block_time: Seconds) {
        self.release_start = Seconds(0.0);
        self.release = self.release.min(fall(time, block_time));
    }

    pub fn is_released(&self, age: Seconds) -> bool {
        age > self.release_start
    }

    /// Whether its delay has yet to pass.
    pub fn is_waiting(&self, age: Seconds) -> bool {
        age <= self.attack_start && !self.is_released(age)
    }

    pub fn has_ended(&self, age: Seconds) -> bool {
        self.level < INAUDIBLE && (age > self.decay_start || self.is_released(age))
    }

    /// Moves on to the end of a block, at which the note has this age. Gives the level at the block's start.
    pub fn advance(&mut self, age: Seconds, block_time: Seconds) -> f32 {
        let from = self.level;
        if self.is_released(age) {
            self.level *= self.release;
        } else if age - block_time <= self.decay_start {
            self.level = ((age - self.attack_start).0 / self.attack.0).clamp(0.0, 1.0) as f32;
            if self.attack.0 == 0.0 {
                // A drum's first samples must not be softened.
                return self.level;
            }
        } else {
            self.level = (self.level * self.decay).max(self.sustain);
        }
        from
    }
}
