//! `bpd analyze`.

use rand::{RngExt, SeedableRng};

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
    for altered in ["C4 D4 E4 F4 G4", "C4 D4 C4 D4"] {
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

#[test]
fn controls_marks_of_time_and_periods_play_no_part() {
    let timed = "S <-> 4+4/2 _vel(90) (= X) (: X)\nX <-> _tempo(2) C4 D4";
    let with_periods = "S <-> C4 . D4 E4";
    let folder = Folder::with(&[("timed.bpgr", timed), ("periods.bpgr", with_periods)]);
    let status = |grammar, item| folder.bpd(&["analyze", grammar, item]).status;
    for item in ["C4 D4 C4 D4", "/3 C4 . D4 C4 . _chan(2) D4", "2+2*1/4 (= C4 D4) (: C4 D4)"] {
        assert_eq!(status("timed.bpgr", item), 0, "{item}");
    }
    assert_eq!(["C4 . D4 E4", "C4 D4 E4", "C4 D4 . E4"].map(|item| status("periods.bpgr", item)), [0, 0, 1]);
}

/// Each grammar has rules that mislead an analysis which never goes back.
#[test]
fn every_item_of_seeded_random_grammars_is_accepted_and_no_other() {
    for seed in 0..40 {
        let mut dice = rand::rngs::StdRng::seed_from_u64(seed);
        let mut text = String::new();
        for (level, variable) in ["S", "X", "Y", "Z"].into_iter().enumerate() {
            let choices: Vec<&str> = ["X", "Y", "Z"][level..].iter().copied().chain(["C4", "D4"]).collect();
            for _ in 0..2 {
                let right: Vec<&str> =
                    (0..dice.random_range(1..4)).map(|_| choices[dice.random_range(0..choices.len())]).collect();
                text += &format!("{variable} <-> {}\n", right.join(" "));
            }
        }
        let folder = Folder::with(&[("a.bpgr", &text)]);
        let language = folder.output(&["derive", "a.bpgr", "--all", "--items", "100000"]);
        let mut items: Vec<String> = language.lines().take(30).map(str::to_owned).collect();
        items.extend(items.clone().iter().map(|item| format!("{} D4", item.replacen("C4", "D4", 1))));
        folder.write("a.bpda", items.join("\n"));
        let verdicts = folder.bpd(&["analyze", "a.bpgr", "a.bpda"]).out;
        assert_eq!(verdicts.lines().count(), items.len() + 1);
        for (item, verdict) in items.iter().zip(verdicts.lines()) {
            assert_eq!(
                verdict.ends_with("accepted"),
                language.lines().any(|own| own == item),
                "{text}{item}: {verdict}"
            );
        }
    }
}

#[test]
fn recursions_contexts_and_unweighted_rules_are_searched() {
    let cases = [
        (
            "S <-> X Y\nX <-> X C4\nX <-> X D4\nX <-> E4\nY <-> C4 D4\nY <-> D4",
            "E4 C4 D4 ".to_owned() + &"D4 C4 ".repeat(40) + "D4",
        ),
        ("S <-> S S\nS <-> C4 S D4\nS <-> C4 D4\nS <-> D4 C4", "C4 C4 D4 D4 C4 D4 ".repeat(8)),
        ("S <-> X X X\n-----\nX X <-> C4 D4\nX <-> C4\nD4 X <-> D4 D4 C4", "C4 D4 D4 C4".to_owned()),
        ("S <-> C4 X Y\nX <-> lambda\n<0> Y <-> D4", "C4 D4".to_owned()),
    ];
    for (grammar, item) in cases {
        let folder = Folder::with(&[("a.bpgr", grammar)]);
        assert!(folder.output(&["analyze", "a.bpgr", &item]).starts_with("accepted"), "{grammar}");
        assert_eq!(folder.bpd(&["analyze", "a.bpgr", &format!("{item} G4")]).status, 1, "{grammar}");
    }
    let remote = "S <-> X Y\nX <-> C4\nX <-> D4\n-----\n(C4) Y <-> E4 F4\nY <-> F4";
    let folder = Folder::with(&[("a.bpgr", remote)]);
    assert_eq!(["C4 E4 F4", "D4 E4 F4"].map(|item| folder.bpd(&["analyze", "a.bpgr", item]).status), [0, 1]);
}

#[test]
fn a_refusal_names_the_first_wrong_symbol_and_what_could_stand_there() {
    let folder = Folder::with(&[("echo.bpgr", ECHO)]);
    for (item, answer) in [
        ("G4", "ITEM:1:1: symbol 1 is `G4`, and `C4` or `E4` could stand there"),
        ("C4 D4 E4 F4 G4", "ITEM:1:7: symbol 3 is `E4`, and `C4` could stand there"),
        ("C4 D4 C4 D4", "ITEM:1:12: it ends before symbol 5, and `A4` or `G4` could stand there"),
        ("C4 D4 C4 D4 G4 G4", "ITEM:1:16: symbol 6 is `G4`, and the end could stand there"),
    ] {
        let said = folder.bpd(&["analyze", "echo.bpgr", item]).out;
        assert_eq!(said.lines().next().unwrap(), format!("refused at {answer}"));
    }
}

#[test]
fn a_data_file_is_analysed_by_its_own_grammar_from_any_start() {
    let data = "-gr.echo\n[good] C4 D4 C4 D4 G4\n[part] E4 F4\n";
    let folder = Folder::with(&[("-gr.echo", ECHO), ("-da.echo", data)]);
    let ran = folder.bpd(&["analyze", "-da.echo"]);
    assert_eq!(ran.status, 1);
    assert!(
        ran.out.starts_with("item 1 [good]: accepted, in template 1\nitem 2 [part]: refused at ./-da.echo:3:13"),
        "{}",
        ran.out
    );
    assert!(ran.out.ends_with("1 of 2 items are accepted\n"), "{}", ran.out);
    assert!(folder.output(&["analyze", "-da.echo", "--item", "part", "--start", "X"]).contains("X <-> E4 F4"));
}

#[test]
fn learning_adds_to_the_counts_of_a_weights_file() {
    let earlier = "// from BP3\n{\"igram\":2,\"irul\":4,\"weight\":\"7\"}\n";
    let folder =
        Folder::with(&[("a.bpgr", &format!("-wg.a\n{ECHO}")), ("-wg.a", earlier), ("a.bpda", "C4 D4 C4 D4 A4")]);
    folder.output(&["analyze", "a.bpgr", "--learn", "a.bpda"]);
    let learnt = folder.output(&["analyze", "a.bpgr", "--learn", "a.bpda"]);
    assert!(learnt.ends_with("<2> X <-> C4 D4\n<0> X <-> E4 F4\n<0> Y <-> G4\n// kept\n<9> Y <-> A4\n"), "{learnt}");
    assert!(folder.read("-wg.a").ends_with(b"{\"igram\":2,\"irul\":4,\"weight\":9}\n"));
    assert_eq!(folder.output(&["analyze", "a.bpgr", "--weights", "-wg.a"]), learnt);

    folder.write("learnt.bpgr", learnt);
    assert!(folder.output(&["analyze", "learnt.bpgr", "E4 F4 E4 F4 G4"]).starts_with("accepted"));
    folder.write("-wg.a", "{\"igram\":9,\"irul\":1,\"weight\":1}");
    assert!(folder.bpd(&["analyze", "a.bpgr", "--learn", "a.bpda"]).err.contains("-wg.a:1:1"));
}

#[test]
fn bars_show_each_beat_of_each_cycle() {
    let folder = Folder::with(&[("a.bpda", "2+1/2 C4 D4 E4 _ - F4 {G4, B4} _ /3 A4 - A4")]);
    assert_eq!(
        folder.output(&["derive", "a.bpda", "--bars", "--seed", "1"]),
        "  1.1  | C4 D4     | E4 _\n  1.3  | - F4\n\n  2.1  | {G4,B4} _ | A4 - A4\n\n"
    );
}

#[test]
fn rests_ties_and_chords_are_part_of_an_item() {
    for (grammar, right, wrong) in [
        ("S <-> C4", "/3 C4", "3 C4"),
        ("S <-> 1/2 D4\nS <-> C4", "1/2 D4", "1/2 C4"),
        ("S <-> 1/2 D4\nS <-> C4", "C4", "7/3 C4"),
        ("S <-> C4 1/2 D4", "C4 1/2 D4", "C4 D4"),
        ("S <-> {C4, D4}", "{C4, D4}", "C4 D4"),
        ("S <-> C4& &C4", "C4& &C4", "C4 C4"),
        ("S <-> {3, C4 D4}", "C4 D4", "3 C4 D4"),
        ("S <-> (= {C4, D4}) (: {C4, D4})", "{C4, D4} {C4, D4}", "C4 D4 C4 D4"),
    ] {
        let folder = Folder::with(&[("a.bpgr", grammar)]);
        assert_eq!(folder.bpd(&["analyze", "a.bpgr", right]).status, 0, "{grammar}: {right}");
        assert!(folder.bpd(&["analyze", "a.bpgr", wrong]).out.starts_with("refused"), "{grammar}: {wrong}");
    }
}

#[test]
fn bars_show_a_tied_note_as_one_stroke() {
    for (item, row) in [
        ("C4& &C4", "C4 | _"),
        ("C4& &C4& &C4 C4", "C4 | _  | _  | C4"),
        ("C4& - &C4 -", "C4 | _  | _  | -"),
        ("{C4& E4, - &C4}", "C4 | E4"),
        ("D4 &C4", "D4 | -"),
    ] {
        let rows = Folder::with(&[("a.bpda", item)]).output(&["derive", "a.bpda", "--bars", "--seed", "1"]);
        assert_eq!(rows.trim(), format!("1.1  | {row}"), "{item}");
    }
}

#[test]
fn a_start_that_no_rule_rewrites_is_warned_of() {
    let folder = Folder::with(&[("a.bpgr", "S --> Work\nWork --> C4"), ("a.bps", "S -> Work\nWork -> C4")]);
    for file in ["a.bpgr", "a.bps"] {
        let ran = folder.bpd(&["derive", file, "--start", "Zork", "--seed", "1"]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(ran.err.contains("no rule rewrites `Zork`"), "{file}: {}", ran.err);
        assert_eq!(folder.bpd(&["derive", file, "--start", "Work D4", "--seed", "1"]).err, "");
    }
}

#[test]
fn analysis_warns_that_it_does_not_follow_serial_tools() {
    for tool in ["_retro", "_rotate(1)", "_rndseq"] {
        let folder = Folder::with(&[("a.bpgr", &format!("S <-> {tool} C4 D4"))]);
        let ran = folder.bpd(&["analyze", "a.bpgr", "D4 C4"]);
        assert!(ran.err.contains(&format!("analysis does not follow `{tool}`")), "{}", ran.err);
        assert!(ran.out.contains("symbol 1 is `D4`, and `C4` could stand there"), "{}", ran.out);
        assert_eq!(folder.bpd(&["derive", "a.bpgr", "--seed", "1"]).err, "");
    }
}

#[test]
fn an_item_is_undecided_when_the_search_reaches_its_limit() {
    let long = "C4 ".repeat(30) + "D4";
    let folder = Folder::with(&[
        ("a.bpgr", "S <-> C4 S\nS <-> C4\nS <-> E4 D4"),
        ("a.bpda", &format!("C4\n{long}")),
        ("low.toml", "[limits]\nrewrites = 300"),
    ]);
    let ran = folder.bpd(&["analyze", "a.bpgr", &long, "--config", "low.toml"]);
    assert_eq!(ran.out, "undecided: the search stopped at the limit `rewrites`\n", "{}", ran.err);
    assert_eq!(ran.status, 1);
    let listed = folder.bpd(&["analyze", "a.bpgr", "a.bpda", "--config", "low.toml"]).out;
    assert!(listed.ends_with("1 of 2 items are accepted, and 1 undecided\n"), "{listed}");
    let learnt = folder.bpd(&["analyze", "a.bpgr", "--learn", "a.bpda", "--config", "low.toml"]);
    assert!(learnt.err.contains("this example is undecided"), "{}", learnt.err);
}

#[test]
fn a_derivation_that_cannot_be_finished_does_not_move_the_place_of_a_refusal() {
    let folder = Folder::with(&[("a.bpgr", "S <-> A E4 X\n-----\nA <-> C4\n-----\n?1 ?2 X <-> ?2 ?1 G4")]);
    for (item, answer) in [
        ("C4 G4", "symbol 1 is `C4`, and `E4` could stand there"),
        ("G4", "symbol 1 is `G4`, and `E4` could stand there"),
        ("E4 G4", "symbol 2 is `G4`, and `C4` could stand there"),
    ] {
        let said = folder.bpd(&["analyze", "a.bpgr", item]).out;
        assert!(said.contains(answer), "{item}: {said}");
    }
}

/// Run backwards, the rules take the `C4` away from its `G4`. The wildcards have millions of fillings.
#[test]
fn a_long_row_of_wildcards_is_searched_within_the_limit() {
    let variables = "V ".repeat(12);
    let wildcards = "? ".repeat(12);
    let strokes = "V V <-> G4 C4\nV <-> C4\nV <-> D4\nV <-> E4\nV <-> F4";
    let grammar = format!("S <-> X {variables}\n-----\n{strokes}\n-----\nX {wildcards}<-> A4 {wildcards}");
    let item = "A4 G4 C4 D4 E4 F4 F4 E4 D4 G4 C4 D4 F4";
    assert!(Folder::with(&[("a.bpgr", &grammar)]).output(&["analyze", "a.bpgr", item]).starts_with("accepted"));
}
