//! Puts notes that a person has played on the beats and their parts.

use rustc_hash::FxHashMap;

use crate::{Note, Ticks};
use bpd_model::units::Seconds;

/// The parts into which a beat may be cut, each with what it costs. A finer grid must fit so much better to be taken.
const DIVISIONS: [(i64, f64); 8] = [(1, 0.0), (2, 1.5), (4, 3.0), (3, 3.5), (6, 6.5), (8, 8.0), (5, 8.5), (12, 14.0)];
/// How far a player usually is from the grid. An onset that is so far off costs 1.
const SLOPPINESS: Seconds = Seconds::from_millis(25.0);
/// A gap up to this share of the time from a note's onset to the next is only the lifting of a finger.
const LIFT: f64 = 0.35;

/// Each note lasts at least one step.
pub fn impose(notes: &mut [Note], step: Ticks) {
    for note in notes {
        note.start = note.start.round_to(step);
        note.end = note.end.round_to(step).max(note.start + step);
    }
}

/// Gives each beat the simplest grid that fits its onsets. `beat_at` tells how long a beat lasts at a date.
pub fn find(notes: &mut [Note], beat_at: &dyn Fn(Ticks) -> Seconds) {
    notes.sort_by_key(|note| note.start);
    let mut steps = FxHashMap::default();
    for of_beat in notes.chunk_by(|one, other| one.start.count(Ticks::BEAT) == other.start.count(Ticks::BEAT)) {
        let first = of_beat[0].start;
        steps.insert(first.count(Ticks::BEAT), best_step(of_beat, beat_at(first)));
    }
    let step_at = |date: Ticks| steps.get(&date.count(Ticks::BEAT)).copied().unwrap_or(Ticks::BEAT);
    let played: Vec<Ticks> = notes.iter().map(|note| note.start).collect();
    let onsets: Vec<Ticks> = played.iter().map(|date| date.round_to(step_at(*date))).collect();
    for (index, note) in notes.iter_mut().enumerate() {
        let start = onsets[index];
        let slack = Ticks::of_beats(2.0 * SLOPPINESS.0 / beat_at(note.end).0);
        let next =
            played.partition_point(|date| *date < note.end - slack).max(onsets.partition_point(|date| *date <= start));
        let reaches_next =
            played.get(next).is_some_and(|date| (*date - note.end).beats() <= LIFT * (*date - note.start).beats());
        let step = step_at(note.end).min(Ticks::BEAT / 2);
        let end = if reaches_next { onsets[next] } else { (note.end + step / 4).round_to(step) };
        let shortest = if start % Ticks::BEAT == Ticks::ZERO { step_at(start) } else { step_at(note.start) };
        note.end = if end > start { end } else { start + shortest.min(Ticks::BEAT / 2) };
        note.start = start;
    }
}

fn best_step(notes: &[Note], beat: Seconds) -> Ticks {
    let seconds = |length: Ticks| length.beats().abs() * beat.0;
    // The notes of a chord count once.
    let mut onsets: Vec<Ticks> = notes.iter().map(|note| note.start).collect();
    onsets.dedup_by(|later, earlier| seconds(*later - *earlier) < 1.5 * SLOPPINESS.0);
    let cost = |(parts, price): (i64, f64)| {
        let misses = onsets.iter().map(|date| seconds(*date - date.round_to(Ticks::BEAT / parts)) / SLOPPINESS.0);
        price + misses.map(|miss| miss * miss).sum::<f64>()
    };
    let best = DIVISIONS.into_iter().min_by(|one, other| cost(*one).total_cmp(&cost(*other)));
    Ticks::BEAT / best.map_or(1, |(parts, _)| parts)
}
