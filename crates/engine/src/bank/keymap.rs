//! Which recordings a note plays, and how.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use bpd_model::units::{Hertz, SampleRate, Seconds};

/// A recording.
pub struct Clip {
    /// It has one channel or two.
    pub channels: Vec<Vec<f32>>,
    pub rate: SampleRate,
}

impl std::fmt::Debug for Clip {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} frames at {} Hz", self.channels[0].len(), self.rate.0)
    }
}

/// An instrument made of recordings, each for some keys and velocities.
#[derive(Debug)]
pub struct Keymap {
    pub zones: Vec<Zone>,
}

#[derive(Debug)]
pub struct Zone {
    pub clip: Arc<Clip>,
    pub keys: RangeInclusive<i32>,
    pub velocities: RangeInclusive<i32>,
    /// The key, with any fraction, at which the clip plays as it was recorded.
    pub root: f64,
    /// Semitones for each key.
    pub stretch: f64,
    /// Frames of the clip.
    pub repeats: Option<Range<usize>>,
    /// On the left and on the right.
    pub gains: [f32; 2],
    pub attack: Seconds,
    pub hold: Seconds,
    /// In which the level would fall by 60 dB, if it did not stay at `sustain`.
    pub decay: Seconds,
    pub sustain: f32,
    pub release: Seconds,
}

impl Keymap {
    /// The key that a sample, or a terminal with no pitch, is taken to have.
    pub const MIDDLE_C: f64 = 60.0;

    pub fn of_clip(clip: Clip) -> Self {
        let zone = Zone {
            clip: clip.into(),
            keys: 0..=127,
            velocities: 0..=127,
            root: Self::MIDDLE_C,
            stretch: 1.0,
            repeats: None,
            gains: [1.0; 2],
            attack: Seconds(0.0),
            hold: Seconds(0.0),
            decay: Seconds(1.0),
            sustain: 1.0,
            release: Seconds(0.15),
        };
        Self { zones: vec![zone] }
    }

    /// With their indices. `force` is from 0 to 1.
    pub fn zones_for(&self, hz: Hertz, force: f32) -> impl Iterator<Item = (usize, &Zone)> {
        let key = hz.to_key().round().clamp(0.0, 127.0) as i32;
        let velocity = (force * 127.0).round() as i32;
        self.zones
            .iter()
            .enumerate()
            .filter(move |(_, zone)| zone.keys.contains(&key) && zone.velocities.contains(&velocity))
    }
}
