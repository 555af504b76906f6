//! Time signatures.

use super::{Beats, Ratio};

/// So many notes of one value to a bar, as in 6/8. A beat is a quarter note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Meter {
    count: i64,
    /// How many of its notes make a whole note.
    unit: i64,
    bar: Beats,
}

impl Meter {
    pub const COMMON: Meter = Meter { count: 4, unit: 4, bar: Beats::whole(4) };

    /// `None` for a bar of no length, or a longer one than any music.
    pub fn new(count: i64, unit: i64) -> Option<Self> {
        let bar = Beats::from_ratio(&Ratio::new(count.checked_mul(4)?, unit)?)?;
        (bar > Beats::ZERO).then_some(Self { count, unit, bar })
    }

    /// The plainest meter that notation has for a bar of so many beats, to the nearest 64th note.
    pub fn nearest(beats: f64) -> Option<Self> {
        let mut count = (beats * 16.0).round() as i64;
        let mut unit = 64;
        while count % 2 == 0 && unit > 4 {
            count /= 2;
            unit /= 2;
        }
        Self::new(count, unit)
    }

    pub fn count(self) -> i64 {
        self.count
    }

    pub fn unit(self) -> i64 {
        self.unit
    }

    pub fn bar(self) -> Beats {
        self.bar
    }
}
