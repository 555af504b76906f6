//! Data files, and the files around BP3's pieces, as its releases have written them.

use crate::support::Folder;

const CURRENT: &str = "// Bol Processor BP3\n// Data saved as \"-da.a\". Date: 2026-05-01 10:00:00\n\n";
const NOTEBOOK: &str = "[Slow air]\n_mm(30) C4 D4\n// more\nE4\n\nD4 {E4\n\n[Fast air] /2 F4 G4\n\nA4 oops\n";

fn notebook() -> Folder {
    Folder::with(&[("-da.a", &format!("{CURRENT}{NOTEBOOK}"))])
}

/// The symbol of each note of a render, with its start.
fn rendered(folder: &Folder, arguments: &[&str]) -> String {
    folder.output(&[&["render", "-o", "a.jsonl", "--seed", "1"], arguments].concat());
    let lines = String::from_utf8(folder.read("a.jsonl")).unwrap();
    let events = lines.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let notes = events.filter_map(|event| Some(format!("{} {}", event["start"].as_f64()?, event["symbol"].as_str()?)));
    notes.collect::<Vec<_>>().join(" | ")
}

#[test]
fn the_list_has_each_item_with_its_length_and_title() {
    let listed = "item  line     beats     time  title
   1     4         3   0:06.0  Slow air
   2     9       has an error  (D4 {E4)
   3    11         1   0:01.0  Fast air
   4    13       has an error  (A4 oops)
";
    assert_eq!(notebook().output(&["items", "-da.a"]), listed);
}

#[test]
fn an_item_is_picked_by_its_number_or_its_title() {
    let folder = notebook();
    for wanted in ["3", "fast AIR", "Fast"] {
        assert_eq!(rendered(&folder, &["-da.a", "--item", wanted]), "0 F4 | 0.5 G4");
    }
    for (wanted, error) in [
        ("5", "from 1 to 4"),
        ("air", "item 1 and item 3"),
        ("jig", "no item has"),
        ("4", "-da.a:13:4"),
        ("2", "-da.a:9:4"),
    ] {
        let ran = folder.bpd(&["render", "-da.a", "-o", "a.mid", "--item", wanted]);
        assert_eq!(ran.status, 1, "{wanted}");
        assert!(ran.err.contains(error), "{}", ran.err);
    }
}

#[test]
fn bad_items_are_left_out_with_a_word_and_check_has_their_errors() {
    let folder = notebook();
    let said = folder.bpd(&["render", "-da.a", "-o", "a.mid"]).err;
    for words in ["the first of 4 items", "item 2 is left out", "item 4 is left out"] {
        assert!(said.contains(words), "{said}");
    }
    assert_eq!(rendered(&folder, &["-da.a", "--items", "2"]), "0 C4 | 2 D4 | 4 E4 | 6 F4 | 6.5 G4");
    let checked = folder.bpd(&["check", "-da.a"]);
    assert_eq!(checked.err.matches("error: ").count(), 2, "{}", checked.err);
    folder.write("-da.a", "oops\nC4");
    assert_eq!(folder.bpd(&["render", "-da.a", "-o", "a.mid"]).status, 1);
}

#[test]
fn a_terminal_of_the_alphabet_is_no_line_of_csound() {
    let folder = Folder::with(&[("-al.a", "e s"), ("a.bpda", "-al.a\ne\nt 0 60\nf1 0 256 10 1\ns")]);
    assert_eq!(rendered(&folder, &["a.bpda", "--items", "2"]), "0 e | 1 s");
}

#[test]
fn a_named_grammar_brings_its_alphabet_and_leaves_plain_items_alone() {
    let folder = Folder::with(&[
        ("-al.a", "tik tak"),
        ("-gr.a", "-al.a\nS --> X\nX --> tik\ntak --> tik"),
        ("a.bpda", "-gr.A\nX X"),
    ]);
    assert_eq!(rendered(&folder, &["a.bpda"]), "0 tik | 1 tik");
    folder.write("a.bpda", "-gr.a\ntak");
    assert_eq!(rendered(&folder, &["a.bpda"]), "0 tak");
}

#[test]
fn the_sound_objects_of_bp2_are_read() {
    let lines = |fields: &str| fields.replace(' ', "\r");
    let note = "6 144 64 100 128128 128064 128000";
    let digits = "10000010111100110000";
    let version_2_4 = format!(
        "V.2.4 Date:1994 a 0 1 0 1000 0 {digits} 0 0 9 -1 9 -9 -1 9 -1 9 -1 9 0 100 0 100 0 100 0 100 -1 0 0 {note} TABLES: 0"
    );
    let version_2_5 = format!(
        "V.2.5 Date:1995 84 1 64 1 a 0 10 0 100 0 {digits} 0 0 0 -1 0 -1 0 1 1 -1 0 -1 0 0 100 0 100 -1 0 -1 0 -1 0 0 1 1 1 1 1 1 {note}"
    );
    for objects in [version_2_4, version_2_5] {
        let folder = Folder::with(&[("-mi.a", &lines(&objects)), ("-ho.a", "-mi.a\ra"), ("a.bpda", "-ho.a\r- a")]);
        assert_eq!(rendered(&folder, &["a.bpda"]), "1 a");
        assert!(String::from_utf8(folder.read("a.jsonl")).unwrap().contains("\"hz\":329.6"));
    }
}

#[test]
fn what_bp2_left_in_its_files_is_passed_over() {
    let folder = Folder::with(&[("-gr.a", "V.2.3\r$$date-time$$\rS --> C4\0\0 D4\r")]);
    assert_eq!(rendered(&folder, &["-gr.a"]), "0 C4 | 1 D4");
}

#[test]
fn a_picked_item_that_cannot_be_played_is_named_by_its_number() {
    let folder = Folder::with(&[("a.bpda", "[A] C4\n[Bad] C4 } D4\n[B] E4")]);
    let derived = folder.bpd(&["derive", "a.bpda", "--item", "2"]);
    assert_eq!(derived.status, 0);
    assert!(derived.err.contains("item 2 cannot be played: this `}` closes nothing"), "{}", derived.err);
    assert_eq!(folder.bpd(&["derive", "a.bpda", "--item", "3", "--seed", "1"]).err, "");
    let rendered = folder.bpd(&["render", "a.bpda", "--item", "2", "--seed", "7", "-o", "a.mid"]);
    assert!(rendered.err.contains("this is item 2 of the file, with seed 7"), "{}", rendered.err);
}

#[test]
fn a_comment_just_above_an_item_is_its_title() {
    let text = "// Data saved as \"-da.a\"\nC4\n// Above\nE4 F4\n// Apart\n\nG4\n// Aside\n[Own] A4\n// ----\nB4";
    let listed = Folder::with(&[("-da.a", text)]).output(&["items", "-da.a"]);
    let titles: Vec<&str> = listed.lines().skip(1).filter_map(|line| line.rsplit("  ").next()).collect();
    assert_eq!(titles, ["(C4)", "Above", "(G4)", "Own", "(B4)"]);
}

#[test]
fn a_number_that_no_item_has_is_looked_for_in_the_titles() {
    let folder = Folder::with(&[("a.bpda", "[2] C4\n[1999] D4\n[Study 15] E4")]);
    for (wanted, notes) in [("2", "0 D4"), ("1999", "0 D4"), ("15", "0 E4")] {
        assert_eq!(rendered(&folder, &["a.bpda", "--item", wanted]), notes, "{wanted}");
    }
    assert!(folder.bpd(&["derive", "a.bpda", "--item", "5"]).err.contains("there is no item 5"));
}
