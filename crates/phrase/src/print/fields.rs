//! The notes of one part within one bar, as fields of a pair of braces.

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
        let printer = Printer { dialect, part, velocity: commonest_velocity(line) };
        dialect.field(printer.line(line, time.start), part, printer.velocity)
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

struct Printer<'a> {
    dialect: Dialect,
    part: &'a Part,
    /// That of the field.
    velocity: u8,
}

impl Printer<'_> {
    /// The line is cut wherever a chord ends on a beat, so that each tuplet gets braces of its own.
    fn line(&self, line: &Line, start: Ticks) -> String {
        let groups = line.split_inclusive(|chord| (chord.end - start) % Ticks::BEAT == Ticks::ZERO);
        groups.map(|group| self.group(group)).collect::<Vec<_>>().join(" ")
    }

    fn group(&self, chords: &[Chord]) -> String {
        let length = |chord: &Chord| chord.end - chord.start;
        let whole = chords[chords.len() - 1].end - chords[0].start;
        let step = chords.iter().map(length).fold(whole, Ticks::common_step);
        let in_steps = |step| chords.iter().map(|chord| self.chord(chord, step)).collect::<Vec<_>>().join(" ");
        if chords.len() == 1 || whole.count(step) > MOST_STEPS {
            in_steps(Ticks::BEAT)
        } else {
            format!("{{{whole}, {}}}", in_steps(step))
        }
    }

    /// Where one symbol lasts a step.
    fn chord(&self, chord: &Chord, step: Ticks) -> String {
        let length = chord.end - chord.start;
        let steps = (length % step == Ticks::ZERO).then(|| length.count(step));
        let count = || steps.map_or_else(|| length.to_string(), |steps| steps.to_string());
        let few = steps.filter(|steps| *steps <= MOST_REPEATED).map(|steps| steps as usize);
        let notes: Vec<String> =
            chord.pieces.iter().map(|piece| self.dialect.note(piece, self.part, self.velocity)).collect();
        match (&notes[..], few) {
            ([], Some(few)) => vec!["-"; few].join(" "),
            ([], None) => count(),
            ([only], Some(1)) => only.clone(),
            ([only], Some(few)) if !only.contains(['~', '&', '{', '(']) => only.clone() + &" _".repeat(few - 1),
            (_, Some(1)) => format!("{{{}}}", notes.join(", ")),
            _ => format!("{{{}, {}}}", count(), notes.join(", ")),
        }
    }
}
