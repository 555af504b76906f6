//! Cuts the notes of a part at given dates, and lays each stretch out as lines in which one chord follows another.

use std::ops::Range;

use crate::{Note, Ticks};

/// As much of a note as lies within one stretch.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub note: &'a Note,
    pub start: Ticks,
    pub end: Ticks,
}

impl Piece<'_> {
    pub fn stops_tie(&self) -> bool {
        self.start > self.note.start
    }

    pub fn starts_tie(&self) -> bool {
        self.end < self.note.end
    }
}

/// Pieces that start and end together. With none, it is a rest.
pub struct Chord<'a> {
    pub start: Ticks,
    pub end: Ticks,
    pub pieces: Vec<Piece<'a>>,
}

/// It fills its stretch.
pub type Line<'a> = Vec<Chord<'a>>;

/// The pieces of each stretch. The stretches follow one another.
pub fn cut<'a>(notes: &'a [Note], stretches: &[Range<Ticks>]) -> Vec<Vec<Piece<'a>>> {
    let mut pieces = vec![Vec::new(); stretches.len()];
    for note in notes {
        let first = stretches.partition_point(|stretch| stretch.end <= note.start);
        for (stretch, own) in
            stretches[first..].iter().zip(&mut pieces[first..]).take_while(|(own, _)| own.start < note.end)
        {
            own.push(Piece { note, start: note.start.max(stretch.start), end: note.end.min(stretch.end) });
        }
    }
    pieces
}

/// Each voice gets as many lines as its overlaps need.
pub fn lay_out<'a>(mut pieces: Vec<Piece<'a>>, stretch: &Range<Ticks>) -> Vec<Line<'a>> {
    let place = |piece: &Piece| (piece.note.voice, piece.start, piece.end);
    pieces.sort_by_key(place);
    let end_of = |line: &Line| line.last().map_or(stretch.start, |last| last.end);
    let rest_until = |line: &mut Line, end: Ticks| {
        if end_of(line) < end {
            line.push(Chord { start: end_of(line), end, pieces: Vec::new() });
        }
    };
    let mut lines: Vec<Line> = Vec::new();
    for voice in pieces.chunk_by(|one, other| one.note.voice == other.note.voice) {
        let first = lines.len();
        for chord in voice.chunk_by(|one, other| place(one) == place(other)) {
            let Piece { start, end, .. } = chord[0];
            let index = (first..lines.len()).find(|index| end_of(&lines[*index]) <= start).unwrap_or(lines.len());
            lines.resize_with(lines.len().max(index + 1), Vec::new);
            rest_until(&mut lines[index], start);
            lines[index].push(Chord { start, end, pieces: chord.to_vec() });
        }
    }
    for line in &mut lines {
        rest_until(line, stretch.end);
    }
    lines
}
