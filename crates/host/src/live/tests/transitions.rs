//! Ramps, fades and crossfades, and the names that they take.

use super::card::Card;
use super::control::names;
use super::rig::{BAR_PLAN, Rig};
use super::stage::assert_all_released;
use bpd_core::synth::peak;
use bpd_live::client::Answer;

/// The level about a time, in per cent of that at the start.
fn level(card: &Card, time: f64) -> i32 {
    (100.0 * peak(card.left(time - 0.01, time + 0.01)) / peak(card.left(0.4, 0.5))).round() as i32
}

#[test]
fn a_velocity_moves_evenly_from_the_written_one() {
    let mut rig = Rig::scene("a: C4 (vel:20)");
    rig.at(0.5, "at bar set a vel 100 over 4").play_to(9.5);
    assert_eq!(rig.velocities(), [20, 20, 20, 20, 20, 40, 60, 80, 100, 100]);
}

#[test]
fn a_plain_set_or_an_unset_ends_a_ramp() {
    for (line, last) in [("set a vel 7", 7), ("unset a", 20)] {
        let mut rig = Rig::scene("a: C4 (vel:20)");
        rig.at(0.5, "set a vel 100 over 16").at(2.5, line).play_to(9.5);
        assert_eq!(rig.velocities()[5..], [last; 5], "{line}");
    }
}

#[test]
fn a_level_moves_a_held_note_evenly_in_decibels_and_without_a_click() {
    for owner in ["pad", "master", "A3"] {
        let mut card = Card::playing("@mm:240\npad: A3:64(wave:sine)", 2);
        card.at(0.5, &format!("at bar set {owner} level -12 over 8")).play_to(3.5);
        let levels = [0.95, 2.0, 3.2].map(|time| level(&card, time));
        assert!(matches!(levels, [100, 49..=52, 25]), "{owner}: {levels:?}");
        assert!(card.sharpest(0.5, 3.5) < 0.01, "{owner}");
    }
}

#[test]
fn a_tempo_moves_evenly_with_the_beats() {
    let mut rig = Rig::scene("a: C4");
    rig.at(0.5, "at bar tempo 120 over 8").play_to(12.0);
    let times = rig.attack_times();
    // The integral of 60 / tempo over the beats.
    assert!((times[12] - times[4] - 8.0 * 2.0_f64.ln()).abs() < 1e-3, "{times:?}");
    assert!((times[13] - times[12] - 0.5).abs() < 1e-9);
    assert_eq!(rig.status().tempo.get(), 120.0);
}

#[test]
fn a_fade_out_ends_in_silence_and_a_fade_in_lifts_that() {
    let mut card = Card::playing("@mm:240\npad: A3:64(wave:sine)", 2);
    card.at(0.5, "at bar fade pad out 4").at(2.5, "at bar fade pad in 4").play_to(4.5);
    let levels = [0.95, 1.5, 2.2, 2.9, 3.5, 4.3].map(|time| level(&card, time));
    assert!(matches!(levels, [100, 10..=75, 0, 0, 10..=75, 100]), "{levels:?}");
    assert!(card.sharpest(0.5, 4.5) < 0.01);
}

#[test]
fn on_midi_a_fade_scales_the_velocity_of_its_own_lane() {
    let mut rig = Rig::scene("a: C4 (vel:100)\nb: G2:8 (vel:99)");
    rig.at(0.5, "at bar fade a out 4").play_to(12.0);
    let faded: Vec<u8> = rig.velocities().into_iter().filter(|velocity| *velocity != 99).skip(4).collect();
    assert_eq!(faded.len(), 4, "{faded:?}");
    assert!(faded.is_sorted_by(|one, next| one > next), "{faded:?}");
    assert_eq!(rig.velocities().last(), Some(&99));
}

#[test]
fn a_crossfade_plays_both_pieces_and_then_only_the_new_one() {
    let mut rig = Rig::with_files(&[("a.bps", "a: C4 D4 E4 (vel:100)"), ("b.bps", "a: G5 (vel:100)")], BAR_PLAN);
    rig.at(0.5, "load b.bps over 8").play_to(16.0);
    let of_piece = |is_new: bool| -> Vec<(f64, u8)> {
        let all = rig.attacks().zip(rig.velocities());
        all.filter(|((_, name), _)| (*name == "G5") == is_new)
            .map(|((cue, _), velocity)| (cue.beat.to_f64(), velocity))
            .collect()
    };
    let [old, new] = [false, true].map(of_piece);
    assert_eq!(old.last().unwrap().0, 11.0, "{old:?}");
    assert!(old[4..].is_sorted_by(|one, next| one.1 > next.1), "{old:?}");
    assert!(new.is_sorted_by_key(|(_, velocity)| *velocity), "{new:?}");
    assert!(new[0].0 <= 5.0 && new[0].1 < 50, "{new:?}");
    assert!(new.contains(&(12.0, 100)), "{new:?}");
    let old_names: Vec<String> = names(&mut rig, 0.0, 12.0).into_iter().filter(|name| name != "G5").collect();
    assert_eq!(old_names.concat(), "C4D4E4".repeat(4));
    rig.close();
    assert_all_released(&rig.midi());
}

