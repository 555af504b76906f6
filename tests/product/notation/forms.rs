//! Shorthands, choices and conditions, alone and beside the rest of the language.

use super::{items, language, numbers, onsets, rendered, timed};
use crate::support::Folder;

#[test]
fn a_shorthand_is_what_it_stands_for_draw_by_draw() {
    let rules = "\nX -> C4\nX -> E4\nX -> G4";
    for (short, long) in [("X!3 X", "X X X X"), ("X:3/2", "{3/2, X}"), ("X(2,3)", "{1, X} {1, X} -"), ("X!0 X", "X")] {
        assert_eq!(items(&format!("S -> {short}{rules}"), 8), items(&format!("S -> {long}{rules}"), 8), "{short}");
    }
}

#[test]
fn a_shorthand_after_notes_that_start_together_is_for_all_of_them() {
    assert_eq!(timed("S -> C4!E4:2 G4"), "0-2 60, 0-2 64, 2-3 67");
    assert_eq!(timed("S -> C4!E4[arp:down]"), "0-0.5 64, 0.5-1 60");
}

#[test]
fn a_prolongation_with_a_length_still_prolongs() {
    assert_eq!(timed("S -> C4 _:1/2 E4"), "0-1.5 60, 1.5-2.5 64");
    assert_eq!(timed("S -> {C4 D4 _:2}[retro]"), "0-3 62, 3-4 60");
}

#[test]
fn a_prolongation_after_a_length_prolongs() {
    assert_eq!(timed("S -> C4:2 _ {D4 E4}:1 _:2"), "0-3 60, 3-3.5 62, 3.5-6 64");
    assert_eq!(timed("S -> {C4:2 _ D4}[retro]"), "0-1 62, 1-4 60");
}

#[test]
fn a_rotation_may_go_either_way() {
    assert_eq!(items("S -> C4(1,4,-1) C4(1,4,5)", 1), ["- {1, C4} - - - - - {1, C4}"]);
}

#[test]
fn a_choice_is_made_before_later_rules_see_it_in_any_mode() {
    assert_eq!(language("@mode:ord\nS -> {A | B} C4\nA -> D4\nB -> E4"), ["{D4} C4", "{E4} C4"]);
    assert_eq!(language("S -> X\nX -> C4 | D4\n-----\nC4 -> G4"), ["D4", "G4"]);
    assert_eq!(language("S -> C4 X\n? X -> ? D4 | E4 ?"), ["C4 D4", "E4 C4"]);
}

#[test]
fn each_copy_follows_the_master_of_its_own_alternative_or_repeat() {
    let pairs = language("S -> {$X &X}!2\nX -> C4 | E4");
    assert_eq!(pairs.len(), 4);
    assert!(pairs.contains(&"{(= C4) (: C4)} {(= E4) (: E4)}".to_owned()), "{pairs:?}");
    assert_eq!(language("S -> $X &X | $X - &X\nX -> C4"), ["(= C4) (: C4)", "(= C4) - (: C4)"]);
    assert_eq!(language("S -> ${C4 | E4} &{C4 | E4}"), ["(= C4) (: C4)", "(= E4) (: E4)"]);
}

#[test]
fn a_copy_lacks_the_notes_that_its_master_lacks_and_can_be_thinned_alone() {
    let halves = |item: &String| {
        item.replace(['(', ')', '='], "").split(':').map(|half| half.trim().to_owned()).collect::<Vec<_>>()
    };
    for half in items("S -> $X &X\nX -> C4!16[thin:50]", 4).iter().map(halves) {
        assert!(half[0].contains('-'));
        assert_eq!(half[0], half[1]);
    }
    let half = halves(&items("S -> $X &X[thin:50]\nX -> C4!16", 1)[0]);
    assert!(!half[0].contains('-'));
    assert!(half[1].contains('-'));
}

#[test]
fn brackets_after_the_last_alternative_hold_for_all() {
    let mut velocities = numbers("S -> C4 (vel:20) | D4 | E4 (vel:90)", 30, "vel");
    velocities.sort_by(f64::total_cmp);
    velocities.dedup();
    assert_eq!(velocities, [20.0, 90.0]);
}

#[test]
fn an_alternation_that_a_rule_yields_moves_on_only_when_it_is_reached() {
    assert_eq!(items("S -> <C4 X>\nX -> <D4 E4>", 5), ["C4", "D4", "C4", "E4", "C4"]);
}

#[test]
fn all_items_are_those_that_some_item_number_gives() {
    assert_eq!(language("S -> <C4 D4> <E4 F4>"), ["C4 E4", "D4 F4"]);
    assert_eq!(language("S -> <C4 D4> <E4 F4 G4>").len(), 6);
    assert_eq!(language("S -> C4[every:3] D4[chance:50]"), ["- -", "- D4", "C4 -", "C4 D4"]);
    assert_eq!(language("a: {C4 | D4}[hold:4]\n_b: E4"), ["{C4}", "{D4}"]);
}

