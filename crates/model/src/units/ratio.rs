//! Exact fractions in machine integers that widen when they overflow.

use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroI64;
use std::ops::{Add, Div, Mul, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;

/// A fraction in lowest terms, with a positive denominator.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ratio(Width);

/// A value is `Wide` only if it does not fit, so equal values have one form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Width {
    /// A denominator that cannot be 0 keeps the whole within two words.
    Narrow(i64, NonZeroI64),
    Wide(Arc<BigRational>),
}

use Width::{Narrow, Wide};

impl Ratio {
    pub const ZERO: Ratio = Ratio::whole(0);
    pub const ONE: Ratio = Ratio::whole(1);

    pub const fn whole(value: i64) -> Self {
        Self::narrow(value, 1)
    }

    const fn narrow(numerator: i64, denominator: i64) -> Self {
        Self(Narrow(numerator, NonZeroI64::new(denominator).expect("nothing is divided by 0")))
    }

    /// `None` if the denominator is 0.
    pub fn new(numerator: i64, denominator: i64) -> Option<Self> {
        (denominator != 0).then(|| &Self::whole(numerator) / &Self::whole(denominator))
    }

    /// To nine decimals.
    pub fn near(value: f64) -> Self {
        &Self::whole((value * 1e9).round() as i64) / &Self::whole(1_000_000_000)
    }

    /// Reads `3`, `1.25` or `3/2`, exactly. There is no sign.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some((above, below)) = text.split_once('/') {
            let above = Self::decimal(above.trim())?;
            let below = Self::decimal(below.trim())?;
            return (!below.is_zero()).then(|| &above / &below);
        }
        Self::decimal(text)
    }

    fn decimal(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let digits = [whole, fraction].concat();
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        Self::new(digits.parse().ok()?, 10_i64.checked_pow(fraction.len() as u32)?)
    }

    fn reduced(numerator: i64, denominator: i64) -> Self {
        // Euclid's way, since most denominators are small enough for one or two steps.
        let mut common = denominator.unsigned_abs();
        let mut rest = numerator.unsigned_abs();
        while rest != 0 && common != 1 {
            (common, rest) = (rest, common % rest);
        }
        match common as i64 {
            1 => Self::narrow(numerator, denominator),
            common => Self::narrow(numerator / common, denominator / common),
        }
    }

    /// `narrow` works on the four terms, and gives two, or `None` if they overflow. Then `wide` takes over.
    #[inline]
    fn combine(
        &self,
        other: &Self,
        narrow: impl FnOnce([i64; 4]) -> Option<(i64, i64)>,
        wide: fn(BigRational, BigRational) -> BigRational,
    ) -> Self {
        match self.terms().zip(other.terms()).and_then(|((a, b), (c, d))| narrow([a, b, c, d])) {
            Some((numerator, 1)) => Self::whole(numerator),
            Some((numerator, denominator @ 2..)) => Self::reduced(numerator, denominator),
            _ => self.combine_widely(other, wide),
        }
    }

    #[cold]
    fn combine_widely(&self, other: &Self, wide: fn(BigRational, BigRational) -> BigRational) -> Self {
        Self::narrowed(wide(self.widened(), other.widened()))
    }

    fn narrowed(value: BigRational) -> Self {
        match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(numerator), Some(denominator)) => Self::narrow(numerator, denominator),
            _ => Self(Wide(Arc::new(value))),
        }
    }

    fn widened(&self) -> BigRational {
        match &self.0 {
            Narrow(numerator, denominator) => BigRational::new_raw((*numerator).into(), denominator.get().into()),
            Wide(value) => (**value).clone(),
        }
    }

    /// Numerator and denominator, if both fit a machine integer.
    pub fn terms(&self) -> Option<(i64, i64)> {
        match self.0 {
            Narrow(numerator, denominator) => Some((numerator, denominator.get())),
            Wide(_) => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Narrow(0, _))
    }

    /// A measure of what arithmetic on this value costs.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Narrow(..) => 64,
            Wide(value) => value.numer().bits().max(value.denom().bits()),
        }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Narrow(numerator, denominator) => Self::whole(numerator.div_euclid(denominator.get())),
            Wide(value) => Self::narrowed(value.floor()),
        }
    }

    pub fn denominator(&self) -> Self {
        match &self.0 {
            Narrow(_, denominator) => Self::whole(denominator.get()),
            Wide(value) => Self::narrowed(value.denom().clone().into()),
        }
    }

    /// The least common multiple of two whole numbers above 0.
    pub fn lcm(&self, other: &Self) -> Self {
        &(self / other).denominator() * self
    }

    /// ⌊self × factor⌋, if that fits.
    pub fn floor_times(&self, factor: i64) -> Option<i128> {
        match &self.0 {
            Narrow(numerator, denominator) => {
                Some((i128::from(*numerator) * i128::from(factor)).div_euclid(denominator.get().into()))
            }
            Wide(value) => (value.numer() * BigInt::from(factor)).div_floor(value.denom()).to_i128(),
        }
    }

    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Narrow(numerator, denominator) => *numerator as f64 / denominator.get() as f64,
            Wide(value) => value.to_f64().unwrap_or(f64::INFINITY),
        }
    }
}

