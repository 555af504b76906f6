//! Answers and notices to packets.

use rosc::{OscPacket, OscType};

use super::packet::{self, event_arguments, pairs};
use super::wire::{LONGEST_TEXT, PREFIX};
use crate::client::Answer;
use crate::notice::{Notice, Topic};
use crate::status::Status;
use bpd_core::perform::{Attack, Cue};
use bpd_core::source::{Position, Report, Sources, Span, excerpt};

const LONGEST_HINT: usize = 200;

/// `verb` is that of the message that is answered.
pub fn answer(verb: &str, answer: Answer) -> Vec<OscPacket> {
    match answer {
        Answer::Done => vec![message("ok", vec![text(verb)])],
        Answer::Kept(file) => vec![message("ok", vec![text(verb), text(&file)])],
        Answer::Adjusted(reason) | Answer::Refused(reason) => {
            slices(&reason).into_iter().map(|slice| message("error", vec![text(verb), slice])).collect()
        }
        Answer::Status(state) => vec![message("status.reply", status(state))],
    }
}

pub fn notice(notice: &Notice) -> Vec<OscPacket> {
    let one = |topic: Topic, arguments| vec![message(topic.name(), arguments)];
    match *notice {
        Notice::Beat { beat, pulse } => {
            let arguments = pairs([
                ("beat", OscType::Double(beat.to_f64())),
                ("bar", whole(pulse.bar)),
                ("beat_in_bar", whole(pulse.beat_in_bar)),
                ("item", whole(pulse.item)),
                ("tempo", OscType::Float(pulse.tempo.get() as f32)),
            ]);
            one(Topic::Beat, arguments)
        }
        Notice::Event { cue, attack } => one(Topic::Event, event(cue, attack)),
        Notice::Note { cue, attack, time } => vec![packet::bundle(time, one(Topic::Note, event(cue, attack)))],
        Notice::Flag { name, value } => one(Topic::Flag, vec![text(name), whole(value)]),
        Notice::Ready { file } => one(Topic::Ready, pairs([("file", text(&file.to_string_lossy()))])),
        Notice::Reloaded { first, beat, .. } => {
            let arguments = pairs([
                ("file", text(&first.piece.path.to_string_lossy())),
                ("beat", OscType::Double(beat.to_f64())),
                ("item", whole(first.part.number)),
                ("length", OscType::Double(first.part.score.length.to_f64())),
            ]);
            one(Topic::Reloaded, arguments)
        }
        Notice::Diagnostics(report) | Notice::HeldBack(report) => diagnostics(report),
        Notice::TextRefused { .. }
        | Notice::ChangeDropped
        | Notice::ItemReplaced(_)
        | Notice::ItemLate
        | Notice::Waiting(_)
        | Notice::Kept(_)
        | Notice::Warning(_) => Vec::new(),
    }
}

fn message(name: &str, arguments: Vec<OscType>) -> OscPacket {
    packet::message(&[PREFIX, name].concat(), arguments)
}

/// As much of a text as fits one message.
fn text(text: &str) -> OscType {
    text[..text.floor_char_boundary(LONGEST_TEXT)].replace('\0', " ").into()
}

/// A whole text, in slices that each fit one message. An empty text gives one empty slice.
fn slices(mut rest: &str) -> Vec<OscType> {
    let mut slices = Vec::new();
    loop {
        slices.push(text(rest));
        rest = &rest[rest.floor_char_boundary(LONGEST_TEXT)..];
        if rest.is_empty() {
            return slices;
        }
    }
}

/// sclang reads no 64-bit integer, so a larger one is sent as its digits.
fn whole(number: impl TryInto<i32> + ToString + Copy) -> OscType {
    number.try_into().map_or_else(|_| number.to_string().into(), OscType::Int)
}

fn place(sources: &Sources, span: Option<Span>) -> Vec<OscType> {
    let Some(span) = span else { return pairs([("file", text("")), ("line", whole(0)), ("column", whole(0))]) };
    let file = sources.file(span.file);
    let Position { line, column } = file.position(span.start as usize);
    pairs([("file", text(&file.path.to_string_lossy())), ("line", whole(line)), ("column", whole(column))])
}

fn event(cue: &Cue, attack: &Attack) -> Vec<OscType> {
    let score = &attack.score;
    let span = score.grammar.origin(attack.origin).span;
    let rule = score.grammar.rule_at(attack.origin).map_or("", |rule| &rule.text);
    let mut arguments = event_arguments(cue, attack);
    arguments.extend(place(&score.sources, Some(span)));
    arguments.extend(pairs([("length", whole(score.sources.text(span).chars().count())), ("rule", text(rule))]));
    if let Some(voice) = &score.voice {
        arguments.extend(pairs([("voice", text(voice))]));
    }
    arguments
}

fn diagnostics(report: &Report) -> Vec<OscPacket> {
    let mut packets = Vec::new();
    for diagnostic in report.diagnostics() {
        let severity = if diagnostic.is_error() { "error" } else { "warning" };
        let hint: String = diagnostic.hints.join("; ").chars().take(LONGEST_HINT).collect();
        for slice in slices(&diagnostic.message) {
            let mut arguments = pairs([("severity", text(severity))]);
            arguments.extend(place(report.sources(), diagnostic.span));
            arguments.extend(pairs([("message", slice), ("hint", text(&hint))]));
            packets.push(message(Topic::Diagnostic.name(), arguments));
        }
    }
    packets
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
    for voice in &status.voices {
        let Some(name) = &voice.name else { continue };
        let own =
            [("item", whole(voice.item)), ("seed", whole(voice.seed)), ("hold", OscType::Int(voice.is_held.into()))];
        all.extend(pairs(own.map(|(key, value)| (format!("{}.{key}", excerpt(name)), value))));
    }
    let xruns: u64 = status.outputs.iter().map(|output| output.xruns).sum();
    all.extend(pairs([("xruns", whole(xruns))]));
    for output in &status.outputs {
        let state = if output.is_up { "up" } else { "down" };
        all.extend(pairs([(format!("out.{}", output.name), text(state))]));
    }
    all
}
