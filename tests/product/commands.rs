//! The command line: its flags, its streams and its exit status.

use crate::support::{Folder, project};

const DICE: &str = "S --> X X X X X X\nX --> C4\nX --> D4\nX --> E4";

#[test]
fn a_file_whose_name_starts_with_a_hyphen_works_as_typed() {
    let folder = Folder::with(&[
        ("-gr.tune", "-se.tune\nS --> do3 re3"),
        ("-se.tune", r#"{"NoteConvention": {"value": "1"}, "Qclock": {"value": 2}}"#),
    ]);
    assert_eq!(folder.output(&["derive", "-gr.tune"]), "do3 re3\n");
    folder.output(&["render", "-gr.tune", "-o", "out.jsonl", "--notes", "solfege"]);
    assert!(
        String::from_utf8(folder.read("out.jsonl"))
            .unwrap()
            .starts_with(r#"{"start":0,"duration":0.5,"symbol":"do3","hz":130.8128"#)
    );
}

#[test]
fn seeds_prints_the_first_item_of_each() {
    let folder = Folder::with(&[("dice.bpgr", DICE)]);
    let each = ["3", "4", "5"].map(|seed| folder.output(&["derive", "dice.bpgr", "--seed", seed]));
    assert_eq!(folder.output(&["derive", "dice.bpgr", "--seeds", "3..5"]), each.concat());
    let successive = folder.output(&["derive", "dice.bpgr", "--seed", "3", "--items", "2"]);
    assert!(successive.strip_prefix(&each[0]).is_some_and(|second| second != each[0]));
}

#[test]
fn a_drawn_seed_is_shown_and_gives_the_same_again() {
    let folder = Folder::with(&[("dice.bpgr", DICE)]);
    let ran = folder.bpd(&["derive", "dice.bpgr"]);
    assert_eq!(
        folder.output(&["derive", "dice.bpgr", "--seed", ran.err.trim().strip_prefix("seed ").unwrap()]),
        ran.out
    );
}

#[test]
fn the_status_tells_wrong_input_from_wrong_usage() {
    let folder = Folder::with(&[("good.bps", "S -> C4"), ("bad.bps", "S -> C4 ("), ("open.bps", "S -> {C4")]);
    let status = |line: &str| folder.bpd(&line.split(' ').collect::<Vec<_>>()).status;
    assert_eq!(status("check good.bps"), 0);
    for line in [
        "check good.bps bad.bps",
        "check open.bps",
        "derive absent.bps",
        "run bad.bps",
        "ast bad.bps",
        "render good.bps -o no/where.mid",
    ] {
        assert_eq!(status(line), 1, "{line}");
    }
    for flags in ["--tempo 0", "--quantum soon", "--out osc", "--items 0", "--control nowhere"] {
        assert_eq!(status(&format!("run good.bps {flags}")), 2, "{flags}");
    }
    assert_eq!([status("render good.bps -o a.mp3"), status("derive good.bps --seeds 5..1")], [2, 2]);
}

#[test]
fn new_writes_a_scene_that_plays_and_never_overwrites() {
    let folder = Folder::with(&[("mine.bps", "S -> C4")]);
    folder.output(&["new", "set"]);
    assert_eq!(folder.bpd(&["check", "set.bps"]).err, "set.bps: no errors\n");
    assert_eq!((folder.bpd(&["new", "mine"]).status, folder.read("mine.bps")), (1, b"S -> C4".to_vec()));
}

#[test]
fn new_starts_from_every_shipped_piece_with_the_files_that_it_needs() {
    let mut count = 0;
    for entry in project("scenes").read_dir().unwrap().chain(project("grammars").read_dir().unwrap()) {
        let path = entry.unwrap().path();
        let file = path.file_name().unwrap().to_str().unwrap();
        let (name, copy) = match (file.strip_suffix(".bps"), file.strip_prefix("-gr.")) {
            (Some(name), _) => (name, "mine.bps"),
            (_, Some(name)) => (name, "mine.bpgr"),
            _ => continue,
        };
        let folder = Folder::with(&[]);
        folder.output(&["new", "mine", "--from", name]);
        let original = folder.output(&["derive", path.to_str().unwrap(), "--seed", "1"]);
        assert_eq!(folder.output(&["derive", copy, "--seed", "1"]), original, "{name}");
        assert_eq!(folder.bpd(&["check", copy]).err.matches("warning").count(), 0, "{name}");
        count += 1;
    }
    assert!(count >= 15);
}

#[test]
fn ports_lists_both_kinds_and_says_nothing_else() {
    let ran = Folder::with(&[]).bpd(&["ports"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert!(ran.out.contains("Audio devices"), "{}", ran.err);
    assert!(ran.out.contains("MIDI ports"), "{}", ran.err);
    assert!(ran.err.is_empty(), "{}", ran.err);
}

#[test]
fn the_nearer_config_wins() {
    let limit = |rewrites| format!("[limits]\nrewrites = {rewrites}");
    let folder =
        Folder::with(&[("loop.bps", "S -> S"), ("own/bpd/config.toml", &limit(11)), ("named.toml", &limit(33))]);
    let says = |flags: &[&str], count| {
        folder.bpd(&[&["derive", "loop.bps"], flags].concat()).err.contains(&format!("after {count} rewrites"))
    };
    assert!(says(&[], 11) || !cfg!(target_os = "linux"));
    folder.write("config.toml", limit(22));
    assert!(says(&[], 22));
    assert!(says(&["--config", "named.toml"], 33));
}

#[test]
fn the_shipped_pieces_have_no_warning_and_make_notes() {
    let folders = ["scenes", "grammars"].into_iter().flat_map(|folder| std::fs::read_dir(project(folder)).unwrap());
    let is_piece = |name: &str| name.ends_with(".bps") || name.starts_with("-gr.");
    let paths: Vec<_> = folders
        .map(Result::unwrap)
        .filter(|entry| is_piece(entry.file_name().to_str().unwrap()))
        .map(|entry| entry.path())
        .collect();
    assert!(paths.len() >= 3);
    for path in paths {
        let piece = bpd::Piece::open(&path).unwrap_or_else(|report| panic!("{report}"));
        assert_eq!(piece.warnings().to_string(), "");
        assert!((1..20).all(|seed| crate::support::note_counts(&piece, seed, 1)[0] > 8), "{path:?}");
    }
}
