//! One sounding note: its source, its filter, its envelope, and its place in the mix.

use std::sync::Arc;

use super::filter::LowPass;
use super::fm::Operators;
use super::mixer::Buses;
use super::modal::Modal;
use super::sampler::Sampler;
use super::stroke::Drum;
use super::tone::Tone;
use super::{BLOCK, Block, VoiceSpec, decay_factor, ramp};
use crate::arrange::Source;
use crate::bank::Keymap;
use crate::perform::NoteId;
use bpd_model::instrument::{Analogue, Ending, Model};
use bpd_model::param::Moving;
use bpd_model::timbre::Strip;
use bpd_model::units::{Hertz, SampleRate, Seconds};

/// Any quicker is a click.
const SHORTEST_FADE: Seconds = Seconds::from_millis(2.0);
/// A level that moves takes about this long to follow, which joins the steps of a glide.
const SMOOTHING: Seconds = Seconds::from_millis(10.0);
/// Joins the steps of a CV object, and still lets an envelope snap.
const CUTOFF_SMOOTHING: Seconds = Seconds::from_millis(4.0);
/// A recording that reaches full scale is then as loud as the built-in drums.
const SAMPLE_GAIN: f32 = 2.0;

#[expect(clippy::large_enum_variant, reason = "the audio callback may not allocate a box")]
enum Sound {
    Tone(Tone),
    Fm([Operators; 2]),
    Modal(Modal),
    Drum([Option<Drum>; 2]),
    Sampled(Sampler),
}

impl Sound {
    /// Gives the source, and its gain.
    fn new(spec: &VoiceSpec, rate: SampleRate) -> Option<(Self, f32)> {
        let hz = spec.pitch();
        let force = spec.force;
        let instrument = match (&spec.sampled, spec.source) {
            (Some(keymap), _) => return Some((Self::Sampled(Sampler::new(keymap, hz, force, rate)), SAMPLE_GAIN)),
            (_, Source::Stroke(stroke)) => {
                return Some((Self::Drum(stroke.layers.map(|layer| Some(Drum::new(&layer?, rate)))), 1.0));
            }
            (_, Source::Tone(instrument)) => instrument,
            (_, Source::Nothing) => return None,
        };
        let sound = match instrument.model {
            Model::Subtractive(analogue) => Self::Tone(Tone::new(spec.timbre.wave, &analogue)),
            Model::Fm(pairs) => Self::Fm(pairs.map(|pair| Operators::new(&pair.played(hz, force), rate))),
            Model::Modal(body) => Self::Modal(Modal::new(body, hz, force, rate)),
            Model::Kit => return None,
        };
        Some((sound, instrument.gain))
    }

    /// Gives its level, which is 0 once it has ended. Only a sample fills the second side.
    fn render(&mut self, sides: &mut [Block; 2], step: f64, bend: f64) -> f32 {
        let block = &mut sides[0];
        match self {
            Self::Tone(tone) => {
                tone.render(block, step * bend);
                1.0
            }
            Self::Fm(pairs) => pairs.iter_mut().map(|pair| pair.add_to(block, step * bend)).sum(),
            Self::Modal(modal) => modal.render(block, step * bend),
            Self::Drum(layers) => layers.iter_mut().flatten().map(|layer| layer.add_to(block, bend)).sum(),
            Self::Sampled(sampler) => sampler.render(sides, bend),
        }
    }
}

/// Follows what is wanted of it, and arrives.
#[derive(Clone, Copy)]
struct Smoothed {
    value: f64,
    wanted: f64,
}

impl Smoothed {
    fn at(value: f64) -> Self {
        Self { value, wanted: value }
    }

    fn advance(&mut self, share: f64) -> f64 {
        let gap = self.wanted - self.value;
        self.value = if gap.abs() < 1e-6 * (1.0 + self.wanted.abs()) { self.wanted } else { self.value + gap * share };
        self.value
    }
}

/// A line from 0 to 1 or back, which stays where it ends.
#[derive(Clone, Copy)]
struct Slope {
    value: f32,
    /// How much the value moves in each frame.
    step: f32,
}

impl Slope {
    fn apply(&mut self, sides: &mut [Block], is_curved: bool) {
        if self.value == 1.0 && self.step >= 0.0 {
            return;
        }
        let line = ramp(self.value, self.value + self.step * BLOCK as f32).map(|value| value.clamp(0.0, 1.0));
        self.value = line[BLOCK - 1];
        let gains = if is_curved { line.map(|value| value * value * value) } else { line };
        for side in sides.iter_mut() {
            for (sample, gain) in side.iter_mut().zip(&gains) {
                *sample *= gain;
            }
        }
    }
}

pub struct Voice {
    pub id: NoteId,
    /// Whether it has been made to end quickly.
    pub is_cut: bool,
    spec: VoiceSpec,
    rate: SampleRate,
    /// Where its blocks start in the mixer's.
    offset: usize,
    /// In cycles for each frame, before any bend.
    step: f64,
    own_gain: f32,
    /// The level of the source in its last block.
    level: f32,
    rise: Slope,
    fall: Slope,
    /// Whether the fall is a tail, which starts steeply and lingers.
    is_curved: bool,
    bend: Smoothed,
    cutoff: Smoothed,
    /// The filter's, and the factor by which it closes in each block.
    opening: (f64, f64),
    /// Its gain on each bus.
    gains: [Smoothed; 4],
    filters: Option<[LowPass; 2]>,
    sound: Sound,
}

/// Panned at equal power.
fn gains(spec: &VoiceSpec, own_gain: f32) -> [f64; 4] {
    let (right, left) = ((spec.pan() + 1.0) * std::f32::consts::FRAC_PI_4).sin_cos();
    [left, right, spec.strip.reverb, spec.strip.delay].map(|share| f64::from(share * spec.gain() * own_gain))
}

