//! Code in backticks, against a real Python and a real sclang.

use std::process::Command;

use bpd::Value;

use crate::playing::ROOMY;
use crate::support::{Folder, Process, can_isolate, notes};
use crate::transports::{Listener, value};

#[test]
fn javascript_computes_each_value_from_the_seed_and_reaches_nothing() {
    let scene = "`js: var n = 10`\nS -> C4 `js: n *= 2` C4 C4 (vel:`n + beat`, x:`Math.random()`, y:`[typeof std, typeof os, typeof fetch].join()`)";
    let played = notes(scene);
    assert_eq!(played.iter().map(|note| note.params[0].1.to_string()).collect::<Vec<_>>(), ["10", "22", "23"]);
    assert!(played == notes(scene));
    assert!(played[0].params[2] != played[1].params[2]);
    assert_eq!(played[0].params[3].1, Value::Text("undefined,undefined,undefined".into()));
}

#[test]
fn javascript_that_runs_away_costs_a_warning_and_no_note() {
    for code in [
        "while (true) {}",
        "(function f() { f() })()",
        "for (let all = []; ;) all.push('x'.repeat(1e6))",
        "no such",
        "'loud'",
    ] {
        let folder = Folder::with(&[("a.bps", &format!("S -> C4 D4 (vel:`{code}`)"))]);
        let ran = folder.bpd(&["render", "a.bps", "-o", "a.jsonl"]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(ran.err.contains("a.bps:1:13"), "{}", ran.err);
        assert!(ran.err.contains("failed"), "{}", ran.err);
        assert_eq!(String::from_utf8(folder.read("a.jsonl")).unwrap().matches("\"vel\":64").count(), 2);
        assert!(!folder.bpd(&["check", "a.bps"]).err.contains("failed"));
    }
}

fn play(folder: &Folder, listener: &Listener, flags: &[&str]) -> Command {
    let output = format!("osc:127.0.0.1:{}", listener.port());
    folder.command(&[&["run", "a.bps", "--control", "off", "--out", &output], flags].concat())
}

#[test]
fn python_keeps_its_definitions_and_gives_values() {
    let scene = "@mm:600\n`py: import math\ndef f(x): return x * 7`\nS -> C4(pan:`py: 1/0`, vel:`py: f(3)`) `py: print('heard', math.floor(2.5))`";
    let folder = Folder::with(&[("a.bps", scene), ROOMY]);
    let listener = Listener::new();
    let bpd = Process::start(play(&folder, &listener, &["--allow-code"]));
    assert_eq!(value(&listener.message(), "vel"), Some(21.into()));
    bpd.wait_to_say("py: heard 2");
}

#[test]
fn sclang_keeps_its_definitions_and_gives_values() {
    let scene = "@mm:600\n@actor a alphabet:western eval:sc\n`sc: ~n = 5 // five`\nS -> C4(vel:`~n * 9`) `sc: (\"heard\" + ~n).postln` `sc: 1.nothing`";
    let is_isolated = can_isolate();
    let own = if is_isolated { "[evaluators]\nsc = [\"unshare\", \"-n\", \"sclang\"]" } else { "" };
    let folder = Folder::with(&[("a.bps", scene), ("own/bpd/config.toml", own), ROOMY]);
    let listener = Listener::new();
    let mut command = play(&folder, &listener, &["--allow-code"]);
    command.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1");
    let bpd = Process::start(command);
    assert_eq!(value(&listener.message(), "vel"), Some(45.into()), "{}", bpd.log());
    bpd.wait_to_say("sc: heard 5");
    bpd.wait_to_say("`1.nothing` failed");
}

#[test]
fn an_evaluator_that_is_missing_dies_or_hangs_costs_no_note() {
    let own = "[evaluators]\necho = [\"cat\"]\nlost = [\"./no-such-program\"]";
    let cases = [
        ("lost: 1", "cannot start"),
        ("py: import os; os._exit(1)", "has ended"),
        ("py: import time; time.sleep(99)", "hangs"),
        ("echo: d1 silence", "echo: d1 silence"),
    ];
    for (code, said) in cases {
        let scene = format!("@mm:1200\nS -> C4 `{code}`");
        let folder = Folder::with(&[("a.bps", &scene), ("own/bpd/config.toml", own), ROOMY]);
        let listener = Listener::new();
        let bpd = Process::start(play(&folder, &listener, &["--allow-code"]));
        bpd.wait_to_say(said);
        assert!(
            (0..10).all(|item| value(&listener.message(), "beat") == Some((2.0 * f64::from(item)).into())),
            "{}",
            bpd.log()
        );
    }
}

#[test]
fn a_strangers_scene_starts_no_program_whatever_lies_beside_it() {
    let config = "allow_code = true\n[evaluators]\nmine = [\"touch\", \"ran\"]";
    let scene = "@mm:600\n`py: open('ran', 'w')`\nS -> C4 `mine: x`";
    let folder = Folder::with(&[("a.bps", scene), ("config.toml", config)]);
    let listener = Listener::new();
    let mut bpd = Process::start(play(&folder, &listener, &["--items", "3"]));
    assert!(bpd.wait().success());
    assert!(bpd.log().contains("`py:` code is held back"));
    assert!(bpd.log().contains("`mine:` is ignored"));
    folder.output(&["render", "a.bps", "-o", "a.jsonl", "--allow-code"]);
    assert!(!folder.path("ran").exists());
}
