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
pub struct Duck(Option<Dip>);

/// What follows one onset.
struct Dip {
    onset: i64,
    /// The gain at which it began.
    before: f32,
    /// The share of the depth that is left. It is counted down, so that a change of the release makes no jump.
    left: f64,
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
        let gain_of = |dip: &Dip, index: usize| {
            let age = (setting.moment.frame + index as i64 - dip.onset) as f32;
            let gain = if dip.left > 0.0 { Decibels(-depths[index] * dip.left as f32).factor() } else { 1.0 };
            dip.before + (gain - dip.before) * eased(age / attack)
        };
        let gains = std::array::from_fn(|index| {
            let frame = setting.moment.frame + index as i64;
            let step = 1000.0 / (f64::from(releases[index]) * f64::from(rate.0));
            if let Some(dip) = self.0.as_mut().filter(|dip| (frame - dip.onset) as f32 > attack) {
                dip.left -= step;
            }
            if onset <= frame && self.0.as_ref().is_none_or(|dip| dip.onset != onset) {
                // The onset may have come while this track was silent.
                let released = ((frame - onset) as f64 - f64::from(attack)).max(0.0);
                let before = self.0.as_ref().map_or(1.0, |dip| gain_of(dip, index));
                self.0 = Some(Dip { onset, before, left: 1.0 - released * step });
            }
            self.0.as_ref().map_or(1.0, |dip| gain_of(dip, index))
        });
        multiply(sides, &gains);
    }
}
