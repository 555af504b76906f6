//! The verbs of the control protocol, and what each takes.

use super::command::{ChangeCommand, Command, Names, SessionCommand, TextCommand, TransportCommand};
use super::notice::Topic;
use super::scope::Scope;
use bpd_core::config::{Latency, Quantum};
use bpd_core::control::swing::Swing;
use bpd_core::param::Value::{self, Number, Text};
use bpd_core::source::{excerpt, nearest};
use bpd_core::units::{Beats, Bpm};

/// Each verb, and what it takes. The help, the completions and the refusals are made from this.
pub const VERBS: &[(&str, &str)] = &[
    ("status", "no argument"),
    ("play", "no argument"),
    ("pause", "no argument"),
    ("stop", "no argument"),
    ("panic", "no argument"),
    ("quit", "no argument"),
    ("seek", "a beat, from 0 to 1000000"),
    ("tempo", "a number of beats a minute, and maybe `over BEATS`"),
    ("quantum", "now, beat, bar, item or a number of beats"),
    ("latency", "an output, and milliseconds"),
    ("seed", "a whole number from 0, and maybe a voice"),
    ("hold", "1 or 0, and maybe a voice"),
    ("item", "the number of a recent item, and maybe a voice"),
    ("keep", "a name for the file, and maybe a voice"),
    ("capture", "a name for the rule, a number of beats up to 1024, and maybe `vary`"),
    ("record", "the name of a WAV file, or `off`"),
    ("restart", "a voice, or no argument"),
    ("swing", "a percentage, and maybe a unit and an actor"),
    ("scale", "the name of a scale, and maybe the key that stays in tune; or `off`"),
    ("flag", "a name, a number, and maybe `once`"),
    ("param", "a name such as K1, and a number from 0 to 32767"),
    ("set", "a name, a key and a value, and maybe `over BEATS`"),
    ("unset", "a name, and maybe a key"),
    ("trigger", "a name"),
    ("mute", "one name or more"),
    ("unmute", "names, or no argument"),
    ("solo", "one name or more"),
    ("unsolo", "names, or no argument"),
    ("fade", "a name, `in` or `out`, and a number of beats"),
    ("accept", "no argument"),
    ("eval", "the whole text of the piece"),
    ("define", "one text, with the lanes, rules and directives to replace"),
    ("undo", "no argument"),
    ("redo", "no argument"),
    ("load", "the name of a file in the piece's folder, and maybe `over BEATS`"),
    ("at", "a quantum, then a verb and its arguments"),
    ("subscribe", "topics, or no argument"),
    ("unsubscribe", "no argument"),
    ("auth", "the token"),
];

/// What a Tidal player may send by habit, and what does that here.
const TIDAL_VERBS: [(&str, &str); 7] = [
    ("hush", "`stop`, and `mute master`"),
    ("silence", "`mute NAME`"),
    ("setcps", "`tempo BPM`; a cycle of four beats at 0.5 cps is 120"),
    ("bpm", "`tempo BPM`"),
    ("xfade", "`fade NAME in BEATS`, and `load FILE over BEATS`"),
    ("unmuteAll", "`unmute`"),
    ("unsoloAll", "`unsolo`"),
];

/// A whole number that is too large for a float comes as its digits.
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
    match beats(value) {
        Some(step) if Quantum::is_step(step) => Ok(Quantum::Beats(step)),
        _ => excerpt(&value.to_string()).parse(),
    }
}

/// Reads the last arguments of a verb, which are one name or none.
fn scope(rest: &[Value]) -> Option<Scope> {
    match rest {
        [] => Some(Scope::All),
        [Text(name)] => Some(Scope::Only(name.clone())),
        _ => None,
    }
}

fn names(arguments: &[Value]) -> Option<Names> {
    arguments.iter().map(|name| if let Text(name) = name { Some(name.clone()) } else { None }).collect()
}

/// The length of a transition.
fn length(value: &Value) -> Option<Beats> {
    beats(value).filter(|beats| *beats <= Beats::whole(1_000_000))
}

/// Reads the last arguments of a verb, which are `over BEATS` or none.
fn over(rest: &[Value]) -> Option<Beats> {
    match rest {
        [] => Some(Beats::ZERO),
        [Text(word), beats] if &**word == "over" => length(beats),
        _ => None,
    }
}

