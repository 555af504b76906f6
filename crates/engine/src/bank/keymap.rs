//! Which recordings a note plays, and how.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use bpd_model::units::{Cents, Hertz, SampleRate, Seconds};

/// A recording.
#[derive(Serialize, Deserialize)]
pub struct Clip {
    /// It has one channel or two.
    pub channels: Vec<Vec<f32>>,
    pub rate: SampleRate,
}

impl Clip {
    /// A recording that is cut off would click at its end.
    pub fn fade_end(&mut self) {
        const FADE: Seconds = Seconds::from_millis(2.0);
        let fade = self.rate.frames(FADE) as usize;
        for channel in &mut self.channels {
            for (from_end, sample) in channel.iter_mut().rev().take(fade).enumerate() {
                *sample *= (from_end + 1) as f32 / fade as f32;
            }
        }
    }
}

impl std::fmt::Debug for Clip {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} frames at {} Hz", self.channels[0].len(), self.rate.0)
    }
}

/// An instrument made of recordings, each for some keys and velocities.
#[derive(Debug, Serialize, Deserialize)]
pub struct Keymap {
    pub zones: Vec<Zone>,
    /// What is wrong with its file, though it plays. It is a sentence that lacks its subject.
    pub flaw: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Zone {
    pub clip: Arc<Clip>,
    /// The frames of the clip that play.
    pub part: Range<usize>,
    pub keys: RangeInclusive<i32>,
    pub velocities: RangeInclusive<i32>,
    /// The key at which the clip plays as it was recorded, but for `tune`.
    pub root: f64,
    /// Semitones for each key.
    pub stretch: f64,
    pub tune: Cents,
    /// The frames of the clip that loop.
    pub repeats: Option<Range<usize>>,
    pub repeats_only_while_held: bool,
    /// On the left and on the right.
    pub gains: [f32; 2],
    /// A zone silences the others of its class, as a closed hi-hat does an open one. 0 is no class.
    pub exclusive_class: i32,
    /// Only a SoundFont's zone has one.
    pub envelope: Option<Envelope>,
}

/// A SoundFont's volume envelope. Its decay and its release fall evenly in decibels, by 100 in their time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Envelope {
    pub delay: Seconds,
    pub attack: Seconds,
    pub hold: Seconds,
    pub decay: Seconds,
    /// The level at which the decay stops.
    pub sustain: f32,
    pub release: Seconds,
    /// How often the hold doubles for each key below middle C.
    pub hold_for_each_key: f64,
    /// The same for the decay.
    pub decay_for_each_key: f64,
}

impl Zone {
    pub fn has(&self, key: i32, velocity: i32) -> bool {
        self.keys.contains(&key) && self.velocities.contains(&velocity)
    }
}

impl Keymap {
    /// The key that a sample, or a terminal with no pitch, is taken to have.
    pub const MIDDLE_C: f64 = 60.0;
    /// How many zones can sound for one note.
    pub const MOST_LAYERS: usize = 16;

    pub fn of_clip(clip: Clip) -> Self {
        let zone = Zone {
            part: 0..clip.channels[0].len(),
            clip: clip.into(),
            keys: 0..=127,
            velocities: 0..=127,
            root: Self::MIDDLE_C,
            stretch: 1.0,
            tune: Cents(0.0),
            repeats: None,
            repeats_only_while_held: false,
            gains: [1.0; 2],
            exclusive_class: 0,
            envelope: None,
        };
        Self { zones: vec![zone], flaw: None }
    }

    /// Whether it is a file of a folder, and not a SoundFont's preset.
    pub fn is_one_sample(&self) -> bool {
        matches!(&self.zones[..], [Zone { envelope: None, .. }])
    }

    /// With their indices. `force` is from 0 to 1.
    pub fn zones_for(&self, hz: Hertz, force: f32) -> impl Iterator<Item = (usize, &Zone)> {
        let key = hz.to_key().round().clamp(0.0, 127.0) as i32;
        let velocity = (force * 127.0).round() as i32;
        self.zones.iter().enumerate().filter(move |(_, zone)| zone.has(key, velocity))
    }
}
