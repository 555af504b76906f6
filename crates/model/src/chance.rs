//! Keyed draws: each is a pure function of where it is made, not the next of a sequence.
//!
//! Every constant and formula here is part of what a seed means. Changing one changes all users' music.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(u64);

impl Key {
    pub fn of_text(text: &str) -> Self {
        // FNV-1a.
        let hash = text
            .bytes()
            .fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        Self(0).with(hash)
    }

    /// Only to tell things apart within one run: it differs between platforms and releases.
    pub fn of_hash(value: impl std::hash::Hash) -> Self {
        Self(0).with(std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, value))
    }

    /// A key that tells nothing about this one, or about those made with other numbers.
    pub fn with(self, number: u64) -> Self {
        // The finaliser of SplitMix64.
        let mut bits = self.0.rotate_left(23).wrapping_add(number).wrapping_add(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(bits ^ (bits >> 31))
    }

    /// For keeping it in an atomic.
    pub fn to_raw(self) -> u64 {
        self.0
    }

    pub fn from_raw(raw: u64) -> Self {
        Self(raw)
    }

    pub fn and(self, other: Key) -> Self {
        self.with(other.0)
    }

    /// Only the generator's raw output is used: `rand` may change how it maps that to a range.
    fn bits(self) -> u64 {
        Pcg64Mcg::new(u128::from(self.0) << 64 | u128::from(self.with(0).0)).next_u64()
    }

    /// Uniform in `0..bound`.
    pub fn below(self, bound: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(bound)) >> 64) as u64
    }

    /// Uniform between 0 and 1, and neither.
    pub fn fraction(self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    /// A wait with a mean of 1 and no memory. `libm` gives the same bits on every platform.
    pub fn wait(self) -> f64 {
        -libm::log(self.fraction())
    }
}
