//! What many notes have in common: the values that they carry, and what the transports make of those.

use std::sync::Arc;

use super::Note;
use super::state::ChannelSetup;
use bpd_model::chance::Key;
use bpd_model::control::{Level, Value, bpscript};
use bpd_model::timbre::{Timbre, Wave};
use bpd_model::units::{Cents, Hertz, Seconds};

const USUAL_BEND_RANGE: Cents = Cents(200.0);

#[derive(Clone, Debug)]
pub struct Patch {
    /// The same for two that differ only in their place in the mix.
    pub identity: Key,
    pub values: Vec<(Arc<str>, Value)>,
    pub timbre: Timbre,
    pub detune: Cents,
    /// What the greatest bend comes to.
    pub bend_range: Cents,
    /// The MIDI controller of each level that has one.
    pub level_controllers: [u8; 5],
    /// Numbers and values.
    pub controllers: Vec<(u8, u8)>,
    /// From 0.
    pub program: Option<u8>,
    pub off_velocity: u8,
}

/// A number, within the range of its key.
pub fn clamped(name: &str, value: Option<&Value>) -> Option<f64> {
    value?.number().zip(bpscript::range(name)).map(|(number, (least, most))| number.clamp(least, most))
}

/// What is written takes the place of what is usual.
pub fn timbre<'v>(usual: Timbre, value: impl Fn(&str) -> Option<&'v Value>) -> Timbre {
    let clamped = |name: &str| clamped(name, value(name));
    Timbre {
        wave: value("wave").and_then(|wave| Wave::named(&wave.to_string())).unwrap_or(usual.wave),
        attack: clamped("attack").map_or(usual.attack, Seconds::from_millis),
        release: clamped("release").map_or(usual.release, Seconds::from_millis),
        cutoff: clamped("filter").map_or(usual.cutoff, |hz| (hz > 0.0).then(|| Hertz(hz.max(20.0)))),
        resonance: clamped("filterQ").unwrap_or(usual.resonance),
    }
}

impl Patch {
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.values.iter().find(|(key, _)| &**key == name).map(|(_, value)| value)
    }

    /// How far a note is from its pitch, at its onset.
    pub fn shift(&self, note: &Note) -> Cents {
        Cents(self.detune.0 + Cents::of_bend(note.level(Level::Bend), self.bend_range).0)
    }

    /// It keeps its identity, so that a drone under a CV object is still the same drone after a save.
    pub fn with(&self, name: &Arc<str>, value: f64) -> Self {
        let others = self.values.iter().filter(|(key, _)| key != name).cloned();
        let values = others.chain([(name.clone(), Value::Number((value * 1e3).round() / 1e3))]).collect();
        let bend_range = if &**name == "pitchrange" { 0.0 } else { self.bend_range.0 };
        let setup = ChannelSetup { bend_range, controllers: self.level_controllers, rates: [0.0; 5] };
        Self { identity: self.identity, ..Self::new(values, &setup) }
    }

    pub fn new(values: Vec<(Arc<str>, Value)>, setup: &ChannelSetup) -> Self {
        let value = |name: &str| values.iter().find(|(key, _)| &**key == name).map(|(_, value)| value);
        let clamped = |name: &str| clamped(name, value(name));
        let timbre = timbre(Timbre::USUAL, value);
        let controller = |(key, value): &(Arc<str>, Value)| {
            Some((bpscript::controller_number(key)?, value.number()?.clamp(0.0, 127.0) as u8))
        };
        let of_channel = (setup.bend_range > 0.0).then_some(setup.bend_range);
        let of_value = |(key, value): &(Arc<str>, Value)| Key::of_text(key).and(value.key());
        let telling = values.iter().filter(|(key, _)| !bpscript::has(key, bpscript::Trait::Mix));
        Self {
            identity: telling.map(of_value).fold(Key::default().with(setup.bend_range.to_bits()), Key::and),
            timbre,
            detune: Cents(clamped("detune").unwrap_or(0.0)),
            bend_range: of_channel.or(clamped("pitchrange")).map_or(USUAL_BEND_RANGE, Cents),
            level_controllers: setup.controllers,
            controllers: values.iter().filter_map(controller).collect(),
            program: value("program").and_then(Value::number).map(|program| program.clamp(1.0, 128.0) as u8 - 1),
            off_velocity: clamped("offvel").unwrap_or(64.0) as u8,
            values,
        }
    }
}
