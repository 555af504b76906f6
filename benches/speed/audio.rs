//! The same graphs, rendered by bpd and by `scsynth -N`: 256 filtered saws, and a mix of 16 tracks with effects.

use std::path::Path;
use std::process::Command;

use crate::process::{Cost, cost, cost_once, median, millis, render};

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

/// Each of 16 tracks has 8 saws, a filter, drive and a delay, and all send to one hall. SuperCollider's drive is a
/// plain `tanh`, which aliases, and its hall is `FreeVerb2`. Both are cheaper than bpd's.
fn supercollider_mix() -> String {
    format!(
        r#"var saw = SynthDef(\saw, {{ |freq, out|
            var envelope = EnvGen.kr(Env.linen(0.02, 0.88, 0.1, 0.01), doneAction: 2);
            Out.ar(out, Pan2.ar(Saw.ar(freq), (freq % 2) - 1, envelope))
        }});
        var track = SynthDef(\track, {{ |in, cutoff|
            var sound = (RLPF.ar(In.ar(in, 2), cutoff, 0.5) * 12).tanh * 0.1;
            sound = sound + (CombN.ar(sound, 1, 0.75, 7.5) * 0.3);
            Out.ar(0, sound);
            Out.ar(8, sound * 0.2)
        }});
        var hall = SynthDef(\hall, {{ Out.ar(0, FreeVerb2.ar(In.ar(8), In.ar(9), 1, 0.8)) }});
        var tracks = 16.collect {{ |track| [0, [\s_new, \track, -1, 1, 0, \in, 16 + (2 * track), \cutoff, 500 + (100 * track)]] }};
        var notes = {SECONDS}.collect {{ |second| 128.collect {{ |voice|
            [second + 0.01, [\s_new, \saw, -1, 0, 0, \freq, (36 + (voice % 48)).midicps, \out, 16 + (2 * voice.div(8))]]
        }} }};
        var definitions = [saw, track, hall].collect {{ |each| [0, [\d_recv, each.asBytes]] }};
        var opening = [[0] ++ (definitions ++ tracks ++ [[0, [\s_new, \hall, -1, 1, 0]]]).collect(_[1])];
        Score(opening ++ notes.flatten ++ [[{SECONDS}, [\c_set, 0, 0]]]).writeOSCFile("notes.osc");
        0.exit;"#
    )
}

/// Its echoes are cut off by nothing, so bpd also renders some seconds of tail.
fn mix() -> String {
    let track = |track: usize| {
        let voice = |voice: usize| format!("C2(transpose:{}, pan:{})", (8 * track + voice) % 48, 8 + 16 * voice);
        let chord: Vec<_> = (0..8).map(voice).collect();
        format!(
            "@fx t{track} = lpf({}, 2) drive(0.5) delay\nt{track}: {{{}}}!{SECONDS} (wave:saw, vel:4, reverb:0.2)\n",
            500 + 100 * track,
            chord.join(", ")
        )
    };
    (0..16).map(track).collect()
}

fn bpd(folder: &Path, scene: &str) -> Command {
    std::fs::write(folder.join("notes.bps"), scene).unwrap();
    render(&folder.join("notes.bps"), &folder.join("bpd.wav"))
}

/// The costs of bpd and of scsynth, which take turns.
fn side_by_side(folder: &Path, scene: &str, score: &str) -> [Cost; 2] {
    std::fs::write(folder.join("notes.scd"), score).unwrap();
    let mut sclang = Command::new("sclang");
    sclang.arg("notes.scd").current_dir(folder).env("HOME", folder);
    sclang.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1");
    cost_once(sclang).expect("`make test` installs sclang");
    let scsynth = || {
        let mut command = Command::new("scsynth");
        command.args("-N notes.osc _ sc.wav 48000 WAV int16 -o 2 -i 0 -D 0 -m 65536".split(' ')).current_dir(folder);
        command
    };
    let (ours, theirs) =
        (0..5).map(|_| (cost_once(bpd(folder, scene)).unwrap(), cost_once(scsynth()).unwrap())).unzip();
    for file in ["bpd.wav", "sc.wav"] {
        let mut samples = hound::WavReader::open(folder.join(file)).unwrap().into_samples::<i16>();
        assert!(samples.nth(96_000 * (SECONDS - 1)).is_some(), "{file} has the notes");
        assert!(samples.any(|sample| sample.unwrap() > 1000), "{file} has the notes");
    }
    [median(ours), median(theirs)]
}

pub fn compare(folder: &Path) {
    let row = |name: &str, cost: Cost| println!("| {name} | {:.1}% |", millis(cost.cpu) / SECONDS as f64 / 10.0);
    println!("| {VOICES} filtered voices | Share of one core |\n|---|---|");
    let [ours, theirs] = side_by_side(folder, &scene("wave:saw, filterQ:2"), &supercollider_score());
    row("bpd, saws", ours);
    row("`scsynth -N`, saws", theirs);
    for name in ["pad", "keys", "marimba", "sitar"] {
        row(&format!("bpd, `{name}`"), cost(3, || bpd(folder, &scene(&format!("ins:{name}, release:100")))));
    }
    println!("\n| 128 voices on 16 tracks, with filter, drive, delay and a hall | Share of one core |\n|---|---|");
    let [ours, theirs] = side_by_side(folder, &mix(), &supercollider_mix());
    row("bpd", ours);
    row("`scsynth -N`", theirs);
}
