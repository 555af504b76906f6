//! One sounding note: its source, its envelope, and its place between the speakers.

use super::stroke::Drum;
use super::tone::Tone;
use super::{BLOCK, Frame, Source, VoiceSpec};
use crate::control::Level;
use crate::perform::NoteId;
use crate::units::{Hertz, SampleRate, Seconds};

/// Any quicker is a click.
const SHORTEST_FADE: Seconds = Seconds::from_millis(2.0);
/// A level that moves takes about this long to follow, which joins the steps of a glide.
const SMOOTHING: Seconds = Seconds::from_millis(10.0);

enum Sound {
    Tone(Tone),
    Drum([Option<Drum>; 2]),
}

pub struct Voice {
    pub id: NoteId,
    spec: VoiceSpec,
    sound: Sound,
    envelope: f32,
    /// Of the envelope, for each frame.
    slope: f32,
    gains: Frame,
    wanted_gains: Frame,
    smoothing: f32,
}

/// At equal power.
fn gains(spec: &VoiceSpec) -> Frame {
    let (right, left) = ((spec.pan() + 1.0) * std::f32::consts::FRAC_PI_4).sin_cos();
    [left * spec.gain(), right * spec.gain()]
}

fn step_for(time: Seconds, rate: SampleRate) -> f32 {
    (rate.frames(time).max(1) as f32).recip()
}

impl Voice {
    pub fn new(id: NoteId, spec: &VoiceSpec, rate: SampleRate) -> Self {
        let smoothing = step_for(SMOOTHING, rate);
        let (sound, attack) = match spec.source {
            Source::Tone(hz, timbre) => {
                (Sound::Tone(Tone::new(hz, spec.bend(), &timbre, smoothing, rate)), timbre.attack)
            }
            Source::Stroke(stroke) => {
                (Sound::Drum(stroke.0.map(|layer| Some(Drum::new(&layer?, rate)))), Seconds::from_millis(0.5))
            }
        };
        Self {
            id,
            spec: *spec,
            sound,
            envelope: 0.0,
            slope: step_for(attack, rate),
            gains: gains(spec),
            wanted_gains: gains(spec),
            smoothing,
        }
    }

    /// A drum rings for its own time, whatever its note's.
    pub fn fade(&mut self, time: Seconds, rate: SampleRate) {
        if matches!(self.sound, Sound::Tone(_)) {
            self.cut(time, rate);
        }
    }

    /// Never slows a fade that has begun.
    pub fn cut(&mut self, time: Seconds, rate: SampleRate) {
        self.slope =
            self.slope.min(-self.envelope.max(f32::MIN_POSITIVE.sqrt()) * step_for(time.max(SHORTEST_FADE), rate));
    }

    pub fn set(&mut self, level: Level, value: f32, rate: SampleRate) {
        self.spec.set(level, value);
        self.wanted_gains = gains(&self.spec);
        if let Sound::Tone(tone) = &mut self.sound {
            if level == Level::Cutoff {
                tone.sweep(Hertz(value.into()), rate)
            } else {
                tone.bend(self.spec.bend(), rate)
            }
        }
    }

    /// Gives whether it still sounds.
    pub fn add_to(&mut self, block: &mut [Frame]) -> bool {
        let samples = &mut [0.0; BLOCK][..block.len()];
        let rings = match &mut self.sound {
            Sound::Tone(tone) => {
                tone.render(samples);
                true
            }
            Sound::Drum(layers) => {
                layers.iter_mut().flatten().fold(false, |rings, layer| layer.add_to(samples) | rings)
            }
        };
        for (frame, sample) in block.iter_mut().zip(samples) {
            self.envelope = (self.envelope + self.slope).clamp(0.0, 1.0);
            for ((out, gain), wanted) in frame.iter_mut().zip(&mut self.gains).zip(self.wanted_gains) {
                *gain += (wanted + super::filter::ABOVE_DENORMALS - *gain) * self.smoothing;
                *out += *sample * self.envelope * *gain;
            }
        }
        rings && self.envelope > 0.0
    }
}
