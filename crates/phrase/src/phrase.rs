//! Parts, bars and notes.

use std::cmp::Reverse;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::Ticks;
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::tuning::WHITE_KEYS;
use bpd_model::units::Meter;

#[derive(Clone, Debug, Default)]
pub struct Phrase {
    pub title: String,
    pub parts: Vec<Part>,
    /// They follow one another from 0, and no note ends after the last.
    pub bars: Vec<Bar>,
    /// In the order of time. The first starts at 0.
    pub tempos: Vec<Tempo>,
}

/// A pickup is shorter than its meter.
#[derive(Clone, Copy, Debug)]
pub struct Bar {
    pub start: Ticks,
    pub end: Ticks,
    pub meter: Meter,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tempo {
    pub start: Ticks,
    /// Quarter notes a minute.
    pub bpm: f64,
}

impl Tempo {
    /// Both MusicXML and MIDI files have it until they say otherwise.
    pub const USUAL: Self = Self { start: Ticks::ZERO, bpm: 120.0 };

    /// The roundest tempo whose quarter note lasts so many microseconds.
    pub fn of_micros(start: Ticks, micros: u32) -> Self {
        let exact = 60e6 / f64::from(micros.max(1));
        let mut rounded = [1.0, 10.0, 100.0, 1000.0, 10_000.0].into_iter().map(|scale| (exact * scale).round() / scale);
        Self { start, bpm: rounded.find(|bpm| (60e6 / bpm - f64::from(micros)).abs() < 1.0).unwrap_or(exact) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Part {
    pub name: String,
    /// From 1.
    pub channel: u8,
    /// From 0.
    pub program: Option<u8>,
    /// In the order of their starts.
    pub notes: Vec<Note>,
    /// When the sustain pedal goes down, or up.
    pub pedal: Vec<(Ticks, bool)>,
}

impl Part {
    pub fn is_drums(&self) -> bool {
        u16::from(self.channel) == DRUM_CHANNEL
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub start: Ticks,
    pub end: Ticks,
    pub pitch: Pitch,
    pub velocity: u8,
    /// Which line of its part it belongs to.
    pub voice: u8,
}

impl Note {
    pub const USUAL_VELOCITY: u8 = 64;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pitch {
    /// From 0 to 127.
    pub key: u8,
    pub cents: i16,
    /// The letter with which it is written, from 0 for C to 6 for B.
    pub letter: Option<u8>,
    /// The name of a terminal that has no pitch and no key.
    pub name: Option<Arc<str>>,
}

pub struct Spelling {
    pub letter: char,
    /// In semitones.
    pub alteration: i32,
    pub octave: i32,
}

impl Spelling {
    /// The place of a letter on the circle of fifths, from 0 for F.
    pub(crate) fn fifths(letter: char) -> i32 {
        "FCGDAEB".find(letter).unwrap_or(0) as i32
    }

    /// The alteration that a key signature gives a letter. Flats are below 0.
    pub(crate) fn alteration_in_key(letter: char, sharps: i32) -> i32 {
        (sharps + 6 - Self::fifths(letter)).div_euclid(7)
    }
}

impl Pitch {
    pub const LETTERS: &str = "CDEFGAB";

    /// A key beyond MIDI's is brought back by octaves.
    pub fn of_key(key: i32) -> Self {
        let key = match key {
            ..0 => key.rem_euclid(12),
            128.. => 116 + (key - 116) % 12,
            _ => key,
        };
        Self { key: key as u8, ..Self::default() }
    }

    /// With its own letter, unless that takes more than so many sharps or flats.
    pub fn spelling(&self, widest: i32) -> Spelling {
        /// C C# D Eb E F F# G G# A Bb B.
        const USUAL_LETTERS: [u8; 12] = [0, 0, 1, 2, 2, 3, 3, 4, 4, 5, 6, 6];
        let key = i32::from(self.key);
        let alteration = |letter: u8| (key - WHITE_KEYS[usize::from(letter)] + 6).rem_euclid(12) - 6;
        let own = self.letter.filter(|letter| alteration(*letter).abs() <= widest);
        let letter = own.unwrap_or(USUAL_LETTERS[usize::from(self.key % 12)]);
        let alteration = alteration(letter);
        let octave = (key - alteration).div_euclid(12) - 1;
        Spelling { letter: char::from(Self::LETTERS.as_bytes()[usize::from(letter)]), alteration, octave }
    }
}

impl Phrase {
    pub fn end(&self) -> Ticks {
        self.bars.last().map_or(Ticks::ZERO, |last| last.end)
    }

    pub fn note_count(&self) -> usize {
        self.parts.iter().map(|part| part.notes.len()).sum()
    }

    /// The meter of the most bars, and of several such the first.
    pub fn main_meter(&self) -> Option<Meter> {
        let mut counts = FxHashMap::<(i64, i64), usize>::default();
        let key = |bar: &Bar| (bar.meter.count(), bar.meter.unit());
        for bar in &self.bars {
            *counts.entry(key(bar)).or_default() += 1;
        }
        self.bars.iter().min_by_key(|bar| Reverse(counts[&key(bar)])).map(|bar| bar.meter)
    }

    /// The index of the first bar that is longer or shorter than the main meter says. The last may end early.
    pub fn first_odd_bar(&self) -> Option<usize> {
        let whole = Ticks::of_beats(self.main_meter()?.bar().to_f64());
        let is_odd = |bar: &Bar| bar.end - bar.start > whole || (bar.end - bar.start < whole && bar.end < self.end());
        self.bars.iter().position(is_odd)
    }

    /// Adds whole bars up to a date. `meters` are the changes, in order, each of which starts a bar.
    pub fn fill_with_bars(&mut self, end: Ticks, meters: &[(Ticks, Meter)]) {
        /// A shorter bar is damage, and would only make millions of them.
        const SHORTEST: f64 = 0.25;
        while self.end() < end {
            let start = self.end();
            let (passed, coming) = meters.split_at(meters.partition_point(|(date, _)| *date <= start));
            let meter = passed.last().map(|(_, meter)| *meter).filter(|meter| meter.bar().to_f64() >= SHORTEST);
            let meter = meter.unwrap_or(Meter::COMMON);
            let whole = start + Ticks::of_beats(meter.bar().to_f64());
            self.bars.push(Bar { start, end: coming.first().map_or(whole, |(date, _)| whole.min(*date)), meter });
        }
    }

    /// Puts all in order, and drops what repeats or cannot be heard. Every reader ends with this.
    pub fn tidy(&mut self) {
        let end = self.end();
        for part in &mut self.parts {
            part.notes.retain(|note| note.start < note.end && note.start < end);
            // Voices that strike one key together give one note, of the longer length.
            part.notes.sort_by(|one, other| {
                let order = |note: &Note| (note.start, note.pitch.key, note.pitch.cents);
                order(one).cmp(&order(other)).then(other.end.cmp(&one.end))
            });
            part.notes.dedup_by(|later, kept| {
                let sound = |note: &Note| (note.start, note.pitch.key, note.pitch.cents, note.pitch.name.clone());
                sound(later) == sound(kept)
            });
            for note in &mut part.notes {
                note.end = note.end.min(end);
            }
            part.pedal.sort_by_key(|(date, _)| *date);
            part.pedal.dedup_by_key(|(_, is_down)| *is_down);
        }
        self.parts.retain(|part| !part.notes.is_empty());
        self.tempos.insert(0, Tempo::USUAL);
        self.tempos.sort_by_key(|tempo| tempo.start);
        self.tempos.dedup_by(|later, earlier| {
            let is_replaced = later.start == earlier.start;
            if is_replaced {
                earlier.bpm = later.bpm;
            }
            is_replaced
        });
        for tempo in &mut self.tempos {
            tempo.bpm = tempo.bpm.clamp(1.0, 4000.0);
        }
        self.tempos.dedup_by_key(|tempo| tempo.bpm);
    }
}
