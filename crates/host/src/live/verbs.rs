//! The verbs of the control protocol, and what each takes.

use std::net::SocketAddr;
use std::sync::Arc;

use super::audience::Topic;
use super::command::Command;
use bpd_core::config::{Latency, Quantum};
use bpd_core::control::swing::Swing;
use bpd_core::param::Value::{self, Number, Text};
use bpd_core::source::{excerpt, nearest};
use bpd_core::units::{Beats, Bpm};

pub const VERBS: [(&str, &str); 33] = [
    ("status", "no argument"),
    ("play", "no argument"),
    ("pause", "no argument"),
    ("stop", "no argument"),
    ("panic", "no argument"),
    ("quit", "no argument"),
    ("seek", "a beat, from 0 to 1000000"),
    ("tempo", "one number, in beats a minute"),
    ("quantum", "now, beat, bar, item or a number of beats"),
    ("latency", "an output, and milliseconds"),
    ("seed", "a whole number from 0, and maybe a voice"),
    ("hold", "1 or 0, and maybe a voice"),
    ("item", "the number of a recent item, and maybe a voice"),
    ("keep", "a name for the file, and maybe a voice"),
    ("record", "the name of a WAV file, or `off`"),
    ("restart", "a voice, or no argument"),
    ("swing", "a percentage, and maybe a unit and an actor"),
    ("flag", "a name, a number, and maybe `once`"),
    ("param", "a name such as K1, and a number from 0 to 32767"),
    ("set", "an actor, a variable or a label; a key; and a value"),
    ("unset", "a name, and maybe a key"),
    ("trigger", "a name"),
    ("mute", "a name"),
    ("unmute", "a name, or no argument"),
    ("solo", "a name"),
    ("unsolo", "a name, or no argument"),
    ("accept", "no argument"),
    ("eval", "the whole text of the piece"),
    ("load", "the name of a file in the piece's folder"),
    ("at", "a quantum, then a verb and its arguments"),
    ("subscribe", "topics, or no argument"),
    ("unsubscribe", "no argument"),
    ("auth", "the token"),
];

/// One that is too large for a float comes as its digits.
fn whole(value: &Value) -> Option<u64> {
    match value {
        Number(number @ 0.0..9e15) if number.fract() == 0.0 => Some(*number as u64),
        Text(digits) => digits.parse().ok(),
        _ => None,
    }
}

/// A float can only come near to a third, and is taken to mean it.
fn beats(value: &Value) -> Option<Beats> {
    match value {
        Number(number @ 0.0..=1e9) => Some(Beats::from_f64(*number).round_to(Beats::ONE.scaled(1, 20_160))),
        Text(ratio) => Beats::parse(ratio),
        _ => None,
    }
}

fn quantum(value: &Value) -> Result<Quantum, String> {
    beats(value)
        .filter(|beats| Quantum::is_step(*beats))
        .map(Quantum::Beats)
        .map_or_else(|| excerpt(&value.to_string()).parse(), Ok)
}

fn optional(rest: &[Value]) -> Option<Option<Arc<str>>> {
    match rest {
        [] => Some(None),
        [Text(name)] => Some(Some(name.clone())),
        _ => None,
    }
}

/// The unit and the actor may come in either order, each bare or after its key.
fn swing(percent: f64, mut rest: &[Value]) -> Result<Command, String> {
    let (mut unit, mut actor) = (None, None);
    while let [first, others @ ..] = rest {
        rest = others;
        match first {
            Text(key) if ["unit", "actor"].contains(&&**key) && !others.is_empty() => {}
            Text(name) if actor.is_none() && name.starts_with(char::is_alphabetic) => actor = Some(name.clone()),
            _ if let (None, Some(beats)) = (unit, beats(first).filter(Swing::is_unit)) => unit = Some(beats),
            _ => return Err(format!("it takes one actor and one unit, which is {}", Swing::UNIT_RANGE)),
        }
    }
    Ok(Command::Swing { percent, unit, actor })
}

/// With the quantum that `at` gives it.
pub fn read(verb: &str, arguments: &[Value], sender: SocketAddr) -> Result<(Option<Quantum>, Command), String> {
    let ("at", [step, Text(inner), rest @ ..]) = (verb, arguments) else {
        return Ok((None, command(verb, arguments, sender)?));
    };
    let inner = inner.strip_prefix("/bpd/").unwrap_or(inner);
    if ["at", "auth"].contains(&inner) {
        return Err(format!("`{inner}` cannot wait for a quantum"));
    }
    let command = command(inner, rest, sender).map_err(|reason| format!("{}: {reason}", excerpt(inner)));
    Ok((Some(quantum(step)?), command?))
}

