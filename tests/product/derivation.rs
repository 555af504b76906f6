//! What rules do, and what a seed means.

use std::collections::BTreeMap;

use crate::support::{item, piece};

pub fn check(text: &str, expected: &str) {
    assert_eq!(item(&piece(text), 1), expected);
}

/// Each item comes in its share of the seeds, within five standard deviations, and no other comes.
fn check_odds(text: &str, shares: &[(&str, f64)]) {
    const RUNS: f64 = 20_000.0;
    let piece = piece(text);
    let mut counts = BTreeMap::<String, f64>::new();
    for seed in 0..RUNS as u64 {
        *counts.entry(item(&piece, seed)).or_default() += 1.0;
    }
    assert_eq!(counts.len(), shares.len(), "{counts:?}");
    for (item, share) in shares {
        assert!((counts[*item] - RUNS * share).abs() < 5.0 * (RUNS * share * (1.0 - share)).sqrt(), "{counts:?}");
    }
}

#[test]
fn modes_choose_as_bp3_does() {
    check("ORD\nY X --> E4\nS --> X X X\nX --> Y", "E4 Y");
    check("LIN\nS --> X Y X /n = 2/\n<9999> /n - 1/ X --> C4\n<1> /n - 1/ Y --> D4", "C4 D4 X");
    check("S --> C4 D4\n-----\nSUB\n<3-1> C4 --> C4 D4\nD4 --> C4", "C4 D4 C4 C4 D4 C4 D4 C4");
    check("S --> X Y\n-----\nSUB1\nZ --> C4\nX --> Z\nY --> D4", "Z D4");
    check("S --> X Y X\n-----\nPOSLONG\nX --> C4\nX Y --> D4", "D4 C4");
}

#[test]
fn both_languages_count_with_weights_and_flags() {
    check("ORD\n<30-10> S --> C4 S\nS --> X /n = 2/\n/n - 1/ X --> D4 X\nX --> lambda", "C4 C4 C4 D4 D4");
    check("@mode:ord\nS -> C4 S [weight:30-10]\nS -> X [n=2]\n[n-1] X -> D4 X\nX -> lambda", "C4 C4 C4 D4 D4");
}

#[test]
fn rules_match_and_write_single_braces() {
    check("ORD\nS --> Open X, X }\nOpen --> {\n{ X --> { C4\nX } --> D4 }", "{C4, D4}");
}

#[test]
fn a_rule_is_drawn_by_weight_however_many_matches_it_has() {
    let text = "S --> X X X Y /go = 1/\n<1> LEFT /go - 1/ X --> C4\n<2> LEFT /go - 1/ X --> D4\n<5> /go - 1/ Y --> E4";
    check_odds(text, &[("C4 X X Y", 1.0 / 8.0), ("D4 X X Y", 2.0 / 8.0), ("X X X E4", 5.0 / 8.0)]);
}

#[test]
fn a_match_is_drawn_evenly_however_old_it_is() {
    let text = "ORD\nS --> X X\n<1-1> RND X --> Y\n<1-1> Y --> X X\n<1-1> RND X --> C4";
    check_odds(text, &[("C4 X X", 1.0 / 3.0), ("X C4 X", 1.0 / 3.0), ("X X C4", 1.0 / 3.0)]);
    check_odds("S --> X D4 X X\n<1-1> (D4) X --> C4", &[("X D4 C4 X", 0.5), ("X D4 X C4", 0.5)]);
}

#[test]
fn a_weight_that_changes_changes_the_odds_of_the_next_draw() {
    let text = "S --> X Y\n<2-1> X --> C4 X\n<2> Y --> D4 /stop/\n/stop/ <inf> X --> lambda"
        .replace("/stop/ <inf>", "<inf> /stop/");
    check_odds(&text, &[("D4", 0.5), ("C4 D4", 0.5 * 2.0 / 3.0), ("C4 C4 D4", 0.5 / 3.0)]);
}

const MELODY: &str = "S -> {Melody, Bass}
Melody -> Bar Bar Bar Bar [long=3]
Bar -> Step Step [weight:40-9]
Bar -> Leap Bar [weight:20-5]
[long-1] Bar -> C5 _ [weight:25]
Bar -> G4 [weight:5]
Step -> C4 [weight:30-7]
Step -> D4 [weight:9+3]
Leap -> A4 Step
Leap -> B4
";

#[test]
fn editing_a_random_bass_leaves_the_random_melody_as_it_was() {
    let basses = [
        "Bass -> Low Low\nLow -> C2\nLow -> G2",
        "Bass -> Low Low\nLow -> C2\nLow -> G2\nLow -> Low E2 Low [weight:60]",
        "Bass -> Low Low Low [n=2]\n[n-1] Low -> A1 [weight:inf]\nLow -> F2 [weight:900-100]\nLow -> G2 [scan:right]",
        "Bass -> Later Later\n-----\n@mode:lin\nLater -> C2\nLater -> D2",
    ];
    let pieces = basses.map(|bass| piece(&format!("{MELODY}{bass}")));
    let first_bass_above = piece(&format!("{}\n{MELODY}", basses[0]));
    let melody = |piece, seed| item(piece, seed).split(',').next().unwrap().to_owned();
    let melodies: std::collections::BTreeSet<String> = (0..2000)
        .map(|seed| {
            let original = melody(&first_bass_above, seed);
            for edited in pieces.iter() {
                assert_eq!(melody(edited, seed), original, "seed {seed}");
            }
            original
        })
        .collect();
    assert!(melodies.len() > 300);
}

/// A seed must give the same music in every later release. If this fails, the change is wrong, not the test.
#[test]
fn seeds_keep_their_music() {
    let scene = piece(&format!("{MELODY}Bass -> Low Low\nLow -> C2\nLow -> G2"));
    let grammar = piece(
        "LIN\nS --> X X {_rndseq C4 D4 E4 F4} Y Y Z Z\nX --> G4\nX --> A4 B4\n-----\nSUB\nY --> C5\nY --> D5
-----\n_srand(7)\nZ --> E5\nZ --> F5\nZ --> G5",
    );
    let later = scene.items(1).nth(2).unwrap().unwrap().to_string();
    let items: Vec<String> = [1, 2, 3, u64::MAX]
        .into_iter()
        .flat_map(|seed| [item(&scene, seed), item(&grammar, seed)])
        .chain([later])
        .collect();
    assert_eq!(items, PINNED);
}

const PINNED: [&str; 9] = [
    "{C5 _ C5 _ C4 C4 C4 C4, C2 G2}",
    "G4 G4 {C4 F4 D4 E4} C5 C5 G5 E5",
    "{C5 _ A4 C4 C4 D4 C5 _ B4 C4 C4, G2 G2}",
    "G4 G4 {C4 F4 D4 E4} C5 C5 G5 E5",
    "{B4 B4 C4 C4 C5 _ C5 _ G4, C2 C2}",
    "G4 G4 {C4 F4 D4 E4} C5 C5 G5 E5",
    "{C5 _ C4 C4 C4 D4 C4 D4, G2 C2}",
    "A4 B4 G4 {D4 F4 C4 E4} D5 D5 E5 G5",
    "{C5 _ C5 _ C5 _ C4 C4, G2 G2}",
];

#[test]
fn a_runaway_rule_is_stopped_and_named() {
    let report = piece("ORD\nS --> Loop\nLoop --> C4 Loop").items(5).next().unwrap().unwrap_err().to_string();
    assert!(["piece:3:1", "Loop --> C4 Loop", "limit", "seed 5"].iter().all(|part| report.contains(part)), "{report}");
}
