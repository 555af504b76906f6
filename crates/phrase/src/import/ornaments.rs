//! The notes that an ornament or an articulation makes of a written one.

use crate::{Note, Pitch, Spelling, Ticks};
use bpd_model::tuning::WHITE_KEYS;

/// How a note is to be played.
#[derive(Clone, Copy, Debug, Default)]
pub struct Manner {
    pub ornament: Option<Ornament>,
    /// The quarters of its length that are left silent.
    pub silent_quarters: i64,
    /// Added to its velocity.
    pub accent: u8,
    /// The sharps of the key as it sounds, from which its neighbours are taken. Flats are below 0.
    pub sharps: i32,
}

#[derive(Clone, Copy, Debug)]
pub enum Ornament {
    Trill,
    /// Steps from the note, the last of which takes the rest of its time.
    Figure(&'static [i32]),
    /// With so many beams.
    Tremolo(u32),
}

impl Ornament {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "trill-mark" | "shake" => Self::Trill,
            "mordent" => Self::Figure(&[0, -1, 0]),
            "inverted-mordent" => Self::Figure(&[0, 1, 0]),
            "turn" | "vertical-turn" => Self::Figure(&[1, 0, -1, 0]),
            "inverted-turn" | "inverted-vertical-turn" => Self::Figure(&[-1, 0, 1, 0]),
            "delayed-turn" => Self::Figure(&[0, 0, 1, 0, -1, 0]),
            "delayed-inverted-turn" => Self::Figure(&[0, 0, -1, 0, 1, 0]),
            _ => return None,
        })
    }
}

/// A thirty-second note, which is the pace of graces and ornaments.
pub fn quick() -> Ticks {
    Ticks::BEAT / 8
}

/// The note of the key that lies a step above or below.
fn neighbour(pitch: &Pitch, step: i32, sharps: i32) -> Pitch {
    let Some(own) = pitch.letter.filter(|_| step != 0) else { return pitch.clone() };
    let letter = (i32::from(own) + step).rem_euclid(7) as usize;
    let class = WHITE_KEYS[letter] + Spelling::alteration_in_key(Pitch::LETTERS.as_bytes()[letter].into(), sharps);
    let key = i32::from(pitch.key);
    let distance = ((class - key + 6).rem_euclid(12) - 6) * step;
    Pitch { letter: Some(letter as u8), ..Pitch::of_key(key + step * distance.clamp(1, 2)) }
}

pub fn play(mut note: Note, manner: Manner, notes: &mut Vec<Note>) {
    /// However long a note is held.
    const MOST_STROKES: i64 = 512;
    note.velocity = note.velocity.saturating_add(manner.accent).min(127);
    let length = note.end - note.start;
    let strokes = |pace: Ticks, least| length.count(pace).clamp(least, MOST_STROKES);
    let (steps, pace): (Vec<i32>, _) = match manner.ornament {
        None => return notes.push(Note { end: note.end - length * manner.silent_quarters / 4, ..note }),
        Some(Ornament::Figure(steps)) => (steps.to_vec(), quick().min(length / steps.len() as i64)),
        Some(Ornament::Trill) => {
            let count = strokes(quick(), 4);
            // It starts and ends on the note itself.
            ((0..(count - 1) | 1).map(|stroke| stroke as i32 % 2).collect(), length / count)
        }
        Some(Ornament::Tremolo(beams)) => {
            let count = strokes(Ticks::BEAT / (1 << beams.clamp(1, 4)), 2);
            (vec![0; count as usize], length / count)
        }
    };
    for (stroke, step) in (0..).zip(&steps) {
        let start = note.start + pace * stroke;
        let end = if stroke as usize + 1 == steps.len() { note.end } else { start + pace };
        notes.push(Note { start, end, pitch: neighbour(&note.pitch, *step, manner.sharps), ..note });
    }
}
