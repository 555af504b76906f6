//! `--log` and `bpd replay`.

use serde_json::Value;

use crate::playing::ROOMY;
use crate::samples::wav;
use crate::sound::{amplitude, read_wav};
use crate::soundfonts::FONT;
use crate::stage::Stage;
use crate::support::{Folder, Process, project, wait_for};
use crate::transports::{Listener, value};

fn events(folder: &Folder) -> Vec<Value> {
    folder.output(&["replay", "set.log", "-o", "set.jsonl"]);
    String::from_utf8(folder.read("set.jsonl"))
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn a_killed_performance_replays_without_its_files_or_its_interpreter() {
    let scene = "@mm:600\n@scene part \"part.bps\"\n`py: import random`\nS -> part N(vel:`py: random.randint(1, 127)`)\nN -> C4\nN -> D4";
    let files = [("scene.bps", scene), ("part.bps", "S -> E2\nS -> F2")];
    let mut stage = Stage::on(&files, &["--log", "set.log", "--allow-code"], Process::start);
    let live = stage.subscriber(&["note"]);
    let velocities: Vec<_> =
        (0..6).map(|_| live.message()).map(|note| (value(&note, "beat"), value(&note, "vel"))).collect();
    stage.tell("seed 9");
    stage.folder.write("part.bps", "S -> G2");
    stage.wait_to_play("G2");
    let heard = stage.notes();
    wait_for("more music", || stage.notes().len() > heard.len() + 10);
    stage.bpd.signal("KILL");
    stage.bpd.wait();

    let elsewhere = Folder::with(&[ROOMY]);
    elsewhere.write("set.log", stage.folder.read("set.log"));
    let events = events(&elsewhere);
    for ((beat, symbol), event) in heard.iter().zip(&events) {
        assert!(event["symbol"] == **symbol, "{event}");
        assert!((event["start"].as_f64().unwrap() - beat / 10.0).abs() < 1e-6, "{event}");
    }
    for (beat, velocity) in velocities {
        assert_eq!(events[beat.unwrap().double().unwrap() as usize]["params"]["vel"], velocity.unwrap().int().unwrap());
    }
    let listener = Listener::new();
    elsewhere.output(&["replay", "set.log", "--out", &format!("osc:127.0.0.1:{}", listener.port())]);
    assert!(events.len() >= heard.len());
    assert!(heard.iter().all(|(_, symbol)| value(&listener.message(), "symbol") == Some(symbol.as_str().into())));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported_once_and_does_not_stop_the_music() {
    let mut stage = Stage::new("@mm:600\nS -> C4", &["--log", "/dev/full"]);
    stage.assert_unbroken("C4", 16);
    assert_eq!(stage.bpd.log().matches("No space left").count(), 1);
    stage.tell("quit");
    assert!(stage.bpd.wait().success());
    assert!(stage.bpd.log().contains("stops short"));
}

#[test]
fn a_log_is_never_overwritten() {
    let folder = Folder::with(&[("a.bps", "S -> C4"), ("set.log", "last night")]);
    let ran = folder.bpd(&["run", "a.bps", "--control", "off", "--log", "set.log"]);
    assert_eq!(ran.status, 1);
    assert!(ran.err.contains("exists already"));
    assert!(folder.read("set.log") == b"last night");
}

/// Neither sample may ever be written anew: they stand for what users have stored.
#[test]
fn a_log_and_a_kept_file_of_version_1_play_as_they_always_have() {
    let folder = Folder::with(&[]);
    folder.write("set.log", std::fs::read(project("tests/samples/version-1.log")).unwrap());
    folder.output(&["render", project("tests/samples/version-1-kept.bps").to_str().unwrap(), "-o", "kept.jsonl"]);
    for suffix in ["mid", "wav", "svg", "sco", "scd", "jsonl"] {
        folder.output(&["replay", "set.log", "-o", &format!("set.{suffix}")]);
    }
    let played = String::from_utf8([folder.read("set.jsonl"), folder.read("kept.jsonl")].concat()).unwrap();
    let summary = played
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|event| event["symbol"].is_string());
    let summary = summary.map(|event| {
        format!("{} {} {} {}", event["start"], event["duration"], event["symbol"], event["params"]["vel"])
    });
    let expected = std::fs::read_to_string(project("tests/samples/version-1.notes")).unwrap();
    assert_eq!(summary.collect::<Vec<_>>(), expected.lines().collect::<Vec<_>>());
}

/// Plays one item, with a sample beside the piece, one in a folder of the settings, and a note on a SoundFont.
fn set_with_sounds() -> Folder {
    let settings = format!("[audio]\nsample_folders = [\"more\"]\nsoundfont = \"{FONT}\"");
    let folder =
        Folder::with(&[("scene.bps", "@mm:240\nS -> C4(s:near) C4(s:far) C4(program:41)"), ("config.toml", &settings)]);
    folder.write("samples/near/a.wav", wav(48_000, 16, &[500.0]));
    folder.write("more/far/a.wav", wav(48_000, 16, &[700.0]));
    folder.output(&["run", "scene.bps", "--out", "none", "--control", "off", "--items", "1", "--log", "set.log"]);
    folder.output(&["render", "scene.bps", "--items", "1", "-o", "piece.wav"]);
    folder
}

#[test]
fn a_replay_in_another_folder_has_the_samples_and_the_soundfont_of_the_performance() {
    let stage = set_with_sounds();
    let elsewhere = Folder::with(&[]);
    elsewhere.write("set.log", stage.read("set.log"));
    let ran = elsewhere.bpd(&["replay", "set.log", "-o", "set.wav"]);
    assert_eq!(ran.err, "");
    // A performance is cut at its exit, where a render rings on.
    let three_notes = ..36_000;
    assert!(read_wav(&elsewhere.path("set.wav"))[three_notes] == read_wav(&stage.path("piece.wav"))[three_notes]);
}

#[test]
fn a_replay_names_the_sounds_that_are_gone_and_takes_those_beside_its_log() {
    let stage = set_with_sounds();
    let elsewhere = Folder::with(&[]);
    elsewhere.write("set.log", stage.read("set.log"));
    elsewhere.write("samples/near/a.wav", stage.read("samples/near/a.wav"));
    drop(stage);
    let ran = elsewhere.bpd(&["replay", "set.log", "-o", "set.wav"]);
    assert!(ran.err.contains("more, which is not there"), "{}", ran.err);
    assert!(ran.err.contains("`far`"), "{}", ran.err);
    assert!(!ran.err.contains("`near`"), "{}", ran.err);
    assert!(amplitude(&read_wav(&elsewhere.path("set.wav"))[..10_000], 500.0) > 0.05);
}
