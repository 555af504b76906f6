//! Swing: of each pair of units, the first takes more than half of the time.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::units::Beats;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Swing {
    pub percent: f64,
    pub unit: Beats,
    /// An actor or a variable. Without one, it is for all who have no swing of their own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub actor: Option<Arc<str>>,
}

impl Swing {
    pub const STRAIGHT: f64 = 50.0;
    /// Below 50 a note would come early, before a change that is made on its beat.
    pub const PERCENTS: std::ops::RangeInclusive<f64> = Self::STRAIGHT..=90.0;
    pub const PERCENT_RANGE: &str = "a percentage from 50, which is straight, to 90";
    pub const UNIT_RANGE: &str = "beats from 1/64 to 16, such as 1/2 or 1/4";

    pub fn usual_unit() -> Beats {
        Beats::ONE.scaled(1, 2)
    }

    pub fn is_unit(unit: &Beats) -> bool {
        (Beats::ONE.scaled(1, 64)..=Beats::whole(16)).contains(unit)
    }

    pub fn is_sound(&self) -> bool {
        Self::PERCENTS.contains(&self.percent) && Self::is_unit(&self.unit)
    }

    /// How much later a place in a bar is heard. Pairs count from the bar line, and one that the bar cuts is straight.
    pub fn delay(&self, place: Beats, bar: Beats) -> Beats {
        const PARTS: u32 = 10_000;
        let pair = self.unit + self.unit;
        let within = place.modulo(pair);
        if place - within + pair > bar {
            return Beats::ZERO;
        }
        let stretch = (self.percent / Self::STRAIGHT - 1.0) * f64::from(PARTS);
        within.min(pair - within).scaled(stretch.round() as u32, PARTS)
    }
}
