//! The live rules, on a virtual clock.

mod capture;
mod card;
mod control;
mod input;
mod instrument;
mod knobs;
mod lanes;
mod logging;
mod page;
mod priority;
mod real_time;
mod rig;
mod scripts;
mod slow;
mod stage;
mod storm;
mod sync;
mod texts;
mod transitions;

use bpd_core::config::Quantum;
use bpd_core::render::Length;
use bpd_core::units::{Beats, Bpm};
use bpd_live::client::Answer;
use bpd_live::scheduler::Plan;
use rig::{BAR_PLAN, Rig};

/// Plays `first` at 60 bpm, saves each text at its time, and compares the attacks up to `end`.
fn check(plan: Plan, first: &str, saves: &[(f64, &str)], end: f64, expected: &str) {
    let mut rig = Rig::new("scene.bps", first, plan);
    for (time, text) in saves {
        rig.play_to(*time);
        rig.save(text);
    }
    rig.play_to(end);
    assert_eq!(rig.attacks_before(end), expected);
}

fn plan_of_items(items: u64) -> Plan {
    Plan { length: Some(Length::Items(items)), ..BAR_PLAN }
}

fn with_quantum(quantum: Quantum) -> Plan {
    Plan { quantum, ..BAR_PLAN }
}

#[test]
fn items_follow_one_another_with_no_gap() {
    check(BAR_PLAN, "S -> C4 {1, D4 E4}", &[], 5.0, "0 C4 | 1 D4 | 1.5 E4 | 2 C4 | 3 D4 | 3.5 E4 | 4 C4");
}

#[test]
fn a_save_is_heard_on_the_next_bar() {
    check(BAR_PLAN, "S -> C4 D4", &[(0.5, "S -> E4 F4")], 6.0, "0 C4 | 1 D4 | 2 C4 | 3 D4 | 4 E4 | 5 F4");
}

#[test]
fn each_quantum_has_its_boundary() {
    let first = "S -> {3, C4 C4 C4 C4 C4 C4}";
    let saves = [(0.2, "S -> {3, D4 D4 D4 D4 D4 D4}")];
    check(with_quantum(Quantum::Now), first, &saves, 1.0, "0 C4 | 0.5 D4");
    check(with_quantum(Quantum::Beats(Beats::ONE)), first, &saves, 1.5, "0 C4 | 0.5 C4 | 1 D4");
    check(with_quantum(Quantum::Beats(Beats::whole(2))), first, &saves, 2.5, "0 C4 | 0.5 C4 | 1 C4 | 1.5 C4 | 2 D4");
    check(with_quantum(Quantum::Item), "S -> C4 _ _ _ _ D4", &[(0.2, "S -> E4 F4")], 8.0, "0 C4 | 5 D4 | 6 E4 | 7 F4");
}

#[test]
fn a_meter_gives_the_bar() {
    check(BAR_PLAN, "@meter:3/4\nS -> C4", &[(0.5, "@meter:3/4\nS -> D4")], 4.0, "0 C4 | 1 C4 | 2 C4 | 3 D4");
}

#[test]
fn the_position_in_the_item_is_kept_and_wraps() {
    let long = "S -> C4 _ _ _ D4 _ _ _";
    check(BAR_PLAN, long, &[(1.0, "S -> E4 _ _ _ F4 _ _ _")], 9.0, "0 C4 | 4 F4 | 8 E4");
    check(BAR_PLAN, long, &[(1.0, "S -> E4 F4 G4")], 7.0, "0 C4 | 4 F4 | 5 G4 | 6 E4");
}

#[test]
fn an_item_of_whole_bars_moves_to_the_nearest_bar_line() {
    check(BAR_PLAN, "S -> C4 _ _", &[(3.2, "S -> E4 F4 G4 A4")], 6.0, "0 C4 | 3 C4 | 4 E4 | 5 F4");
}

#[test]
fn a_save_around_a_boundary_gives_its_downbeat_once() {
    for step in 0..40 {
        let mut rig = Rig::new("scene.bps", "S -> C4 _ _ _", BAR_PLAN);
        rig.play_to(3.9 + 0.005 * f64::from(step));
        rig.save("S -> D4 _ _ _");
        rig.play_to(9.0);
        assert!(["0 C4 | 4 D4 | 8 D4", "0 C4 | 4 C4 | 8 D4"].contains(&rig.attacks_before(9.0).as_str()));
    }
}