fn command(verb: &str, arguments: &[Value], sender: SocketAddr) -> Result<Command, String> {
    let subject = optional(arguments);
    let last = arguments.get(1..).and_then(optional);
    Ok(match (verb, arguments) {
        ("status", []) => Command::Status,
        ("accept", []) => Command::Accept,
        ("play", []) => Command::Play,
        ("pause", []) => Command::Pause,
        ("stop", []) => Command::Stop,
        ("panic", []) => Command::Panic,
        ("quit", []) => Command::Quit,
        ("seek", [beat]) if let Some(beat) = beats(beat).filter(|beat| *beat <= Beats::whole(1_000_000)) => {
            Command::Seek(beat)
        }
        ("tempo", [Number(tempo)]) => Command::Tempo(Bpm::new(*tempo)?),
        ("quantum", [step]) => Command::Quantum(quantum(step)?),
        ("latency", [Text(output), Number(millis)]) => Command::Latency(output.clone(), Latency::of_millis(*millis)?),
        ("seed", [seed, ..]) if let (Some(seed), Some(voice)) = (whole(seed), last.clone()) => {
            Command::Seed(seed, voice)
        }
        ("item", [item, ..]) if let (Some(item), Some(voice)) = (whole(item), last.clone()) => {
            Command::Item(item, voice)
        }
        ("hold", [Number(is_on @ (0.0 | 1.0)), ..]) if let Some(voice) = last.clone() => {
            Command::Hold(Some(*is_on > 0.0), voice)
        }
        ("record", [Text(name)]) if &**name != "on" => {
            Command::Record((&**name != "off").then(|| name.to_string().into()))
        }
        ("keep", []) => Command::Keep(None, None),
        ("keep", [name, ..]) if let Some(voice) = last => Command::Keep(Some(name.to_string().into()), voice),
        ("restart", _) if let Some(voice) = subject.clone() => Command::Restart(voice),
        ("swing", [Number(percent), rest @ ..]) => swing(*percent, rest)?,
        ("flag", [Text(name), Number(value), rest @ ..]) if rest.is_empty() || rest == [Text("once".into())] => {
            Command::Flag { name: name.clone(), value: value.round() as i64, once: !rest.is_empty() }
        }
        ("param", [Text(name), Number(value @ 0.0..=32767.0)])
            if let Some(Ok(index)) = name.strip_prefix('K').map(str::parse) =>
        {
            Command::Parameter(index, value.round() as i64)
        }
        ("set", [Text(owner), Text(key), value]) => Command::Set(owner.clone(), key.clone(), value.clone()),
        ("unset", [Text(owner), ..]) if let Some(key) = last.clone() => Command::Unset(owner.clone(), key),
        ("trigger", [Text(trigger)]) => Command::Trigger(trigger.clone()),
        ("mute", [Text(player)]) => Command::Mute(Some(player.clone())),
        ("unmute", _) if let Some(player) = subject.clone() => Command::Unmute(player),
        ("solo", [Text(player)]) => Command::Solo(player.clone()),
        ("unsolo", _) if let Some(player) = subject => Command::Unsolo(player),
        ("eval", [Text(text)]) => Command::Eval(text.to_string()),
        ("load", [Text(path)]) => Command::Load((**path).into()),
        ("subscribe", []) => Command::Subscribe(sender, Topic::USUAL.into()),
        ("subscribe", _) => {
            Command::Subscribe(sender, arguments.iter().map(|name| name.to_string().parse()).collect::<Result<_, _>>()?)
        }
        ("unsubscribe", []) => Command::Unsubscribe(sender),
        _ => return Err(misuse(verb)),
    })
}

pub fn misuse(verb: &str) -> String {
    let names = VERBS.map(|(verb, _)| verb);
    match (VERBS.iter().find(|(known, _)| *known == verb), nearest(verb, names)) {
        (Some((_, takes)), _) => format!("it takes {takes}"),
        (None, Some(meant)) => format!("there is no such verb; did you mean `{meant}`?"),
        (None, None) => format!("there is no such verb; there are {}", names.join(", ")),
    }
}
