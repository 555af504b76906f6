//! `bpd convert`.

use bpd::Piece;

use crate::support::{Folder, project, short};

fn played(folder: &Folder, name: &str, seed: u64) -> Vec<String> {
    let piece = Piece::open(folder.path(name)).unwrap();
    let notes = piece.items(seed).next().unwrap().unwrap().notes().unwrap();
    notes
        .iter()
        .map(|note| {
            format!("{} {} {:?} {:?}", short(note.start), short(note.duration), note.hz.map(short), &note.params[..2])
        })
        .collect()
}

fn there_and_back(folder: &Folder, names: [&str; 3]) {
    for pair in names.windows(2) {
        let ran = folder.bpd(&["convert", pair[0], "-o", pair[1]]);
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{}", String::from_utf8_lossy(&folder.read(pair[1])));
        assert!((20..30).all(|seed| played(folder, pair[0], seed) == played(folder, pair[1], seed)), "{pair:?}");
    }
}

#[test]
fn a_scene_keeps_its_notes_and_comments() {
    let scene = "// Head\n@mm:90\n@alphabet.western\n@sounds:tabla_perc\n@macro loud(x) = x(vel:120)
S -> $tune &tune {C3~ ~C3, ... dha na}[speed:3] [n=2] // Tail\n-----
[n-1] tune -> loud(E4) tune G4[/2] [weight:9]\ntune -> A4 _ (chan:2, staccato:50)";
    let folder = Folder::with(&[("a.bps", scene)]);
    there_and_back(&folder, ["a.bps", "-gr.b", "c.bps"]);
    let text = String::from_utf8(folder.read("c.bps")).unwrap();
    assert!(text.starts_with("// Head\n"), "{text}");
    assert!(text.contains("// Tail\nS ->"), "{text}");
}

#[test]
fn the_grammars_that_come_with_bpd_keep_their_notes() {
    for name in ["-gr.waltz", "-gr.minuet"] {
        let folder = Folder::with(&[(name, &std::fs::read_to_string(project("grammars").join(name)).unwrap())]);
        there_and_back(&folder, [name, "b.bps", "c.bpgr"]);
    }
}

#[test]
fn what_cannot_be_said_is_a_warning_and_no_alphabet_is_overwritten() {
    let folder = Folder::with(&[
        ("a.bps", "S -> C4(wave:sine)"),
        ("b.bpgr", "S --> _modrate(9) C4"),
        ("c.bps", "@alphabet.tabla\nS -> dha"),
        ("d.bps", "@actor a alphabet:western ins:bass\nS -> C4"),
        ("-al.x", "mine"),
    ]);
    assert!(folder.bpd(&["convert", "d.bps", "-o", "d.bpgr"]).err.contains("cannot say an actor's instrument"));
    assert!(folder.bpd(&["convert", "a.bps", "-o", "x.bpgr"]).err.contains("a.bps:1:8"));
    assert!(folder.bpd(&["convert", "b.bpgr", "-o", "x.bps"]).err.contains("cannot say `_modrate(9)`"));
    assert_eq!(folder.bpd(&["convert", "c.bps", "-o", "x.bpgr"]).status, 1);
    assert!(folder.read("-al.x") == b"mine");
    assert_eq!(folder.bpd(&["convert", "a.bps", "-o", "y.bps"]).status, 1);
}

#[test]
fn a_master_that_is_matched_or_left_open_is_left_out_with_a_warning() {
    let folder = Folder::with(&[("a.bpgr", "S --> (= + X ) (: + X )\n-----\n(= + X --> (= + C4\n")]);
    let ran = folder.bpd(&["convert", "a.bpgr", "-o", "a.bps"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert!(ran.err.contains("a master or a slave that is matched"), "{}", ran.err);
    folder.output(&["check", "a.bps"]);
}
