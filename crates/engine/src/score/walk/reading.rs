//! What the controls in force come to at one date.

use std::rc::Rc;

use super::Walk;
use crate::score::Patch;
use bpd_model::chance::Key;
use bpd_model::control::Ramped;
use bpd_model::param::{Level, Levels, Param, Value};
use bpd_model::units::{Beats, Cents};

/// Per cent: even the shortest staccato sounds.
const SHORTEST_ARTICULATION: f64 = -99.0;

#[derive(Clone, Copy)]
pub struct Reading {
    pub velocity: f64,
    pub articulation: f64,
    /// In whole steps.
    pub transposition: i32,
    pub levels: Levels<f32>,
    pub patch: u32,
}

impl Walk<'_, '_> {
    pub(super) fn reading(&mut self, channel: u16, date: Beats) -> Reading {
        if let Some((state, own_channel, reading)) = &self.steady
            && Rc::ptr_eq(state, &self.state)
            && *own_channel == channel
        {
            return *reading;
        }
        let whole = |param| self.state.line(&param).whole_at(date);
        let reading = Reading {
            velocity: whole(Ramped::Velocity).unwrap_or(self.grammar.settings.velocity),
            articulation: whole(Ramped::Articulation).unwrap_or(0.0).clamp(SHORTEST_ARTICULATION, 32767.0),
            transposition: self.state.whole_transposition(date),
            levels: self.levels(channel, date),
            patch: self.patch(channel, date),
        };
        self.steady = self.state.is_steady().then(|| (self.state.clone(), channel, reading));
        reading
    }

    fn levels(&self, channel: u16, date: Beats) -> Levels<f32> {
        let settings = &self.grammar.settings;
        let mut levels = Levels::from_fn(|level| match level {
            Level::Volume => settings.volume as f32,
            Level::Pan => settings.pan as f32,
            Level::Modulation | Level::Pressure => 0.0,
            Level::Bend => Level::BEND_CENTRE as f32,
        });
        for (param, _) in &self.state.lines {
            if let Ramped::Level(level) = param {
                levels[*level] = self.level(*level, channel, date);
            }
        }
        levels
    }

    /// In MIDI's own numbers.
    pub(super) fn level(&self, level: Level, channel: u16, date: Beats) -> f32 {
        let range = self.channels[self.channel_index(channel)].bend_range;
        (match (level, self.state.line(&Ramped::Level(level)).whole_at(date)) {
            (Level::Bend, None) => Level::BEND_CENTRE,
            (Level::Bend, Some(cents)) if range > 0.0 => (8191.5 * (1.0 + cents / range)).floor(),
            (_, value) => value.or_else(|| self.default_value(&Ramped::Level(level))).unwrap_or(0.0),
        }) as f32
    }

    fn patch(&mut self, channel: u16, date: Beats) -> u32 {
        let (state, setup) = (&self.state, &self.channels[self.channel_index(channel)]);
        let named = || {
            state.lines.iter().filter_map(|(param, line)| match param {
                Ramped::Carried(name) => Some((name, line.at(date)?)),
                Ramped::Transpose => Some((&Param::Transpose, line.at(date)?)),
                _ => None,
            })
        };
        let of_channel = setup.bend_range.to_bits()
            ^ u64::from(setup.controllers[Level::Volume]) << 8
            ^ u64::from(setup.controllers[Level::Pan]);
        let key = named().fold(state.carried_key.with(of_channel), |key, (name, value)| {
            key.and(Key::of_hash(name)).with(value.to_bits())
        });
        *self.patches.entry(key).or_insert_with(|| {
            let named = named().map(|(name, value)| (name.clone(), Value::Number(value)));
            self.score.patches.push(Patch::new(
                state.carried.iter().cloned().chain(named).collect(),
                (setup.bend_range > 0.0).then_some(Cents(setup.bend_range)),
                setup.controllers,
            ));
            self.score.patches.len() as u32 - 1
        })
    }
}
