//! From a written pitch to the one that sounds.

use std::sync::Arc;

use super::state::State;
use bpd_model::control::{Pivot, Ramped};
use bpd_model::tuning::{Degree, Pitch, Tuning, WrittenPitch};
use bpd_model::units::{Beats, Hertz};

/// No ear or device goes beyond these.
const AUDIBLE: std::ops::RangeInclusive<f64> = 1e-3..=1e6;

/// Those worked out so far, by the address of their scale, its block key, and their key.
pub type Pitches = rustc_hash::FxHashMap<(usize, i32, i32), Option<Pitch>>;

impl State {
    pub fn transposition(&self, date: Beats) -> f64 {
        self.line(&Ramped::Transpose).at(date).unwrap_or(0.0)
    }

    pub fn whole_transposition(&self, date: Beats) -> i32 {
        match self.transposition(date) {
            whole if whole == f64::from(whole as i16) => whole as i32,
            // Sums of hundredths must not fall just short of a half.
            steps => ((steps * 1e6).round() / 1e6).round().clamp(-1e6, 1e6) as i32,
        }
    }

    /// `None` for a key that its scale leaves silent, or that is moved beyond all hearing.
    pub fn pitch(
        &self,
        written: &WrittenPitch,
        (date, transposition): (Beats, i32),
        concert_a: Hertz,
        known: &mut Pitches,
    ) -> Option<Pitch> {
        let pitch = match written {
            WrittenPitch::Key(key) => {
                let key = self.mapped(self.moved(*key, transposition), date);
                let (scale, block) =
                    self.scale.as_ref().map_or((0, 0), |(scale, block)| (Arc::as_ptr(scale).addr(), *block));
                (*known.entry((scale, block, key)).or_insert_with(|| match &self.scale {
                    Some((scale, _)) => scale.pitch(key, block, concert_a),
                    None => Some(Pitch::of_key(key, concert_a)),
                }))?
            }
            WrittenPitch::Degree(degree, own) => {
                let tuning = self.tuning.as_ref().filter(|tuning| tuning.steps.len() == own.steps.len()).unwrap_or(own);
                Pitch::of_hz(self.tuned(*degree, tuning, transposition))
            }
        };
        Some(pitch).filter(|pitch| AUDIBLE.contains(&pitch.hz.0))
    }

    fn moved(&self, key: i32, transposition: i32) -> i32 {
        let expand = |key| match self.expansion {
            Some((Pivot::Key(centre), factor)) => fold(expanded(key, centre, factor)),
            _ => key,
        };
        let transpose = |key| if transposition == 0 { key } else { fold(key + transposition) };
        if self.expands_first { transpose(expand(key)) } else { expand(transpose(key)) }
    }

    fn mapped(&self, key: i32, date: Beats) -> i32 {
        let corner = |corner| self.line(&Ramped::KeyMap(corner)).whole_at(date);
        let Some(from_low) = corner(0) else { return key };
        let [to_low, from_high, to_high] = [1, 2, 3].map(|index| corner(index).unwrap_or(0.0));
        if from_low >= from_high || !(from_low..=from_high).contains(&key.into()) {
            return key;
        }
        to_low as i32 + ((f64::from(key) - from_low) * (to_high - to_low) / (from_high - from_low)).round() as i32
    }

    fn tuned(&self, mut degree: Degree, tuning: &Tuning, transposition: i32) -> Hertz {
        let mut is_moved_by_steps = transposition != 0;
        if let Some((pivot, factor)) = self.expansion {
            let centre = match pivot {
                Pivot::Degree(pivot) => tuning.step(tuning.along(pivot, 0)),
                Pivot::Key(key) => key - 60,
            };
            let step = expanded(tuning.step(degree), centre, factor);
            if step != tuning.step(degree) {
                (degree, is_moved_by_steps) = (tuning.degree_at(step), true);
            }
        }
        let degree = tuning.along(degree, self.shift);
        if is_moved_by_steps { tuning.hz_at(tuning.step(degree) + transposition) } else { tuning.hz(degree) }
    }
}

fn expanded(step: i32, centre: i32, factor: f64) -> i32 {
    centre + (f64::from(step - centre) * factor).round().clamp(-1e6, 1e6) as i32
}

/// Brings a key back among MIDI's by octaves.
pub fn fold(key: i32) -> i32 {
    match key {
        ..0 => key.rem_euclid(12),
        128.. => 116 + (key - 116) % 12,
        _ => key,
    }
}
