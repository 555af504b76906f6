//! Exact fractions in machine integers that widen when they overflow.

use std::cmp::Ordering;
use std::fmt;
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
    Narrow(i64, i64),
    Wide(Arc<BigRational>),
}

use Width::{Narrow, Wide};

impl Ratio {
    pub const ZERO: Ratio = Ratio(Narrow(0, 1));
    pub const ONE: Ratio = Ratio(Narrow(1, 1));

    pub fn whole(value: i64) -> Self {
        Self(Narrow(value, 1))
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
            let (above, below) = (Self::decimal(above.trim())?, Self::decimal(below.trim())?);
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

    fn reduced(numerator: i128, denominator: i128) -> Self {
        match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(numerator), Ok(1)) => Self(Narrow(numerator, 1)),
            (Ok(numerator), Ok(denominator @ 1..)) => {
                // A date is far larger than its denominator, and one division takes that difference away.
                let rest = numerator.unsigned_abs() % denominator.unsigned_abs();
                match rest.gcd(&denominator.unsigned_abs()) as i64 {
                    1 => Self(Narrow(numerator, denominator)),
                    common => Self(Narrow(numerator / common, denominator / common)),
                }
            }
            _ => {
                let common = numerator.gcd(&denominator) * denominator.signum();
                let (numerator, denominator) = (numerator / common, denominator / common);
                match (i64::try_from(numerator), i64::try_from(denominator)) {
                    (Ok(numerator), Ok(denominator)) => Self(Narrow(numerator, denominator)),
                    _ => Self(Wide(Arc::new(BigRational::new_raw(numerator.into(), denominator.into())))),
                }
            }
        }
    }

    fn narrowed(value: BigRational) -> Self {
        match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(numerator), Some(denominator)) => Self(Narrow(numerator, denominator)),
            _ => Self(Wide(Arc::new(value))),
        }
    }

    fn widened(&self) -> BigRational {
        match &self.0 {
            Narrow(numerator, denominator) => BigRational::new_raw((*numerator).into(), (*denominator).into()),
            Wide(value) => (**value).clone(),
        }
    }

    /// Numerator and denominator, if both fit a machine integer.
    pub fn terms(&self) -> Option<(i64, i64)> {
        match self.0 {
            Narrow(numerator, denominator) => Some((numerator, denominator)),
            Wide(_) => None,
        }
    }

    fn both_narrow(&self, other: &Self) -> Option<[i128; 4]> {
        let ((a, b), (c, d)) = (self.terms()?, other.terms()?);
        Some([a, b, c, d].map(i128::from))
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
            Narrow(numerator, denominator) => Self::whole(numerator.div_euclid(*denominator)),
            Wide(value) => Self::narrowed(value.floor()),
        }
    }

    pub fn denominator(&self) -> Self {
        match &self.0 {
            Narrow(_, denominator) => Self::whole(*denominator),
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
            Narrow(numerator, 1) => Some(i128::from(*numerator) * i128::from(factor)),
            Narrow(numerator, denominator) if factor % denominator == 0 => {
                Some(i128::from(*numerator) * i128::from(factor / denominator))
            }
            Narrow(numerator, denominator) => {
                Some((i128::from(*numerator) * i128::from(factor)).div_euclid(i128::from(*denominator)))
            }
            Wide(value) => (value.numer() * BigInt::from(factor)).div_floor(value.denom()).to_i128(),
        }
    }

    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Narrow(numerator, denominator) => *numerator as f64 / *denominator as f64,
            Wide(value) => value.to_f64().unwrap_or(f64::INFINITY),
        }
    }
}

impl Add for &Ratio {
    type Output = Ratio;

    fn add(self, other: Self) -> Ratio {
        match self.both_narrow(other) {
            Some([0, ..]) => other.clone(),
            // With a whole number, the sum is in lowest terms already.
            Some([a, b, c, d])
                if (b == 1 || d == 1)
                    && let Ok(sum) = (a * d + c * b).try_into() =>
            {
                Ratio(Narrow(sum, (b * d) as i64))
            }
            Some([a, b, c, d]) if b == d => Ratio::reduced(a + c, b),
            Some([a, b, c, d]) => Ratio::reduced(a * d + c * b, b * d),
            None => Ratio::narrowed(self.widened() + other.widened()),
        }
    }
}

impl Sub for &Ratio {
    type Output = Ratio;

    fn sub(self, other: Self) -> Ratio {
        match self.both_narrow(other) {
            Some([a, b, c, d]) => Ratio::reduced(a * d - c * b, b * d),
            None => Ratio::narrowed(self.widened() - other.widened()),
        }
    }
}

impl Mul for &Ratio {
    type Output = Ratio;

    fn mul(self, other: Self) -> Ratio {
        match self.both_narrow(other) {
            Some([1, 1, ..]) => other.clone(),
            Some([.., 1, 1]) => self.clone(),
            Some([a, b, c, d]) => Ratio::reduced(a * c, b * d),
            None => Ratio::narrowed(self.widened() * other.widened()),
        }
    }
}

/// The divisor must not be 0.
impl Div for &Ratio {
    type Output = Ratio;

    fn div(self, other: Self) -> Ratio {
        match self.both_narrow(other) {
            Some([.., 1, 1]) => self.clone(),
            Some([a, b, c, d]) => Ratio::reduced(a * d, b * c),
            None => Ratio::narrowed(self.widened() / other.widened()),
        }
    }
}

impl Ord for Ratio {
    fn cmp(&self, other: &Self) -> Ordering {
        match self.both_narrow(other) {
            Some([a, b, c, d]) => (a * d).cmp(&(c * b)),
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
            let (mut ours, mut exact) = (Ratio::ONE, Ratio::ONE.widened());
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
