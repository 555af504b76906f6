//! The numbers of a sound, in a form that a real-time thread can copy.

use serde::{Deserialize, Serialize};

use super::{Level, Moving, Param, Takes, Values};

/// Makes the enum and its list. Each variant has the name of its parameter.
macro_rules! dials {
    ($($variant:ident)*) => {
        /// A parameter that the built-in sound reads as a plain number.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum Dial {
            $($variant,)*
        }

        impl Dial {
            pub const ALL: &[Dial] = &[$(Self::$variant),*];

            pub fn param(self) -> Param {
                match self {
                    $(Self::$variant => Param::$variant,)*
                }
            }

            pub fn of(param: &Param) -> Option<Self> {
                match param {
                    $(Param::$variant => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

dials! {
    Volume Pan Fader ReverbSend DelaySend Cutoff Resonance Detune
    Decay Sustain HighPass FilterEnvelope FilterDecay Drive Crush Unison Spread Sub Noise Fm FmRatio Vibrato VibratoRate
    Glide Cut Tune Begin End Speed Fit Slices Slice
}

impl Dial {
    /// Whether it can be set from outside without scoring anything again. The others decide how long notes are held,
    /// or are also MIDI's pitch.
    pub fn is_knob(self) -> bool {
        !matches!(self, Self::Glide | Self::Fit | Self::Slices | Self::Slice | Self::Detune)
    }

    /// Whether a sounding note goes on following a curve. Levels and filters do, and what colours the tone.
    pub fn follows_curves(self) -> bool {
        use Dial::*;
        matches!(self, Volume | Pan | Fader | ReverbSend | DelaySend | Cutoff | Resonance | HighPass)
            || matches!(self, Drive | Crush | Spread | Sub | Noise | Fm | Vibrato | VibratoRate)
    }

    /// Whether only the built-in sound knows it, so that other outputs are just handed what a note carries.
    pub fn is_handed_on(self) -> bool {
        matches!(self.param().row().takes, Takes::AnythingButHears(_))
    }

    pub fn moving(self) -> Moving {
        match self {
            Self::Volume => Moving::Level(Level::Volume),
            Self::Pan => Moving::Level(Level::Pan),
            Self::Cutoff => Moving::Cutoff,
            other => Moving::Dial(other),
        }
    }

    pub fn clamp(self, number: f64) -> f64 {
        self.param().heard_range().map_or(number, |range| range.clamp(number))
    }
}

/// A number for some of the dials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dials {
    /// One bit for each dial that has a number.
    given: u32,
    numbers: [f32; Dial::ALL.len()],
}

impl Dials {
    /// Those of the values that only the built-in sound knows.
    pub fn of_sound(values: &Values) -> Self {
        let mut dials = Self::default();
        for (param, _) in values.iter() {
            if let Some((dial, number)) = Dial::of(param).filter(|dial| dial.is_handed_on()).zip(values.number(param)) {
                dials.set(dial, number as f32);
            }
        }
        dials
    }

    #[inline]
    pub fn get(&self, dial: Dial) -> Option<f32> {
        (self.given >> dial as u32 & 1 == 1).then(|| self.numbers[dial as usize])
    }

    /// Its number, or else its parameter's default.
    #[inline]
    pub fn number(&self, dial: Dial) -> f32 {
        self.get(dial).unwrap_or_else(|| dial.param().row().default.unwrap_or_default() as f32)
    }

    pub fn set(&mut self, dial: Dial, number: f32) {
        self.given |= 1 << dial as u32;
        self.numbers[dial as usize] = number;
    }

    pub fn is_empty(&self) -> bool {
        self.given == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = (Dial, f32)> {
        let count = (u32::BITS - self.given.leading_zeros()) as usize;
        Dial::ALL[..count].iter().filter_map(|dial| Some((*dial, self.get(*dial)?)))
    }
}