#[test]
fn bars_are_counted_on_the_transport() {
    assert_eq!(items("@meter:3/4\nS -> <C4 D4>/bar", 7), ["C4", "C4", "C4", "D4", "D4", "D4", "C4"]);
    assert_eq!(items("a: C4[every:2bars] -", 5), ["- -", "- -", "C4 -", "C4 -", "- -"]);
}

#[test]
fn a_condition_governs_the_rest_of_its_bracket() {
    assert_eq!(numbers("S -> C4[every:2, (vel:30)] (vel:90)", 4, "vel"), [90.0, 30.0, 90.0, 30.0]);
    assert_eq!(items("S -> {C4 D4}[every:2, speed:1]", 2), ["{C4 D4}", "{1, {C4 D4}}"]);
    assert_eq!(items("S -> C4[every:2, chance:0]", 2), ["C4", "-"]);
}

#[test]
fn a_child_scene_counts_and_remembers_with_its_parent() {
    let heard = |parent: &str, child: &str| {
        let events =
            rendered(&[("a.bps", &format!("@scene c \"c.bps\"\n{parent}")), ("c.bps", child)], ["--items", "8"]);
        events.iter().filter_map(|event| event["symbol"].as_str().map(str::to_owned)).collect::<Vec<_>>()
    };
    assert_eq!(heard("S -> c", "S -> <C4 D4>")[..3], ["C4", "D4", "C4"]);
    for held in [heard("S -> c[hold:4]", "S -> {C4 | D4 | E4}!8"), heard("S -> c", "S -> {C4 | D4 | E4}!8[hold:4]")] {
        assert_eq!(held[..8], held[24..32]);
        assert_ne!(held[..8], held[32..40]);
    }
}

#[test]
fn lateness_stretches_with_its_passage_and_keeps_ties() {
    assert_eq!(timed("S -> {C4 E4}[late:1/2]:4 -"), "1-3 60, 3-5 64");
    assert_eq!(timed("S -> {C4~ ~C4 E4 -}[late:-1] -"), "1-2 64, 3-5 60");
}

#[test]
fn thinning_an_arpeggio_leaves_holes() {
    for item in super::played("a: C4'maj7:4[arp:up, thin:50]", 8) {
        assert!(
            item.iter()
                .all(|note| note.duration == 1.0 && super::key(note) == [60.0, 64.0, 67.0, 71.0][note.start as usize])
        );
    }
}

#[test]
fn older_meanings_of_the_new_words_stand() {
    assert_eq!(numbers("@cc hold:64, key:20\n@key:3\nS -> C4[hold:127]", 1, "cc64"), [127.0]);
    assert_eq!(numbers("S -> C4(key:2, late:1)", 1, "key"), [2.0]);
    assert_eq!(items("S -> X [late=1]\n[late] X -> {C4(\nvel: 80) D4'm7\n}\nD4'm7 -> E4", 1), ["{C4 E4}"]);
}

#[test]
fn a_used_file_lends_rules_macros_and_signals() {
    let files = [
        ("a.bps", "@use \"lib/one.bps\"\n@use \"two.bps\"\na: loud(Up) Down\nEnd -> B4"),
        ("lib/one.bps", "@use \"../two.bps\"\n@macro loud(x) = x(vel~strong)\nS -> A0\nUp -> C4 End\nEnd -> A0"),
        ("two.bps", "@signal strong = <111>\nDown -> G3\nUp -> A0\nSpare -> A0"),
    ];
    let events = rendered(&files, ["--items", "1"]);
    assert_eq!(onsets(&events), "0 C4, 1 B4, 2 G3");
    assert_eq!(events[0]["params"]["vel"], 111);
    assert!(!Folder::with(&files).bpd(&["check", "a.bps"]).err.contains("warning"));
}

#[test]
fn convert_writes_out_what_bp3_can_say_and_warns_of_the_rest() {
    let folder = Folder::with(&[
        ("plain.bps", "@key:A3 minor\na: ^1!2 ^3(2,3):1 D3'm:2"),
        ("drawn.bps", "S -> {C4[odds:3] | E4}!2 <G4 A4> B4[every:2]"),
    ]);
    assert_eq!(folder.bpd(&["convert", "plain.bps", "-o", "plain.bpgr"]).err, "");
    let warnings = folder.bpd(&["convert", "drawn.bps", "-o", "drawn.bpgr"]).err;
    assert!(warnings.contains("cannot say `<G4 A4>`"), "{warnings}");
    assert!(warnings.contains("cannot say `[every:2]`"), "{warnings}");
    let grammar = String::from_utf8(folder.read("drawn.bpgr")).unwrap();
    assert!(grammar.contains("<3> |choice_1| --> C4\n<1> |choice_1| --> E4"), "{grammar}");
    assert_eq!(folder.output(&["derive", "drawn.bpgr", "--all"]).lines().count(), 4);
}
