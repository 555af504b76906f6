//! Every key and control that BPscript knows by name.

use std::sync::Arc;

use super::Interpolation::{Continuous, Fixed};
use super::Level::{Bend, Modulation, Pan, Pressure, Volume};
use super::{Control, Interpolation, Level, Order, Param, Value};
use crate::timbre::Wave;
use Trait::*;

#[derive(Clone, Debug)]
pub enum Key {
    // Runtime keys: each has a scope, and is carried to the transport.
    /// A number, with the range to which transports clamp it.
    Number(f64, f64, fn(f64) -> Control),
    /// A number that only a transport reads.
    Carried(f64, f64),
    Word(&'static [&'static str]),
    Script,
    /// A number is a MIDI program.
    Instrument,
    Glide(Param, Interpolation),
    NamedGlide(Interpolation),
    Value,
    Switch(bool),
    Controller,
    Expand,
    Scale,
    /// The engine's reordering in square brackets, and a move along the alphabet in round ones.
    Rotate,

    // Engine keys that stand in the stream.
    Speed,
    Tempo,
    Order(Order),
    Metronome,
    Smooth(bool),

    // Engine keys that concern the rule.
    Weight,
    Scan,
    Mode,
    Meter,
    Destructure,
    Goto,
    Failed,
    Repeat,
    Stop,
    OnFail,
}

/// What the other stages must know of a key, beyond its value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trait {
    Unit(&'static str),
    /// An `@actor` line can give it.
    OfActor,
    /// It changes a sound that goes on, and does not make it another.
    Mix,
    /// To an effect that only the built-in audio has.
    Send,
    /// It is settled before CV objects move anything.
    NoCv,
    /// These two are not handed on: bpd has acted on the key already, or it means something else there.
    NotForDirt,
    NotForSynthDefs,
}

const fn set(level: Level, value: f64) -> Control {
    Control::Set(Param::Level(level), value)
}

