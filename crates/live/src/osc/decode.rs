//! Packets to commands.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rosc::{OscMessage, OscPacket, OscTime, OscType};
use subtle::ConstantTimeEq;

use super::json::packet_of_json;
use super::wire::PREFIX;
use crate::call::{Call, SPOILT, When, is_urgent};
use crate::client::{Answer, Client};
use crate::command::Command;
use crate::verbs;
use bpd_core::config::Token;
use bpd_core::control::map::Port;
use bpd_core::param::Value;
use bpd_core::source::excerpt;
use bpd_core::units::Seconds;

const WRONG_TOKEN: &str = "this is not the token";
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

impl Received {
    /// Whether it gives the token. Where none is asked for, any will do.
    pub fn is_token(&self, token: Option<&Token>) -> bool {
        let Ok(Meaning::Token(given)) = &self.meaning else { return false };
        token.is_none_or(|token| given.as_bytes().ct_eq(token.reveal().as_bytes()).into())
    }

    /// What its sender is told, if it comes in place of the token.
    pub fn refusal_of_stranger(&self) -> &'static str {
        if matches!(self.meaning, Ok(Meaning::Token(_))) { WRONG_TOKEN } else { "send /bpd/auth with the token first" }
    }

    /// Whether it is a `panic` that waits for nothing, at the time `now`.
    pub fn is_urgent(&self, now: Seconds) -> bool {
        matches!(&self.meaning, Ok(Meaning::Command(when, command)) if is_urgent(command, *when, now))
    }
}

pub fn read(bytes: &[u8], now: Moment) -> Vec<Received> {
    messages(packet_of_bytes(bytes), now)
}

/// The same for a packet that is written as JSON.
pub fn read_json(text: &str, now: Moment) -> Vec<Received> {
    messages(packet_of_json(text), now)
}

fn packet_of_bytes(bytes: &[u8]) -> Result<OscPacket, String> {
    if bytes.windows(8).filter(|word| *word == b"#bundle\0").count() > MOST_BUNDLES {
        return Err(format!("a packet holds at most {MOST_BUNDLES} bundles"));
    }
    match rosc::decoder::decode_udp(bytes) {
        Ok((rest, packet)) if rest.iter().all(|byte| *byte == 0) => Ok(packet),
        _ => Err("this is not an OSC packet".to_owned()),
    }
}

fn messages(packet: Result<OscPacket, String>, now: Moment) -> Vec<Received> {
    let refusal = |reason| vec![Received { verb: String::new(), words: Vec::new(), meaning: Err(reason) }];
    let mut all = Vec::new();
    match packet {
        Ok(packet) => gather(packet, Ok(None), now, &mut all),
        Err(reason) => return refusal(reason),
    }
    if all.len() > MOST_MESSAGES { refusal(format!("a bundle holds at most {MOST_MESSAGES} messages")) } else { all }
}

/// The calls of one packet. It answers the tokens itself. If any message is wrong, it refuses them all, and gives no
/// calls. `client` gives the way back for a verb's answer.
pub fn calls(messages: Vec<Received>, token: Option<&Token>, client: impl Fn(&str) -> Arc<dyn Client>) -> Vec<Call> {
    let mut calls = Vec::new();
    let mut is_spoilt = false;
    for message in messages {
        let client = client(&message.verb);
        let refusal = match message.meaning {
            Ok(Meaning::Command(when, command)) => {
                calls.push(Call { command, when, words: message.words, client });
                continue;
            }
            Ok(Meaning::Token(_)) if message.is_token(token) => {
                client.answer(Answer::Done);
                continue;
            }
            Ok(Meaning::Token(_)) => WRONG_TOKEN.to_owned(),
            Err(reason) => reason,
        };
        is_spoilt = true;
        client.answer(Answer::Refused(refusal));
    }
    if is_spoilt {
        for call in calls.drain(..) {
            call.refuse(SPOILT);
        }
    }
    calls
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
