//! The controls in force at one place of a field.

use std::sync::Arc;

use bpd_model::chance::Key;
use bpd_model::control::{Computed, Interpolation, Pivot, Ramped};
use bpd_model::param::{Levels, Param, Value, Values};
use bpd_model::tuning::{Scale, Tuning};
use bpd_model::units::Beats;

/// A value, which may be on its way to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line {
    /// Absent while only its mode is set.
    pub value: Option<f64>,
    pub mode: Interpolation,
    pub ramp: Option<Ramp>,
}

#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    pub start: Beats,
    pub end: Beats,
    pub target: f64,
}

impl Line {
    pub fn at(&self, date: Beats) -> Option<f64> {
        let (value, Some(ramp)) = (self.value?, self.ramp) else { return self.value };
        if ramp.target == value {
            return Some(value);
        }
        let share = (date - ramp.start).to_f64() / (ramp.end - ramp.start).to_f64();
        Some(value + (ramp.target - value) * share.clamp(0.0, 1.0))
    }

    /// On the way, values are cut to whole numbers.
    pub fn whole_at(&self, date: Beats) -> Option<f64> {
        /// Keeps 39.99999999 from being cut to 39.
        const ROUNDING_ERROR: f64 = 1e-7;
        self.at(date)
            .map(|value| if self.ramp.is_some() { (value + ROUNDING_ERROR.copysign(value)).trunc() } else { value })
    }
}

#[derive(Clone, Debug, Default)]
pub struct State {
    pub lines: Vec<(Ramped, Line)>,
    /// Whether any of those is of a level.
    pub has_levels: bool,
    pub carried: Values,
    /// Differs whenever `carried` does.
    pub carried_key: Key,
    pub channel: Option<u16>,
    /// Whether the item itself has set them. An actor's own beat those of the header, and no others.
    pub has_own_channel: bool,
    pub has_own_velocity: bool,
    pub random_velocity: f64,
    pub random_millis: f64,
    pub expansion: Option<(Pivot, f64)>,
    /// Of expansion and transposition, the one written last is applied first.
    pub expands_first: bool,
    pub scale: Option<(Arc<Scale>, i32)>,
    pub tuning: Option<Arc<Tuning>>,
    pub shift: i32,
    pub computed: Vec<Arc<Computed>>,
    pub labels: Vec<Arc<str>>,
}

impl State {
    #[inline]
    pub fn line(&self, param: &Ramped) -> Line {
        self.lines.iter().find(|(known, _)| known == param).map(|(_, line)| *line).unwrap_or_default()
    }

    pub fn set_line(&mut self, param: &Ramped, line: Line) {
        self.has_levels |= matches!(param, Ramped::Level(_));
        match self.lines.iter_mut().find(|(known, _)| known == param) {
            Some((_, old)) => *old = line,
            None => self.lines.push((param.clone(), line)),
        }
    }

    /// Whether all its values are the same at every date.
    pub fn is_steady(&self) -> bool {
        self.lines.iter().all(|(_, line)| line.ramp.is_none_or(|ramp| Some(ramp.target) == line.value))
    }

    pub fn carry(&mut self, param: &Param, value: &Value) {
        self.carried_key = self.carried_key.and(Key::of_hash(param)).and(value.key());
        self.carried.set(param, value.clone());
    }
}

/// What belongs to a MIDI channel, whatever the braces.
#[derive(Clone, Copy, Debug)]
pub struct ChannelSetup {
    /// In cents. At 0, bends are written as MIDI's own numbers.
    pub bend_range: f64,
    /// These two are in the order of the levels.
    pub controllers: Levels<u8>,
    pub rates: Levels<f64>,
}