pub static KEYS: &[(&str, Key, &[Trait])] = &[
    ("vel", Key::Number(0.0, 127.0, |x| Control::Set(Param::Velocity, x)), &[]),
    ("chan", Key::Number(1.0, 512.0, |x| Control::Channel(x as u16)), &[NoCv]),
    ("ch", Key::Number(1.0, 512.0, |x| Control::Channel(x as u16)), &[NoCv]),
    ("pan", Key::Number(0.0, 127.0, |x| set(Pan, x)), &[OfActor]),
    ("volume", Key::Number(0.0, 127.0, |x| set(Volume, x)), &[]),
    ("mod", Key::Number(0.0, 127.0, |x| set(Modulation, x * 128.0)), &[]),
    ("press", Key::Number(0.0, 127.0, |x| set(Pressure, x)), &[]),
    ("pressure", Key::Number(0.0, 127.0, |x| set(Pressure, x)), &[]),
    ("pitchbend", Key::Number(-8192.0, 8191.0, |x| set(Bend, (x + Level::BEND_CENTRE).max(0.0))), &[]),
    (
        "legato",
        Key::Number(0.0, 32767.0, |x| Control::Set(Param::Articulation, x)),
        &[Unit("per cent"), NoCv, NotForDirt],
    ),
    (
        "staccato",
        Key::Number(0.0, 127.0, |x| Control::Set(Param::Articulation, -x)),
        &[Unit("per cent"), NoCv, NotForDirt],
    ),
    (
        "transpose",
        Key::Number(-1000.0, 1000.0, |x| Control::Set(Param::Transpose, x)),
        &[NoCv, NotForDirt, NotForSynthDefs],
    ),
    ("rndvel", Key::Number(0.0, 127.0, Control::RandomVelocity), &[NoCv, NotForDirt]),
    ("rndtime", Key::Number(0.0, 32767.0, Control::RandomMillis), &[Unit("ms"), NoCv, NotForDirt]),
    ("offvel", Key::Carried(0.0, 127.0), &[]),
    ("ins", Key::Instrument, &[OfActor, NotForDirt, NotForSynthDefs]),
    ("pitchrange", Key::Carried(0.0, 9600.0), &[Unit("cents")]),
    ("wave", Key::Word(&Wave::NAMES), &[NotForDirt, NotForSynthDefs]),
    ("attack", Key::Carried(1.0, 5000.0), &[Unit("ms"), NotForDirt, NotForSynthDefs]),
    ("release", Key::Carried(1.0, 5000.0), &[Unit("ms"), NotForDirt, NotForSynthDefs]),
    ("detune", Key::Carried(-1200.0, 1200.0), &[Unit("cents"), NotForDirt, NotForSynthDefs]),
    ("filter", Key::Carried(0.0, 20000.0), &[Unit("Hz"), NotForDirt]),
    ("filterQ", Key::Carried(0.0, 30.0), &[NotForDirt]),
    ("level", Key::Carried(-90.0, 24.0), &[Unit("dB"), OfActor, Mix, NotForSynthDefs]),
    ("reverb", Key::Carried(0.0, 1.0), &[OfActor, Mix, Send]),
    ("delay", Key::Carried(0.0, 1.0), &[OfActor, Mix, Send]),
    ("velcont", Key::Glide(Param::Velocity, Continuous), &[]),
    ("modcont", Key::Glide(Param::Level(Modulation), Continuous), &[]),
    ("presscont", Key::Glide(Param::Level(Pressure), Continuous), &[]),
    ("volumecont", Key::Glide(Param::Level(Volume), Continuous), &[]),
    ("pitchcont", Key::Glide(Param::Level(Bend), Continuous), &[]),
    ("pitchfixed", Key::Glide(Param::Level(Bend), Fixed), &[]),
    ("cc", Key::Controller, &[]),
    ("switchon", Key::Switch(true), &[]),
    ("switchoff", Key::Switch(false), &[]),
    ("script", Key::Script, &[]),
    ("value", Key::Value, &[]),
    ("fixed", Key::NamedGlide(Fixed), &[]),
    ("cont", Key::NamedGlide(Continuous), &[]),
    ("keyxpand", Key::Expand, &[]),
    ("scale", Key::Scale, &[NotForDirt]),
    ("rotate", Key::Rotate, &[]),
    ("speed", Key::Speed, &[]),
    ("tempo", Key::Tempo, &[]),
    ("retro", Key::Order(Order::Retro), &[]),
    ("mm", Key::Metronome, &[]),
    ("striated", Key::Smooth(false), &[]),
    ("smooth", Key::Smooth(true), &[]),
    ("weight", Key::Weight, &[]),
    ("scan", Key::Scan, &[]),
    ("mode", Key::Mode, &[]),
    ("meter", Key::Meter, &[]),
    ("destru", Key::Destructure, &[]),
    ("goto", Key::Goto, &[]),
    ("failed", Key::Failed, &[]),
    ("repeat", Key::Repeat, &[]),
    ("stop", Key::Stop, &[]),
    ("on_fail", Key::OnFail, &[]),
];

fn row(name: &str) -> Option<&'static (&'static str, Key, &'static [Trait])> {
    KEYS.iter().find(|(known, ..)| *known == name)
}

pub fn key(name: &str) -> Option<&'static Key> {
    row(name).map(|(_, key, _)| key)
}

pub fn has(name: &str, wanted: Trait) -> bool {
    row(name).is_some_and(|(.., traits)| traits.contains(&wanted))
}

/// Whether an output gets a value as it is. `s` and `program` have no row, and have chosen the sound already.
pub fn is_handed_on(name: &str, unless: Trait) -> bool {
    !matches!(name, "s" | "program") && !has(name, unless)
}

pub fn names_with(wanted: Trait) -> impl Iterator<Item = &'static str> + Clone {
    KEYS.iter().filter(move |(.., traits)| traits.contains(&wanted)).map(|(name, ..)| *name)
}

pub fn runtime_names() -> impl Iterator<Item = &'static str> {
    KEYS.iter().filter(|(_, key, _)| key.is_runtime()).map(|(name, ..)| *name)
}

/// The key under which a MIDI controller is carried.
pub fn controller_key(number: u8) -> Arc<str> {
    format!("cc{number}").into()
}