/// Over the least common denominator, which overflows far later than the product of both.
fn sum([a, b, c, d]: [i64; 4]) -> Option<(i64, i64)> {
    if b == d {
        return Some((a.checked_add(c)?, b));
    }
    let common = if (b | d) >> 24 == 0 { 1 } else { b.gcd(&d) };
    let (b_only, d_only) = if common == 1 { (b, d) } else { (b / common, d / common) };
    Some((a.checked_mul(d_only)?.checked_add(c.checked_mul(b_only)?)?, b.checked_mul(d_only)?))
}

impl Add for &Ratio {
    type Output = Ratio;

    #[inline]
    fn add(self, other: Self) -> Ratio {
        if self.is_zero() { other.clone() } else { self.combine(other, sum, Add::add) }
    }
}

impl Sub for &Ratio {
    type Output = Ratio;

    fn sub(self, other: Self) -> Ratio {
        self.combine(other, |[a, b, c, d]| sum([a, b, c.checked_neg()?, d]), Sub::sub)
    }
}

impl Mul for &Ratio {
    type Output = Ratio;

    #[inline]
    fn mul(self, other: Self) -> Ratio {
        match (self.terms(), other.terms()) {
            (Some((1, 1)), _) => other.clone(),
            (_, Some((1, 1))) => self.clone(),
            _ => self.combine(other, |[a, b, c, d]| a.checked_mul(c).zip(b.checked_mul(d)), Mul::mul),
        }
    }
}

/// The divisor must not be 0.
impl Div for &Ratio {
    type Output = Ratio;

    fn div(self, other: Self) -> Ratio {
        self.combine(other, |[a, b, c, d]| a.checked_mul(d).zip(b.checked_mul(c)), Div::div)
    }
}

impl Ord for Ratio {
    fn cmp(&self, other: &Self) -> Ordering {
        match self.terms().zip(other.terms()) {
            Some(((a, b), (c, d))) => (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b))),
            None => self.widened().cmp(&other.widened()),
        }
    }
}

impl PartialOrd for Ratio {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.widened().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn decimals_are_exact() {
        assert_eq!(Ratio::parse("1.25"), Ratio::new(5, 4));
        assert_eq!(Ratio::parse("6/4"), Ratio::new(3, 2));
        for bad in ["", ".", "1/0", "-1", "1e3", "99999999999999999999"] {
            assert_eq!(Ratio::parse(bad), None, "{bad}");
        }
    }

    #[test]
    fn arithmetic_agrees_with_big_fractions_across_overflow() {
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for _ in 0..300 {
            let mut ours = Ratio::ONE;
            let mut exact = Ratio::ONE.widened();
            for _ in 0..8 {
                let size = 1_i64 << random.random_range(2..62);
                let sign = if random.random() { 1 } else { -1 };
                let term = Ratio::new(sign * random.random_range(1..size), random.random_range(1..size)).unwrap();
                (ours, exact) = match random.random_range(0..4) {
                    0 => (&ours + &term, exact + term.widened()),
                    1 => (&ours - &term, exact - term.widened()),
                    2 => (&ours * &term, exact * term.widened()),
                    _ => (&ours / &term, exact / term.widened()),
                };
                assert_eq!(ours, Ratio::narrowed(exact.clone()));
                assert_eq!(ours.cmp(&term), exact.cmp(&term.widened()));
            }
        }
    }
}
