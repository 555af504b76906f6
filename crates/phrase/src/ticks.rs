//! Exact time, in whole numbers.

use std::fmt;
use std::ops::{Add, Div, Mul, Rem, Sub};

use num_integer::Integer;

/// A date or a length, in quarter notes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticks(i64);

impl Ticks {
    pub const ZERO: Self = Self(0);
    /// It can be cut into 512, 27, 25, 7, 11 and 13 parts. Any other tuplet is off by less than a nanosecond a note.
    pub const BEAT: Self = Self(512 * 27 * 25 * 7 * 11 * 13);
    /// Some days of music. It keeps all sums and products in range.
    pub const LONGEST: Self = Self(Self::BEAT.0 * 1_000_000);

    pub fn of_beats(beats: f64) -> Self {
        Self(((beats * Self::BEAT.0 as f64).round() as i64).clamp(-Self::LONGEST.0, Self::LONGEST.0))
    }

    pub fn beats(self) -> f64 {
        self.0 as f64 / Self::BEAT.0 as f64
    }

    /// The longest step of which both are whole multiples.
    pub fn common_step(self, other: Self) -> Self {
        Self(self.0.gcd(&other.0))
    }

    /// How many whole steps fit into it.
    pub fn count(self, step: Self) -> i64 {
        self.0.div_euclid(step.0)
    }

    pub fn round_to(self, step: Self) -> Self {
        step * (self + step / 2).count(step)
    }

    /// That of its number of beats, in lowest terms.
    pub fn denominator(self) -> i64 {
        Self::BEAT.count(self.common_step(Self::BEAT))
    }
}

/// In beats, as `3` or `3/2`.
impl fmt::Display for Ticks {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let step = self.common_step(Self::BEAT);
        match Self::BEAT.count(step) {
            1 => write!(f, "{}", self.count(step)),
            below => write!(f, "{}/{below}", self.count(step)),
        }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident($other:ident: $kind:ty) $number:expr;)*) => {
        $(impl $name<$kind> for Ticks {
            type Output = Self;

            fn $method(self, $other: $kind) -> Self {
                Self(self.0.$method($number))
            }
        })*
    };
}

operators! {
    Add add(other: Ticks) other.0;
    Sub sub(other: Ticks) other.0;
    Rem rem(step: Ticks) step.0;
    Mul mul(factor: i64) factor;
    Div div(parts: i64) parts;
}
