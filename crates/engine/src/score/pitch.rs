//! From a written pitch to the one that sounds.

use std::sync::Arc;

use super::state::State;
use bpd_model::control::{Pivot, Ramped};
use bpd_model::tuning::{Degree, Pitch, Tuning, WrittenPitch};
use bpd_model::units::{Beats, Hertz};
use rustc_hash::FxHashMap;

/// No ear or device goes beyond these.
const AUDIBLE: std::ops::RangeInclusive<f64> = 1e-3..=1e6;

/// Works out pitches, and remembers those of keys, since a scale takes a while over each.
pub struct Pitches {
    concert_a: Hertz,
    /// The pitches that have been worked out, by the address of the scale, its block key, and the key.
    known: FxHashMap<(usize, i32, i32), Option<Pitch>>,
}

impl Pitches {
    pub fn new(concert_a: Hertz) -> Self {
        Self { concert_a, known: FxHashMap::default() }
    }

    /// `None` for a key that its scale leaves silent, or that is moved beyond all hearing.
    pub fn pitch(&mut self, written: &WrittenPitch, state: &State, date: Beats, transposition: i32) -> Option<Pitch> {
        let pitch = match written {
            WrittenPitch::Key(key) => self.of_key(mapped(moved(*key, transposition, state), state, date), state)?,
            WrittenPitch::Degree(degree, own) => {
                let tuning =
                    state.tuning.as_ref().filter(|tuning| tuning.steps.len() == own.steps.len()).unwrap_or(own);
                Pitch::of_hz(tuned(*degree, tuning, transposition, state))
            }
        };
        AUDIBLE.contains(&pitch.hz.0).then_some(pitch)
    }

    fn of_key(&mut self, key: i32, state: &State) -> Option<Pitch> {
        let (address, block) =
            state.scale.as_ref().map_or((0, 0), |(scale, block)| (Arc::as_ptr(scale).addr(), *block));
        *self.known.entry((address, block, key)).or_insert_with(|| match &state.scale {
            Some((scale, _)) => scale.pitch(key, block, self.concert_a),
            None => Some(Pitch::of_key(key, self.concert_a)),
        })
    }
}

/// A key, expanded and transposed.
fn moved(key: i32, transposition: i32, state: &State) -> i32 {
    let expand = |key| match state.expansion {
        Some((Pivot::Key(centre), factor)) => fold(expanded(key, centre, factor)),
        _ => key,
    };
    let transpose = |key| if transposition == 0 { key } else { fold(key + transposition) };
    if state.expands_first { transpose(expand(key)) } else { expand(transpose(key)) }
}

/// A key under the key map, if there is one.
fn mapped(key: i32, state: &State, date: Beats) -> i32 {
    let corner = |corner| state.course(&Ramped::KeyMap(corner)).whole_at(date);
    let Some(from_low) = corner(0) else { return key };
    let [to_low, from_high, to_high] = [1, 2, 3].map(|index| corner(index).unwrap_or(0.0));
    if from_low >= from_high || !(from_low..=from_high).contains(&key.into()) {
        return key;
    }
    to_low as i32 + ((f64::from(key) - from_low) * (to_high - to_low) / (from_high - from_low)).round() as i32
}

fn tuned(mut degree: Degree, tuning: &Tuning, transposition: i32, state: &State) -> Hertz {
    let mut is_moved_by_steps = transposition != 0;
    if let Some((pivot, factor)) = state.expansion {
        let centre = match pivot {
            Pivot::Degree(pivot) => tuning.step(tuning.along(pivot, 0)),
            Pivot::Key(key) => key - 60,
        };
        let step = expanded(tuning.step(degree), centre, factor);
        if step != tuning.step(degree) {
            degree = tuning.degree_at(step);
            is_moved_by_steps = true;
        }
    }
    let degree = tuning.along(degree, state.shift);
    if is_moved_by_steps { tuning.hz_at(tuning.step(degree) + transposition) } else { tuning.hz(degree) }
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
