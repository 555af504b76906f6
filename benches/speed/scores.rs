//! Converting and learning a MusicXML score, beside music21 if `python3` can import that.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::process::{bpd, cost, millis, render};

const ROUNDS: usize = 9;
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

/// The CPU time of one command on a score.
fn time(words: &[&str], score: &Path) -> f64 {
    let command = || {
        let mut command = bpd();
        command.args(words).arg(score).arg("-o").arg(score.with_file_name("b.bps"));
        command
    };
    millis(cost(5, command).cpu)
}

/// The two take turns, because the speed of a shared machine drifts.
fn beside_music21(score: &Path) {
    let mut ratios = Vec::new();
    for _ in 0..ROUNDS {
        let parsed = Command::new("python3").args(["-c", PARSE]).arg(score).output();
        let Some(peer) = parsed.ok().and_then(|output| String::from_utf8_lossy(&output.stdout).parse::<f64>().ok())
        else {
            return println!("`python3` has no music21 to compare with.");
        };
        ratios.push(peer / time(&["convert"], score));
    }
    ratios.sort_by(f64::total_cmp);
    let [least, median, most] = [0, ROUNDS / 2, ROUNDS - 1].map(|rank| ratios[rank]);
    println!(
        "music21 takes {median:.0} times as long to parse 10,000 notes: from {least:.0} to {most:.0} in {ROUNDS} rounds."
    );
}

pub fn compare(folder: &Path) {
    std::fs::write(folder.join("config.toml"), "[limits]\nfile_bytes = 100_000_000").unwrap();
    println!("| Notes | `convert`, ms | `learn`, ms | `learn --vary`, ms |\n|---|---|---|---|");
    let scores = [10_000, 100_000].map(|notes| {
        let scene = folder.join("a.bps");
        let score = folder.join(format!("{notes}.musicxml"));
        std::fs::write(&scene, chorale(notes)).unwrap();
        assert!(render(&scene, &score).output().unwrap().status.success());
        let times =
            [&["convert"][..], &["learn"], &["learn", "--vary"]].map(|words| format!("{:.0}", time(words, &score)));
        println!("| {notes} | {} |", times.join(" | "));
        score
    });
    beside_music21(&scores[0]);
}