/// The inverse of [`controller_key`].
pub fn controller_number(key: &str) -> Option<u8> {
    key.strip_prefix("cc")?.parse().ok().filter(|number| *number < 128)
}

/// Any key is legal, but one that is a letter away from a known one is seldom meant.
pub fn slip_for(name: &str) -> Option<&'static str> {
    // Many synthesisers have a `decay`.
    let is_meant = key(name).is_some() || controller_number(name).is_some() || name == "decay";
    runtime_names().find(|known| !is_meant && strsim::osa_distance(known, name) == 1)
}

/// Why a value that is set from outside may not do what is meant.
pub fn doubt(name: &str, value: &Value) -> Option<String> {
    match (key(name), range(name).zip(value.number())) {
        (_, Some(((least, most), number))) if !(least..=most).contains(&number) => {
            Some(format!("`{name}` is from {least} to {most}, so outputs clamp {number}"))
        }
        (Some(Key::Number(..) | Key::Carried(..) | Key::Word(_) | Key::Instrument | Key::Rotate), _) => None,
        (Some(_), _) => Some(format!("bpd acts on `{name}` only where it is written, so this value is only handed on")),
        (None, _) => slip_for(name)
            .map(|meant| format!("bpd does not know `{name}`, and only hands it on; did you mean `{meant}`?")),
    }
}

/// Refuses a value that is only known once the scene plays, if its key can make nothing of it.
pub fn checked(name: &str, value: Value) -> Result<Value, String> {
    match key(name) {
        Some(Key::Number(..) | Key::Carried(..) | Key::Rotate) if value.number().is_none() => {
            Err(format!("`{name}` takes a number"))
        }
        Some(Key::Word(words)) if !words.contains(&value.to_string().as_str()) => {
            Err(format!("`{name}` takes one of {}", words.join(", ")))
        }
        _ => Ok(value),
    }
}

/// What a value does that is only known once the scene plays.
pub fn controls(name: &str, value: Value) -> Vec<Control> {
    match (key(name), value.number()) {
        (Some(Key::Number(least, most, make)), Some(number)) => vec![make(number.clamp(*least, *most))],
        (Some(Key::Instrument), Some(_)) => {
            ["ins", "program"].map(|name| Control::Carry(name.into(), value.clone())).into()
        }
        (Some(Key::Rotate), Some(places)) => vec![Control::Shift(places.clamp(-1000.0, 1000.0) as i32)],
        _ => vec![Control::Carry(name.into(), value)],
    }
}

/// The range of a numeric key.
pub fn range(name: &str) -> Option<(f64, f64)> {
    match key(name) {
        Some(Key::Number(least, most, _) | Key::Carried(least, most)) => Some((*least, *most)),
        _ => controller_number(name).map(|_| (0.0, 127.0)),
    }
}

pub fn unit(name: &str) -> Option<&'static str> {
    row(name)?.2.iter().find_map(|own| if let Unit(unit) = own { Some(*unit) } else { None })
}

impl Key {
    pub fn takes_no_argument(&self) -> bool {
        matches!(self, Self::Glide(..) | Self::Order(_) | Self::Smooth(_) | Self::Destructure | Self::Stop)
    }

    pub fn fits_round_brackets(&self) -> bool {
        self.is_runtime() || matches!(self, Self::Rotate)
    }

    pub fn is_runtime(&self) -> bool {
        use Key::*;
        matches!(
            self,
            Number(..)
                | Carried(..)
                | Word(_)
                | Script
                | Instrument
                | Glide(..)
                | NamedGlide(_)
                | Value
                | Switch(_)
                | Controller
                | Expand
                | Scale
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_from_outside_is_doubted_if_it_cannot_do_what_is_meant() {
        let doubt = |name, number| doubt(name, &Value::Number(number)).unwrap_or_default();
        assert!(doubt("vel", 500.0).contains("clamp") && doubt("cc7", 128.0).contains("clamp"));
        assert!(doubt("switchon", 64.0).contains("only handed on") && doubt("vell", 1.0).contains("`vel`?"));
        assert_eq!(["vel", "cc7", "mine", "rotate"].map(|name| doubt(name, 9.0)), [""; 4]);
    }
}