impl Voice {
    pub fn new(id: NoteId, spec: &VoiceSpec, offset: usize, rate: SampleRate) -> Option<Self> {
        let (sound, own_gain) = Sound::new(spec, rate)?;
        let opening = match (spec.source, &sound) {
            (
                Source::Tone(bpd_model::instrument::Instrument { model: Model::Subtractive(analogue), .. }),
                Sound::Tone(_),
            ) => f64::from(analogue.opening * spec.force),
            _ => 0.0,
        };
        let filter = |cutoff: Hertz| LowPass::new(Hertz(cutoff.0 * (1.0 + opening)), spec.timbre.quality(), rate);
        Some(Self {
            id,
            is_cut: false,
            spec: spec.clone(),
            rate,
            offset,
            step: spec.pitch().0 / f64::from(rate.0),
            own_gain,
            level: 1.0,
            rise: Slope { value: 0.0, step: (rate.frames(spec.timbre.attack).max(1) as f32).recip() },
            fall: Slope { value: 1.0, step: 0.0 },
            is_curved: false,
            bend: Smoothed::at(spec.bend()),
            cutoff: Smoothed::at(spec.timbre.cutoff.map_or(0.0, |cutoff| cutoff.0)),
            opening: (opening, decay_factor(Analogue::CLOSING, rate).powi(BLOCK as i32)),
            gains: gains(spec, own_gain).map(Smoothed::at),
            filters: spec.timbre.cutoff.map(|cutoff| [filter(cutoff), filter(cutoff)]),
            sound,
        })
    }

    pub fn loudness(&self) -> f32 {
        self.level * self.fall.value * (self.gains[0].value + self.gains[1].value) as f32
    }

    /// Its note ends so long after the frame `now` of the mixer's block.
    pub fn fade(&mut self, time: Seconds, now: usize) {
        let time = time + self.rate.time_of(now as i64 - self.offset as i64);
        let tail = match (self.spec.ending, &mut self.sound) {
            (Ending::Rings, _) => return,
            (Ending::WithNote, _) => return self.end_in(time),
            (Ending::After(_), Sound::Sampled(sampler)) if sampler.has_envelopes() => return sampler.release_in(time),
            (Ending::After(tail), _) => tail,
        };
        self.is_curved |= self.fall.step == 0.0;
        self.end_in(time + tail);
    }

    /// Ends its zones of an exclusive class, if it plays that keymap.
    pub fn silence_class(&mut self, keymap: &Arc<Keymap>, class: i32) {
        if let Sound::Sampled(sampler) = &mut self.sound {
            sampler.silence_class(keymap, class);
        }
    }

    pub fn cut(&mut self, time: Seconds) {
        self.is_cut = true;
        self.end_in(time);
    }

    /// Fades the voice out within a time. A quicker fade that has begun goes on.
    fn end_in(&mut self, time: Seconds) {
        self.fall.step = self.fall.step.min(-self.fall.value / self.rate.frames(time.max(SHORTEST_FADE)) as f32);
    }

    pub fn set(&mut self, moving: Moving, value: f32) {
        self.spec.set(moving, value);
        self.bend.wanted = self.spec.bend();
        self.cutoff.wanted = self.spec.timbre.cutoff.map_or(0.0, |cutoff| cutoff.0);
        self.remix(self.spec.strip);
    }

    pub fn remix(&mut self, strip: Strip) {
        self.spec.strip = strip;
        for (gain, wanted) in self.gains.iter_mut().zip(gains(&self.spec, self.own_gain)) {
            gain.wanted = wanted;
        }
    }

    /// Adds its next block, and gives whether it still sounds.
    pub fn add_to(&mut self, buses: &mut Buses) -> bool {
        let block_time = BLOCK as f64 / f64::from(self.rate.0);
        let share = |time: Seconds| block_time / (block_time + time.0);
        let mut both = [[0.0; BLOCK]; 2];
        self.level = self.sound.render(&mut both, self.step, self.bend.advance(share(SMOOTHING)));
        let sides = &mut both[..if matches!(self.sound, Sound::Sampled(_)) { 2 } else { 1 }];
        if let Some(filters) = &mut self.filters {
            self.opening.0 = if self.opening.0 > 1e-3 { self.opening.0 * self.opening.1 } else { 0.0 };
            let cutoff = Hertz(self.cutoff.advance(share(CUTOFF_SMOOTHING)) * (1.0 + self.opening.0));
            for (filter, side) in filters.iter_mut().zip(&mut *sides) {
                filter.apply(side, cutoff, self.rate);
            }
        }
        self.rise.apply(sides, false);
        self.fall.apply(sides, self.is_curved);
        let middle: Block;
        let sources = match &*sides {
            [left, right] => {
                middle = std::array::from_fn(|index| (left[index] + right[index]) / 2.0);
                [left, right, &middle, &middle]
            }
            _ => [&sides[0]; 4],
        };
        for ((bus, source), gain) in buses.iter_mut().zip(sources).zip(&mut self.gains) {
            let from = gain.value as f32;
            let to = gain.advance(share(SMOOTHING)) as f32;
            let sums = bus[self.offset..][..BLOCK].iter_mut().zip(source);
            if from != to {
                for ((sum, sample), gain) in sums.zip(ramp(from, to)) {
                    *sum += sample * gain;
                }
            } else if to != 0.0 {
                for (sum, sample) in sums {
                    *sum += sample * to;
                }
            }
        }
        self.level > 0.0 && self.fall.value > 0.0
    }
}
