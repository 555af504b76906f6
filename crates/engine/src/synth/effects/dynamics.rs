//! Effects that turn a track down: by its own level, or at another's onsets.

use super::Setting;
use crate::synth::smooth::{eased, multiply};
use crate::synth::{ABOVE_DENORMALS, BLOCK, Block};
use bpd_model::units::{Decibels, Seconds};

/// It follows the peaks of the louder side, and adds no gain afterwards.
#[derive(Default)]
pub struct Compressor {
    /// Jumps to each peak, and falls in the time of the release.
    peak: f32,
    /// Follows that in the time of the attack.
    level: f32,
    /// The gain at the last frame.
    gain: Option<f32>,
}

impl Compressor {
    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        /// The gain is worked out once in so many frames.
        const STRIDE: usize = 8;
        let [_, ratio, attack, release] = setting.to;
        let thresholds = setting.gains(0);
        let kept = |millis: f32| (-1000.0 / (millis * setting.moment.rate.0 as f32)).exp();
        let [attack, release] = [attack, release].map(kept);
        let mut gains = [0.0; BLOCK];
        for (start, gains) in (0..BLOCK).step_by(STRIDE).zip(gains.as_chunks_mut::<STRIDE>().0) {
            for (left, right) in sides[0][start..][..STRIDE].iter().zip(&sides[1][start..]) {
                self.peak = left.abs().max(right.abs()).max(self.peak * release + ABOVE_DENORMALS);
                self.level = self.peak + (self.level - self.peak) * attack;
            }
            let to = (self.level / thresholds[start]).max(1.0).powf(ratio.recip() - 1.0);
            let from = self.gain.replace(to).unwrap_or(to);
            *gains = std::array::from_fn(|index| from + (to - from) * (index + 1) as f32 / STRIDE as f32);
        }
        multiply(sides, &gains);
    }
}

#[derive(Default)]
pub struct Duck {
    /// The frame of the onset that it is recovering from, and its gain just before that.
    dip: Option<(i64, f32)>,
}

impl Duck {
    /// Quick enough to clear the way for a kick, and too slow to click.
    const ATTACK: Seconds = Seconds::from_millis(4.0);

    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        let Some(onset) = setting.onset else { return };
        let rate = setting.moment.rate;
        let attack = rate.frames(Self::ATTACK) as f32;
        let depths = setting.ramp(0);
        let releases = setting.ramp(1);
        let gain_after = |dip: Option<(i64, f32)>, index: usize| {
            let Some((onset, before)) = dip else { return 1.0 };
            let age = (setting.moment.frame + index as i64 - onset) as f32;
            let left = 1.0 - (age - attack).max(0.0) * 1000.0 / (releases[index] * rate.0 as f32);
            let gain = if left > 0.0 { Decibels(-depths[index] * left).factor() } else { 1.0 };
            before + (gain - before) * eased(age / attack)
        };
        let gains = std::array::from_fn(|index| {
            let is_new = self.dip.is_none_or(|(known, _)| known != onset);
            if is_new && onset <= setting.moment.frame + index as i64 {
                self.dip = Some((onset, gain_after(self.dip, index)));
            }
            gain_after(self.dip, index)
        });
        multiply(sides, &gains);
    }
}
