//! Silence, `define`, `undo` and `redo`.

use super::control::names;
use super::rig::{BAR_PLAN, Rig};
use super::slow::SlowComposers;

#[test]
fn a_piece_with_nothing_to_play_is_silence_that_keeps_time() {
    for nothing in ["", "\n", "@mm:60\n@fx master = hpf(40)", "// a: C4", "@voices A"] {
        let mut rig = Rig::scene(nothing);
        rig.play_to(5.0);
        rig.save("a: C4:4");
        rig.play_to(9.0);
        rig.save(format!("{nothing}\n"));
        assert_eq!(rig.heard(17.0), "8 C4", "{nothing}");
        assert_eq!(rig.status().error, "", "{nothing}");
    }
}

#[test]
fn a_voice_whose_rule_is_commented_out_is_silent_and_the_others_go_on() {
    let mut rig = Rig::scene("@voices A B\nA -> C4:4\nB -> {4, G2}");
    rig.save("@voices A B\n// A -> C4:4\nB -> {4, G2}");
    assert_eq!(rig.heard(9.0), "0 C4 | 0 G2 | 4 G2 | 8 G2");
}

#[test]
fn a_define_changes_only_what_it_names_until_the_next_save() {
    let scene = "a: C4:4\nb: X\nX -> G2:4";
    let mut rig = Rig::scene(scene);
    rig.at(1.0, "define a: D4:4").at(5.0, "define X -> A2:4\nc: E5:4").play_to(9.0);
    assert_eq!(std::fs::read_to_string(&rig.path).unwrap(), scene);
    rig.save(scene);
    assert_eq!(rig.heard(13.0), "0 C4 | 0 G2 | 4 D4 | 4 G2 | 8 D4 | 8 A2 | 8 E5 | 12 C4 | 12 G2");
}

#[test]
fn a_define_that_is_wrong_is_refused_at_its_line_of_the_piece() {
    let mut rig = Rig::scene("a: C4:4\n\nb: G2:4");
    assert!(rig.refusal("define b: G2(vel:").contains("scene.bps:3:6"));
    assert_eq!(rig.at(1.0, "define a: D4:4").heard(5.0), "0 C4 | 0 G2 | 4 D4 | 4 G2");
}

#[test]
fn a_rule_of_a_grammar_can_be_defined() {
    let mut rig = Rig::new("-gr.a", "ORD\ngram#1[1] S --> X X\ngram#1[2] X --> C4 _", BAR_PLAN);
    assert_eq!(rig.at(1.0, "define X --> D4 _").heard(5.0), "0 C4 | 2 C4 | 4 D4");
}

#[test]
fn defines_add_up_however_quickly_they_come() {
    for seed in 0..10 {
        let mut rig = Rig::scene("a: C4:4");
        rig.slow = Some(SlowComposers::new(seed));
        for line in ["define b: D4:4", "define c: E4:4", "define a: F4:4"] {
            rig.bundle(None, &[line]);
        }
        assert_eq!(names(&mut rig, 19.0, 21.0), ["F4", "D4", "E4"], "seed {seed}");
    }
}

#[test]
fn undo_and_redo_step_through_the_texts_that_have_played() {
    let mut rig = Rig::scene("a: C4:4");
    assert!(rig.refusal("undo").contains("no earlier text"));
    rig.save("a: B1:4");
    rig.play_to(1.0);
    rig.save("a: D4:4");
    rig.at(5.0, "define a: E4:4").play_to(9.0);
    rig.save("a: (");
    rig.at(10.0, "undo").at(13.0, "undo").at(17.0, "redo").at(21.0, "define a: G4:4");
    assert!(rig.refusal("redo").contains("no text has been undone"));
    assert_eq!(rig.at(25.0, "undo").heard(29.0), "0 C4 | 4 D4 | 8 E4 | 12 D4 | 16 C4 | 20 D4 | 24 G4 | 28 D4");
    assert_eq!(std::fs::read_to_string(&rig.path).unwrap(), "a: (");
}

#[test]
fn undo_goes_back_over_a_load_and_over_an_edit_of_a_child() {
    let files = [("a.bps", "@scene kid \"kid.bps\"\nS -> {4, kid}"), ("kid.bps", "S -> C4"), ("b.bps", "S -> G5:4")];
    let mut rig = Rig::with_files(&files, BAR_PLAN);
    std::fs::write(rig.path.with_file_name("kid.bps"), "S -> D4").unwrap();
    rig.save(files[0].1);
    rig.at(5.0, "load b.bps").at(9.0, "undo").at(13.0, "undo");
    assert_eq!(rig.heard(17.0), "0 C4 | 4 D4 | 8 G5 | 12 D4 | 16 C4");
}

#[test]
fn a_save_wins_over_a_value_that_was_set_on_an_outer_variable() {
    let scene = |velocity| format!("S -> A\nA -> B\nB -> C3:4 (vel:{velocity})");
    let mut rig = Rig::scene(&scene(30));
    rig.at(1.0, "set A vel 90").play_to(5.0);
    rig.save(scene(40));
    rig.play_to(9.0);
    assert_eq!(rig.velocities(), [30, 90, 40]);
}
