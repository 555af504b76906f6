//! Lanes, as files have them. `live/tests/lanes.rs` of the host plays them.

use super::{items, onsets, rendered};
use crate::support::Folder;

fn heard(text: &str, length: [&str; 2]) -> String {
    onsets(&rendered(&[("a.bps", text)], length))
}

#[test]
fn a_lane_is_rewritten_by_every_subgrammar_wherever_it_stands() {
    assert_eq!(items("X -> Y\n-----\nY -> C4\n-----\na: X", 1), ["C4"]);
}

#[test]
fn the_lines_of_a_lane_are_chosen_as_rules_are() {
    assert_eq!(items("@mode:ord\n_a: C4\n[n>0] a: D4\na: E4\na: F4", 3), ["E4", "E4", "E4"]);
    assert_eq!(items("@carry:flags\n[n<2] a: C4 [n+1]\n[n==2] a: D4 [n=0]", 4), ["C4", "C4", "D4", "C4"]);
}

#[test]
fn a_lane_that_has_nothing_to_play_is_tried_again_at_the_bar_line() {
    assert_eq!(heard("a: <C4 lambda D4>", ["--beats", "9"]), "0 C4, 4 D4, 5 C4, 8 D4");
}

#[test]
fn a_silent_lane_does_not_lengthen_a_render() {
    assert_eq!(heard("a: C4\n_b: D4", ["--items", "2"]), "0 C4, 1 C4");
}

#[test]
fn adding_a_lane_leaves_the_draws_of_s_alone() {
    let tune = "S -> X X X X\nX -> C4\nX -> D4";
    let beside: Vec<String> = items(&format!("{tune}\nb: kick"), 16).into_iter().step_by(2).collect();
    assert_eq!(beside, items(tune, 8));
}

#[test]
fn a_lane_ends_a_brace_that_runs_on_and_its_own_braces_may_run_on() {
    assert_eq!(heard("a: {2, C4\n  <- D4 ->}\nb: E4:2", ["--items", "2"]), "0 C4, 0 E4, 2 C4, 2 E4, 3 D4");
}

#[test]
fn beats_end_a_render_and_a_run_in_mid_item() {
    assert_eq!(heard("S -> C4 D4 E4", ["--beats", "9/2"]), "0 C4, 1 D4, 2 E4, 3 C4, 4 D4");
    let folder = Folder::with(&[("a.bps", "@mm:600\na: C4 D4 E4\nb: G2:2"), crate::playing::ROOMY]);
    folder.output(&["run", "a.bps", "--beats", "5", "--out", "none", "--control", "off", "--log", "log"]);
    folder.output(&["replay", "log", "-o", "run.jsonl"]);
    folder.output(&["render", "a.bps", "--beats", "5", "-o", "file.jsonl"]);
    let read = |name| {
        String::from_utf8(folder.read(name))
            .unwrap()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(onsets(&read("run.jsonl")), "0 C4, 0 G2, 0.1 D4, 0.2 E4, 0.2 G2, 0.3 C4, 0.4 D4, 0.4 G2");
    assert_eq!(onsets(&read("run.jsonl")), onsets(&read("file.jsonl")));
}

#[test]
fn a_name_is_a_folder_of_samples_before_it_is_a_drum() {
    let folder = Folder::with(&[("a.bps", "a: kick bd snare"), ("tone.bps", "S -> A5(wave:sine)")]);
    for name in ["kick", "bd"] {
        std::fs::create_dir_all(folder.path(&format!("samples/{name}"))).unwrap();
        folder.output(&["render", "tone.bps", "-o", &format!("samples/{name}/0.wav")]);
    }
    assert_eq!(folder.bpd(&["render", "a.bps", "-o", "a.wav", "--seed", "1"]).err, "");
    let sound = crate::sound::read_wav(&folder.path("a.wav"));
    let tone_at = |beat: usize| crate::sound::amplitude(&sound[48_000 * beat + 24_000..][..4800], 880.0);
    assert!(tone_at(0) > 0.01);
    assert!(tone_at(1) > 0.01);
    assert!(tone_at(2) < 0.001);
}
