//! Building OSC packets.

use std::time::SystemTime;

use rosc::{OscBundle, OscMessage, OscPacket, OscTime, OscType};

use bpd_core::param::{Param, Value};
use bpd_core::perform::{Attack, Cue};

pub const AT_ONCE: OscTime = OscTime { seconds: 0, fractional: 1 };

pub fn argument(value: Value) -> OscType {
    match value {
        Value::Number(number) if number == f64::from(number as i32) => OscType::Int(number as i32),
        Value::Number(number) => OscType::Float(number as f32),
        Value::Text(text) => OscType::String(text.to_string()),
        Value::Present => OscType::Int(1),
    }
}

pub fn pairs<N: AsRef<str>>(pairs: impl IntoIterator<Item = (N, OscType)>) -> Vec<OscType> {
    pairs.into_iter().flat_map(|(name, value)| [name.as_ref().into(), value]).collect()
}

pub fn message(address: &str, args: Vec<OscType>) -> OscPacket {
    OscPacket::Message(OscMessage { addr: address.to_owned(), args })
}

pub fn bundle(time: SystemTime, content: Vec<OscPacket>) -> OscPacket {
    OscPacket::Bundle(OscBundle { timetag: time.try_into().unwrap_or(AT_ONCE), content })
}

/// Name, value pairs.
pub fn event_arguments(cue: &Cue, attack: &Attack) -> Vec<OscType> {
    let Attack { note, score, duration, .. } = attack;
    let fixed = [
        ("symbol", Some(OscType::from(&*score.sound(note.sym).name))),
        ("actor", Some(score.actor_name(note).unwrap_or_default().into())),
        ("beat", Some(OscType::Double(cue.beat.to_f64()))),
        ("duration", Some(OscType::Float(duration.0 as f32))),
        ("hz", note.pitch.map(|pitch| OscType::Float(pitch.hz.0 as f32))),
    ];
    let fixed = fixed.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)));
    let pair = |(param, value): (Param, Value)| (param.to_string(), argument(param.clamped(value)));
    pairs(fixed.chain(attack.params().into_iter().map(pair)))
}
