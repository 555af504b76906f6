//! `bpd analyze`.

use crate::support::{Folder, project};

const ECHO: &str = "S <-> (= X) (: X) Y\n-----\n<9> X <-> C4 D4\nX <-> E4 F4\nY <-> G4\n// kept\nY <-> A4\n";

#[test]
fn derived_items_are_accepted_and_altered_ones_refused() {
    let folder = Folder::with(&[]);
    let path = project("grammars/-gr.qaida");
    let status = |item: &str| folder.bpd(&["analyze", path.to_str().unwrap(), item]).status;
    let items = folder.output(&["derive", path.to_str().unwrap(), "--seeds", "1..100"]);
    for item in items.lines() {
        assert_eq!(status(item), 0, "{item}");
    }
    for item in items.lines().take(10) {
        for (from, to) in
            [("* (: ", "(: "), (" tin ", " "), ("dhin na ge na (=", "dhin na na ge (="), ("- (: ", "- (: na ")]
        {
            assert_eq!(status(&item.replacen(from, to, 1)), 1, "{from} in {item}");
        }
    }
}

#[test]
fn the_answer_lists_the_rules_or_where_it_stuck() {
    let folder = Folder::with(&[("echo.bpgr", ECHO)]);
    let accepted = "accepted, by these rules:\necho.bpgr:1:1: S <-> (= X) (: X) Y\necho.bpgr:4:1: X <-> E4 F4\necho.bpgr:7:1: Y <-> A4\n";
    assert_eq!(folder.output(&["analyze", "echo.bpgr", "(= E4 F4) (: E4 F4) A4"]), accepted);
    let refused = folder.bpd(&["analyze", "echo.bpgr", "(= E4 D4) (: E4 D4) A4"]);
    assert_eq!(refused.status, 1, "{}", refused.out);
    assert!(refused.out.ends_with("\n(= E4 D4) (:) Y\n"), "{}", refused.out);
}

#[test]
fn an_item_with_no_structure_is_laid_into_the_templates() {
    let listed = format!("{ECHO}TEMPLATES:\n[1] *1/1 ____\n[2] *1/1 (@0 __)(@1 )_\n");
    let folder = Folder::with(&[("echo.bpgr", ECHO), ("listed.bpgr", &listed)]);
    assert_eq!(folder.output(&["analyze", "echo.bpgr", "--templates"]), "[1] (@0 __)(@1 )_\n");
    assert!(folder.output(&["analyze", "echo.bpgr", "C4 D4 C4 D4 G4"]).starts_with("accepted, in template 1"));
    assert!(folder.output(&["analyze", "listed.bpgr", "C4 D4 C4 D4 G4"]).starts_with("accepted, in template 2"));
    for altered in ["C4 D4 E4 F4 G4", "C4 D4 C4 D4", "/2 C4 D4 C4 D4 G4"] {
        assert_eq!(folder.bpd(&["analyze", "echo.bpgr", altered]).status, 1, "{altered}");
    }
}

#[test]
fn a_scene_analyses_its_own_printed_items() {
    let folder = Folder::with(&[("a.bps", "S <> $X &X\nX <> C4 D4")]);
    assert!(folder.output(&["analyze", "a.bps", folder.output(&["derive", "a.bps"]).trim()]).starts_with("accepted"));
}

#[test]
fn weights_are_learnt_from_the_accepted_examples() {
    let folder =
        Folder::with(&[("echo.bpgr", ECHO), ("examples", "C4 D4 C4 D4 G4\nC4 D4 C4 D4 G4\nB4\nE4 F4 E4 F4 G4\n")]);
    let ran = folder.bpd(&["analyze", "echo.bpgr", "--learn", "examples"]);
    assert_eq!(
        ran.out,
        "<3> S <-> (= X) (: X) Y\n-----\n<2> X <-> C4 D4\n<1> X <-> E4 F4\n<3> Y <-> G4\n// kept\n<0> Y <-> A4\n"
    );
    assert!(ran.err.contains("examples:3:1"), "{}", ran.err);
    assert!(ran.err.contains("3 of 4"), "{}", ran.err);
}
