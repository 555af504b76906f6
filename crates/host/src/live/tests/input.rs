//! Maps, values from outside, and waits.

use super::rig::{BAR_PLAN, Rig};
use bpd_live::client::Answer;
use bpd_live::event::{Event, Input};

fn turn(rig: &mut Rig, time: f64, controller: u8, value: u8) {
    rig.play_to(time);
    rig.conductor.handle(Event::Surface(Input::Controller(controller), value));
}

#[test]
fn a_flag_from_outside_acts_like_a_save_and_outlasts_one_and_a_rule_for_s() {
    let scene =
        |high: &str| format!("@map cc:1 -> [mood]\nS -> X X [mood=0]\n[mood==0] X -> C4 _\n[mood>0] X -> {high} _");
    let mut rig = Rig::new("scene.bps", &scene("G4"), BAR_PLAN);
    turn(&mut rig, 0.5, 1, 5);
    rig.play_to(5.0);
    rig.save(scene("A4"));
    rig.play_to(9.0);
    rig.say("unset mood");
    assert_eq!(rig.heard(13.0), "0 C4 | 2 C4 | 4 G4 | 6 G4 | 8 A4 | 10 A4 | 12 C4");
}

#[test]
fn a_value_acts_at_once_until_a_save_changes_the_written_one() {
    let scene =
        |velocity: u8, last: &str| format!("@map cc:2 -> hat.vel\nS -> hat:{{C4 C4(vel:{velocity})}} D4 {last}");
    let mut rig = Rig::new("scene.bps", &scene(80, "-"), BAR_PLAN);
    turn(&mut rig, 0.5, 2, 16);
    rig.play_to(2.5);
    rig.save(scene(80, "_"));
    rig.play_to(6.5);
    rig.save(scene(96, "_"));
    rig.play_to(9.5);
    let attacks: Vec<String> = rig.midi().into_iter().filter(|line| line.contains(" 90 ")).collect();
    assert_eq!(
        attacks.join("|"),
        "0 90 3c 40|1 90 3c 10|2 90 3e 40|4 90 3c 10|5 90 3c 10|6 90 3e 40|8 90 3c 40|9 90 3c 60"
    );
}

#[test]
fn a_ratio_gives_a_group_its_length() {
    let mut rig = Rig::new("scene.bps", "@map cc:1 -> groove.ratio\nS -> groove:{C4 D4}[speed:4]", BAR_PLAN);
    turn(&mut rig, 0.5, 1, 2);
    assert_eq!(rig.heard(6.5), "0 C4 | 2 D4 | 4 C4 | 5 D4 | 6 C4");
}

#[test]
fn a_wait_holds_the_lane_through_a_swap_until_the_beat_after_its_trigger() {
    let scene = |note: &str| format!("@map cc:64(threshold:64) -> <!go\nS -> C4 <!go {note} E4");
    let mut rig = Rig::new("scene.bps", &scene("D4"), BAR_PLAN);
    turn(&mut rig, 1.5, 64, 10);
    rig.save(scene("G4"));
    turn(&mut rig, 5.3, 64, 127);
    assert_eq!(rig.heard(20.0), "0 C4 | 6 G4 | 7 E4 | 8 C4");
}

#[test]
fn waits_time_out_and_chained_ones_go_in_order() {
    let mut rig = Rig::new("scene.bps", "S -> <!a[timeout:1500] C4 <!a <!b", BAR_PLAN);
    for (time, name) in [(3.2, "b"), (4.2, "a"), (4.4, "b")] {
        rig.play_to(time);
        rig.say(&format!("trigger {name}"));
    }
    assert_eq!(rig.heard(20.0), "2 C4 | 7 C4");
}

#[test]
fn a_child_is_muted_at_once_and_its_file_is_tried_like_a_save() {
    let parent = "@scene low \"low.bps\"\n@map cc:1 -> low.mute\n@map cc:2 -> low.solo\n@map cc:2 -> low.play\nS -> {G4 G4, low}";
    let mut rig = Rig::with_files(&[("scene.bps", parent), ("low.bps", "S -> C2")], BAR_PLAN);
    turn(&mut rig, 0.5, 1, 127);
    turn(&mut rig, 2.5, 2, 127);
    assert_eq!(rig.heard(5.5), "0 G4 | 0 C2 | 1 G4 | 2 G4 | 4 C2");
    assert!(rig.midi().iter().any(|line| line.starts_with("0.5") && line.ends_with("80 24 40")));
}

#[test]
fn the_transport_pauses_and_resumes() {
    let mut rig = Rig::scene("@map cc:1 -> sys.pause\n@map cc:2 -> sys.resume\nS -> C4 D4 E4");
    turn(&mut rig, 0.5, 1, 127);
    turn(&mut rig, 1.0, 2, 0);
    assert!(!rig.status().is_playing);
    turn(&mut rig, 5.0, 2, 127);
    rig.play_to(7.0);
    let times = rig.attack_times();
    assert_eq!(times.len(), 3, "{times:?}");
    assert!((5.5..5.6).contains(&times[1]), "{times:?}");
}

