//! The notes of one part within one bar, as fields of a pair of braces.

use std::fmt::Write;
use std::ops::Range;

use super::Dialect;
use crate::lines::{Chord, Line, Piece, lay_out};
use crate::{Note, Part, Ticks};

/// A group of more steps than this is easier to read with a length on each note.
const MOST_STEPS: i64 = 12;
const MOST_REPEATED: i64 = 4;

/// A field for each line of notes, and one for the pedal. A silent part has none.
pub fn fields(dialect: Dialect, part: &Part, pieces: Vec<Piece>, time: &Range<Ticks>) -> Vec<String> {
    let field = |line: &Line| {
        let mut printer = Printer { dialect, part, velocity: commonest_velocity(line), text: String::new() };
        printer.line(line, time.start);
        dialect.field(printer.text, part, printer.velocity)
    };
    lay_out(pieces, time).iter().map(field).chain(pedal(dialect, part, time)).collect()
}

fn commonest_velocity(line: &Line) -> u8 {
    let mut velocities: Vec<u8> =
        line.iter().flat_map(|chord| &chord.pieces).map(|piece| piece.note.velocity).collect();
    velocities.sort_unstable();
    velocities.chunk_by(u8::eq).max_by_key(|same| same.len()).map_or(Note::USUAL_VELOCITY, |same| same[0])
}

fn pedal(dialect: Dialect, part: &Part, time: &Range<Ticks>) -> Option<String> {
    let [first, after] = [time.start, time.end].map(|limit| part.pedal.partition_point(|(date, _)| *date < limit));
    let mut words = Vec::new();
    let mut last = time.start;
    for &(date, is_down) in part.pedal.get(first..after).filter(|own| !own.is_empty())? {
        words.extend((date > last).then(|| (date - last).to_string()));
        words.push(dialect.pedal(part.channel, is_down));
        last = date;
    }
    words.push((time.end - last).to_string());
    Some(words.join(" "))
}

/// Writes one field. It adds to one text, since a string for each note took most of the time of printing.
struct Printer<'a> {
    dialect: Dialect,
    part: &'a Part,
    /// That of the field.
    velocity: u8,
    text: String,
}

impl Printer<'_> {
    /// The line is cut wherever a chord ends on a beat, so that each tuplet gets braces of its own.
    fn line(&mut self, line: &Line, start: Ticks) {
        let groups = line.split_inclusive(|chord| (chord.end - start) % Ticks::BEAT == Ticks::ZERO);
        self.list(groups, " ", Self::group);
    }

    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, gap: &str, mut write: impl FnMut(&mut Self, T)) {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.text.push_str(gap);
            }
            write(self, item);
        }
    }

    fn group(&mut self, chords: &[Chord]) {
        let whole = chords[chords.len() - 1].end - chords[0].start;
        let step = chords.iter().map(|chord| chord.end - chord.start).fold(whole, Ticks::common_step);
        if chords.len() == 1 || whole.count(step) > MOST_STEPS {
            self.list(chords, " ", |own, chord| own.chord(chord, Ticks::BEAT));
        } else {
            write!(self.text, "{{{whole}, ").ok();
            self.list(chords, " ", |own, chord| own.chord(chord, step));
            self.text.push('}');
        }
    }

    /// Where one symbol lasts a step.
    fn chord(&mut self, chord: &Chord, step: Ticks) {
        let length = chord.end - chord.start;
        let steps = (length % step == Ticks::ZERO).then(|| length.count(step));
        let count = || steps.map_or_else(|| length.to_string(), |steps| steps.to_string());
        let few = steps.filter(|steps| *steps <= MOST_REPEATED).map(|steps| steps as usize);
        let start = self.text.len();
        self.list(&chord.pieces, ", ", |own, piece| {
            own.dialect.write_note(&mut own.text, piece, own.part, own.velocity);
        });
        match (chord.pieces.len(), few) {
            (0, Some(few)) => self.list(0..few, " ", |own, _| own.text.push('-')),
            (0, None) => self.text += &count(),
            (1, Some(1)) => {}
            (1, Some(few)) if !self.text[start..].contains(['~', '&', '{', '(']) => self.text += &" _".repeat(few - 1),
            (_, Some(1)) => self.enclose(start, "{"),
            _ => self.enclose(start, &format!("{{{}, ", count())),
        }
    }

    /// Puts all from `start` on between `opening` and a closing brace.
    fn enclose(&mut self, start: usize, opening: &str) {
        self.text.insert_str(start, opening);
        self.text.push('}');
    }
}