#[test]
fn of_several_saves_in_one_bar_the_last_good_one_plays() {
    let saves = [(0.5, "S -> D4 _ _ _"), (1.0, "S -> E4 _ _ _"), (2.0, "S -> (")];
    check(BAR_PLAN, "S -> C4 _ _ _", &saves, 9.0, "0 C4 | 4 E4 | 8 E4");
}

#[test]
fn a_save_that_cannot_play_leaves_the_music_alone_and_says_where() {
    for broken in [
        "S -> C4 (vel:",
        "S -> {C4",
        "S -> C4 S",
        "S -> lambda",
        "",
        "@mm:0\nS -> D4",
        "S -> {1/1000, X}\nX -> C4 X [weight:5000-1]",
    ] {
        let mut rig = Rig::new("scene.bps", "S -> C4 _ D4 _", BAR_PLAN);
        rig.play_to(1.0);
        rig.save(broken);
        rig.play_to(7.0);
        assert_eq!(rig.attacks_before(7.0), "0 C4 | 2 D4 | 4 C4 | 6 D4", "{broken}");
        assert!(rig.status().error.contains("scene.bps:"), "{broken}");
        rig.save("S -> E4");
        rig.play_to(9.0);
        assert!(rig.attacks_before(9.0).ends_with("8 E4"));
        assert!(rig.status().error.is_empty());
    }
}

#[test]
fn a_new_unknown_name_is_held_back_until_it_is_accepted() {
    let mut rig = Rig::new("scene.bps", "S -> C4 _ _ _ Old", BAR_PLAN);
    assert!(matches!(rig.say("accept"), Answer::Refused(_)));
    rig.save("S -> D4 _ _ _ Old Drmus");
    rig.play_to(5.0);
    assert!(rig.status().error.contains("Drmus"));
    assert_eq!(rig.say("accept"), Answer::Done);
    rig.play_to(9.0);
    rig.save("S -> E4 _ _ _ Drmus");
    rig.play_to(13.0);
    assert_eq!(rig.attacks_before(13.0), "0 C4 | 4 C4 | 8 D4 | 12 E4");
}

