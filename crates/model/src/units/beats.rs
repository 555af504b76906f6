//! Musical time as a value of fixed size.

use std::fmt;
use std::ops::{Add, Sub};

use num_integer::Integer;
use serde::{Deserialize, Serialize};

use super::Ratio;

/// A date or a length in beats.
///
/// Scoring works in unbounded fractions and rounds each date to this grid once, so that the
/// scheduler can add and compare without allocating. Every tuplet up to 36, and most nestings of
/// them, lie exactly on the grid; anything else is off by less than 10⁻¹⁸ beat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Beats(i128);

const TICKS: i64 = (1 << 10) * 243 * 625 * 49 * 11 * 13 * 17 * 19 * 23 * 29 * 31;

impl Beats {
    pub const ZERO: Beats = Beats(0);
    pub const ONE: Beats = Beats::whole(1);
    /// The step of the grid.
    pub const LEAST: Beats = Beats(1);
    /// Later than any music, yet safe to add to.
    pub const NEVER: Beats = Beats(i128::MAX / 4);
    /// Leaves room to multiply any date by a 32-bit factor.
    pub const LONGEST: Beats = Beats::whole(1_000_000_000);

    pub const fn whole(beats: i64) -> Self {
        Self(beats as i128 * TICKS as i128)
    }

    /// So many steps of the grid.
    pub const fn ticks(ticks: u32) -> Self {
        Self(ticks as i128)
    }

    /// `None` beyond [`Self::LONGEST`].
    pub fn from_ratio(beats: &Ratio) -> Option<Self> {
        beats.floor_times(TICKS).map(Self).filter(|beats| *beats <= Self::LONGEST)
    }

    /// The product of two fractions, if it is quick to see that it lies exactly on the grid.
    #[inline]
    pub fn exactly(one: &Ratio, other: &Ratio) -> Option<Self> {
        let (a, b) = one.terms()?;
        let (c, d) = other.terms()?;
        let above = a.checked_mul(c)?;
        let below = b.checked_mul(d)?;
        (TICKS % below == 0).then(|| Self(i128::from(above) * i128::from(TICKS / below)))
    }

    #[inline]
    pub fn from_f64(beats: f64) -> Self {
        let whole = (beats as i64).saturating_sub(i64::from(beats < beats as i64 as f64));
        Self::whole(whole) + Self((((beats - whole as f64) * TICKS as f64) as i64).into())
    }

    /// The whole part is converted apart, so that whole beats stay whole.
    #[inline]
    pub fn to_f64(self) -> f64 {
        // A division in 128 bits is slow, so the whole part is guessed from the high bits, and the guess is checked.
        let guess = ((self.0 >> 32) as i64 as f64 * ((1_u64 << 32) as f64 / TICKS as f64) + 1e-6) as i64;
        match i64::try_from(self.0 - Self::whole(guess).0) {
            Ok(rest @ 0..TICKS) if guess >= 0 => guess as f64 + rest as f64 / TICKS as f64,
            _ => self.divided(),
        }
    }

    #[cold]
    fn divided(self) -> f64 {
        (self.0 / i128::from(TICKS)) as f64 + (self.0 % i128::from(TICKS)) as i64 as f64 / TICKS as f64
    }

    pub fn to_ratio(self) -> Ratio {
        let fraction = Ratio::new(self.modulo(Self::ONE).0 as i64, TICKS).unwrap_or(Ratio::ZERO);
        &Ratio::whole(self.count(Self::ONE)) + &fraction
    }

    #[inline]
    pub fn scaled(self, numerator: u32, denominator: u32) -> Self {
        if numerator == denominator {
            return self;
        }
        Self(self.0.saturating_mul(numerator.into()) / i128::from(denominator))
    }

    /// A number or a ratio, such as `1.5` or `3/2`.
    pub fn parse(text: &str) -> Option<Self> {
        Self::from_ratio(&Ratio::parse(text)?)
    }

    /// Exact if the terms fit 32 bits. `None` beyond [`Self::LONGEST`].
    pub fn times(self, ratio: &Ratio) -> Option<Self> {
        let product = Some(self.to_f64() * ratio.to_f64()).filter(|product| *product <= Self::LONGEST.to_f64())?;
        let terms = ratio.terms().and_then(|(above, below)| Some((above.try_into().ok()?, below.try_into().ok()?)));
        Some(terms.map_or_else(|| Self::from_f64(product), |(above, below)| self.scaled(above, below)))
    }

    /// How many whole `step`s fit.
    pub fn count(self, step: Beats) -> i64 {
        self.0.div_euclid(step.0) as i64
    }

    /// What is left after whole `step`s; never negative.
    pub fn modulo(self, step: Beats) -> Self {
        Self(self.0.rem_euclid(step.0))
    }

    /// The first multiple of `step` that is not earlier.
    pub fn round_up_to(self, step: Beats) -> Self {
        self + (Self::ZERO - self).modulo(step)
    }

    /// The nearest multiple of `step`, the earlier on a tie.
    pub fn round_to(self, step: Beats) -> Self {
        (self - Self(step.0 / 2)).round_up_to(step)
    }
}

/// Exactly, as `12` or `12+1/3`.
impl From<Beats> for String {
    fn from(beats: Beats) -> Self {
        let whole = beats.count(Beats::ONE);
        let rest = beats.modulo(Beats::ONE).0 as i64;
        let common = rest.gcd(&TICKS);
        if rest == 0 { whole.to_string() } else { format!("{whole}+{}/{}", rest / common, TICKS / common) }
    }
}

impl TryFrom<String> for Beats {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let read = || {
            let (whole, fraction) = text.split_once('+').unwrap_or((&text, "0/1"));
            let (above, below) = fraction.split_once('/')?;
            let whole = whole.parse::<i32>().ok()?;
            let above = above.parse::<u64>().ok()?;
            let below = below.parse().ok()?;
            let rest = (above < below).then(|| u128::from(above) * TICKS as u128 / u128::from(below))?;
            Some(Self::whole(whole.into()) + Self(rest as i128))
        };
        read().ok_or_else(|| "beats are written as `12` or `12+1/3`".to_owned())
    }
}

impl Add for Beats {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Beats {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl fmt::Display for Beats {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", (self.to_f64() * 1000.0).round() / 1000.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_quick_way_to_a_float_gives_the_same_bits_as_a_division() {
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for _ in 0..20_000 {
            let any = Beats(random.random::<i128>() >> random.random_range(2..127));
            let near_whole = Beats::whole(random.random_range(-9..999_999)) + Beats(random.random_range(-2..3));
            assert!([any, near_whole].iter().all(|beats| beats.to_f64().to_bits() == beats.divided().to_bits()));
        }
        assert_eq!([-1.5, -1.0, 0.25].map(|beats| Beats::from_f64(beats).to_f64()), [-1.5, -1.0, 0.25]);
    }
}
