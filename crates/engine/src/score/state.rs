//! The controls in force at one place of a field.

use std::sync::Arc;

use bpd_model::chance::Key;
use bpd_model::control::signal::Binding;
use bpd_model::control::{Computed, Interpolation, Pivot, Ramped};
use bpd_model::grammar::Actor;
use bpd_model::param::{Param, Value, Values};
use bpd_model::tuning::{KeySignature, Scale, Tuning};
use bpd_model::units::Beats;

/// The course of one value: where it is, and any ramp that takes it to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Course {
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

impl Course {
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
    pub courses: Vec<(Ramped, Course)>,
    /// Whether any of those courses is that of a level.
    pub has_levels: bool,
    pub carried: Values,
    /// What the signals of a note's patch have given it.
    pub lent: Values,
    /// A hash that differs whenever `carried` or `lent` does.
    pub carried_key: Key,
    pub channel: Option<u16>,
    /// Whether the item itself has set the channel. An actor's beats that of the scene's header, and no other.
    pub has_own_channel: bool,
    /// The same for the velocity.
    pub has_own_velocity: bool,
    pub random_velocity: f64,
    pub random_millis: f64,
    pub expansion: Option<(Pivot, f64)>,
    /// Of expansion and transposition, the one written last is applied first.
    pub expands_first: bool,
    pub scale: Option<(Arc<Scale>, i32)>,
    /// Whether that scale is from outside the piece. It then tunes every note, and no control replaces it.
    pub is_scale_imposed: bool,
    pub tuning: Option<Arc<Tuning>>,
    pub shift: i32,
    pub key: Option<Arc<KeySignature>>,
    /// Along the scale of that key.
    pub steps: i32,
    pub computed: Vec<Arc<Computed>>,
    /// The signals in force, the outermost first. Each has the depth of braces and scopes at which it is written.
    pub bindings: Vec<(Arc<Binding>, usize)>,
    pub labels: Vec<Arc<str>>,
}

impl State {
    #[inline]
    pub fn course(&self, ramped: &Ramped) -> Course {
        self.courses.iter().find(|(known, _)| known == ramped).map(|(_, course)| *course).unwrap_or_default()
    }

    pub fn set_course(&mut self, ramped: &Ramped, course: Course) {
        self.has_levels |= matches!(ramped, Ramped::Level(_));
        match self.courses.iter_mut().find(|(known, _)| known == ramped) {
            Some((_, old)) => *old = course,
            None => self.courses.push((ramped.clone(), course)),
        }
    }

    /// Whether all its values are the same at every date.
    pub fn is_steady(&self) -> bool {
        self.courses.iter().all(|(_, course)| course.ramp.is_none_or(|ramp| Some(ramp.target) == course.value))
    }

    /// The channel, from 1, on which an actor plays here.
    pub fn channel_of(&self, actor: &Actor) -> u16 {
        let of_actor = if self.has_own_channel { None } else { actor.channel };
        of_actor.or(self.channel).unwrap_or(1)
    }

    pub fn transposition(&self, date: Beats) -> f64 {
        self.course(&Ramped::Transpose).at(date).unwrap_or(0.0)
    }

    pub fn whole_transposition(&self, date: Beats) -> i32 {
        match self.transposition(date) {
            whole if whole == f64::from(whole as i16) => whole as i32,
            // Sums of hundredths must not fall just short of a half.
            steps => ((steps * 1e6).round() / 1e6).round().clamp(-1e6, 1e6) as i32,
        }
    }

    pub fn lend(&mut self, param: &Param, value: &Value) {
        self.carried_key = self.carried_key.and(Key::of_hash(param).with(1)).and(value.key());
        self.lent.set(param, value.clone());
    }

    /// Cuts the slice in force, or else the whole sample, into `count` parts, and takes one.
    pub fn slice(&mut self, number: u32, count: u32) {
        let held = |param| self.carried.number(&param).map(f64::round);
        let slices = held(Param::Slices).unwrap_or(1.0);
        let slice = held(Param::Slice).unwrap_or(0.0).rem_euclid(slices);
        self.carry(&Param::Slices, &Value::Number(slices * f64::from(count)));
        self.carry(&Param::Slice, &Value::Number(slice * f64::from(count) + f64::from(number)));
    }

    pub fn carry(&mut self, param: &Param, value: &Value) {
        self.carried_key = self.carried_key.and(Key::of_hash(param)).and(value.key());
        self.carried.set(param, value.clone());
    }
}
