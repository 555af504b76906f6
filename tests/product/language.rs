//! The further reaches of BP3's rules, and the ways to derive them.

use crate::derivation::check;
use crate::support::Folder;

const MAPS: (&str, &str) = ("-al.maps", "*\na --> b --> c\n-----\nup\nC4 --> D4");

fn lines(grammar: &str, flags: &[&str]) -> Vec<String> {
    Folder::with(&[("-gr.x", grammar), MAPS])
        .output(&[&["derive", "-gr.x"], flags].concat())
        .lines()
        .map(str::to_owned)
        .collect()
}

fn played(files: &[(&str, &str)], flags: &[&str]) -> String {
    let folder = Folder::with(files);
    folder.output(&[&["render", files[0].0, "-o", "out.jsonl", "--seed", "1"], flags].concat());
    let symbol =
        |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["symbol"].as_str().unwrap().to_owned();
    String::from_utf8(folder.read("out.jsonl")).unwrap().lines().map(symbol).collect::<Vec<_>>().join(" ")
}

#[test]
fn slaves_copy_their_masters_through_their_labels() {
    assert_eq!(
        lines("-al.maps\nS --> (= X) * (: X) * * up (: X)\nX --> a C4", &[]),
        ["(= a C4) * (: b C4) * * up (: c D4)"]
    );
    assert_eq!(lines("-al.maps\nS --> (= a) + * (: b)\n-----\n_destru\nb --> C4", &[]), ["a C4"]);
}

#[test]
fn a_master_that_a_rule_matches_keeps_its_slaves() {
    check("ORD\nS --> (= X Y) (: X Y)\n(= X --> (= C4\nY ) --> D4 E4 )", "(= C4 D4 E4) (: C4 D4 E4)");
}

#[test]
fn procedures_steer_the_derivation() {
    check(
        "ORD\nS --> X X X Y _goto(2,2)\n-----\nORD\nY --> C4\n<0> X --> D4 _repeat(K1=5) _failed(2,3)\nY --> E4",
        "D4 D4 D4 E4",
    );
}

#[test]
fn srand_gives_the_same_choices_whatever_the_seed() {
    let items = lines("_srand(3)\nS --> X X X X X X X X\nX --> C4\nX --> D4", &["--seeds", "1..5"]);
    assert!(items.iter().all(|item| *item == items[0]));
    assert!(items[0].contains("C4"));
    assert!(items[0].contains("D4"));
}

#[test]
fn serial_tools_move_notes_with_their_ties() {
    check("S --> {_retro C4& D4 _ &C4} {_rotate(1) E4 _vel(9) F4 G4}", "{C4& D4 _ &C4} {F4 _vel(9) G4 E4}");
}

#[test]
fn start_takes_the_place_of_s_in_both_languages() {
    assert_eq!(lines("S --> X\nX --> C4", &["--start", "- X {X, D4}"]), ["- C4 {C4, D4}"]);
    let scene = Folder::with(&[("a.bps", "S -> X\nX -> C4")]);
    assert_eq!(scene.output(&["derive", "a.bps", "--start", "$X &X"]), "(= C4) (: C4)\n");
    assert!(scene.bpd(&["derive", "a.bps", "--start", "X ("]).err.contains("--start:1:3"));
}

#[test]
fn the_trace_shows_each_rewrite_with_its_line() {
    let ran = Folder::with(&[("-gr.x", "S --> C4 X\n\nX --> D4")]).bpd(&["derive", "-gr.x", "--trace", "--seed", "1"]);
    assert_eq!(ran.err, "./-gr.x:1:1: S --> C4 X\n    ⟦S ⇒ C4 X⟧\n./-gr.x:3:1: X --> D4\n    C4 ⟦X ⇒ D4⟧\n");
}

#[test]
fn an_endless_language_is_listed_up_to_a_limit() {
    const ENDLESS: &str = "S --> C4 S\nS --> D4";
    assert_eq!(lines(ENDLESS, &["--all", "--items", "3"]), ["D4", "C4 D4", "C4 C4 D4"]);
    let ran = Folder::with(&[("-gr.x", ENDLESS), ("config.toml", "limits.rewrites = 500")])
        .bpd(&["derive", "-gr.x", "--all"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    assert!(ran.out.lines().count() > 20, "{}", ran.err);
    assert!(ran.err.contains("limit `rewrites`"), "{}", ran.err);
}

#[test]
fn the_first_items_of_a_vast_language_come_at_once() {
    assert_eq!(
        lines(&format!("S --> {}\nX --> C4\nX --> D4\nX --> E4", "X ".repeat(60)), &["--all", "--items", "50"]).len(),
        50
    );
}

#[test]
fn each_pass_of_a_substitution_is_played_if_the_settings_say_so() {
    let grammar = ("-gr.x", "-se.x\nS --> C4\n-----\nSUB\n<3-1> C4 --> C4 D4");
    assert_eq!(played(&[grammar, ("-se.x", r#"{"UseEachSub": {"value": "1"}}"#)], &[]), "C4 D4 C4 D4 D4 C4 D4 D4 D4");
}

#[test]
fn all_items_are_played_in_turn_if_the_settings_say_so() {
    let files = [("-gr.x", "-se.x\nS --> X X\nX --> C4\nX --> D4"), ("-se.x", r#"{"AllItems": {"value": "1"}}"#)];
    assert_eq!(played(&files, &[]), "C4 C4 C4 D4 D4 C4 D4 D4");
    assert_eq!(played(&files, &["--items", "5"]), "C4 C4 C4 D4 D4 C4 D4 D4 C4 C4");
}

#[test]
fn a_data_file_plays_its_lines_in_turn_and_a_glossary_is_heard() {
    let files = [("-da.x", "-gl.x\nKick [first] D4\n[a remark]\nE4"), ("-gl.x", "Define Kick C2")];
    assert_eq!(played(&files, &["--items", "3"]), "C2 D4 E4 C2 D4");
}
