//! An equaliser as a DJ's mixer has it: crossovers part the sound into three bands, and each has a fader.
//!
//! The filters never change, so a fader can jump without a click, and can take its band away altogether.

use biquad::{Biquad, Coefficients, DirectForm2Transposed, Q_BUTTERWORTH_F64, Type};

use super::Setting;
use crate::synth::{ABOVE_DENORMALS, BLOCK, Block};
use bpd_model::units::{Hertz, SampleRate};

const CROSSOVERS: [Hertz; 2] = [Hertz(250.0), Hertz(3500.0)];

type Filter = DirectForm2Transposed<f64>;

fn filter(kind: Type<f64>, hz: Hertz, rate: SampleRate) -> Filter {
    let of_half_the_rate = (2.0 * hz.0 / f64::from(rate.0)).min(0.9);
    let coefficients = Coefficients::from_normalized_params(kind, of_half_the_rate, Q_BUTTERWORTH_F64);
    Filter::new(coefficients.expect("the frequency is below half the rate, and the quality is above 0"))
}

/// Linkwitz and Riley's: two equal filters in a row for each half. The halves add up to a flat response.
#[derive(Clone, Copy)]
struct Crossover([[Filter; 2]; 2]);

impl Crossover {
    fn new(hz: Hertz, rate: SampleRate) -> Self {
        Self([Type::LowPass, Type::HighPass].map(|kind| [filter(kind, hz, rate); 2]))
    }

    fn split(&mut self, sample: f64) -> [f64; 2] {
        let run = |sample: f64, filter: &mut Filter| filter.run(sample + f64::from(ABOVE_DENORMALS));
        self.0.each_mut().map(|half| half.iter_mut().fold(sample, run))
    }
}

#[derive(Clone, Copy)]
struct Side {
    crossovers: [Crossover; 2],
    /// Gives the low band the delay that the upper crossover gives the others.
    aligner: Filter,
}

pub struct Equaliser([Side; 2]);

impl Equaliser {
    pub fn new(rate: SampleRate) -> Self {
        let crossovers = CROSSOVERS.map(|hz| Crossover::new(hz, rate));
        Self([Side { crossovers, aligner: filter(Type::AllPass, CROSSOVERS[1], rate) }; 2])
    }

    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        let gains = [0, 1, 2].map(|band| setting.gains(band));
        for (block, Side { crossovers: [lower, upper], aligner }) in sides.iter_mut().zip(&mut self.0) {
            for index in 0..BLOCK {
                let [low, rest] = lower.split(block[index].into());
                let [middle, high] = upper.split(rest);
                let bands = [aligner.run(low), middle, high];
                block[index] = bands.iter().zip(&gains).map(|(band, gains)| *band as f32 * gains[index]).sum();
            }
        }
    }
}