#[test]
fn produce_draws_again_and_reset_goes_back_to_the_first_item() {
    let scene = "@map cc:1 -> sys.produce\n@map cc:2 -> sys.reset\nS -> {4, N N N N N N N N} {4, N N N N N N N N}\nN -> C4\nN -> D4\nN -> E4";
    let names = |controller: Option<u8>| {
        let mut rig = Rig::new("scene.bps", scene, BAR_PLAN);
        if let Some(controller) = controller {
            turn(&mut rig, 9.0, controller, 127);
        }
        rig.heard(16.0).split(" | ").map(|note| note[note.len() - 2..].to_owned()).collect::<Vec<_>>()
    };
    let plain = names(None);
    let produced = names(Some(1));
    let reset = names(Some(2));
    assert!(plain[..24] == produced[..24]);
    assert!(plain[24..] != produced[24..]);
    assert!(reset[24..] == plain[8..16]);
    assert!(reset[24..] != plain[24..]);
}

#[test]
fn maps_send_beats_and_changes_and_echo_nothing() {
    let scene = "@map cc:7 <-> [level]\n@map [level] -> cc:8\n@map sys.bar -> osc:/bar\nS -> C4 _ [level=3]";
    let mut rig = Rig::new("scene.bps", scene, BAR_PLAN);
    rig.play_to(0.5);
    assert_eq!(rig.mapped(), ["Controller(7) 3", "Controller(8) 3", "Osc(\"/bar\") 0"]);
    turn(&mut rig, 0.6, 7, 50);
    rig.play_to(4.5);
    assert_eq!(rig.mapped(), ["Controller(8) 50", "Osc(\"/bar\") 1"]);
}

#[test]
fn a_parameter_from_outside_acts_on_the_last_good_save_and_outlasts_the_next() {
    let grammar = |note: &str| format!("ORD\n<K1=0> S --> _vel(K1) {note} _ _ _\nS --> C4 _ _ _");
    let mut rig = Rig::new("-gr.k", &grammar("G4"), BAR_PLAN);
    rig.save("S --> zork");
    rig.at(0.5, "param K1 9").play_to(4.5);
    assert!(rig.refusal("param K1 999").contains("cannot take `K1=999`"));
    rig.play_to(5.0);
    rig.save(grammar("A4"));
    rig.play_to(9.0);
    rig.say("unset K1");
    assert_eq!(rig.heard(13.0), "0 C4 | 4 G4 | 8 A4 | 12 C4");
    assert!(matches!(rig.say("param K2 1"), Answer::Refused(_)));
}

fn strike(rig: &mut Rig, time: f64, key: u8, velocity: u8) {
    rig.play_to(time);
    rig.conductor.handle(Event::Surface(Input::Note(key), velocity));
}

#[test]
fn a_pad_gives_its_velocity_and_a_controller_of_its_number_does_not() {
    let mut rig = Rig::scene("@map note:36 -> a.vel\n@map note:37 -> a.mute\na: C4");
    strike(&mut rig, 0.5, 36, 0x21);
    turn(&mut rig, 1.5, 36, 0x7f);
    strike(&mut rig, 1.6, 37, 0);
    strike(&mut rig, 2.5, 37, 90);
    rig.play_to(5.0);
    assert_eq!(rig.velocities(), [0x40, 0x21, 0x21]);
}

#[test]
fn each_verb_for_texts_and_transitions_can_be_mapped() {
    let maps = "@map note:1 -> sys.define(text:\"a: D4:4\")\n@map note:2 -> sys.undo\n@map note:3 -> sys.redo
@map note:4 -> a.fadeout(over:1)\n@map cc:1 -> sys.tempo(over:2)\n@map note:5 -> sys.load(file:next, over:4)";
    let mut rig = Rig::with_files(&[("a.bps", &format!("{maps}\na: C4:4")), ("next.bps", "b: G5:4")], BAR_PLAN);
    for (time, key) in [(1.0, 1), (5.0, 2), (9.0, 3), (13.0, 4), (17.0, 5)] {
        strike(&mut rig, time, key, 100);
    }
    turn(&mut rig, 18.0, 1, 60);
    assert!(rig.heard(25.0).starts_with("0 C4 | 4 D4 | 8 C4 | 12 D4 | "));
    assert_eq!(super::control::names(&mut rig, 13.0, 25.0).last().unwrap(), "G5");
    assert!(!super::control::names(&mut rig, 13.0, 25.0).contains(&"D4".to_owned()));
}