#[test]
fn a_swap_derives_the_same_item_from_the_state_that_it_began_with() {
    let grammar = |last: &str| {
        format!("-se.keep\nORD\nS --> X _ _ _ X _ _ _ /n + 1/\n/n = 1/ X --> C4\n/n = 2/ X --> D4\nX --> {last}")
    };
    let mut rig =
        Rig::with_files(&[("-gr.count", &grammar("E4")), ("-se.keep", r#"{"ResetFlags": {"value": 0}}"#)], BAR_PLAN);
    rig.play_to(9.0);
    rig.save(grammar("F4"));
    rig.play_to(17.0);
    assert_eq!(rig.attacks_before(17.0), "0 C4 | 4 C4 | 8 D4 | 12 D4 | 16 F4");
}

#[test]
fn notes_end_when_they_were_due_to() {
    let mut rig = Rig::new("scene.bps", "S -> - - - C4 _ _ - -", BAR_PLAN);
    rig.save("S -> - - - - - - - D4");
    rig.play_to(9.0);
    assert_eq!(rig.midi(), ["3 90 3c 40", "6 80 3c 40", "7 90 3e 40", "8 80 3e 40"]);
}

#[test]
fn an_edit_to_a_drone_is_heard_at_the_swap() {
    let mut rig = Rig::new("scene.bps", "S -> {16, C2, G2}", BAR_PLAN);
    rig.play_to(1.0);
    rig.save("S -> {16, C2, A2}");
    rig.play_to(15.0);
    assert_eq!(rig.midi(), ["0 90 24 40", "0 90 2b 40", "4 80 2b 40", "4 90 2d 40"]);
}

#[test]
fn after_a_swap_the_outputs_get_the_program_and_pedal_in_force() {
    let mut rig = Rig::new("-gr.pedal", "S --> _switchon(64,1) 8", BAR_PLAN);
    rig.play_to(1.0);
    rig.save("S --> _script(MIDI program 5) 1 _script(MIDI program 9) _switchon(66,1) 7");
    rig.play_to(5.0);
    assert_eq!(rig.midi(), ["0 b0 40 7f", "4 c0 08", "4 b0 42 7f", "4 b0 40 00"]);
}

#[test]
fn a_given_tempo_lasts_until_a_save_changes_the_written_one() {
    let plan = Plan { tempo: Bpm::new(120.0).ok(), ..BAR_PLAN };
    let saves = [(0.5, "@mm:30\nS -> D4 _ _ _"), (2.5, "@mm:60\nS -> E4 _ _ _")];
    check(plan, "@mm:30\nS -> C4 _ _ _", &saves, 9.0, "0 C4 | 2 D4 | 4 E4 | 8 E4");
}

#[test]
fn a_later_item_that_fails_is_replaced_by_the_last_good_one() {
    let grammar = "-se.keep\nORD\nS --> X /n + 1/\n/n = 1/ X --> C4\n/n = 2/ X --> { D4";
    let mut rig = Rig::with_files(&[("-gr.count", grammar), ("-se.keep", r#"{"ResetFlags": {"value": 0}}"#)], BAR_PLAN);
    rig.play_to(3.0);
    assert_eq!(rig.attacks_before(3.0), "0 C4 | 1 C4 | 2 C4");
    assert!(rig.status().error.contains("-gr.count:5:15"));
    assert!(rig.status().error.contains("X --> { D4"));
}

#[test]
fn stop_releases_every_note_and_the_pedal_and_play_starts_from_the_top() {
    let mut rig = Rig::new("-gr.pedal", "S --> _switchon(64,1) C4 D4 _ _", BAR_PLAN);
    rig.play_to(1.5);
    rig.say("stop");
    rig.play_to(6.0);
    assert!(!rig.status().is_playing);
    assert_eq!(
        rig.midi()[4..].iter().map(|line| &line[line.len() - 8..]).collect::<Vec<_>>(),
        ["80 3e 40", "b0 40 00"]
    );
    rig.say("play");
    rig.play_to(6.5);
    assert_eq!(rig.attack_beats(), [0, 1, 0].map(Beats::whole));
}

#[test]
fn a_number_of_items_ends_after_the_last_release() {
    let mut rig = Rig::new("scene.bps", "S -> C4(legato:50)", plan_of_items(2));
    rig.play_to(2.4);
    assert!(!rig.is_finished());
    rig.play_to(2.6);
    assert!(rig.is_finished());
    assert_eq!(rig.attacks_before(9.0), "0 C4 | 1 C4");
}

#[test]
fn a_new_tempo_places_sound_objects_again() {
    let objects = include_str!("../../../../tests/samples/-so.bell");
    let files = [("-gr.bell", "-al.bell\n-so.bell\nS --> bell - - -"), ("-al.bell", "bell"), ("-so.bell", objects)];
    let mut rig = Rig::with_files(&files, BAR_PLAN);
    rig.play_to(3.0);
    rig.say("tempo 120");
    rig.play_to(5.0);
    let times: Vec<f64> = rig.midi().iter().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect();
    assert_eq!(times.len(), 4, "{times:?}");
    assert_eq!(times[1], 0.3, "{times:?}");
    assert!((times[3] - times[2] - 0.3).abs() < 1e-6, "{times:?}");
}

#[test]
fn a_tempo_from_outside_beats_that_of_a_save_which_still_waits() {
    let mut rig = Rig::new("scene.bps", "S -> C4", BAR_PLAN);
    rig.save("@mm:200\nS -> D4");
    rig.play_to(1.0);
    rig.say("tempo 120");
    rig.play_to(6.0);
    assert!(rig.attacks_before(6.0).ends_with("D4"));
    assert_eq!(rig.status().tempo.get(), 120.0);
}

#[test]
fn a_save_of_data_is_refused_if_any_line_is_wrong() {
    let mut rig = Rig::new("-da.x", "C4 _ _ _ _ _\nD4\nE4\nF4", BAR_PLAN);
    rig.save("G4\nD4\nE4\nF4 {C4");
    rig.play_to(6.5);
    assert_eq!(rig.attacks_before(6.5), "0 C4 | 6 D4");
    assert!(rig.status().error.contains("-da.x:4:4"));
}
