//! Tunings as the library writes them.

use std::sync::Arc;

use serde::Deserialize;

use super::Library;
use bpd_model::tuning::{Scale, Temperament, Tuning, WHITE_KEYS};
use bpd_model::units::{Hertz, Ratio};

const MIDDLE_C: i32 = 60;
/// A double sharp, in quarter tones.
const WIDEST_ALTERATION: i32 = 4;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TuningEntry {
    also: Vec<String>,
    /// Another tuning, from which all but the steps are taken.
    like: Option<String>,
    equal: Option<u16>,
    ratios: String,
    fifths: Option<Fifths>,
    period: Option<f64>,
    /// One a note, unless given.
    steps: Option<Vec<i16>>,
    reference: Option<Reference>,
    /// The ratio of one step of alteration upward. Without it, an alteration is so many steps.
    sharp: Option<String>,
    /// The inverse of `sharp`, unless given.
    flat: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Reference {
    /// Its place in the alphabet, from 0.
    note: usize,
    hz: f64,
}

/// A keyboard table as a tuner lays it: a chain of eleven fifths, each narrowed by a share of a comma.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fifths {
    /// The key at the bottom of the chain, in semitones above C.
    from: u8,
    comma: Comma,
    /// A share below 0 widens its fifth. One share alone stands for all eleven.
    narrowed: String,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Comma {
    /// By which twelve pure fifths pass seven octaves.
    Pythagorean,
    /// By which four pure fifths pass a pure third and two octaves.
    Syntonic,
}

impl Fifths {
    fn ratios(&self) -> Result<Vec<f64>, String> {
        const FIFTHS: usize = 11;
        let share = |text: &str| {
            let (sign, size) = text.strip_prefix('-').map_or((1.0, text), |size| (-1.0, size));
            let size = Ratio::parse(size).map(|size| size.to_f64()).filter(|size| *size <= 2.0);
            size.map(|size| sign * size).ok_or_else(|| format!("`{text}` is not a share of a comma"))
        };
        let shares = match self.narrowed.split_whitespace().map(share).collect::<Result<Vec<_>, _>>()? {
            one if one.len() == 1 => one.repeat(FIFTHS),
            all if all.len() == FIFTHS => all,
            _ => return Err("`narrowed` takes one share, or eleven".to_owned()),
        };
        let comma: f64 = match self.comma {
            Comma::Pythagorean => 531_441.0 / 524_288.0,
            Comma::Syntonic => 81.0 / 80.0,
        };
        // In octaves above the bottom of the chain.
        let mut heights = [0.0; 12];
        let mut key = usize::from(self.from) % 12;
        for share in shares {
            heights[(key + 7) % 12] = heights[key] + 1.5_f64.log2() - share * comma.log2();
            key = (key + 7) % 12;
        }
        Ok(heights.iter().map(|height| (height - heights[0]).rem_euclid(1.0).exp2()).collect())
    }
}

fn ratio(text: &str) -> Result<f64, String> {
    Ratio::parse(text)
        .map(|ratio| ratio.to_f64())
        .filter(|ratio| *ratio > 0.0)
        .ok_or_else(|| format!("`{text}` is not a ratio above 0"))
}

impl Library {
    fn tuning_entry(&self, name: &str) -> Option<&TuningEntry> {
        self.tuning.get(name).or_else(|| self.tuning.values().find(|entry| entry.also.iter().any(|also| also == name)))
    }

    pub fn tuning_names(&self) -> impl Iterator<Item = &str> {
        self.tuning.iter().flat_map(|(name, entry)| entry.also.iter().chain([name])).map(String::as_str)
    }

    /// The tunings that are tables of twelve keys, and so can tune any piece.
    pub fn keyboard_scales(&self) -> impl Iterator<Item = (Arc<str>, Arc<Scale>)> {
        let tables = self.tuning.iter().filter(|(_, entry)| entry.reference.is_none() && entry.like.is_none());
        tables.filter_map(|(name, entry)| {
            let degrees = entry.build(entry, None, None).ok()?.temperament;
            let base_hz = Hertz::of_key(MIDDLE_C.into(), Hertz::CONCERT_A);
            Some((name.as_str().into(), Arc::new(Scale { degrees, base_key: MIDDLE_C, base_hz, keyboard: None })))
        })
    }

    /// `None` for an unknown name. `anchor` is the key of a keyboard table that keeps its equal-tempered pitch, and
    /// `reference` replaces the tuning's own.
    pub fn tuning(&self, name: &str, anchor: Option<i32>, reference: Option<Hertz>) -> Option<Result<Tuning, String>> {
        let entry = self.tuning_entry(name)?;
        Some(match &entry.like {
            None => entry.build(entry, anchor, reference),
            Some(_)
                if entry.equal.is_some()
                    || !entry.ratios.is_empty()
                    || entry.fifths.is_some()
                    || entry.period.is_some()
                    || entry.reference.is_some()
                    || entry.sharp.is_some()
                    || entry.flat.is_some() =>
            {
                Err("beside `like` only `steps` can be given".to_owned())
            }
            Some(like) => match self.tuning_entry(like) {
                Some(model) => model.build(entry, anchor, reference),
                None => Err(format!("it is like `{like}`, which is not a tuning")),
            },
        })
    }
}

impl TuningEntry {
    fn build(&self, stepped: &Self, anchor: Option<i32>, replaced: Option<Hertz>) -> Result<Tuning, String> {
        let period = self.period.unwrap_or(2.0);
        let temperament = match (self.equal, &self.fifths) {
            (Some(steps), _) => Temperament::equal(steps.into(), period),
            (None, Some(fifths)) => Temperament { ratios: fifths.ratios()?, period },
            (None, None) => {
                Temperament { ratios: self.ratios.split_whitespace().map(ratio).collect::<Result<_, _>>()?, period }
            }
        };
        if temperament.ratios.is_empty()
            || stepped.steps.as_ref().is_some_and(Vec::is_empty)
            || !(1.001..=100.0).contains(&period)
        {
            return Err("it needs `ratios`, `equal` or `fifths`, and a period above 1".to_owned());
        }
        let written_steps = stepped.steps.as_ref().or(self.steps.as_ref());
        let written_steps = written_steps.map(|steps| steps.iter().copied().map(i32::from).collect::<Vec<_>>());
        let (steps, reference_step, reference) = match self.reference {
            Some(Reference { note, hz }) => {
                let steps = written_steps.unwrap_or_else(|| (0..temperament.size()).collect());
                let step = match steps.get(note) {
                    Some(step) if hz > 0.0 => *step,
                    _ => return Err("its reference is not one of its notes".to_owned()),
                };
                (steps, step, replaced.unwrap_or(Hertz(hz)))
            }
            None if written_steps.is_some() => return Err("`steps` need a `reference`".to_owned()),
            None if temperament.size() == 12 => {
                let anchor = anchor.unwrap_or(MIDDLE_C);
                (
                    WHITE_KEYS.to_vec(),
                    anchor - MIDDLE_C,
                    Hertz::of_key(anchor.into(), replaced.unwrap_or(Hertz::CONCERT_A)),
                )
            }
            None => return Err("with no reference it is a keyboard table, and needs twelve ratios".to_owned()),
        };
        let mut alterations = Vec::new();
        if let Some(sharp) = self.sharp.as_deref().map(ratio).transpose()? {
            let flat = self.flat.as_deref().map(ratio).transpose()?.unwrap_or(sharp.recip());
            alterations.extend(
                (1..=WIDEST_ALTERATION).flat_map(|steps| [(steps, sharp.powi(steps)), (-steps, flat.powi(steps))]),
            );
        }
        Ok(Tuning { temperament, steps, reference_step, reference, alterations })
    }
}
