//! Control over OSC: messages to commands, and answers to messages.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossbeam_channel::Sender;
use rosc::{OscMessage, OscPacket, OscType};

use super::command::{Answer, Command, Status};
use super::conductor::Event;
use crate::control::Value;
use crate::control::map::Port;
use crate::source::excerpt;
use crate::units::Bpm;

const PREFIX: &str = "/bpd/";
/// Each with what it takes.
const VERBS: [(&str, &str); 16] = [
    ("status", "no argument"),
    ("accept", "no argument"),
    ("play", "no argument"),
    ("pause", "no argument"),
    ("stop", "no argument"),
    ("tempo", "one number, in beats a minute"),
    ("flag", "a name and a number"),
    ("param", "a name such as K1, and a number from 0 to 32767"),
    ("set", "an actor or a label, a key and a value"),
    ("unset", "a name, and maybe a key"),
    ("trigger", "a name"),
    ("mute", "a name"),
    ("unmute", "a name"),
    ("solo", "a name"),
    ("unsolo", "no argument"),
    ("quit", "no argument"),
];
const LARGEST_PACKET: usize = 65_536;
/// Bundles can be nested some thousands deep in one packet, and the decoder recurses.
const STACK_BYTES: usize = 32 << 20;
/// Some systems refuse a longer datagram.
const LONGEST_TEXT: usize = 1000;

fn number(argument: &OscType) -> Option<f64> {
    match *argument {
        OscType::Int(number) => Some(number.into()),
        OscType::Long(number) => Some(number as f64),
        OscType::Float(number) => Some(number.into()),
        OscType::Double(number) => Some(number),
        OscType::Bool(is_on) => Some(u8::from(is_on).into()),
        _ => None,
    }
    .filter(|number: &f64| number.is_finite())
}

fn command(verb: &str, arguments: &[OscType]) -> Result<Command, String> {
    use OscType::String as Text;
    let name = |text: &String| Arc::<str>::from(text.as_str());
    Ok(match (verb, arguments) {
        ("status", []) => Command::Status,
        ("accept", []) => Command::Accept,
        ("play", []) => Command::Play,
        ("stop", []) => Command::Stop,
        ("quit", []) => Command::Quit,
        ("tempo", [tempo]) if let Some(tempo) = number(tempo) => Command::Tempo(Bpm::new(tempo)?),
        ("pause", []) => Command::Pause,
        ("param", [Text(name), value])
            if let Some(Ok(index)) = name.strip_prefix('K').map(str::parse)
                && let Some(value @ 0.0..=32767.0) = number(value) =>
        {
            Command::Parameter(index, value.round() as i64)
        }
        ("unsolo", []) => Command::Unsolo,
        ("flag", [Text(flag), value]) if let Some(value) = number(value) => {
            Command::Flag(name(flag), value.round() as i64)
        }
        ("set", [Text(owner), Text(key), Text(value)]) => {
            Command::Set(name(owner), name(key), Value::Text(name(value)))
        }
        ("set", [Text(owner), Text(key), value]) if let Some(value) = number(value) => {
            Command::Set(name(owner), name(key), Value::Number(value))
        }
        ("unset", [Text(owner)]) => Command::Unset(name(owner), None),
        ("unset", [Text(owner), Text(key)]) => Command::Unset(name(owner), Some(name(key))),
        ("trigger", [Text(trigger)]) => Command::Trigger(name(trigger)),
        ("mute", [Text(player)]) => Command::Mute(Some(name(player))),
        ("unmute", [Text(player)]) => Command::Unmute(Some(name(player))),
        ("solo", [Text(player)]) => Command::Solo(name(player)),
        _ if let Some((_, takes)) = VERBS.iter().find(|(known, _)| *known == verb) => {
            return Err(format!("it takes {takes}"));
        }
        _ => return Err(format!("there is no such verb; there are {}", VERBS.map(|(verb, _)| verb).join(", "))),
    })
}

fn text(text: &str) -> OscType {
    text[..text.floor_char_boundary(LONGEST_TEXT)].replace('\0', " ").into()
}

/// sclang reads no 64-bit integer, so one is sent only where it must be.
fn whole(number: u64) -> OscType {
    i32::try_from(number).map_or(OscType::Long(number as i64), OscType::Int)
}

