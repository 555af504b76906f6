//! Plays the zones of a keymap that a note falls in.

use std::sync::Arc;

use super::{BLOCK, Block, INAUDIBLE, decay_factor, ramp};
use crate::bank::{Keymap, Zone};
use bpd_model::units::{Hertz, SampleRate, Seconds};

/// Enough for two layers in stereo.
const MOST_ZONES: usize = 4;

struct Head {
    zone: usize,
    /// Where it stands, in frames of the clip.
    place: f64,
    /// How many frames of the clip pass in one of the output.
    step: f64,
    level: f32,
    /// The factor by which the level falls in each block.
    decay: f32,
}

pub struct Sampler {
    keymap: Arc<Keymap>,
    heads: [Option<Head>; MOST_ZONES],
    age: Seconds,
    block_time: Seconds,
}

/// Catmull-Rom's curve, between the middle two.
fn between([a, b, c, d]: [f32; 4], share: f32) -> f32 {
    b + 0.5 * share * (c - a + share * (2.0 * a - 5.0 * b + 4.0 * c - d + share * (3.0 * (b - c) + d - a)))
}

impl Head {
    /// One channel, and the place after it.
    fn read(&self, zone: &Zone, samples: &[f32], step: f64) -> (Block, f64) {
        let mut place = self.place;
        let repeats = zone.repeats.as_ref();
        let at = |index: usize| match repeats {
            Some(repeats) if (repeats.end..usize::MAX).contains(&index) => {
                samples[repeats.start + (index - repeats.end) % repeats.len()]
            }
            _ => samples.get(index).copied().unwrap_or(0.0),
        };
        let block = std::array::from_fn(|_| {
            let index = place as usize;
            let sample = between(
                [at(index.wrapping_sub(1)), at(index), at(index + 1), at(index + 2)],
                (place - index as f64) as f32,
            );
            place += step;
            sample
        });
        let wrapped = repeats.filter(|repeats| place > (repeats.end + 1) as f64);
        (
            block,
            wrapped.map_or(place, |repeats| {
                (repeats.start + 1) as f64 + (place - (repeats.end + 1) as f64) % repeats.len() as f64
            }),
        )
    }
}

impl Sampler {
    pub fn new(keymap: &Arc<Keymap>, hz: Hertz, force: f32, rate: SampleRate) -> Self {
        let mut zones = keymap.zones_for(hz, force);
        let head = |(index, zone): (usize, &Zone)| Head {
            zone: index,
            place: 0.0,
            step: ((hz.to_key() - zone.root) * zone.stretch / 12.0).exp2().min(1e3) * f64::from(zone.clip.rate.0)
                / f64::from(rate.0),
            level: f32::from(zone.attack.0 == 0.0),
            decay: decay_factor(zone.decay, rate).powi(BLOCK as i32) as f32,
        };
        let heads = std::array::from_fn(|_| zones.next().map(head));
        Self { keymap: keymap.clone(), heads, age: Seconds(0.0), block_time: rate.time_of(BLOCK as i64) }
    }

    /// The longest of its zones.
    pub fn release(&self) -> Seconds {
        self.heads.iter().flatten().map(|head| self.keymap.zones[head.zone].release).fold(Seconds(0.0), Seconds::max)
    }

    /// Gives its level. `bend` is a factor of the frequency.
    pub fn render(&mut self, sides: &mut [Block; 2], bend: f64) -> f32 {
        self.age = self.age + self.block_time;
        for slot in &mut self.heads {
            let Some(head) = slot else { continue };
            let zone = &self.keymap.zones[head.zone];
            let from = head.level;
            head.level = if self.age.0 < (zone.attack + zone.hold + self.block_time).0 {
                (self.age.0 / zone.attack.0).min(1.0) as f32
            } else {
                (from * head.decay).max(zone.sustain)
            };
            let levels = ramp(from, head.level);
            let channels = &zone.clip.channels;
            let (first, place) = head.read(zone, &channels[0], head.step * bend);
            let second = channels.get(1).map_or(first, |samples| head.read(zone, samples, head.step * bend).0);
            for ((side, read), gain) in sides.iter_mut().zip([first, second]).zip(zone.gains) {
                *side = std::array::from_fn(|index| side[index] + read[index] * levels[index] * gain);
            }
            head.place = place;
            if (head.level < INAUDIBLE && head.level < from)
                || (zone.repeats.is_none() && place > channels[0].len() as f64)
            {
                *slot = None;
            }
        }
        self.heads.iter().flatten().map(|head| head.level).sum()
    }
}
