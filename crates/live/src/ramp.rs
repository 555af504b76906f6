//! A number that moves evenly to another.

use bpd_core::units::Beats;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ramp {
    pub from: f64,
    pub to: f64,
    pub length: Beats,
    /// Whether its steps are equal ratios, as suits a frequency. They cannot be if an end is 0.
    pub is_by_ratio: bool,
}

impl Ramp {
    pub fn straight(from: f64, to: f64, length: Beats) -> Self {
        Self { from, to, length, is_by_ratio: false }
    }

    /// Its value so long after its start.
    pub fn at(&self, since: Beats) -> f64 {
        let Self { from, to, length, is_by_ratio } = *self;
        if since >= length {
            return to;
        }
        let share = (since.to_f64() / length.to_f64()).max(0.0);
        if is_by_ratio && from > 0.0 && to > 0.0 { from * (to / from).powf(share) } else { from + (to - from) * share }
    }
}