/// OSC has no fractions, so one such as `3/4` comes as a text.
fn with_fraction_read(value: &Value) -> Value {
    match value {
        Text(text) if text.contains('/') && Value::read(text).number().is_some() => Value::read(text),
        _ => value.clone(),
    }
}

/// The unit and the actor may come in either order, each bare or after its key.
fn swing(percent: f64, mut rest: &[Value]) -> Result<ChangeCommand, String> {
    let mut unit = None;
    let mut actor = None;
    while let [first, others @ ..] = rest {
        rest = others;
        match first {
            Text(key) if ["unit", "actor"].contains(&&**key) && !others.is_empty() => {}
            Text(name) if actor.is_none() && name.starts_with(char::is_alphabetic) => actor = Some(name.clone()),
            _ if unit.is_none()
                && let Some(beats) = beats(first).filter(Swing::is_unit) =>
            {
                unit = Some(beats)
            }
            _ => return Err(format!("it takes one actor and one unit, which is {}", Swing::UNIT_RANGE)),
        }
    }
    Ok(ChangeCommand::Swing { percent, unit, actors: Scope::of(actor) })
}

/// Gives the command, and the quantum that `at` gives it.
pub fn read(verb: &str, arguments: &[Value]) -> Result<(Option<Quantum>, Command), String> {
    let ("at", [step, Text(inner), rest @ ..]) = (verb, arguments) else {
        return Ok((None, command(verb, arguments)?));
    };
    let inner = inner.strip_prefix("/bpd/").unwrap_or(inner);
    if ["at", "auth"].contains(&inner) {
        return Err(format!("`{inner}` cannot wait for a quantum"));
    }
    let quantum = quantum(step)?;
    let command = command(inner, rest).map_err(|reason| format!("{}: {reason}", excerpt(inner)))?;
    Ok((Some(quantum), command))
}

