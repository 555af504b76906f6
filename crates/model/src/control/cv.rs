//! CV objects: curves that move one value of other notes while they last.

use std::sync::Arc;

use super::{Code, Value};
use crate::config::Target;
use crate::timbre::Wave;
use crate::units::{Hertz, Seconds};

#[derive(Clone, Debug)]
pub struct Cv {
    pub curve: Curve,
    /// A key of the runtime, `gain`, or a controller such as `cc74`.
    pub target: Arc<str>,
    /// Whose notes it moves.
    pub actors: Vec<usize>,
    /// If it names a transport, it also moves the notes that child scenes send there.
    pub output: Option<Target>,
    /// As written, by name.
    pub arguments: Vec<(Arc<str>, Value)>,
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
        let swings = matches!(self.curve, Curve::Lfo { .. });
        match &*self.target {
            "filter" => {
                (if matches!(self.curve, Curve::Ramp { .. }) { value } else { cutoff(value) }).clamp(20.0, 20_000.0)
            }
            "pan" => (64.0 + 63.0 * value).clamp(0.0, 127.0),
            "gain" => (f64::from(u8::from(swings)) + value).max(0.0),
            key => {
                let (least, most) = super::bpscript::range(key).unwrap_or((0.0, 127.0));
                least + (most - least) * (if swings { (1.0 + value) / 2.0 } else { value }).clamp(0.0, 1.0)
            }
        }
    }
}

/// In hertz.
pub fn cutoff(value: f64) -> f64 {
    200.0 + 3800.0 * value
}
