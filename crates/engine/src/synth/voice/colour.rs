//! What a voice does to its source: the low-pass filter, then drive and crush, and then the high-pass filter.

use crate::arrange::Source;
use crate::synth::drive::{Drive, crush};
use crate::synth::filter::{BlockFilter, Pass};
use crate::synth::smooth::{self, Slope, Smoothed};
use crate::synth::{BLOCK, Block, VoiceSpec, decay_factor};
use bpd_model::instrument::{Analogue, Instrument, Model};
use bpd_model::param::Dial;
use bpd_model::units::{Hertz, SampleRate, Seconds};

/// Joins the steps of a CV object, and still lets an envelope snap.
const SMOOTHING: Seconds = Seconds::from_millis(4.0);
/// In this time a stage comes in that a knob adds to a sounding note.
const ENTRY: Seconds = Seconds::from_millis(8.0);
/// Where a stage goes when it is no longer asked for.
const OPEN_LOW_PASS: f64 = 20_000.0;
const OPEN_HIGH_PASS: f64 = 5.0;
const ALL_BITS: f64 = 24.0;

/// One step, which a voice has only once it is asked for.
struct Stage<T> {
    unit: T,
    /// Its cutoff, its amount or its bits.
    amount: Smoothed,
    presence: Slope,
}

impl<T> Stage<T> {
    /// Without `wanted`, a stage that is there goes to `idle`.
    fn follow(stage: &mut Option<Self>, wanted: Option<f64>, idle: f64, presence: Slope, make: impl FnOnce(f64) -> T) {
        match (stage.as_mut(), wanted) {
            (Some(stage), _) => stage.amount.wanted = wanted.unwrap_or(idle),
            (None, Some(amount)) => *stage = Some(Self { unit: make(amount), amount: Smoothed::at(amount), presence }),
            (None, None) => {}
        }
    }

    fn apply(&mut self, sides: &mut [Block], run: impl FnOnce(&mut T, &mut Smoothed, &mut [Block])) {
        let Some(presence) = self.presence.next_block() else { return run(&mut self.unit, &mut self.amount, sides) };
        let mut both = [sides[0], sides[sides.len() - 1]];
        run(&mut self.unit, &mut self.amount, &mut both[..sides.len()]);
        for (side, wet) in sides.iter_mut().zip(&both) {
            smooth::blend(side, wet, &presence.map(smooth::eased));
        }
    }
}

/// By which the low-pass filter starts away from its cutoff.
enum Opening {
    /// An instrument's own: by so many times the cutoff, which falls by a factor in each block.
    Own(f64, f64),
    /// So many octaves, which are gone after a time.
    Written(Smoothed, Seconds),
}

pub struct Colour {
    low_pass: Option<Stage<BlockFilter>>,
    quality: Smoothed,
    opening: Opening,
    drive: Option<Stage<[Drive; 2]>>,
    crush: Option<Stage<()>>,
    high_pass: Option<Stage<BlockFilter>>,
}

impl Colour {
    pub fn new(spec: &VoiceSpec, rate: SampleRate) -> Self {
        let own = match (spec.source, &spec.sampled) {
            (Source::Tone(Instrument { model: Model::Subtractive(analogue), .. }), None) => {
                analogue.opening * spec.force
            }
            _ => 0.0,
        };
        let opening = match spec.dials.get(Dial::FilterEnvelope) {
            Some(octaves) => Opening::Written(Smoothed::at(octaves.into()), spec.time(Dial::FilterDecay)),
            None => {
                let closing =
                    spec.dials.get(Dial::FilterDecay).map_or(Analogue::CLOSING, |_| spec.time(Dial::FilterDecay));
                Opening::Own(own.into(), decay_factor(closing, rate).powi(BLOCK as i32))
            }
        };
        let quality = Smoothed::at(spec.timbre.quality());
        let mut colour = Self { low_pass: None, quality, opening, drive: None, crush: None, high_pass: None };
        colour.take_on(spec, Slope::FULL, rate);
        colour
    }

    pub fn follow(&mut self, spec: &VoiceSpec, rate: SampleRate) {
        self.take_on(spec, Slope::rising(ENTRY, rate), rate);
    }

    fn take_on(&mut self, spec: &VoiceSpec, presence: Slope, rate: SampleRate) {
        let given = |dial| spec.dials.get(dial).filter(|number| *number > 0.0).map(f64::from);
        self.quality.wanted = spec.timbre.quality();
        let first_opening = match &mut self.opening {
            Opening::Own(times, _) => 1.0 + *times,
            Opening::Written(octaves, _) => {
                octaves.wanted = spec.dials.number(Dial::FilterEnvelope).into();
                octaves.value.exp2()
            }
        };
        let low_pass = |hz| BlockFilter::new(Pass::Low, Hertz(hz * first_opening), spec.timbre.quality(), rate);
        let high_pass = |hz| BlockFilter::new(Pass::High, Hertz(hz), std::f64::consts::FRAC_1_SQRT_2, rate);
        Stage::follow(&mut self.low_pass, spec.timbre.cutoff.map(|hz| hz.0), OPEN_LOW_PASS, presence, low_pass);
        Stage::follow(&mut self.drive, given(Dial::Drive), 0.0, presence, |_| [Drive::SILENT; 2]);
        Stage::follow(&mut self.crush, given(Dial::Crush), ALL_BITS, presence, |_| ());
        Stage::follow(&mut self.high_pass, given(Dial::HighPass), OPEN_HIGH_PASS, presence, high_pass);
    }

    /// `age` is that of the note at the block's end.
    pub fn apply(&mut self, sides: &mut [Block], age: Seconds, rate: SampleRate) {
        let share = smooth::share(SMOOTHING, rate);
        let amounts = |amount: &mut Smoothed| [amount.value as f32, amount.advance(share) as f32];
        if let Some(stage) = &mut self.low_pass {
            let opening = self.opening.advance(age, share);
            let quality = self.quality.advance_by_ratio(share);
            stage.apply(sides, |filter, cutoff, sides| {
                filter.apply(sides, Hertz(cutoff.advance_by_ratio(share) * opening), quality, rate);
            });
        }
        if let Some(stage) = &mut self.drive {
            stage.apply(sides, |drives, amount, sides| {
                let amounts = amounts(amount);
                for (drive, side) in drives.iter_mut().zip(sides) {
                    drive.apply(side, amounts, 1.0);
                }
            });
        }
        if let Some(stage) = &mut self.crush {
            stage.apply(sides, |(), bits, sides| {
                let bits = amounts(bits);
                for side in sides {
                    crush(side, bits);
                }
            });
        }
        if let Some(stage) = &mut self.high_pass {
            stage.apply(sides, |filter, cutoff, sides| {
                filter.apply(sides, Hertz(cutoff.advance_by_ratio(share)), std::f64::consts::FRAC_1_SQRT_2, rate);
            });
        }
    }
}

impl Opening {
    /// The factor of the cutoff at the end of the next block.
    fn advance(&mut self, age: Seconds, share: f64) -> f64 {
        match self {
            Self::Own(times, factor) => {
                *times = if *times > 1e-3 { *times * *factor } else { 0.0 };
                1.0 + *times
            }
            Self::Written(_, time) if age >= *time => 1.0,
            Self::Written(octaves, time) => (octaves.advance(share) * (1.0 - age.0 / time.0).powi(2)).exp2(),
        }
    }
}
