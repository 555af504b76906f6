//! 256 filtered saws, rendered by bpd and by `scsynth -N`.

use std::path::Path;
use std::process::Command;

use crate::process::{cost, cost_once, median, millis, render};

const VOICES: usize = 256;
const SECONDS: usize = 20;

/// Each voice plays a new note every second. SuperCollider's envelope is at its control rate, which is the cheaper.
fn supercollider_score() -> String {
    format!(
        r#"var saw = SynthDef(\saw, {{ |freq, cutoff|
            var envelope = EnvGen.kr(Env.linen(0.02, 0.88, 0.1, 0.004), doneAction: 2);
            Out.ar(0, Pan2.ar(RLPF.ar(Saw.ar(freq), cutoff, 0.5), 0, envelope))
        }});
        var notes = {SECONDS}.collect {{ |second| {VOICES}.collect {{ |voice|
            [second, [\s_new, \saw, -1, 0, 0, \freq, (36 + (voice % 48)).midicps, \cutoff, 500 + (10 * voice)]]
        }} }};
        Score([[0, [\d_recv, saw.asBytes]]] ++ notes.flatten ++ [[{SECONDS}, [\c_set, 0, 0]]]).writeOSCFile("notes.osc");
        0.exit;"#
    )
}

fn scene(values: &str) -> String {
    let voice = |voice: usize| format!("C2(transpose:{}, filter:{})", voice % 48, 500 + 10 * voice);
    let chord: Vec<_> = (0..VOICES).map(voice).collect();
    format!("S -> {} ({values}, vel:2)\nChord -> {{{}}}", "Chord ".repeat(SECONDS), chord.join(", "))
}

pub fn compare(folder: &Path) {
    std::fs::write(folder.join("notes.scd"), supercollider_score()).unwrap();
    let mut sclang = Command::new("sclang");
    sclang.arg("notes.scd").current_dir(folder).env("HOME", folder);
    sclang.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1");
    cost_once(sclang).expect("`make test` installs sclang");
    let scsynth = || {
        let mut command = Command::new("scsynth");
        command.args("-N notes.osc _ sc.wav 48000 WAV int16 -o 2 -i 0 -D 0 -m 65536".split(' ')).current_dir(folder);
        command
    };
    let own = |values: &str| {
        std::fs::write(folder.join("notes.bps"), scene(values)).unwrap();
        render(&folder.join("notes.bps"), &folder.join("bpd.wav"))
    };
    let pairs = (0..5).map(|_| (cost_once(own("wave:saw, filterQ:2")).unwrap(), cost_once(scsynth()).unwrap()));
    let (ours, theirs) = pairs.unzip();
    for file in ["bpd.wav", "sc.wav"] {
        let mut samples = hound::WavReader::open(folder.join(file)).unwrap().into_samples::<i16>();
        assert!(samples.nth(96_000 * (SECONDS - 1)).is_some(), "{file} has the notes");
        assert!(samples.any(|sample| sample.unwrap() > 1000), "{file} has the notes");
    }
    let others = ["pad", "keys", "marimba", "sitar"]
        .map(|name| (format!("bpd, `{name}`"), cost(3, || own(&format!("ins:{name}, release:100")))));
    println!("| {VOICES} filtered voices | Share of one core |\n|---|---|");
    for (name, cost) in [("bpd, saws".to_owned(), median(ours)), ("`scsynth -N`, saws".to_owned(), median(theirs))]
        .into_iter()
        .chain(others)
    {
        println!("| {name} | {:.1}% |", millis(cost.cpu) / SECONDS as f64 / 10.0);
    }
}
