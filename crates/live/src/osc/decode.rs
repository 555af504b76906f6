//! Packets to commands.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rosc::{OscMessage, OscPacket, OscTime, OscType};

use super::wire::PREFIX;
use crate::call::When;
use crate::command::Command;
use crate::verbs;
use bpd_core::control::map::Port;
use bpd_core::param::Value;
use bpd_core::source::excerpt;
use bpd_core::units::Seconds;

const MOST_MESSAGES: usize = 256;
/// The decoder recurses on bundles within bundles, so a packet with more is not decoded.
const MOST_BUNDLES: usize = 256;
const FURTHEST_TAG: Duration = Duration::from_secs(3600);
/// These are passed over, because answering an answer could go on for ever.
const ANSWERS: [&str; 3] = ["/bpd/ok", "/bpd/error", "/bpd/status.reply"];

pub enum Meaning {
    Token(Arc<str>),
    Command(When, Command),
}

/// One message of a packet.
pub struct Received {
    /// The name by which its answer refers to it.
    pub verb: String,
    /// Its address and its arguments.
    pub words: Vec<Value>,
    pub meaning: Result<Meaning, String>,
}

/// The present moment, on both clocks.
#[derive(Clone, Copy)]
pub struct Moment {
    pub wall: SystemTime,
    pub master: Seconds,
}

/// The time of the bundle around a message, if it has one, or else what is wrong with that time.
type Tag = Result<Option<Seconds>, String>;

pub fn read(bytes: &[u8], now: Moment) -> Vec<Received> {
    messages(bytes, now)
        .unwrap_or_else(|reason| vec![Received { verb: String::new(), words: Vec::new(), meaning: Err(reason) }])
}

fn messages(bytes: &[u8], now: Moment) -> Result<Vec<Received>, String> {
    if bytes.windows(8).filter(|word| *word == b"#bundle\0").count() > MOST_BUNDLES {
        return Err(format!("a packet holds at most {MOST_BUNDLES} bundles"));
    }
    let mut all = Vec::new();
    match rosc::decoder::decode_udp(bytes) {
        Ok((rest, packet)) if rest.iter().all(|byte| *byte == 0) => gather(packet, Ok(None), now, &mut all),
        _ => return Err("this is not an OSC packet".to_owned()),
    }
    if all.len() > MOST_MESSAGES {
        return Err(format!("a bundle holds at most {MOST_MESSAGES} messages"));
    }
    Ok(all)
}

fn gather(packet: OscPacket, tag: Tag, now: Moment, all: &mut Vec<Received>) {
    match packet {
        OscPacket::Bundle(bundle) => {
            let tag = tag.and_then(|outer| Ok(time_of(bundle.timetag, now)?.or(outer)));
            for packet in bundle.content {
                gather(packet, tag.clone(), now, all);
            }
        }
        OscPacket::Message(message) if ANSWERS.contains(&message.addr.as_str()) => {}
        OscPacket::Message(OscMessage { addr, args }) => {
            let arguments: Result<Vec<Value>, String> = args.into_iter().map(value).collect();
            let mut words = vec![Value::Text(addr.as_str().into())];
            words.extend(arguments.clone().unwrap_or_default());
            let meaning = arguments.and_then(|arguments| meaning(&addr, &arguments, tag?));
            all.push(Received { verb: excerpt(addr.strip_prefix(PREFIX).unwrap_or(&addr)), words, meaning });
        }
    }
}

/// A time that has passed is taken to mean now.
fn time_of(tag: OscTime, now: Moment) -> Tag {
    const UNIX_EPOCH: u32 = 2_208_988_800;
    if tag.seconds == 0 {
        return Ok(None);
    }
    let mut ahead = Duration::ZERO;
    if tag.seconds > UNIX_EPOCH {
        ahead = SystemTime::from(tag).duration_since(now.wall).unwrap_or_default();
    }
    if ahead > FURTHEST_TAG {
        return Err("its time tag is over an hour ahead; are the two clocks set alike?".to_owned());
    }
    Ok(Some(now.master + Seconds(ahead.as_secs_f64())))
}

fn value(argument: OscType) -> Result<Value, String> {
    let number = match argument {
        OscType::String(text) => return Ok(Value::Text(text.into())),
        OscType::Long(number) if number.unsigned_abs() >= 1 << 52 => return Ok(Value::Text(number.to_string().into())),
        OscType::Int(number) => number.into(),
        OscType::Long(number) => number as f64,
        // It goes by way of its digits, so that 0.1 does not become 0.10000000149.
        OscType::Float(number) => number.to_string().parse().unwrap_or(f64::NAN),
        OscType::Double(number) => number,
        OscType::Bool(is_on) => u8::from(is_on).into(),
        _ => return Err("an argument is a number or a text".to_owned()),
    };
    if number.is_finite() {
        Ok(Value::Number(number))
    } else {
        Err(format!("{number} is not a number that can be used"))
    }
}

fn meaning(address: &str, arguments: &[Value], tag: Option<Seconds>) -> Result<Meaning, String> {
    let (quantum, command) = match (address.strip_prefix(PREFIX), arguments) {
        (Some("auth"), [token]) => return Ok(Meaning::Token(token.to_string().into())),
        (Some(verb), _) => verbs::read(verb, arguments)?,
        (None, _) => {
            // A bare message is a press of a button.
            let value =
                arguments.first().map_or(Some(1.0), Value::number).ok_or("a map takes a number, or no argument")?;
            (None, Command::Input { port: Port::Osc(address.into()), value })
        }
    };
    Ok(Meaning::Command(When { tag, quantum }, command))
}
