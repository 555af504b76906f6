//! The velocity at each date, from the dynamics and hairpins of a part.

use crate::{Note, Ticks};

/// What a hairpin adds or takes if no dynamic follows it.
const USUAL_SWELL: f64 = 20.0;
const ACCENT: f64 = 25.0;
/// A dynamic so many beats after a hairpin is the one that it leads to.
const REACH: i64 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dynamic {
    Level(f64),
    /// For the notes of its own date.
    Accent,
    /// It is 1 for a crescendo, and -1 for a diminuendo.
    Hairpin(f64),
    HairpinEnd,
}

/// What the name of a dynamic stands for. `fp` is two things.
pub fn named(name: &str) -> Vec<Dynamic> {
    let count = |letter: char| (!name.is_empty() && name.chars().all(|own| own == letter)).then_some(name.len() as f64);
    match name {
        "mp" => vec![Dynamic::Level(62.0)],
        "mf" | "pf" => vec![Dynamic::Level(75.0)],
        "fp" | "sfp" | "sfpp" | "sfzp" => vec![Dynamic::Level(49.0), Dynamic::Accent],
        "sf" | "sfz" | "sffz" | "fz" | "rf" | "rfz" => vec![Dynamic::Accent],
        _ if let Some(count) = count('p') => vec![Dynamic::Level((62.0 - 13.0 * count).max(5.0))],
        _ if let Some(count) = count('f') => vec![Dynamic::Level((75.0 + 13.0 * count).min(127.0))],
        _ => Vec::new(),
    }
}

pub struct Loudness {
    /// The level goes on a straight line from each of these to the next.
    points: Vec<(Ticks, f64)>,
    accents: Vec<Ticks>,
}

impl Loudness {
    pub fn new(mut marks: Vec<(Ticks, Dynamic)>) -> Self {
        // At one date a hairpin ends, then a level is set, and then the next hairpin starts.
        marks.sort_by_key(|(date, mark)| (*date, *mark != Dynamic::HairpinEnd, matches!(mark, Dynamic::Hairpin(_))));
        let mut own = Self { points: vec![(Ticks::ZERO, Note::USUAL_VELOCITY.into())], accents: Vec::new() };
        let mut hairpin = None;
        for (index, &(date, mark)) in marks.iter().enumerate() {
            let level = own.points[own.points.len() - 1].1;
            match mark {
                Dynamic::Accent => own.accents.push(date),
                Dynamic::Level(new) if hairpin.take().is_some() => own.points.push((date, new)),
                Dynamic::Level(new) => own.points.extend([(date, level), (date, new)]),
                Dynamic::Hairpin(way) => {
                    hairpin = Some(way);
                    own.points.push((date, level));
                }
                Dynamic::HairpinEnd if let Some(way) = hairpin.take() => {
                    let next = marks.get(index + 1).filter(|(next, _)| *next <= date + Ticks::BEAT * REACH);
                    own.points.push(match next {
                        Some((_, Dynamic::Level(goal))) if (goal - level) * way > 0.0 => (date, *goal),
                        _ => (date, (level + way * USUAL_SWELL).clamp(15.0, 120.0)),
                    });
                }
                Dynamic::HairpinEnd => {}
            }
        }
        own
    }

    pub fn at(&self, date: Ticks) -> f64 {
        let next = self.points.partition_point(|(own, _)| *own <= date).max(1);
        let (start, from) = self.points[next - 1];
        let level = self
            .points
            .get(next)
            .map_or(from, |(end, to)| from + (to - from) * (date - start).beats() / (*end - start).beats());
        level + if self.accents.binary_search(&date).is_ok() { ACCENT } else { 0.0 }
    }
}
