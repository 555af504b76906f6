//! Keeps the mix from clipping. It looks a block ahead, so its gain never jumps. Below its ceiling it changes nothing.

use super::{BLOCK, Block, Frame, peak, ramp};
use bpd_model::units::{SampleRate, Seconds};

const CEILING: f32 = 0.95;
/// Longer than half a cycle of the lowest note, whose shape the gain would otherwise follow.
const HOLD: Seconds = Seconds::from_millis(25.0);
const RECOVERY: Seconds = Seconds::from_millis(250.0);

pub struct Limiter {
    waiting: [Block; 2],
    gain: f32,
    /// What the waiting block allows.
    allowed: f32,
    /// For how many blocks the gain is held down.
    hold: i64,
    /// For how many blocks it has been held so far.
    held: i64,
    recovery: f32,
}

impl Limiter {
    pub fn new(rate: SampleRate) -> Self {
        let hold = rate.frames(HOLD) / BLOCK as i64;
        let recovery = BLOCK as f32 / rate.frames(RECOVERY) as f32;
        Self { waiting: [[0.0; BLOCK]; 2], gain: 1.0, allowed: 1.0, hold, held: 0, recovery }
    }

    /// Gives out the block before this one, and whether either has any sound.
    pub fn apply(&mut self, next: [Block; 2], frames: &mut [Frame; BLOCK]) -> bool {
        let loudest = peak(next.as_flattened());
        let next_allows = CEILING / loudest.max(CEILING);
        let allowed = std::mem::replace(&mut self.allowed, next_allows).min(next_allows);
        self.held = if allowed <= self.gain { 0 } else { self.held + 1 };
        let gain = allowed.min(self.gain * if self.held > self.hold { 1.0 + self.recovery } else { 1.0 });
        let gains = ramp(self.gain, gain);
        let [left, right] = std::mem::replace(&mut self.waiting, next);
        *frames = std::array::from_fn(|index| [left[index] * gains[index], right[index] * gains[index]]);
        let has_sound = loudest > 0.0 || peak(frames.as_flattened()) > 0.0;
        self.gain = if has_sound { gain } else { 1.0 };
        has_sound
    }
}
