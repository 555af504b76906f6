//! Keys and intervals. They are given in equal-tempered semitones, and played on the nearest notes of any tuning.

use std::sync::Arc;

use super::{Degree, Tuning, WHITE_KEYS};
use crate::units::Hertz;

/// Two spellings of one note lie closer than this in every usual tuning, and a quarter tone does not.
const SAME_NOTE_SEMITONES: f64 = 0.3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub semitones: f64,
    /// Places along an alphabet of seven notes: 2 for a third. It tells D# from Eb where those differ.
    pub notes: i32,
}

impl Interval {
    /// The major, minor or perfect interval of this size. The tritone counts as a fifth.
    pub fn usual(semitones: f64) -> Self {
        const NOTES: [i32; 12] = [0, 1, 1, 2, 2, 3, 4, 4, 5, 5, 6, 6];
        let whole = semitones.round() as i32;
        Self { semitones, notes: NOTES[whole.rem_euclid(12) as usize] + 7 * whole.div_euclid(12) }
    }

    /// Sharps or flats on one note.
    pub fn accidental(semitones: f64) -> Self {
        Self { semitones, notes: 0 }
    }
}

fn semitones_between(low: Hertz, high: Hertz) -> f64 {
    12.0 * libm::log2(high.0 / low.0)
}

impl Tuning {
    /// The note that lies nearest to an interval above another.
    pub fn above(&self, root: Degree, interval: Interval) -> Degree {
        /// In steps. It is wide enough for a double sharp in quarter tones.
        const REACH: i32 = 6;
        if interval == Interval::default() {
            return root;
        }
        let outward = (1..=REACH).flat_map(|steps| [-steps, steps]);
        let offsets = std::iter::once(0).chain(outward);
        let candidates: Vec<Degree> = if self.steps.len() == WHITE_KEYS.len() {
            offsets.map(|alteration| Degree { alteration, ..self.along(root, interval.notes) }).collect()
        } else {
            let periods = interval.semitones / (12.0 * libm::log2(self.temperament.period));
            let guess = self.step(root) + (periods * f64::from(self.temperament.size())).round() as i32;
            offsets.map(|offset| self.degree_at(guess + offset)).collect()
        };
        // In whole cents, so that of two notes that are as near, the plainer is taken on every machine.
        let miss = |note: &Degree| {
            (100.0 * (semitones_between(self.hz(root), self.hz(*note)) - interval.semitones).abs()).round() as i64
        };
        candidates.into_iter().min_by_key(miss).unwrap_or(root)
    }
}

/// A tonic and a scale, in one tuning.
#[derive(Clone, Debug, PartialEq)]
pub struct KeySignature {
    pub tuning: Arc<Tuning>,
    /// One period of the scale, from the tonic upward. There is at least one.
    notes: Vec<Degree>,
}

/// A note that is written by its place in whichever key holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScaleNote {
    /// The tonic is 0.
    pub index: i32,
    /// Sharps, or below 0 flats.
    pub accidentals: i32,
    /// For a note of a chord, how far it lies above that root.
    pub above: Interval,
}

impl KeySignature {
    /// `scale` has each note in semitones above the tonic, starting with 0.
    pub fn of_scale(tonic: Degree, scale: &[f64], tuning: Arc<Tuning>) -> Self {
        let interval = |(notes, &semitones): (i32, &f64)| {
            if scale.len() == WHITE_KEYS.len() { Interval { semitones, notes } } else { Interval::usual(semitones) }
        };
        let above = (0..).zip(scale).skip(1).map(|note| tuning.above(tonic, interval(note)));
        Self { notes: std::iter::once(tonic).chain(above).collect(), tuning }
    }

    /// The scale is the alphabet's own notes.
    pub fn of_alphabet(tonic: Degree, tuning: Arc<Tuning>) -> Self {
        let above =
            (1..tuning.steps.len() as i32).map(|places| Degree { alteration: 0, ..tuning.along(tonic, places) });
        Self { notes: std::iter::once(tonic).chain(above).collect(), tuning }
    }

    fn note_at(&self, index: i32) -> Degree {
        let count = self.notes.len() as i32;
        let note = self.notes[index.rem_euclid(count) as usize];
        Degree { register: note.register + index.div_euclid(count), ..note }
    }

    pub fn degree(&self, note: ScaleNote) -> Degree {
        let root = self.tuning.above(self.note_at(note.index), Interval::accidental(note.accidentals.into()));
        self.tuning.above(root, note.above)
    }

    /// The note so many steps along the scale from a pitch. One outside the scale keeps its distance from the note below.
    pub fn stepped(&self, from: Hertz, steps: i32) -> Degree {
        let distance = |index| semitones_between(self.tuning.hz(self.note_at(index)), from);
        let period = 12.0 * libm::log2(self.tuning.temperament.period);
        let count = self.notes.len() as i32;
        let tonic = count * ((distance(0) + SAME_NOTE_SEMITONES) / period).floor().clamp(-1000.0, 1000.0) as i32;
        let mut indices = (tonic..=tonic + count).rev();
        let below = indices.find(|index| distance(*index) > -SAME_NOTE_SEMITONES).unwrap_or(tonic);
        let note = self.note_at(below + steps);
        match distance(below) {
            ..SAME_NOTE_SEMITONES => note,
            apart => self.tuning.above(note, Interval::accidental(apart.min(period))),
        }
    }
}
