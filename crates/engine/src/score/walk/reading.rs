//! What the controls in force come to at one date.

use bpd_model::chance::Key;
use bpd_model::control::Ramped;
use bpd_model::param::{Level, Levels, Param, Value};
use bpd_model::units::Beats;
use rustc_hash::FxHashMap;

use super::controls::Controls;
use crate::score::Style;
use crate::score::state::State;
use crate::score::timeline::Timeline;

/// Per cent: even the shortest staccato sounds.
const SHORTEST_ARTICULATION: f64 = -99.0;
const LONGEST_ARTICULATION: f64 = 32767.0;

#[derive(Clone, Copy)]
pub struct Reading {
    /// `None` if none is written.
    pub velocity: Option<f64>,
    pub articulation: f64,
    /// In whole steps.
    pub transposition: i32,
    pub levels: Levels<f32>,
    pub style: u32,
    /// The number of its `_part`, or 0.
    pub part: u8,
}

/// Most notes have the same controls as the note before, so this keeps what it has worked out.
#[derive(Default)]
pub struct Reader {
    /// The last reading, if nothing was on a ramp.
    steady: Option<Steady>,
    /// The index of each style so far, by a hash of what it is made from.
    styles: FxHashMap<Key, u32>,
}

struct Steady {
    version: (u64, *const State),
    channel: u16,
    reading: Reading,
}

impl Reader {
    pub fn read(&mut self, controls: &Controls, channel: u16, date: Beats, timeline: &mut Timeline) -> Reading {
        let version = controls.version();
        if let Some(steady) = &self.steady
            && steady.version == version
            && steady.channel == channel
        {
            return steady.reading;
        }
        let state = controls.state();
        let mut levels = Levels::from_fn(|level| controls.default_level(level) as f32);
        for (ramped, _) in &state.courses {
            if let Ramped::Level(level) = ramped {
                levels[*level] = controls.level(*level, channel, date);
            }
        }
        let articulation = state.course(&Ramped::Articulation).whole_at(date).unwrap_or(0.0);
        let reading = Reading {
            velocity: state.course(&Ramped::Velocity).whole_at(date),
            articulation: articulation.clamp(SHORTEST_ARTICULATION, LONGEST_ARTICULATION),
            transposition: state.whole_transposition(date),
            levels,
            part: state.carried.number(&Param::Part).unwrap_or(0.0) as u8,
            style: self.style(controls, channel, date, timeline),
        };
        self.steady = state.is_steady().then_some(Steady { version, channel, reading });
        reading
    }

    fn style(&mut self, controls: &Controls, channel: u16, date: Beats, timeline: &mut Timeline) -> u32 {
        let state = controls.state();
        let setup = controls.setup(channel);
        let bend_range = setup.bend_range.map_or(0, |range| range.0.to_bits());
        let controllers = [setup.controllers[Level::Volume], setup.controllers[Level::Pan]];
        let mut key = state.carried_key.with(bend_range).with(u16::from_be_bytes(controllers).into());
        for (param, number) in ramped_values(state, date) {
            key = key.and(Key::of_hash(param)).with(number.to_bits());
        }
        *self.styles.entry(key).or_insert_with(|| {
            let ramped = ramped_values(state, date).map(|(param, number)| (param.clone(), Value::Number(number)));
            let values = state.carried.iter().cloned().chain(ramped).collect();
            timeline.add_style(Style {
                lent: state.lent.clone(),
                ..Style::new(values, setup.bend_range, setup.controllers)
            })
        })
    }
}

/// The values that may be on a ramp, and that a note carries to the outputs.
fn ramped_values(state: &State, date: Beats) -> impl Iterator<Item = (&Param, f64)> {
    state.courses.iter().filter_map(move |(ramped, course)| match ramped {
        Ramped::Carried(param) => Some((param, course.at(date)?)),
        Ramped::Transpose => Some((&Param::Transpose, course.at(date)?)),
        Ramped::Velocity | Ramped::Articulation | Ramped::Level(_) | Ramped::KeyMap(_) => None,
    })
}
