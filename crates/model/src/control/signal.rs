//! Signals: values that are a function of the transport's beat.

use std::sync::Arc;

use super::Control;
use crate::chance::Key;
use crate::param::{Param, Value};
use crate::source::Span;
use crate::units::{Beats, Ratio};

/// A parameter that takes its value from a signal.
#[derive(Debug, PartialEq)]
pub struct Binding {
    pub param: Param,
    pub signal: Signal,
    /// Where the signal is written.
    pub span: Span,
    /// From which its draws follow. It outlasts the edits that should leave those alone.
    pub identity: Key,
    /// A hash of its text, which any edit changes.
    pub spelling: Key,
    /// Whether it gives the same values in every voice. It then counts bars, since items differ from voice to voice.
    pub is_shared: bool,
}

impl Binding {
    /// The values that its signal is written with, each with its place. Only those that notes merely carry are found.
    pub fn written_values(&self) -> Vec<(Value, Span)> {
        let mut values = Vec::new();
        match &self.signal {
            Signal::Curve(Curve { low, high, .. }) | Signal::Random(low, high) => {
                values.extend([low, high].map(|end| (Value::Number(*end), self.span)));
            }
            Signal::Flag(_) => {}
            Signal::Steps(steps) => steps.add_values(&mut values),
        }
        values
    }
}

#[derive(Debug, PartialEq)]
pub enum Signal {
    Curve(Curve),
    /// A number between these two, drawn for each note.
    Random(f64, f64),
    Flag(Arc<str>),
    /// It repeats from beat 0.
    Steps(Steps),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    pub shape: Shape,
    pub low: f64,
    pub high: f64,
    pub period: Beats,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Sine,
    Triangle,
    Saw,
    Square,
    /// A smooth line through values that are drawn once in each period.
    Noise,
}

impl Curve {
    /// Between the multiples of this length it has no corner or jump, and lies within a thousandth of a straight line.
    pub fn straight_for(&self) -> Beats {
        let lines = match self.shape {
            Shape::Saw => 1,
            Shape::Triangle | Shape::Square => 2,
            Shape::Noise => 32,
            Shape::Sine => 64,
        };
        self.period.scaled(1, lines)
    }

    /// Only noise has a use for `draws`. `libm` gives the same values on every platform.
    pub fn at(&self, beat: Beats, draws: Key) -> f64 {
        let within = beat.modulo(self.period);
        let phase = within.to_f64() / self.period.to_f64();
        let eased = |share: f64| (1.0 - libm::cos(std::f64::consts::PI * share)) / 2.0;
        let share = match self.shape {
            Shape::Sine => eased(2.0 * phase),
            Shape::Triangle => 1.0 - (2.0 * phase - 1.0).abs(),
            Shape::Saw => phase,
            Shape::Square => f64::from(within + within >= self.period),
            Shape::Noise => {
                let count = beat.count(self.period) as u64;
                let [from, to] = [count, count.wrapping_add(1)].map(|count| draws.with(count).fraction());
                from + (to - from) * eased(phase)
            }
        };
        self.low + (self.high - self.low) * share
    }
}

/// One value of a pattern.
#[derive(Debug, PartialEq)]
pub struct Step {
    /// Those that the value would have if it were written after a colon.
    pub controls: Vec<Control>,
    pub span: Span,
}

/// A pattern of values.
#[derive(Clone, Debug, PartialEq)]
pub enum Steps {
    /// It lasts a beat.
    Value(Arc<Step>),
    /// For a beat, the parameter is as it would be without the signal.
    Unset,
    /// The step before lasts a beat longer.
    Prolongation,
    Sequence(Vec<Steps>),
    /// They last so many beats in all.
    Fitted(Ratio, Box<Steps>),
    /// Each alternative with its odds. At least one has odds above 0.
    Choice(Vec<(u32, Steps)>),
    /// There is at least one member.
    Alternation {
        members: Vec<Steps>,
        counts_bars: bool,
    },
}

impl Steps {
    /// `None` if it differs from one repeat to another.
    pub fn length(&self) -> Option<Ratio> {
        match self {
            Self::Value(_) | Self::Unset | Self::Prolongation => Some(Ratio::ONE),
            Self::Sequence(steps) => steps.iter().try_fold(Ratio::ZERO, |sum, step| Some(&sum + &step.length()?)),
            Self::Fitted(length, _) => Some(length.clone()),
            Self::Choice(alternatives) => common_length(alternatives.iter().map(|(_, steps)| steps)),
            Self::Alternation { members, .. } => common_length(members.iter()),
        }
    }

    fn add_values(&self, values: &mut Vec<(Value, Span)>) {
        let inner: Vec<&Steps> = match self {
            Self::Value(step) => {
                let carried = |control: &Control| {
                    if let Control::Carry(_, value) = control { Some((value.clone(), step.span)) } else { None }
                };
                return values.extend(step.controls.iter().filter_map(carried));
            }
            Self::Unset | Self::Prolongation => Vec::new(),
            Self::Sequence(steps) | Self::Alternation { members: steps, .. } => steps.iter().collect(),
            Self::Fitted(_, steps) => vec![steps],
            Self::Choice(alternatives) => alternatives.iter().map(|(_, steps)| steps).collect(),
        };
        for steps in inner {
            steps.add_values(values);
        }
    }

    /// How many values it is written with.
    pub fn size(&self) -> usize {
        match self {
            Self::Value(_) | Self::Unset | Self::Prolongation => 1,
            Self::Sequence(steps) | Self::Alternation { members: steps, .. } => steps.iter().map(Self::size).sum(),
            Self::Fitted(_, steps) => steps.size(),
            Self::Choice(alternatives) => alternatives.iter().map(|(_, steps)| steps.size()).sum(),
        }
    }
}

fn common_length<'s>(mut all: impl Iterator<Item = &'s Steps>) -> Option<Ratio> {
    let first = all.next()?.length()?;
    all.all(|other| other.length().as_ref() == Some(&first)).then_some(first)
}
