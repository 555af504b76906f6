//! The part of a view that is not music: the transport, the lanes, the flags and the faults.

use serde::Serialize;

use super::lanes::ShownLane;
use super::text::{Problem, name_of};
use crate::status::{View, VoiceStatus};
use bpd_core::chance::Key;
use bpd_core::effect::{MASTER, track_of};

const MOST_PROBLEMS: usize = 8;

#[derive(Serialize)]
pub struct Desk<'a> {
    file: String,
    playing: bool,
    beat: f64,
    tempo: f64,
    bars: Bars,
    seed: String,
    lanes: Vec<Lane<'a>>,
    master: Lane<'a>,
    flags: Vec<Flag<'a>>,
    triggers: Vec<Trigger<'a>>,
    /// Each value that has been set from outside, as its name and its value.
    values: &'a [(String, String)],
    waiting: Option<Waiting<'a>>,
    held_back: bool,
    problems: Vec<Problem>,
    outputs: Vec<Output<'a>>,
}

#[derive(Serialize)]
struct Bars {
    start: f64,
    length: f64,
    number: i64,
}

#[derive(Serialize)]
struct Lane<'a> {
    name: &'a str,
    colour: usize,
    /// Whether verbs know that name. They do not know a channel of an imported score.
    steerable: bool,
    muted: bool,
    soloed: bool,
    /// Only a voice can be held. For the master it tells whether all are.
    held: Option<bool>,
    /// From 0 to 1. It is absent where no sound is measured.
    level: Option<f32>,
}

#[derive(Serialize)]
struct Flag<'a> {
    name: &'a str,
    value: i64,
    imposed: bool,
}

#[derive(Serialize)]
struct Trigger<'a> {
    name: &'a str,
    awaited: bool,
}

#[derive(Serialize)]
struct Waiting<'a> {
    what: &'a str,
    beats: f64,
}

#[derive(Serialize)]
struct Output<'a> {
    name: &'a str,
    up: bool,
}

impl<'a> Desk<'a> {
    pub fn of(view: &'a View, lanes: &'a [ShownLane]) -> Self {
        let status = &view.status;
        let errors = view.error.iter().flat_map(Problem::all);
        // The warnings of a text that has failed are in its report.
        let warnings = Problem::all(view.piece.warnings()).take(if view.error.is_some() { 0 } else { MOST_PROBLEMS });
        Self {
            file: name_of(view.piece.sources.main()),
            playing: status.is_playing,
            beat: status.beat,
            tempo: status.tempo.get(),
            bars: Bars { start: view.bars.start.to_f64(), length: view.bars.length.to_f64(), number: view.bars.number },
            seed: status.seed.to_string(),
            lanes: lanes.iter().map(|lane| Lane::of(&lane.name, lane.colour, view)).collect(),
            master: Lane {
                held: Some(status.voices.iter().all(|voice| voice.is_held)),
                level: view.meters.iter().map(|(level, _)| *level).reduce(f32::max),
                muted: view.muted.contains(&None) || view.muted.contains(&Some(Key::of_text(MASTER))),
                ..Lane::of(MASTER, 0, view)
            },
            flags: view
                .flags
                .iter()
                .map(|(name, value, imposed)| Flag { name, value: *value, imposed: *imposed })
                .collect(),
            triggers: view
                .piece
                .triggers()
                .iter()
                .map(|name| Trigger { name, awaited: view.awaited.contains(name) })
                .collect(),
            values: &view.values,
            waiting: view.waiting.as_ref().map(|(what, beats)| Waiting { what, beats: beats.to_f64() }),
            held_back: view.is_held_back,
            problems: errors.take(MOST_PROBLEMS).chain(warnings).collect(),
            outputs: status.outputs.iter().map(|output| Output { name: &output.name, up: output.is_up }).collect(),
        }
    }
}

impl<'a> Lane<'a> {
    fn of(name: &'a str, colour: usize, view: &View) -> Self {
        let key = Key::of_text(name);
        let grammar = view.piece.grammar();
        let is_its_voice = |voice: &&VoiceStatus| voice.name.as_deref() == Some(name);
        let has_track = name == "S" || grammar.has_voice(name) || grammar.cast().iter().any(|own| &**own == name);
        let has_audio = view.status.outputs.iter().any(|output| output.name.starts_with("audio"));
        let levels = view.track_levels.iter().filter(|(track, _)| *track == track_of(name));
        Self {
            name,
            colour,
            steerable: view.piece.has_player(key),
            muted: view.muted.contains(&Some(key)),
            soloed: view.soloed.contains(&key),
            held: view.status.voices.iter().find(is_its_voice).map(|voice| voice.is_held),
            level: (has_track && has_audio).then(|| levels.map(|(_, level)| *level).fold(0.0, f32::max)),
        }
    }
}
