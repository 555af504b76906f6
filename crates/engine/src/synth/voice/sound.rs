//! What a voice starts from: the model of its instrument or its sample, with the oscillators that a patch adds.

use crate::arrange::Source;
use crate::bank::Keymap;
use crate::synth::excerpt::Reader;
use crate::synth::fm::Operators;
use crate::synth::modal::Modal;
use crate::synth::sampler::Sampler;
use crate::synth::smooth::{Smoothed, add_scaled, multiply};
use crate::synth::stroke::Drum;
use crate::synth::tone::Tone;
use crate::synth::wavetable::{Modulation, Noise, Phase, sine};
use crate::synth::{Block, VoiceSpec, ramp};
use bpd_model::instrument::Model;
use bpd_model::param::{Dial, Dials};
use bpd_model::units::{Hertz, SampleRate};

/// A recording that reaches full scale is then as loud as the built-in drums.
const SAMPLE_GAIN: f32 = 2.0;
/// A share of a cycle whose multiples never fall together.
const GOLDEN: u32 = 0x9e37_79b9;

#[expect(clippy::large_enum_variant, reason = "the audio callback may not allocate a box")]
pub enum Sound {
    Tone(Tone),
    Fm([Operators; 2]),
    Modal(Modal),
    Drum([Option<Drum>; 2]),
    Sample(Reader),
    Preset(Sampler),
}

impl Sound {
    /// Gives the source, and its gain. `copy` is its number in a unison.
    pub fn new(spec: &VoiceSpec, copy: usize, rate: SampleRate) -> Option<(Self, f32)> {
        let hz = Hertz(spec.pitch().0 * spec.tuning());
        let force = spec.force;
        let instrument = match (&spec.sampled, spec.source) {
            (Some(keymap), _) if keymap.is_one_sample() => {
                let transposition = ((spec.pitch().to_key() - Keymap::MIDDLE_C) / 12.0).exp2();
                // Middle C must play the samples as they are, whatever the rounding.
                let transposition = if (transposition - 1.0).abs() < 1e-9 { 1.0 } else { transposition };
                let reader = Reader::new(keymap, spec.excerpt(), transposition, spec.duration, rate)?;
                return Some((Self::Sample(reader), SAMPLE_GAIN));
            }
            (Some(keymap), _) => {
                return Some((Self::Preset(Sampler::new(keymap, spec.pitch(), force, rate)), SAMPLE_GAIN));
            }
            (_, Source::Stroke(stroke)) => {
                return Some((
                    Self::Drum(stroke.layers.map(|layer| Some(Drum::new(&layer?, spec.tuning(), rate)))),
                    1.0,
                ));
            }
            (_, Source::Tone(instrument)) => instrument,
            (_, Source::Nothing) => return None,
        };
        let sound = match instrument.model {
            Model::Subtractive(analogue) => {
                Self::Tone(Tone::new(spec.timbre.wave, &analogue, Phase(GOLDEN.wrapping_mul((copy * copy) as u32))))
            }
            Model::Fm(pairs) => Self::Fm(pairs.map(|pair| Operators::new(&pair.played(hz, force), rate))),
            Model::Modal(body) => Self::Modal(Modal::new(body, hz, force, rate)),
            Model::Kit => return None,
        };
        Some((sound, instrument.gain))
    }

    /// How many sides it fills.
    pub fn sides(&self) -> usize {
        match self {
            Self::Sample(reader) => reader.sides(),
            Self::Preset(_) => 2,
            _ => 1,
        }
    }

    /// Gives its level, which is 0 once it has ended. `step` is in cycles for each frame, and `bend` a factor of that.
    pub fn render(&mut self, sides: &mut [Block; 2], step: f64, bend: f64, modulation: Option<&Modulation>) -> f32 {
        let block = &mut sides[0];
        match self {
            Self::Tone(tone) => {
                tone.render(block, step * bend, modulation);
                1.0
            }
            Self::Fm(pairs) => pairs.iter_mut().map(|pair| pair.add_to(block, step * bend, modulation)).sum(),
            Self::Modal(modal) => modal.render(block, step * bend),
            Self::Drum(layers) => layers.iter_mut().flatten().map(|layer| layer.add_to(block, bend)).sum(),
            Self::Sample(reader) => reader.render(sides, bend),
            Self::Preset(sampler) => sampler.render(sides, bend),
        }
    }
}

/// The sub-oscillator, the noise, and the sine that modulates the phase.
pub struct Extras {
    /// The amounts of the three, in that order.
    amounts: [Smoothed; 3],
    sub: Phase,
    noise: Noise,
    modulator: Phase,
    ratio: f64,
    /// The copies of a unison all have the same sub-oscillator, so each has less of it.
    sub_share: f64,
}

impl Extras {
    pub fn new(spec: &VoiceSpec, copy: usize, copies: usize) -> Self {
        let seed = (spec.pitch().0 as f32).to_bits().wrapping_add(GOLDEN.wrapping_mul(copy as u32));
        let mut extras = Self {
            amounts: [Smoothed::at(0.0); 3],
            sub: Phase(0),
            noise: Noise(seed),
            modulator: Phase(0),
            ratio: 1.0,
            sub_share: (copies as f64).sqrt().recip(),
        };
        extras.follow(&spec.dials);
        extras.amounts = extras.amounts.map(|amount| Smoothed::at(amount.wanted));
        extras
    }

    pub fn follow(&mut self, dials: &Dials) {
        let number = |dial| f64::from(dials.number(dial));
        let wanted = [number(Dial::Sub) * self.sub_share, number(Dial::Noise), number(Dial::Fm)];
        for (amount, wanted) in self.amounts.iter_mut().zip(wanted) {
            amount.wanted = wanted;
        }
        self.ratio = number(Dial::FmRatio);
    }

    /// `step` is the note's cycles in a frame, and `share` how quickly the amount follows.
    pub fn modulation(&mut self, step: f64, share: f64) -> Option<Modulation> {
        /// From radians to a phase that lacks its lowest 8 bits, and so has room for several cycles.
        const SCALE: f32 = (1 << 24) as f32 / std::f32::consts::TAU;
        let indices = self.amounts[2].next_block(share)?;
        let phases = self.modulator.advance(step * self.ratio);
        let shifts = std::array::from_fn(|at| ((indices[at] * sine(phases[at]) * SCALE) as i32 as u32) << 8);
        Some(Modulation { shifts, stretch: 1.0 + self.amounts[2].value * self.ratio })
    }

    /// They die away with the source, whose level goes from `levels[0]` to `levels[1]` in this block.
    pub fn add_to(&mut self, sides: &mut [Block], levels: [f32; 2], step: f64, share: f64) {
        let mut add = |block: Block, mut gains: Block| {
            let dying = ramp(levels[0].min(1.0), levels[1].min(1.0));
            multiply(std::slice::from_mut(&mut gains), &dying);
            for side in sides.iter_mut() {
                add_scaled(side, &block, &gains);
            }
        };
        if let Some(gains) = self.amounts[0].next_block(share) {
            add(self.sub.advance(step / 2.0).map(sine), gains);
        }
        if let Some(gains) = self.amounts[1].next_block(share) {
            add(self.noise.next_block(), gains);
        }
    }
}
