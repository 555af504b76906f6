//! CV objects: curves that move one value of other notes while they last.

use std::sync::Arc;

use super::Code;
use crate::config::Target;
use crate::param::{Param, Range, Values};
use crate::timbre::Wave;
use crate::units::{Hertz, Seconds};

#[derive(Clone, Debug)]
pub struct Cv {
    pub curve: Curve,
    pub target: Param,
    /// Whose notes it moves.
    pub actors: Vec<usize>,
    /// If it names a transport, it also moves the notes that child scenes send there.
    pub output: Option<Target>,
    /// Its arguments as they were written, for the outputs that list them.
    pub arguments: Values,
}

#[derive(Clone, Debug)]
pub enum Curve {
    Adsr { attack: Seconds, decay: Seconds, sustain: f64, release: Seconds, stretches: bool },
    Lfo { rate: Hertz, amplitude: f64, shape: Wave },
    Ramp { from: f64, to: f64 },
    Code(Arc<Code>),
}

impl Curve {
    /// `None` for code.
    pub fn at(&self, Seconds(time): Seconds, Seconds(duration): Seconds) -> Option<f64> {
        Some(match *self {
            Self::Adsr { attack, decay, sustain, release, stretches } => {
                let whole = attack.0 + decay.0 + release.0;
                let scale = if stretches && whole > 0.0 { duration / whole } else { 1.0 };
                let [attack, decay, release] = [attack, decay, release].map(|time| time.0 * scale);
                let held = |time: f64| match time - attack {
                    ..0.0 => time / attack,
                    after if after < decay => 1.0 + (sustain - 1.0) * after / decay,
                    _ => sustain,
                };
                // A release longer than the whole would leave no room to rise.
                let released = (duration - release).max(attack.min(duration / 2.0));
                if time <= released { held(time) } else { held(released) * (duration - time) / (duration - released) }
            }
            Self::Lfo { rate, amplitude, shape } => {
                let phase = (time * rate.0).fract();
                amplitude
                    * match shape {
                        Wave::Sine => libm::sin(std::f64::consts::TAU * phase),
                        Wave::Triangle => 1.0 - 4.0 * ((phase + 0.25).fract() - 0.5).abs(),
                        Wave::Square => (0.5 - phase).signum(),
                        Wave::Sawtooth => 2.0 * (phase + 0.5).fract() - 1.0,
                    }
            }
            Self::Ramp { from, to } => from + (to - from) * time / duration,
            Self::Code(_) => return None,
        })
    }
}

impl Cv {
    /// The curve's value in the units of its target. For `gain` that is a factor.
    pub fn scaled(&self, value: f64) -> f64 {
        let is_bipolar = matches!(self.curve, Curve::Lfo { .. });
        match &self.target {
            Param::Cutoff => {
                let hz = if matches!(self.curve, Curve::Ramp { .. }) { value } else { cutoff(value) };
                hz.clamp(20.0, 20_000.0)
            }
            Param::Pan => Range::MIDI.clamp(64.0 + 63.0 * value),
            Param::Gain => if is_bipolar { 1.0 + value } else { value }.max(0.0),
            other => {
                let Range { least, most } = other.range().unwrap_or(Range::MIDI);
                let share = if is_bipolar { (1.0 + value) / 2.0 } else { value };
                least + (most - least) * share.clamp(0.0, 1.0)
            }
        }
    }
}

/// The cutoff, in hertz, that a value from 0 to 1 stands for.
pub fn cutoff(value: f64) -> f64 {
    200.0 + 3800.0 * value
}