fn reply(verb: &str, answer: Answer) -> OscMessage {
    let (address, args) = match answer {
        Answer::Done => ("ok", vec![text(verb)]),
        Answer::Refused(reason) => ("error", vec![text(verb), text(&reason)]),
        Answer::Status(Status { is_playing, tempo, beat, item, seed, error, late }) => {
            let pairs = [
                ("playing", OscType::Int(is_playing.into())),
                ("tempo", OscType::Float(tempo.get() as f32)),
                ("beat", OscType::Double(beat)),
                ("item", whole(item)),
                ("seed", whole(seed)),
                ("error", text(&error)),
                ("late", whole(late)),
            ];
            ("status.reply", pairs.into_iter().flat_map(|(name, value)| [name.into(), value]).collect())
        }
    };
    OscMessage { addr: [PREFIX, address].concat(), args }
}

fn send(socket: &UdpSocket, message: OscMessage, to: SocketAddr) -> io::Result<()> {
    socket.send_to(&rosc::encoder::encode(&OscPacket::Message(message)).map_err(io::Error::other)?, to).map(drop)
}

/// Each message with its verb, and the command that it is.
fn read(packet: OscPacket, is_for_later: bool, commands: &mut Vec<(String, Result<Command, String>)>) {
    match packet {
        OscPacket::Bundle(bundle) => {
            let is_for_later = is_for_later
                || (bundle.timetag.seconds > 0
                    && SystemTime::from(bundle.timetag) > SystemTime::now() + Duration::from_secs(1));
            bundle.content.into_iter().for_each(|packet| read(packet, is_for_later, commands));
        }
        // Answering an answer could go on for ever.
        OscPacket::Message(message)
            if ["/bpd/ok", "/bpd/error", "/bpd/status.reply"].contains(&message.addr.as_str()) => {}
        OscPacket::Message(OscMessage { addr, args }) => commands.push(match addr.strip_prefix(PREFIX) {
            Some(verb) if is_for_later => (excerpt(verb), Err("bundles for a later time are not kept".to_owned())),
            Some(verb) => (excerpt(verb), command(verb, &args)),
            // A bare message is a press of a button.
            None => {
                let value = args
                    .first()
                    .map_or(Some(1.0), number)
                    .ok_or_else(|| "a map takes a number, or no argument".to_owned());
                (excerpt(&addr), value.map(|value| Command::Input(Port::Osc(addr.as_str().into()), value)))
            }
        }),
    }
}

pub fn spawn(address: SocketAddr, events: Sender<Event>) -> io::Result<()> {
    let socket = Arc::new(UdpSocket::bind(address)?);
    let work = move || {
        let mut bytes = vec![0; LARGEST_PACKET];
        loop {
            let Ok((length, sender)) = socket.recv_from(&mut bytes) else { continue };
            let mut commands = Vec::new();
            match rosc::decoder::decode_udp(&bytes[..length]) {
                Ok((_, packet)) => read(packet, false, &mut commands),
                Err(_) => commands.push((String::new(), Err("this is not an OSC packet".to_owned()))),
            }
            for (verb, command) in commands {
                let socket = socket.clone();
                let answer = move |answer| drop(send(&socket, reply(&verb, answer), sender));
                match command {
                    Ok(command) => events.send(Event::Command(command, Box::new(answer))).ok()?,
                    Err(reason) => answer(Answer::Refused(reason)),
                }
            }
        }
    };
    std::thread::Builder::new()
        .name("bpd-control".into())
        .stack_size(STACK_BYTES)
        .spawn::<_, Option<()>>(work)
        .map(drop)
}

/// Sends one message to a running bpd, and gives its answer.
pub fn ask(address: SocketAddr, verb: &str, args: Vec<OscType>) -> io::Result<OscMessage> {
    const PATIENCE: Duration = Duration::from_secs(2);
    let socket = UdpSocket::bind((address.ip(), 0))?;
    socket.connect(address)?;
    socket.set_read_timeout(Some(PATIENCE))?;
    let message =
        OscMessage { addr: if verb.starts_with('/') { verb.to_owned() } else { [PREFIX, verb].concat() }, args };
    socket.send(&rosc::encoder::encode(&OscPacket::Message(message)).map_err(io::Error::other)?)?;
    let mut bytes = vec![0; LARGEST_PACKET];
    let length = socket.recv(&mut bytes)?;
    match rosc::decoder::decode_udp(&bytes[..length]) {
        Ok((_, OscPacket::Message(answer))) => Ok(answer),
        _ => Err(io::Error::other("the answer is not an OSC message")),
    }
}
