//! What the keys of a sample come to.

use super::{Dial, Dials};

/// Which part of its sample a note plays, and how.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excerpt {
    /// Both are shares of the file's length, and `begin` is not the greater.
    pub begin: f64,
    pub end: f64,
    /// A factor. Below 0, the part plays backwards.
    pub speed: f64,
    /// Whether at a speed of 1 it lasts as long as its note.
    pub is_fitted: bool,
}

impl Excerpt {
    pub const WHOLE: Self = Self { begin: 0.0, end: 1.0, speed: 1.0, is_fitted: false };

    pub fn of(dials: &Dials) -> Self {
        let number = |dial| f64::from(dials.number(dial));
        let [begin, end] = [Dial::Begin, Dial::End].map(number);
        let speed = if begin > end { -number(Dial::Speed) } else { number(Dial::Speed) };
        let slices = dials.get(Dial::Slices).map(|slices| f64::from(slices.round()));
        let length = (end - begin).abs() / slices.unwrap_or(1.0);
        let begin = begin.min(end) + length * number(Dial::Slice).round().rem_euclid(slices.unwrap_or(1.0));
        let is_fitted = dials.get(Dial::Fit).map_or(slices.is_some(), |fit| fit > 0.0);
        Self { begin, end: (begin + length).min(1.0), speed, is_fitted }
    }
}
