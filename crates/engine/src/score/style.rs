//! What many notes have in common: the values that they carry, and what the outputs make of those.

use bpd_model::chance::Key;
use bpd_model::param::{Level, Levels, Param, Scope, Value, Values};
use bpd_model::timbre::Timbre;
use bpd_model::units::Cents;

use super::Note;

#[derive(Clone, Debug)]
pub struct Style {
    /// A hash that is the same for two styles that differ only in their place in the mix.
    pub identity: Key,
    pub values: Values,
    /// What the signals of its patch have given it.
    pub lent: Values,
    /// What the values say of the sound. An instrument's own timbre fills the gaps later, when the note is arranged.
    pub timbre: Timbre,
    pub detune: Cents,
    /// What the greatest bend comes to.
    pub bend_range: Cents,
    /// The MIDI controller of each level that has one.
    pub level_controllers: Levels<u8>,
    /// The number and the value of each other MIDI controller.
    pub controllers: Vec<(u8, u8)>,
    /// From 0.
    pub program: Option<u8>,
    pub off_velocity: u8,
}

/// A program as MIDI sends it, from 0, for a number that counts from 1.
pub fn midi_program(value: &Value) -> Option<u8> {
    Some(value.number()?.clamp(1.0, 128.0) as u8 - 1)
}

impl Style {
    /// The range of bend that has been set for the note's channel, if any, beats the one among its values.
    pub fn new(values: Values, channel_bend_range: Option<Cents>, level_controllers: Levels<u8>) -> Self {
        let mut identity = Key::default().with(channel_bend_range.map_or(0, |range| range.0.to_bits()));
        let mut controllers = Vec::new();
        for (param, value) in values.iter() {
            if param.row().scope != Scope::Track {
                identity = identity.and(Key::of_hash(param)).and(value.key());
            }
            if let (Param::Controller(controller), Some(number)) = (param, value.number()) {
                controllers.push((*controller, number.clamp(0.0, 127.0) as u8));
            }
        }
        Self {
            identity,
            timbre: values.timbre(Timbre::USUAL),
            detune: Cents(values.number_or_default(&Param::Detune)),
            bend_range: channel_bend_range.unwrap_or_else(|| Cents(values.number_or_default(&Param::BendRange))),
            level_controllers,
            controllers,
            program: values.get(&Param::Program).and_then(midi_program),
            off_velocity: values.number_or_default(&Param::OffVelocity) as u8,
            values,
            lent: Values::default(),
        }
    }

    /// A style like this one, but for one value. It keeps the identity, so that a drone under a CV object is still the
    /// same drone after a save.
    pub fn with(&self, param: &Param, number: f64) -> Self {
        let others = self.values.iter().filter(|(known, _)| known != param).cloned();
        let values = others.chain([(param.clone(), Value::Number((number * 1e3).round() / 1e3))]).collect();
        let keeps_bend_range = *param != Param::BendRange && self.bend_range.0 > 0.0;
        let bend_range = keeps_bend_range.then_some(self.bend_range);
        Self {
            identity: self.identity,
            lent: self.lent.clone(),
            ..Self::new(values, bend_range, self.level_controllers)
        }
    }

    /// How far a note is from its pitch, at its onset.
    pub fn shift(&self, note: &Note) -> Cents {
        Cents(self.detune.0 + Cents::of_bend(note.levels[Level::Bend], self.bend_range).0)
    }
}
