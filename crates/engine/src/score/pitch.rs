//! From a written pitch to the one that sounds.

use std::sync::Arc;

use super::state::State;
use bpd_model::control::{Control, Pivot, Ramped};
use bpd_model::timbre::DRUM_CHANNEL;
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
    has_folded: bool,
}

/// What the pitch of a note depends on, apart from its name.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub state: &'a State,
    pub date: Beats,
    pub transposition: i32,
    /// By how many octaves, or other periods of its tuning, a voicing moves it.
    pub periods: i32,
    pub channel: u16,
}

impl Pitches {
    pub fn new(concert_a: Hertz) -> Self {
        Self { concert_a, known: FxHashMap::default(), has_folded: false }
    }

    /// Whether a key so far was moved beyond MIDI's, and brought back.
    pub fn has_folded(&self) -> bool {
        self.has_folded
    }

    /// `None` for a key that its scale leaves silent, or that is moved beyond all hearing.
    pub fn pitch(&mut self, written: &WrittenPitch, place: Place) -> Option<Pitch> {
        let Place { state, date, transposition, periods, channel } = place;
        let is_drum = channel == DRUM_CHANNEL;
        let (mut pitch, drum_key) = match written {
            WrittenPitch::Key(key) => {
                let key = mapped(self.moved(*key, transposition + 12 * periods, state), state, date);
                (self.of_key(key, state)?, Some(key))
            }
            WrittenPitch::Degree(degree, tuning) => of_degree(*degree, tuning, place),
            WrittenPitch::InKey(note, usual) => {
                let key = state.key.as_ref().unwrap_or(usual);
                of_degree(key.degree(*note), &key.tuning, place)
            }
        };
        if state.is_scale_imposed && !matches!(written, WrittenPitch::Key(_)) {
            pitch = self.of_key(drum_key.unwrap_or(pitch.nearest_key()), state)?;
        }
        if is_drum {
            // There a key names a drum, whatever the tuning.
            pitch.key = drum_key.unwrap_or(pitch.nearest_key()).into();
            pitch.is_retuned = false;
        }
        AUDIBLE.contains(&pitch.hz.0).then_some(pitch)
    }

    /// A key, expanded and transposed.
    fn moved(&mut self, key: i32, transposition: i32, state: &State) -> i32 {
        if state.expands_first {
            let key = self.expand(key, state);
            self.transpose(key, transposition)
        } else {
            let key = self.transpose(key, transposition);
            self.expand(key, state)
        }
    }

    fn expand(&mut self, key: i32, state: &State) -> i32 {
        match state.expansion {
            Some((Pivot::Key(centre), factor)) => self.fold(expanded(key, centre, factor)),
            _ => key,
        }
    }

    fn transpose(&mut self, key: i32, transposition: i32) -> i32 {
        if transposition == 0 { key } else { self.fold(key + transposition) }
    }

    fn fold(&mut self, key: i32) -> i32 {
        self.has_folded |= fold(key) != key;
        fold(key)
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

/// The pitch of a note of an alphabet, and the key that has its name.
fn of_degree<'a>(mut degree: Degree, mut own: &'a Tuning, place: Place<'a>) -> (Pitch, Option<i32>) {
    let Place { state, transposition, periods, .. } = place;
    if let Some(key) = &state.key
        && state.steps != 0
    {
        degree = key.stepped(own.hz(degree), state.steps.clamp(-Control::MOST_STEPS, Control::MOST_STEPS));
        own = &key.tuning;
    }
    let tuning = state.tuning.as_deref().filter(|tuning| tuning.steps.len() == own.steps.len()).unwrap_or(own);
    let (mut degree, is_expanded) = moved_degree(degree, tuning, state);
    degree.register += periods;
    let hz = if is_expanded || transposition != 0 {
        tuning.hz_at(tuning.step(degree) + transposition)
    } else {
        tuning.hz(degree)
    };
    (Pitch::of_hz(hz), tuning.untuned_key(degree).map(|key| key + transposition))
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

/// A degree, expanded and rotated; and whether the expansion has moved it.
fn moved_degree(mut degree: Degree, tuning: &Tuning, state: &State) -> (Degree, bool) {
    let mut is_expanded = false;
    if let Some((pivot, factor)) = state.expansion {
        let centre = match pivot {
            Pivot::Degree(pivot) => tuning.step(tuning.along(pivot, 0)),
            Pivot::Key(key) => key - 60,
        };
        let step = expanded(tuning.step(degree), centre, factor);
        if step != tuning.step(degree) {
            degree = tuning.degree_at(step);
            is_expanded = true;
        }
    }
    (tuning.along(degree, state.shift), is_expanded)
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
