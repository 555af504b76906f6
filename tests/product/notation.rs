//! The notation for playing live: lanes, shorthands, keys, signals, conditions and memory.

mod draws;
mod faults;
mod forms;
mod keys;
mod lanes;
mod signals;

use bpd::{Note, Piece, Value};

use crate::support::{Folder, short};

fn scene(text: &str) -> Piece {
    Piece::from_text("a.bps", text).unwrap_or_else(|report| panic!("{report}"))
}

/// The first items of seed 1, as they print.
fn items(text: &str, count: usize) -> Vec<String> {
    scene(text).items(1).take(count).map(|item| item.unwrap().to_string()).collect()
}

/// The notes of each of the first items of seed 1.
fn played(text: &str, count: usize) -> Vec<Vec<Note>> {
    scene(text).items(1).take(count).map(|item| item.unwrap().notes().unwrap()).collect()
}

fn number(note: &Note, key: &str) -> Option<f64> {
    note.params.iter().find_map(|(own, value)| match value {
        Value::Number(number) if own == key => Some(short(*number)),
        _ => None,
    })
}

/// The value of each note of the first items, one after another.
fn numbers(text: &str, count: usize, key: &str) -> Vec<f64> {
    played(text, count).iter().flatten().map(|note| number(note, key).unwrap_or(-1.0)).collect()
}

/// MIDI's number for the pitch, with any fraction.
fn key(note: &Note) -> f64 {
    short(69.0 + 12.0 * (note.hz.unwrap() / 440.0).log2())
}

/// The notes of the first item, each as its start, its end and its key.
fn timed(text: &str) -> String {
    let spell = |note: &Note| format!("{}-{} {}", short(note.start), short(note.start + note.duration), key(note));
    played(text, 1)[0].iter().map(spell).collect::<Vec<_>>().join(", ")
}

/// Every item that a scene can give, sorted.
fn language(text: &str) -> Vec<String> {
    let mut all: Vec<String> =
        Folder::with(&[("a.bps", text)]).output(&["derive", "a.bps", "--all"]).lines().map(str::to_owned).collect();
    all.sort();
    all
}

/// The lines of events that the first file renders with seed 1.
fn rendered(files: &[(&str, &str)], length: [&str; 2]) -> Vec<serde_json::Value> {
    let folder = Folder::with(files);
    folder.output(&["render", files[0].0, "-o", "out.jsonl", "--seed", "1", length[0], length[1]]);
    String::from_utf8(folder.read("out.jsonl"))
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Each note of those events as its start and its symbol.
fn onsets(events: &[serde_json::Value]) -> String {
    let spell =
        |event: &serde_json::Value| Some(format!("{} {}", short(event["start"].as_f64()?), event["symbol"].as_str()?));
    events.iter().filter_map(spell).collect::<Vec<_>>().join(", ")
}
