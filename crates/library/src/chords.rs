//! The chords that a scene can name.

use bpd_model::tuning::Interval;

#[derive(Clone, Copy, Debug)]
pub enum Chord {
    /// Its notes, in semitones above the root.
    Fixed(&'static [u8]),
    /// So many notes, in thirds of the key's scale.
    InKey(i32),
}

const CHORDS: [(&str, Chord); 19] = [
    ("maj", Chord::Fixed(&[0, 4, 7])),
    ("m", Chord::Fixed(&[0, 3, 7])),
    ("dim", Chord::Fixed(&[0, 3, 6])),
    ("aug", Chord::Fixed(&[0, 4, 8])),
    ("sus2", Chord::Fixed(&[0, 2, 7])),
    ("sus4", Chord::Fixed(&[0, 5, 7])),
    ("6", Chord::Fixed(&[0, 4, 7, 9])),
    ("m6", Chord::Fixed(&[0, 3, 7, 9])),
    ("7", Chord::Fixed(&[0, 4, 7, 10])),
    ("maj7", Chord::Fixed(&[0, 4, 7, 11])),
    ("m7", Chord::Fixed(&[0, 3, 7, 10])),
    ("m7b5", Chord::Fixed(&[0, 3, 6, 10])),
    ("dim7", Chord::Fixed(&[0, 3, 6, 9])),
    ("add9", Chord::Fixed(&[0, 4, 7, 14])),
    ("9", Chord::Fixed(&[0, 4, 7, 10, 14])),
    ("maj9", Chord::Fixed(&[0, 4, 7, 11, 14])),
    ("m9", Chord::Fixed(&[0, 3, 7, 10, 14])),
    ("triad", Chord::InKey(3)),
    ("seventh", Chord::InKey(4)),
];

impl Chord {
    pub fn named(name: &str) -> Option<Self> {
        CHORDS.iter().find(|(known, _)| *known == name).map(|(_, chord)| *chord)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        CHORDS.iter().map(|(name, _)| *name)
    }

    /// How a chord spells the note so many semitones above its root. An augmented fifth is still a fifth.
    pub fn interval(semitones: u8) -> Interval {
        match semitones {
            8 => Interval { semitones: 8.0, notes: 4 },
            _ => Interval::usual(semitones.into()),
        }
    }
}