#[test]
fn a_crossfade_keeps_the_power_of_held_notes() {
    let mut card = Card::playing("@mm:240\npad: A3:64(wave:sine)", 2);
    std::fs::write(card.rig.path.with_file_name("b.bps"), "@mm:240\npad: E4:64(wave:sine)").unwrap();
    card.at(0.5, "load b.bps over 8").play_to(4.0);
    let power = |time| card.left(time, time + 0.1).iter().map(|sample| sample * sample).sum::<f32>();
    for time in [1.2, 1.6, 2.0, 2.5, 3.5] {
        assert!((power(time) / power(0.5) - 1.0).abs() < 0.12, "at {time}: {}", power(time) / power(0.5));
    }
    assert!(card.sharpest(0.5, 4.0) < 0.01);
}

#[test]
fn mute_and_solo_take_several_names_and_terminals_and_master() {
    let mut rig = Rig::scene("d: kick:2 hat:2\nb: C2:4\nc: E4:4");
    rig.at(3.0, "mute hat b");
    assert_eq!(names(&mut rig, 4.0, 7.0), ["kick", "E4"]);
    rig.at(7.0, "unmute").at(7.0, "solo b hat");
    assert_eq!(names(&mut rig, 8.0, 11.0), ["C2", "hat"]);
    rig.at(11.0, "unsolo").at(11.0, "mute master");
    assert_eq!(names(&mut rig, 11.5, 15.0), [""; 0]);
    assert!(rig.refusal("mute b nobody").contains("nobody"));
}

#[test]
fn ok_is_not_the_answer_to_what_cannot_be_done_as_asked() {
    let mut rig = Rig::scene("a: C4");
    for (line, words) in
        [("set a vel 500", "set to 127"), ("set a filter 1e30", "set to 20000"), ("set a lpf 9", "`filter`")]
    {
        assert!(matches!(rig.say(line), Answer::Adjusted(reason) if reason.contains(words)), "{line}");
    }
    assert!(rig.refusal("set a wave sine over 4").contains("only a number"));
    assert!(rig.refusal("fade a sideways 4").contains("`in` or `out`"));
    assert!(rig.refusal("hush").contains("`stop`"));
}

#[test]
fn the_view_has_the_phrase_the_values_from_outside_and_what_is_to_come() {
    let mut rig = Rig::scene("a: C4:4");
    rig.at(0.5, "set a filter 900").at(0.5, "set a vel 30").at(1.0, "define a: D4:4").play_to(2.0);
    let view = rig.conductor.view();
    assert_eq!(view.values, [("a.filter".to_owned(), "900".to_owned()), ("a.vel".to_owned(), "30".to_owned())]);
    assert_eq!(view.phrase.0.to_f64(), 16.0);
    let next =
        view.coming.iter().find(|coming| coming.origin.to_f64() == 4.0 && coming.within.contains(&coming.origin));
    let score = &next.unwrap().score;
    assert_eq!(&*score.sound(score.first_notes().next().unwrap().1.sym).name, "D4");
}

#[test]
fn a_mute_that_names_a_waiting_lane_does_not_outlive_an_unmute() {
    let mut rig = Rig::scene("a: C4");
    rig.play_to(0.5);
    rig.save("a: C4\nb: E4");
    rig.at(1.2, "mute a b").at(2.5, "unmute");
    assert_eq!(rig.heard(4.5), "0 C4 | 1 C4 | 3 C4 | 4 C4 | 4 E4");
}

#[test]
fn a_lane_that_is_gone_can_be_unmuted() {
    let mut rig = Rig::scene("a: C4\nb: E4");
    rig.at(0.5, "mute b").save("a: C4");
    rig.at(4.5, "unmute b").at(4.6, "fade a out over 1").save("a: C4\nb: E4");
    assert!(rig.heard(8.5).ends_with("8 E4"));
}
