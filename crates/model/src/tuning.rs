//! From steps and keys to frequencies.

mod key;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use key::{Interval, KeySignature, ScaleNote};

use crate::units::{Cents, Hertz};

/// In semitones above C.
pub const WHITE_KEYS: [i32; 7] = [0, 2, 4, 5, 7, 9, 11];

/// Frequency ratios that repeat at a period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Temperament {
    /// The ratio of each step. There is at least one, and all are above 0.
    pub ratios: Vec<f64>,
    pub period: f64,
}

impl Temperament {
    pub fn equal(steps: u32, period: f64) -> Self {
        Self { ratios: (0..steps).map(|step| period.powf(f64::from(step) / f64::from(steps))).collect(), period }
    }

    pub fn size(&self) -> i32 {
        self.ratios.len() as i32
    }

    pub fn ratio(&self, step: i32) -> f64 {
        self.ratios[step.rem_euclid(self.size()) as usize] * self.period.powi(step.div_euclid(self.size()))
    }
}

/// What a note sounds as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pitch {
    pub hz: Hertz,
    /// On MIDI's scale. BP3 leaves the synthesiser's own reference out of it, so it need not follow from `hz`.
    pub key: f64,
    /// Whether MIDI needs a bend, and so a channel, for this note alone.
    pub is_retuned: bool,
}

impl Pitch {
    pub fn of_key(key: i32, concert_a: Hertz) -> Self {
        Self { hz: Hertz::of_key(key.into(), concert_a), key: key.into(), is_retuned: false }
    }

    /// It may lie outside MIDI's keys.
    pub fn nearest_key(self) -> i32 {
        // Most are whole, and rounding is slow.
        if self.key == f64::from(self.key as i32) { self.key as i32 } else { self.key.round() as i32 }
    }

    pub fn of_hz(hz: Hertz) -> Self {
        /// Half a cent: nobody hears less.
        const IN_TUNE: f64 = 0.005;
        let key = hz.to_key();
        Self { hz, key, is_retuned: (key - key.round()).abs() > IN_TUNE }
    }
}

/// A BP3 or Scala scale: successive keys take successive degrees.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    pub degrees: Temperament,
    pub base_key: i32,
    pub base_hz: Hertz,
    /// The keys that are silent, if it is from Scala. Such a scale names true frequencies, on MIDI too.
    pub keyboard: Option<Vec<i32>>,
}

impl Scale {
    /// Whether its numbers are such as a file of scales can give.
    pub fn is_playable(&self) -> bool {
        let Temperament { ratios, period } = &self.degrees;
        let mut numbers = ratios.iter().chain([period, &self.base_hz.0]);
        !ratios.is_empty() && numbers.all(|number| (1e-6..1e6).contains(number)) && (0..128).contains(&self.base_key)
    }

    /// The key that keeps its pitch, unless a piece names another.
    pub fn usual_block_key(&self) -> i32 {
        if self.keyboard.is_some() { self.base_key } else { 60 }
    }

    /// How far a key lies above the base key.
    pub fn cents(&self, key: i32) -> f64 {
        1200.0 * self.degrees.ratio(key - self.base_key).log2()
    }

    /// The whole scale is moved so that the degree of `block_key` keeps an equal-tempered pitch.
    pub fn pitch(&self, key: i32, block_key: i32, concert_a: Hertz) -> Option<Pitch> {
        let block = self.cents(self.base_key + (block_key - self.base_key).rem_euclid(self.degrees.size()));
        let cents = self.cents(key) + 100.0 * (block / 100.0).round() - block;
        match &self.keyboard {
            Some(silent) if silent.contains(&key) => None,
            Some(_) => Some(Pitch::of_hz(self.base_hz.shifted(Cents(cents)))),
            None => {
                let hz = Hertz(self.base_hz.0 * concert_a.0 / Hertz::CONCERT_A.0).shifted(Cents(cents));
                Some(Pitch { hz, key: f64::from(self.base_key) + cents / 100.0, is_retuned: true })
            }
        }
    }
}

/// A note of a scene's alphabet, before it is tuned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Degree {
    /// Its place in the alphabet.
    pub note: i32,
    /// In steps of the temperament.
    pub alteration: i32,
    /// Periods above the home register.
    pub register: i32,
}

/// A scene's tuning: each note of an alphabet on a step of a temperament.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuning {
    pub temperament: Temperament,
    pub steps: Vec<i32>,
    pub reference_step: i32,
    pub reference: Hertz,
    /// The ratio of each alteration that is not simply so many steps.
    pub alterations: Vec<(i32, f64)>,
}

impl Tuning {
    pub fn step(&self, degree: Degree) -> i32 {
        self.steps[degree.note as usize] + degree.alteration + degree.register * self.temperament.size()
    }

    pub fn hz_at(&self, step: i32) -> Hertz {
        Hertz(self.reference.0 * self.temperament.ratio(step) / self.temperament.ratio(self.reference_step))
    }

    pub fn hz(&self, degree: Degree) -> Hertz {
        match self.alterations.iter().find(|(steps, _)| *steps == degree.alteration) {
            Some((_, ratio)) => Hertz(self.hz_at(self.step(Degree { alteration: 0, ..degree })).0 * ratio),
            None => self.hz_at(self.step(degree)),
        }
    }

    /// The key of a keyboard that has this note's name, if the alphabet is laid out like a keyboard.
    pub fn untuned_key(&self, degree: Degree) -> Option<i32> {
        const MIDDLE_C: i32 = 60;
        if self.temperament.size() == 12 {
            return Some(MIDDLE_C + self.step(degree));
        }
        let white = WHITE_KEYS.get(degree.note as usize).filter(|_| self.steps.len() == WHITE_KEYS.len())?;
        Some(MIDDLE_C + white + degree.alteration.signum() + 12 * degree.register)
    }

    /// Names a step as the note at or below it, with an alteration.
    pub fn degree_at(&self, step: i32) -> Degree {
        let register = step.div_euclid(self.temperament.size());
        let within = step.rem_euclid(self.temperament.size());
        let (note, below) = (0..)
            .zip(&self.steps)
            .filter(|(_, step)| **step <= within)
            .max_by_key(|(_, step)| **step)
            .unwrap_or((0, &self.steps[0]));
        Degree { note, alteration: within - below, register }
    }

    /// The note so many places along the alphabet, with the same alteration.
    pub fn along(&self, degree: Degree, places: i32) -> Degree {
        let place = degree.note + places;
        let notes = self.steps.len() as i32;
        Degree { note: place.rem_euclid(notes), register: degree.register + place.div_euclid(notes), ..degree }
    }
}

/// A pitch as a piece writes it.
#[derive(Clone, Debug, PartialEq)]
pub enum WrittenPitch {
    Key(i32),
    Degree(Degree, Arc<Tuning>),
    /// With the scene's own key, which holds unless a passage has another.
    InKey(ScaleNote, Arc<KeySignature>),
}

impl WrittenPitch {
    /// The ratio at which its tuning repeats.
    pub fn period(&self) -> f64 {
        match self {
            Self::Key(_) => 2.0,
            Self::Degree(_, tuning) => tuning.temperament.period,
            Self::InKey(_, key) => key.tuning.temperament.period,
        }
    }

    /// What it sounds as where no control moves it.
    pub fn unmoved(&self, concert_a: Hertz) -> Pitch {
        match self {
            Self::Key(key) => Pitch::of_key(*key, concert_a),
            Self::Degree(degree, tuning) => Pitch::of_hz(tuning.hz(*degree)),
            Self::InKey(note, key) => Pitch::of_hz(key.tuning.hz(key.degree(*note))),
        }
    }
}
