//! Control over OSC: packets to commands, and answers to packets. It knows no socket.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rosc::{OscMessage, OscPacket, OscTime, OscType};

use super::command::{Answer, Command, Status, When};
use super::verbs;
use crate::out::pairs;
use bpd_core::control::map::Port;
use bpd_core::param::Value;
use bpd_core::source::excerpt;
use bpd_core::units::Seconds;

pub const PREFIX: &str = "/bpd/";
/// A longer text is sent in several messages, so that each fits one Ethernet frame.
pub const LONGEST_TEXT: usize = 1000;
const MOST_MESSAGES: usize = 256;
/// The decoder recurses on bundles within bundles, so a packet with more is not decoded.
const MOST_BUNDLES: usize = 256;
const FURTHEST_TAG: Duration = Duration::from_secs(3600);

pub enum Meaning {
    Token(Arc<str>),
    Command(When, Command),
}

pub struct Received {
    /// As its answer names it.
    pub verb: String,
    pub words: Vec<Value>,
    pub meaning: Result<Meaning, String>,
}

/// The present moment, on the wall clock and on the master clock.
pub type Moment = (SystemTime, Seconds);

fn value(argument: OscType) -> Result<Value, String> {
    let number = match argument {
        OscType::String(text) => return Ok(Value::Text(text.into())),
        OscType::Long(number) if number.unsigned_abs() >= 1 << 52 => return Ok(Value::Text(number.to_string().into())),
        OscType::Int(number) => number.into(),
        OscType::Long(number) => number as f64,
        // By way of its digits, so that 0.1 does not become 0.10000000149.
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

fn meaning(address: &str, arguments: &[Value], tag: Option<Seconds>, sender: SocketAddr) -> Result<Meaning, String> {
    let (quantum, command) = match (address.strip_prefix(PREFIX), arguments) {
        (Some("auth"), [token]) => return Ok(Meaning::Token(token.to_string().into())),
        (Some(verb), _) => verbs::read(verb, arguments, sender)?,
        // A bare message is a press of a button.
        (None, _) => {
            let number =
                arguments.first().map_or(Some(1.0), Value::number).ok_or("a map takes a number, or no argument")?;
            (None, Command::Input(Port::Osc(address.into()), number))
        }
    };
    Ok(Meaning::Command(When { tag, quantum }, command))
}

/// One that has passed is for now.
fn time_of(tag: OscTime, (wall, now): Moment) -> Result<Option<Seconds>, String> {
    const UNIX_EPOCH: u32 = 2_208_988_800;
    if tag.seconds == 0 {
        return Ok(None);
    }
    let ahead = (tag.seconds > UNIX_EPOCH).then(|| SystemTime::from(tag).duration_since(wall).ok()).flatten();
    match ahead.unwrap_or_default() {
        ahead if ahead > FURTHEST_TAG => {
            Err("its time tag is over an hour ahead; are the two clocks set alike?".to_owned())
        }
        ahead => Ok(Some(now + Seconds(ahead.as_secs_f64()))),
    }
}

fn gather(
    packet: OscPacket,
    tag: Result<Option<Seconds>, String>,
    from: (SocketAddr, Moment),
    all: &mut Vec<Received>,
) {
    match packet {
        OscPacket::Bundle(bundle) => {
            let tag = tag.and_then(|outer| Ok(time_of(bundle.timetag, from.1)?.or(outer)));
            bundle.content.into_iter().for_each(|packet| gather(packet, tag.clone(), from, all));
        }
        // Answering an answer could go on for ever.
        OscPacket::Message(message)
            if ["/bpd/ok", "/bpd/error", "/bpd/status.reply"].contains(&message.addr.as_str()) => {}
        OscPacket::Message(OscMessage { addr, args }) => {
            let arguments: Result<Vec<Value>, String> = args.into_iter().map(value).collect();
            let words =
                [Value::Text(addr.as_str().into())].into_iter().chain(arguments.clone().unwrap_or_default()).collect();
            let meaning = arguments.and_then(|arguments| meaning(&addr, &arguments, tag?, from.0));
            all.push(Received { verb: excerpt(addr.strip_prefix(PREFIX).unwrap_or(&addr)), words, meaning });
        }
    }
}

pub fn read(bytes: &[u8], sender: SocketAddr, moment: Moment) -> Vec<Received> {
    let refusal = |reason| vec![Received { verb: String::new(), words: Vec::new(), meaning: Err(reason) }];
    if bytes.windows(8).filter(|word| *word == b"#bundle\0").count() > MOST_BUNDLES {
        return refusal(format!("a packet holds at most {MOST_BUNDLES} bundles"));
    }
    let mut all = Vec::new();
    match rosc::decoder::decode_udp(bytes) {
        Ok((rest, packet)) if rest.iter().all(|byte| *byte == 0) => {
            gather(packet, Ok(None), (sender, moment), &mut all)
        }
        _ => return refusal("this is not an OSC packet".to_owned()),
    }
    if all.len() > MOST_MESSAGES { refusal(format!("a bundle holds at most {MOST_MESSAGES} messages")) } else { all }
}

/// Never none.
pub fn pieces(mut text: &str) -> Vec<OscType> {
    let mut pieces = Vec::new();
    while pieces.is_empty() || !text.is_empty() {
        let piece;
        (piece, text) = text.split_at(text.floor_char_boundary(LONGEST_TEXT));
        pieces.push(piece.replace('\0', " ").into());
    }
    pieces
}

pub fn text(text: &str) -> OscType {
    pieces(&text[..text.floor_char_boundary(LONGEST_TEXT)]).remove(0)
}

/// sclang reads no 64-bit integer, so a larger one is sent as its digits.
pub fn whole(number: impl TryInto<i32> + ToString + Copy) -> OscType {
    number.try_into().map_or_else(|_| number.to_string().into(), OscType::Int)
}

fn status(status: Status) -> Vec<OscType> {
    let mut all = pairs([
        ("playing", OscType::Int(status.is_playing.into())),
        ("tempo", OscType::Float(status.tempo.get() as f32)),
        ("beat", OscType::Double(status.beat)),
        ("item", whole(status.item)),
        ("seed", whole(status.seed)),
        ("error", text(&status.error)),
        ("late", whole(status.late)),
        ("hold", OscType::Int(status.voices.iter().all(|voice| voice.is_held).into())),
    ]);
    for (name, voice) in status.voices.iter().filter_map(|voice| Some((voice.name.as_ref()?, voice))) {
        let own =
            [("item", whole(voice.item)), ("seed", whole(voice.seed)), ("hold", OscType::Int(voice.is_held.into()))];
        all.extend(pairs(own.map(|(key, value)| (format!("{}.{key}", excerpt(name)), value))));
    }
    let state = |is_up| OscType::from(if is_up { "up" } else { "down" });
    all.extend(pairs([("xruns", whole(status.outputs.iter().map(|output| output.xruns as i64).sum::<i64>()))]));
    all.extend(pairs(status.outputs.into_iter().map(|output| (format!("out.{}", output.name), state(output.is_up)))));
    all
}

pub fn replies(verb: &str, answer: Answer) -> Vec<OscMessage> {
    let message = |address: &str, args| OscMessage { addr: [PREFIX, address].concat(), args };
    match answer {
        Answer::Done => vec![message("ok", vec![text(verb)])],
        Answer::Kept(file) => vec![message("ok", vec![text(verb), text(&file)])],
        Answer::Refused(reason) => {
            pieces(&reason).into_iter().map(|piece| message("error", vec![text(verb), piece])).collect()
        }
        Answer::Status(state) => vec![message("status.reply", status(state))],
    }
}
