//! How a voice's pitch moves: by bends, slides, vibrato and its place in a unison.

use crate::synth::smooth::Smoothed;
use crate::synth::{BLOCK, VoiceSpec};
use bpd_model::param::Dial;
use bpd_model::units::{Hertz, SampleRate, Seconds};

pub struct Pitch {
    /// That with which the voice began. All else is a factor of it.
    first: Hertz,
    /// That of its present note.
    note: Hertz,
    /// From -1 for the lowest copy of a unison to 1 for the highest.
    place: f64,
    bend: Smoothed,
    /// The factor of its place in the unison.
    detuning: f64,
    /// The octaves that a slide still has to go, and how many it goes in a block.
    slide: (f64, f64),
    /// In octaves to either side.
    vibrato: Smoothed,
    /// The vibrato's phase in cycles, and how many pass in a block.
    wavering: (f64, f64),
}

/// The factors of a voice's first frequency in one block.
pub struct Factors {
    /// The one that all copies of a unison share.
    pub common: f64,
    pub own: f64,
}

impl Pitch {
    pub fn new(spec: &VoiceSpec, place: f32, rate: SampleRate) -> Self {
        let mut pitch = Self {
            first: spec.pitch(),
            note: spec.pitch(),
            place: place.into(),
            bend: Smoothed::at(1.0),
            detuning: 1.0,
            slide: (0.0, 0.0),
            vibrato: Smoothed::at(0.0),
            wavering: (0.0, 0.0),
        };
        pitch.follow(spec, rate);
        pitch.bend.value = pitch.bend.wanted;
        pitch.vibrato.value = pitch.vibrato.wanted;
        pitch
    }

    /// In cycles for each frame.
    pub fn first_step(&self, rate: SampleRate) -> f64 {
        self.first.0 / f64::from(rate.0)
    }

    pub fn follow(&mut self, spec: &VoiceSpec, rate: SampleRate) {
        let number = |dial| f64::from(spec.dials.number(dial));
        let is_sample = spec.sampled.as_ref().is_some_and(|keymap| keymap.is_one_sample());
        // A knob may bring a sample almost to a halt, but the sample must still come to its end.
        self.bend.wanted = spec.bend() * if is_sample { number(Dial::Speed).abs().max(0.01) } else { 1.0 };
        self.detuning = if self.place == 0.0 { 1.0 } else { (self.place * number(Dial::Spread) / 1200.0).exp2() };
        self.vibrato.wanted = number(Dial::Vibrato) / 1200.0;
        self.wavering.1 = number(Dial::VibratoRate) * rate.time_of(BLOCK as i64).0;
    }

    /// It goes evenly through the semitones.
    pub fn slide_to(&mut self, note: Hertz, time: Seconds, rate: SampleRate) {
        let octaves = self.slide.0 + (self.note.0 / note.0).log2();
        self.note = note;
        self.slide = (octaves, octaves.abs() * (rate.time_of(BLOCK as i64).0 / time.0).min(1.0));
    }

    pub fn next_block(&mut self, share: f64) -> Factors {
        self.slide.0 -= self.slide.0.clamp(-self.slide.1, self.slide.1);
        let mut octaves = self.slide.0;
        if self.vibrato.advance(share) != 0.0 {
            self.wavering.0 = (self.wavering.0 + self.wavering.1).fract();
            octaves += self.vibrato.value * (std::f64::consts::TAU * self.wavering.0).sin();
        }
        let moved = if octaves == 0.0 { 1.0 } else { octaves.exp2() };
        let common = self.bend.advance(share) * moved * (self.note.0 / self.first.0);
        Factors { common, own: common * self.detuning }
    }
}
