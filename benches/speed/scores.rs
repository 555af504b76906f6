//! Converting and learning a MusicXML score, beside music21 if `python3` can import that.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::process::{bpd, cost, millis, render};

const PARSE: &str = "import music21, sys, time
start = time.process_time()
music21.converter.parse(sys.argv[1], forceSource=True, storePickle=False)
print(round(1000 * (time.process_time() - start)), end='')";

/// Four parts that wander in quarter notes.
fn chorale(notes: usize) -> String {
    let mut dice = Pcg64::seed_from_u64(1);
    let mut text = "S -> {".to_owned();
    for part in 1..=4 {
        text += if part == 1 { "{" } else { ", {" };
        for _ in 0..notes / 4 {
            write!(text, "{}{} ", ["C", "D", "E", "F", "G"][dice.random_range(0..5)], 6 - part).unwrap();
        }
        write!(text, "}} (chan:{part})").unwrap();
    }
    text + "}"
}

pub fn compare(folder: &Path) {
    std::fs::write(folder.join("config.toml"), "[limits]\nfile_bytes = 100_000_000").unwrap();
    println!(
        "| Notes | `convert`, ms | `learn`, ms | `learn --vary`, ms | music21 parses it, ms |\n|---|---|---|---|---|"
    );
    for notes in [10_000, 100_000] {
        let [scene, score] = ["a.bps", "a.musicxml"].map(|name| folder.join(name));
        std::fs::write(&scene, chorale(notes)).unwrap();
        assert!(render(&scene, &score).output().unwrap().status.success());
        let time = |words: &[&str]| {
            let command = || {
                let mut command = bpd();
                command.args(words).arg(&score).arg("-o").arg(folder.join("b.bps"));
                command
            };
            format!("{:.0}", millis(cost(5, command).cpu))
        };
        let times = [&["convert"][..], &["learn"], &["learn", "--vary"]].map(time).join(" | ");
        let parsed = (notes == 10_000).then(|| Command::new("python3").args(["-c", PARSE]).arg(&score).output().ok());
        let peer = parsed.flatten().map(|output| output.stdout).unwrap_or_default();
        println!("| {notes} | {times} | {} |", String::from_utf8_lossy(&peer));
    }
}
