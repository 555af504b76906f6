//! Plays the zones of a SoundFont's preset that a note falls in.

use std::ops::Range;
use std::sync::Arc;

use super::envelope::Contour;
use super::{BLOCK, Block, INAUDIBLE, ramp};
use crate::bank::{Keymap, Zone};
use bpd_model::units::{Hertz, SampleRate, Seconds};

/// In this time a zone gives way to another of its exclusive class.
const EXCLUSION: Seconds = Seconds::from_millis(100.0);

struct Head {
    zone: usize,
    /// Where it stands, in frames of the clip.
    place: f64,
    /// How many frames of the clip pass in one of the output.
    step: f64,
    contour: Contour,
}

pub struct Sampler {
    keymap: Arc<Keymap>,
    heads: [Option<Head>; Keymap::MOST_LAYERS],
    /// A SoundFont's level goes with the square of the velocity, and the voice applies the other factor.
    force: f32,
    age: Seconds,
    block_time: Seconds,
}

/// Catmull-Rom's curve, between the middle two.
pub fn between([a, b, c, d]: [f32; 4], share: f32) -> f32 {
    b + 0.5 * share * (c - a + share * (2.0 * a - 5.0 * b + 4.0 * c - d + share * (3.0 * (b - c) + d - a)))
}

impl Head {
    /// One channel, and the place after it.
    fn read(&self, samples: &[f32], repeats: Option<&Range<usize>>, step: f64) -> (Block, f64) {
        let mut place = self.place;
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
        let block_time = rate.time_of(BLOCK as i64);
        let mut zones = keymap.zones_for(hz, force);
        let head = |(index, zone): (usize, &Zone)| {
            let semitones = (hz.to_key() - zone.root) * zone.stretch + zone.tune.0 / 100.0;
            Some(Head {
                zone: index,
                place: zone.part.start as f64,
                step: (semitones / 12.0).exp2().min(1e3) * f64::from(zone.clip.rate.0) / f64::from(rate.0),
                contour: Contour::new(&zone.envelope?, hz.to_key(), block_time),
            })
        };
        let heads = std::array::from_fn(|_| zones.next().and_then(head));
        Self { keymap: keymap.clone(), heads, force, age: Seconds(0.0), block_time }
    }

    pub fn release_in(&mut self, time: Seconds) {
        for head in self.heads.iter_mut().flatten() {
            head.contour.release_at(self.age + time);
        }
    }

    /// Takes back a release that has only just begun.
    pub fn hold_on(&mut self) {
        for head in self.heads.iter_mut().flatten() {
            head.contour.hold_on();
        }
    }

    pub fn silence_class(&mut self, keymap: &Arc<Keymap>, class: i32) {
        if !Arc::ptr_eq(keymap, &self.keymap) {
            return;
        }
        for head in self.heads.iter_mut().flatten().filter(|head| keymap.zones[head.zone].exclusive_class == class) {
            head.contour.cut(EXCLUSION, self.block_time);
        }
    }

    /// Gives its level, which is 0 once it has ended. `bend` is a factor of the frequency.
    pub fn render(&mut self, sides: &mut [Block; 2], bend: f64) -> f32 {
        self.age = self.age + self.block_time;
        let mut level = 0.0;
        for slot in &mut self.heads {
            let Some(head) = slot else { continue };
            let zone = &self.keymap.zones[head.zone];
            if head.contour.is_waiting(self.age) {
                level += self.force;
                continue;
            }
            let from = head.contour.advance(self.age, self.block_time);
            let levels = ramp(from * self.force, head.contour.level * self.force);
            let has_left_loop = zone.repeats_only_while_held && head.contour.is_released(self.age);
            let repeats = zone.repeats.as_ref().filter(|_| !has_left_loop);
            let end = repeats.map_or(zone.part.end, |repeats| repeats.end);
            let read = |samples: &Vec<f32>| head.read(&samples[..end], repeats, head.step * bend);
            let (first, place) = read(&zone.clip.channels[0]);
            let second = zone.clip.channels.get(1).map_or(first, |samples| read(samples).0);
            for ((side, read), gain) in sides.iter_mut().zip([first, second]).zip(zone.gains) {
                *side = std::array::from_fn(|index| side[index] + read[index] * levels[index] * gain);
            }
            head.place = place;
            let has_faded = head.contour.has_ended(self.age);
            if has_faded || repeats.is_none() && place > end as f64 {
                *slot = None;
            } else {
                level += levels[BLOCK - 1].max(INAUDIBLE);
            }
        }
        level
    }
}
