//! Plays a part of a sample, forwards or backwards, at any speed.

use std::sync::Arc;

use super::sinc::Kernel;
use super::smooth::{eased, multiply};
use super::{BLOCK, Block};
use crate::bank::Keymap;
use bpd_model::param::Excerpt;
use bpd_model::units::{SampleRate, Seconds};

/// Where a part is cut out of a sound, it starts and ends over these times, so that it does not click.
const FADES: [Seconds; 2] = [Seconds::from_millis(2.0), Seconds::from_millis(3.0)];

pub struct Reader {
    /// It has one zone.
    keymap: Arc<Keymap>,
    /// Where it stands and where it stops, in frames of the clip.
    place: f64,
    stop: f64,
    /// How many frames of the clip pass in one of the output, at a speed of 1. Below 0, it goes backwards.
    step: f64,
    /// Frames of the output since its start.
    age: f32,
    /// Over how many frames of the output it comes in, and goes out.
    fades: [Option<f32>; 2],
}

impl Reader {
    /// `transposition` is the factor that the note's pitch asks for. `None` if there is nothing to play.
    pub fn new(
        keymap: &Arc<Keymap>,
        part: Excerpt,
        transposition: f64,
        note: Seconds,
        rate: SampleRate,
    ) -> Option<Self> {
        let clip = &keymap.zones.first()?.clip;
        let [first, last] = [part.begin, part.end].map(|share| (share * clip.channels[0].len() as f64).round());
        let of_clip = if part.is_fitted { (last - first) / note.0 } else { transposition * f64::from(clip.rate.0) };
        let step = (of_clip / f64::from(rate.0)).copysign(part.speed);
        let (place, stop) = if step < 0.0 { (last - 1.0, first - 1.0) } else { (first, last) };
        // The start of a file is the start of its sound, and a drum's first samples must not be softened. A slice may
        // follow any other, so all slices start alike.
        let is_cut = [place > 0.0 || part.is_fitted, part != Excerpt::WHOLE];
        let fades = [0, 1].map(|edge| is_cut[edge].then(|| rate.frames(FADES[edge]) as f32));
        let has_sound = last > first && part.speed != 0.0 && step.is_finite();
        has_sound.then(|| Self { keymap: keymap.clone(), place, stop, step, age: 0.0, fades })
    }

    pub fn sides(&self) -> usize {
        self.keymap.zones[0].clip.channels.len().min(2)
    }

    /// Gives its level, which is 0 once it has ended. `speed` is a factor above 0.
    pub fn render(&mut self, sides: &mut [Block; 2], speed: f64) -> f32 {
        let step = self.step * speed;
        let left = (self.stop - self.place) / step;
        let count = (left.ceil().max(0.0) as usize).min(BLOCK);
        let places = (0..count).map(|index| (self.place + step * index as f64).max(0.0));
        let is_on_samples = step.abs() == 1.0 && self.place.fract() == 0.0;
        for (side, samples) in sides.iter_mut().zip(&self.keymap.zones[0].clip.channels) {
            let kernel = (!is_on_samples).then(|| Kernel::for_speed(step));
            for (sample, place) in side.iter_mut().zip(places.clone()) {
                *sample = match kernel {
                    Some(kernel) => kernel.read(samples, place),
                    None => samples.get(place as usize).copied().unwrap_or(0.0),
                };
            }
        }
        if let Some(fade) = self.fades[0].filter(|fade| self.age < *fade) {
            multiply(sides, &std::array::from_fn(|index| eased((self.age + index as f32) / fade)));
        }
        if let Some(fade) = self.fades[1].filter(|fade| (left as f32) < fade + BLOCK as f32) {
            multiply(sides, &std::array::from_fn(|index| eased((left as f32 - index as f32) / fade)));
        }
        self.age += BLOCK as f32;
        self.place += step * BLOCK as f64;
        f32::from(left > BLOCK as f64)
    }
}