fn command(verb: &str, arguments: &[Value]) -> Result<Command, String> {
    use ChangeCommand as Change;
    use SessionCommand as Session;
    use TransportCommand as Transport;
    if VERBS.iter().all(|(known, _)| *known != verb) {
        return Err(misuse(verb));
    }
    Ok(match (verb, arguments) {
        ("eval", [Text(text)]) => TextCommand::Eval(text.to_string()).into(),
        ("define", [Text(text)]) => TextCommand::Define(text.to_string()).into(),
        ("undo", []) => TextCommand::Undo.into(),
        ("redo", []) => TextCommand::Redo.into(),
        ("load", [Text(name), rest @ ..]) if let Some(over) = over(rest) => {
            TextCommand::Load { name: (**name).into(), over }.into()
        }
        ("accept", []) => Command::Accept,

        ("play", []) => Transport::Play.into(),
        ("pause", []) => Transport::Pause.into(),
        ("stop", []) => Transport::Stop.into(),
        ("panic", []) => Transport::Panic.into(),
        ("tempo", [Number(tempo), rest @ ..]) if let Some(over) = over(rest) => {
            Transport::Tempo { tempo: Bpm::new(*tempo)?, over }.into()
        }
        ("quantum", [step]) => Transport::Quantum(quantum(step)?).into(),
        ("latency", [Text(output), Number(millis)]) => {
            Transport::Latency { output: output.clone(), delay: Latency::of_millis(*millis)? }.into()
        }
        ("trigger", [Text(trigger)]) => Transport::Trigger(trigger.clone()).into(),
        ("mute", [_, ..]) if let Some(names) = names(arguments) => Transport::Mute(names).into(),
        ("unmute", _) if let Some(names) = names(arguments) => Transport::Unmute(names).into(),
        ("solo", [_, ..]) if let Some(names) = names(arguments) => Transport::Solo(names).into(),
        ("unsolo", _) if let Some(names) = names(arguments) => Transport::Unsolo(names).into(),
        ("fade", [Text(name), Text(way), rest @ .., beats])
            if ["in", "out"].contains(&&**way)
                && (rest.is_empty() || rest == [Text("over".into())])
                && let Some(over) = length(beats) =>
        {
            Transport::Fade { name: name.clone(), is_in: &**way == "in", over }.into()
        }

        ("seek", [beat])
            if let Some(beat) = beats(beat)
                && beat <= Beats::whole(1_000_000) =>
        {
            Change::Seek(beat).into()
        }
        ("seed", [seed, rest @ ..])
            if let Some(seed) = whole(seed)
                && let Some(voices) = scope(rest) =>
        {
            Change::Seed { seed, voices }.into()
        }
        ("item", [number, rest @ ..])
            if let Some(number) = whole(number)
                && let Some(voices) = scope(rest) =>
        {
            Change::Item { number, voices }.into()
        }
        ("hold", [Number(is_on @ (0.0 | 1.0)), rest @ ..]) if let Some(voices) = scope(rest) => {
            Change::Hold { is_held: Some(*is_on > 0.0), voices }.into()
        }
        ("restart", rest) if let Some(voices) = scope(rest) => Change::Restart(voices).into(),
        ("swing", [Number(percent), rest @ ..]) => swing(*percent, rest)?.into(),
        ("scale", [Text(name)]) => Change::Scale((&**name != "off").then(|| name.clone())).into(),
        ("scale", [Text(name), key]) if let Some(key @ ..128) = whole(key) => {
            Change::Scale(Some(format!("{name},{key}").into())).into()
        }
        ("flag", [Text(name), Number(value), rest @ ..]) if rest.is_empty() || rest == [Text("once".into())] => {
            Change::Flag { name: name.clone(), value: value.round() as i64, once: !rest.is_empty() }.into()
        }
        ("param", [Text(name), Number(value @ 0.0..=32767.0)])
            if let Some(Ok(index)) = name.strip_prefix('K').map(str::parse) =>
        {
            Change::Parameter { index, value: value.round() as i64 }.into()
        }
        ("set", [Text(owner), Text(key), value, rest @ ..]) if let Some(over) = over(rest) => {
            Change::Set { owner: owner.clone(), key: key.clone(), value: with_fraction_read(value), over }.into()
        }
        ("unset", [Text(name)]) => Change::Unset { name: name.clone(), key: None }.into(),
        ("unset", [Text(name), Text(key)]) => Change::Unset { name: name.clone(), key: Some(key.clone()) }.into(),

        ("status", []) => Session::Status.into(),
        ("quit", []) => Session::Quit.into(),
        ("subscribe", []) => Session::Subscribe(Topic::USUAL.into()).into(),
        ("subscribe", names) => {
            let topics = names.iter().map(|name| name.to_string().parse());
            Session::Subscribe(topics.collect::<Result<_, _>>()?).into()
        }
        ("unsubscribe", []) => Session::Unsubscribe.into(),
        ("keep", []) => Session::Keep { name: None, voices: Scope::All }.into(),
        ("keep", [name, rest @ ..]) if let Some(voices) = scope(rest) => {
            Session::Keep { name: Some(name.to_string().into()), voices }.into()
        }
        ("capture", [Text(name), length, rest @ ..])
            if let Some(beats) = beats(length).filter(|beats| *beats > Beats::ZERO && *beats <= Beats::whole(1024))
                && (rest.is_empty() || *rest == [Text("vary".into())]) =>
        {
            Session::Capture { name: name.clone(), beats, vary: !rest.is_empty() }.into()
        }
        ("record", [Text(name)]) if &**name == "off" => Session::EndRecording.into(),
        ("record", [Text(name)]) if &**name != "on" => Session::Record((**name).into()).into(),

        _ => return Err(misuse(verb)),
    })
}

/// Says what a verb takes, or that there is no such verb.
fn misuse(verb: &str) -> String {
    if let Some((_, takes)) = VERBS.iter().find(|(known, _)| *known == verb) {
        return format!("it takes {takes}");
    }
    if let Some((_, own)) = TIDAL_VERBS.iter().find(|(habit, _)| *habit == verb) {
        return format!("there is no such verb; bpd has {own}");
    }
    let names: Vec<&str> = VERBS.iter().map(|(name, _)| *name).collect();
    match nearest(verb, names.iter().copied()) {
        Some(meant) => format!("there is no such verb; did you mean `{meant}`?"),
        None => format!("there is no such verb; there are {}", names.join(", ")),
    }
}
