//! Real pieces, from text to MIDI file, in bpd and in BP3's console.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};

use crate::process::{Cost, bpd, cost_once, median, millis, render};

const ROUNDS: usize = 5;
const OWN_RUNS_A_ROUND: usize = 25;
/// With these, the console would give up, draw, trace, or go on to more items.
const TURNED_OFF: [&str; 10] = [
    "MaxConsoleTime",
    "ShowGraphic",
    "ShowObjectGraph",
    "ShowPianoRoll",
    "Improvize",
    "AllItems",
    "DisplayItems",
    "DisplayProduce",
    "TraceProduce",
    "TraceMicrotonality",
];

fn name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

fn is_kind(path: &Path, kind: &str) -> bool {
    name(path).starts_with(&format!("-{kind}.")) || name(path).ends_with(&format!(".bp{kind}"))
}

/// The paths in a list are relative to the nearest folder above it that has them.
fn pieces(place: &Path) -> Vec<PathBuf> {
    if let Ok(list) = std::fs::read_to_string(place) {
        let find = |line| place.ancestors().map(|folder| folder.join(line)).find(|path| path.is_file());
        return list.lines().map(|line| find(line).unwrap_or_else(|| panic!("there is no {line}"))).collect();
    }
    let files = place.read_dir().expect("a folder of pieces, or a list of them").map(|entry| entry.unwrap().path());
    let mut pieces: Vec<_> = files.filter(|path| is_kind(path, "gr") || is_kind(path, "da")).collect();
    pieces.sort();
    pieces
}

/// The console reads only JSON. Of the older form, the lines that shape time and pitch are carried over.
fn console_settings(path: &Path) -> Value {
    const LINES: [(&str, usize); 9] = [
        ("Quantization", 5),
        ("Time_res", 6),
        ("Quantize", 8),
        ("Nature_of_time", 9),
        ("Pclock", 10),
        ("Qclock", 11),
        ("NoteConvention", 50),
        ("C4key", 65),
        ("A4freq", 66),
    ];
    let text = text_of(path);
    let entry =
        |(key, line): (&str, usize)| (key.to_owned(), json!({ "value": text.lines().nth(line - 1).map(str::trim) }));
    let mut settings: Value = serde_json::from_str(&text).unwrap_or_else(|_| LINES.map(entry).into_iter().collect());
    for key in TURNED_OFF {
        settings[key]["value"] = "0".into();
    }
    settings
}

/// As BP3's front end hands it over: without its header, its comments and its remarks.
fn console_data(text: &str) -> String {
    let is_header = |line: &str| line.starts_with("//") || (line.starts_with('-') && line.get(3..4) == Some("."));
    let item = text.lines().map(str::trim).find(|line| !line.is_empty() && !is_header(line)).unwrap_or_default();
    item.split(['[', ']']).step_by(2).chain(["\n"]).collect()
}

fn text_of(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned()
}

/// The console reads no header, so it is told of each file that the piece names.
fn console_command(console: &Path, piece: &Path, folder: &Path) -> Command {
    let written = |name: &str, text: String| {
        std::fs::write(folder.join(name), text).unwrap();
        folder.join(name)
    };
    let mut command = Command::new("sh");
    let text = text_of(piece);
    command
        .args(["-c", "ulimit -v 6000000; ulimit -t 120; exec \"$@\"", "sh"])
        .arg(console)
        .current_dir(console.parent().unwrap());
    if is_kind(piece, "gr") {
        command.args(["produce", "-gr"]).arg(piece)
    } else {
        command.args(["play", "-da"]).arg(written("data", console_data(&text)))
    };
    std::fs::remove_file(folder.join("bp3.mid")).ok();
    command.args(["--seed", "1", "-d", "--midiout"]).arg(folder.join("bp3.mid"));
    for (line, path) in text.lines().map(|line| (line, piece.with_file_name(line.trim()))) {
        match line.get(..4).filter(|_| path.is_file()) {
            Some("-se.") => command.arg("-se").arg(written("settings", format!("{:#}", console_settings(&path)))),
            Some("-to." | "-al." | "-so.") => command.arg(&line[..3]).arg(path),
            _ => continue,
        };
    }
    command
}

fn notes_in(file: &Path) -> usize {
    use midly::{MidiMessage::NoteOn, TrackEventKind::Midi};
    let bytes = std::fs::read(file).unwrap_or_default();
    let tracks = midly::Smf::parse(&bytes).map(|smf| smf.tracks).unwrap_or_default();
    tracks
        .iter()
        .flatten()
        .filter(|event| matches!(event.kind, Midi { message: NoteOn { vel, .. }, .. } if vel > 0))
        .count()
}

/// The medians of bpd, of its start, and of the console. They take turns, because a shared machine's speed drifts.
fn costs(piece: &Path, console: Option<&Path>, folder: &Path) -> Option<(Cost, Cost, Option<Cost>)> {
    let mut own = Vec::new();
    let mut start = Vec::new();
    let mut peer = console.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for _ in 0..OWN_RUNS_A_ROUND {
            let mut version = bpd();
            version.arg("--version");
            own.push(cost_once(render(piece, &folder.join("bpd.mid")))?);
            start.push(cost_once(version)?);
        }
        let cost =
            console.filter(|_| peer.is_some()).and_then(|console| cost_once(console_command(console, piece, folder)));
        peer = peer.zip(cost).map(|(earlier, cost)| [earlier, vec![cost]].concat());
    }
    Some((median(own), median(start), peer.map(median)))
}

pub fn compare(place: &Path, console: Option<&Path>) {
    let console = console.map(|console| console.canonicalize().expect("the path of a built console"));
    let mut ratios = Vec::new();
    let mut starts = Vec::new();
    println!(
        "| Piece | Notes | bpd ms | MB | BP3's notes | BP3 ms | Ratio | Without the start |\n|---|---|---|---|---|---|---|---|"
    );
    for piece in pieces(&place.canonicalize().expect("the pieces exist")) {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("bpd.mid");
        let notes = || notes_in(&folder.path().join("bp3.mid"));
        let Some((own, start, peer)) = costs(&piece, console.as_deref(), folder.path()) else {
            println!("| `{}` | bpd refuses it |", name(&piece));
            continue;
        };
        starts.push(start);
        print!("| `{}` | {} | {:.1} | {:.0} |", name(&piece), notes_in(&output), millis(own.cpu), own.megabytes);
        let (Some(peer), notes @ 1..) = (peer, notes()) else {
            println!(" | | | |");
            continue;
        };
        let net = own.cpu.saturating_sub(start.cpu).max(Duration::from_micros(1));
        let [whole, net] = [own.cpu, net].map(|own| peer.cpu.div_duration_f64(own));
        println!(" {notes} | {:.0} | {whole:.0} | {net:.0} |", millis(peer.cpu));
        ratios.push([whole, net]);
    }
    println!("\n`bpd --version`: {:.2} ms", millis(median(starts).cpu));
    if !ratios.is_empty() {
        let mean = |index: usize| (ratios.iter().map(|pair| pair[index].ln()).sum::<f64>() / ratios.len() as f64).exp();
        println!("Geometric mean: {:.0} times less CPU, and {:.0} times without the start", mean(0), mean(1));
    }
}
