//! Cuts the chords of a line into the values that notation has: plain, dotted, and in tuplets.

use crate::Ticks;
use crate::lines::Line;

/// From the breve down, each half of the one before.
const NAMES: [&str; 11] =
    ["breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th", "512th"];

/// One written note or rest.
pub struct Value {
    pub start: Ticks,
    pub end: Ticks,
    pub name: &'static str,
    pub dots: usize,
    /// So many notes in the time of so many.
    pub tuplet: Option<(i64, i64)>,
    pub starts_tuplet: bool,
    pub stops_tuplet: bool,
    /// Its place under a beam, in MusicXML's word.
    pub beam: Option<&'static str>,
}

/// What is left of a number when all factors of two are gone.
fn odd_part(number: i64) -> i64 {
    number >> number.trailing_zeros()
}

/// Each value, with the index of its chord. `bar` is the start of the bar.
pub fn values(line: &Line, bar: Ticks) -> Vec<(usize, Value)> {
    let mut values: Vec<(usize, Value)> = Vec::new();
    // A tuplet runs from one beat to the next on which a chord ends, unless its chords lie on halves of halves.
    let mut first = 0;
    for group in line.split_inclusive(|chord| odd_part((chord.end - bar).denominator()) == 1) {
        let parts = group.iter().map(|chord| odd_part((chord.end - bar).denominator())).fold(1, num_integer::lcm);
        let tuplet = (parts > 1).then(|| (parts, 1 << parts.ilog2()));
        let group_start = values.len();
        for (index, chord) in (first..).zip(group) {
            let mut start = chord.start;
            while start < chord.end {
                let value = longest(start, chord.end, bar, tuplet);
                start = value.end;
                values.push((index, value));
            }
        }
        bracket(&mut values[group_start..]);
        first += group.len();
    }
    beam(&mut values, line, bar);
    values
}

/// The first value of a note that lasts from one date to another.
fn longest(start: Ticks, end: Ticks, bar: Ticks, tuplet: Option<(i64, i64)>) -> Value {
    let into_beat = (start - bar) % Ticks::BEAT;
    let is_on_halves = odd_part((start - bar).denominator()) == 1;
    let whole_beats = Ticks::BEAT * (end - start).count(Ticks::BEAT);
    let next_beat = start + Ticks::BEAT - into_beat;
    // The whole beats of a long note stay outside the tuplet, and one that starts off the beat shows the next.
    let (room, tuplet) = match tuplet {
        Some(_) if into_beat == Ticks::ZERO && whole_beats > Ticks::BEAT => (whole_beats, None),
        Some(_) if !is_on_halves && end - next_beat >= Ticks::BEAT => (next_beat - start, tuplet),
        Some(_) if into_beat == Ticks::ZERO && whole_beats == end - start => (whole_beats, None),
        None if into_beat != Ticks::ZERO && (into_beat != Ticks::BEAT / 2 || end - start > Ticks::BEAT * 3 / 2) => {
            (end.min(next_beat) - start, None)
        }
        _ => (end - start, tuplet),
    };
    let (actual, normal) = tuplet.unwrap_or((1, 1));
    let plain = |rank: usize| Ticks::BEAT * 8 / (1 << rank) * normal / actual;
    let rank = (0..NAMES.len()).find(|rank| plain(*rank) <= room && plain(*rank) > Ticks::ZERO);
    let dots = usize::from(rank.is_some_and(|rank| rank + 1 < NAMES.len() && plain(rank) + plain(rank + 1) <= room));
    let length = rank.map_or(room, |rank| plain(rank) + if dots > 0 { plain(rank + 1) } else { Ticks::ZERO });
    // What notation cannot say is added to the value before it.
    let length = if room - length < plain(NAMES.len() - 1) { room } else { length };
    let name = NAMES[rank.unwrap_or(NAMES.len() - 1)];
    Value { start, end: start + length, name, dots, tuplet, starts_tuplet: false, stops_tuplet: false, beam: None }
}

fn bracket(values: &mut [(usize, Value)]) {
    for run in
        values.chunk_by_mut(|(_, one), (_, other)| one.tuplet == other.tuplet).filter(|run| run[0].1.tuplet.is_some())
    {
        run[0].1.starts_tuplet = true;
        run[run.len() - 1].1.stops_tuplet = true;
    }
}

/// Joins the short notes of each beat.
fn beam(values: &mut [(usize, Value)], line: &Line, bar: Ticks) {
    let beat = |(chord, value): &(usize, Value)| {
        let has_flag = !NAMES[..4].contains(&value.name) && !line[*chord].pieces.is_empty();
        has_flag.then(|| (value.start - bar).count(Ticks::BEAT))
    };
    for run in
        values.chunk_by_mut(|one, other| beat(one).is_some() && beat(one) == beat(other)).filter(|run| run.len() > 1)
    {
        let last = run.len() - 1;
        for (place, (_, value)) in run.iter_mut().enumerate() {
            value.beam = Some(if place == 0 {
                "begin"
            } else if place == last {
                "end"
            } else {
                "continue"
            });
        }
    }
}
