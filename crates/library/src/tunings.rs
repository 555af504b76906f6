//! Tunings as the library writes them.

use serde::Deserialize;

use super::Library;
use bpd_model::tuning::{Temperament, Tuning, WHITE_KEYS};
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

    /// `None` for an unknown name. `anchor` is the key of a keyboard table that keeps its equal-tempered pitch, and
    /// `reference` replaces the tuning's own.
    pub fn tuning(&self, name: &str, anchor: Option<i32>, reference: Option<Hertz>) -> Option<Result<Tuning, String>> {
        let entry = self.tuning_entry(name)?;
        Some(match &entry.like {
            None => entry.build(entry, anchor, reference),
            Some(_)
                if entry.equal.is_some()
                    || !entry.ratios.is_empty()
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
        let temperament = match self.equal {
            Some(steps) => Temperament::equal(steps.into(), period),
            None => {
                Temperament { ratios: self.ratios.split_whitespace().map(ratio).collect::<Result<_, _>>()?, period }
            }
        };
        if temperament.ratios.is_empty()
            || stepped.steps.as_ref().is_some_and(Vec::is_empty)
            || !(1.001..=100.0).contains(&period)
        {
            return Err("it needs `ratios` or `equal`, and a period above 1".to_owned());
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
