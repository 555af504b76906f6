//! The verbs, and bundles.

use super::rig::{BAR_PLAN, Rig};
use bpd_live::client::Answer::{Done, Refused};

const MOODS: &str = "S -> X X X X\n[mood==0] X -> C4\n[mood==1] X -> D4\n[mood==2] X -> E4";
const DICE: &str = "S -> {4, N N N N N N N N}\nN -> C4\nN -> D4\nN -> E4\nN -> F4";

/// The symbols from one time to another.
pub fn names(rig: &mut Rig, from: f64, to: f64) -> Vec<String> {
    let heard = rig.heard(to);
    let timed = heard.split(" | ").filter_map(|note| note.split_once(' '));
    timed.filter(|(time, _)| time.parse::<f64>().unwrap() >= from).map(|(_, name)| name.to_owned()).collect()
}

#[test]
fn a_bundle_is_heard_whole_at_its_time_tag_and_not_before() {
    let mut rig = Rig::scene(&format!("@voices S B\nB -> G2\n{MOODS}"));
    assert_eq!(rig.bundle(Some(2.0), &["flag mood 1", "mute B", "tempo 120"]), [Done, Done, Done]);
    assert_eq!(rig.heard(3.2), "0 C4 | 0 G2 | 1 C4 | 1 G2 | 2 D4 | 2.5 D4 | 3 D4");
}

#[test]
fn changes_land_in_the_order_of_their_times_whatever_that_of_their_coming() {
    let mut rig = Rig::scene(MOODS);
    for beat in (1..12).rev() {
        rig.bundle(Some(beat.into()), &[&format!("flag mood {}", beat % 3)]);
    }
    assert_eq!(names(&mut rig, 0.0, 12.0), ["C4", "D4", "E4"].repeat(4));
}

#[test]
fn a_save_and_a_timed_change_each_keep_their_own_time() {
    let mut rig = Rig::scene(MOODS);
    rig.bundle(Some(2.0), &["flag mood 1"]);
    rig.bundle(Some(6.0), &["flag mood 2"]);
    rig.save(MOODS.replace('4', "5"));
    assert_eq!(names(&mut rig, 0.0, 7.0), ["C4", "C4", "D4", "D4", "D5", "D5", "E5"]);
}

#[test]
fn a_value_is_heard_at_once_while_a_save_waits() {
    let mut rig = Rig::scene("S -> C4 C4 C4 C4");
    rig.save("S -> D4 D4 D4 D4");
    rig.at(0.5, "set S vel 16").play_to(4.5);
    let attacks: Vec<String> = rig.midi().into_iter().filter(|line| line.contains(" 90 ")).collect();
    assert_eq!(attacks, ["0 90 3c 40", "1 90 3c 10", "2 90 3c 10", "3 90 3c 10", "4 90 3e 10"]);
}

#[test]
fn a_stream_of_values_starves_neither_a_swap_nor_the_next_item() {
    let mut rig = Rig::scene(MOODS);
    rig.save(MOODS.replace('4', "5"));
    for step in 0..1800 {
        rig.at(f64::from(step) / 200.0, &format!("set X vel {}", 1 + step % 127));
        rig.at(rig.now, &format!("flag mood {}", u8::from(step > 900)));
    }
    assert_eq!(names(&mut rig, 0.0, 9.0).concat(), ["C4".repeat(4), "C5".repeat(4), "D5".to_owned()].concat());
    assert_eq!(rig.status().item, 2);
}

#[test]
fn a_bundle_with_one_wrong_message_changes_nothing() {
    let mut rig = Rig::scene(MOODS);
    let answers = rig.bundle(None, &["flag mood 1", "mute Nobody", "tempo 120"]);
    assert!(matches!(&answers[..], [Refused(_), Refused(reason), Refused(_)] if reason.contains("Nobody")));
    assert_eq!(names(&mut rig, 0.0, 6.0), ["C4"; 6]);
}

#[test]
fn a_time_tag_starts_and_stops_the_transport() {
    let mut rig = Rig::scene("S -> C4 D4 E4 F4");
    rig.bundle(Some(2.0), &["pause"]);
    rig.bundle(Some(3.25), &["play"]);
    assert_eq!(rig.heard(5.0), "0 C4 | 1 D4 | 3.25 E4 | 4.25 F4");
}

#[test]
fn wrong_arguments_are_refused_with_what_would_do() {
    let mut rig = Rig::scene(MOODS);
    for (line, advice) in [
        ("tempo 0", "0.01 to 60000"),
        ("tempo NaN", "not a number"),
        ("tempo fast", "beats a minute"),
        ("seek -1", "from 0"),
        ("seed 1.5", "whole number"),
        ("seed 3 Bass", "no lanes or `@voices`"),
        ("quantum 0", "now, beat, bar"),
        ("flag modo 1", "`mood`"),
        ("flag mood 1 twice", "`once`"),
        ("trigger go", "no trigger"),
        ("latency sc 5", "midi"),
        ("latency midi 9000", "-500 to 500"),
        ("hold 2", "1 or 0"),
        ("item 7", "0 to 0"),
        ("keep ../away", "a name starts"),
        ("swing 20", "from 50"),
        ("swing 60 0", "1/64"),
        ("swing 60 Nobody", "Nobody"),
        ("at never stop", "now, beat, bar"),
        ("at bar at bar stop", "cannot wait"),
        ("at bar mute", "mute: it takes one name or more"),
        ("load /etc/passwd", "inside the piece's folder"),
        ("load ../scene.bps", "inside the piece's folder"),
        ("subscribe gossip", "the topics are"),
        ("mtue X", "`mute`"),
        ("/knob 1", "no `@map`"),
    ] {
        let reason = rig.refusal(line);
        assert!(reason.contains(advice), "{line}: {reason}");
    }
    assert!(matches!(&rig.bundle(Some(4000.0), &["stop"])[0], Refused(reason) if reason.contains("an hour")));
    assert_eq!(names(&mut rig, 0.0, 6.0), ["C4"; 6]);
}

#[test]
fn a_variable_stands_for_all_that_it_yields() {
    let mut rig = Rig::scene("S -> {Tune, Bass}\nTune -> Cell G4\nBass -> Cell _\nCell -> C4");
    rig.at(1.5, "mute Bass").at(3.5, "unmute").at(3.5, "solo Cell").at(5.5, "unsolo").at(5.5, "set Tune vel 9");
    assert_eq!(rig.heard(7.5), "0 C4 | 0 C4 | 1 G4 | 2 C4 | 3 G4 | 4 C4 | 4 C4 | 6 C4 | 6 C4 | 7 G4");
    assert!(rig.midi().contains(&"7 90 43 09".to_owned()));
}

#[test]
fn a_solo_ends_when_its_player_is_saved_away() {
    let mut rig = Rig::scene("S -> {4, A, G4}\nA -> C4");
    rig.at(1.0, "solo A").save("S -> {4, G4}");
    assert_eq!(rig.heard(5.0), "0 C4 | 0 G4 | 4 G4");
}

#[test]
fn a_seed_is_heard_like_a_save() {
    let mut plain = Rig::scene(DICE);
    let mut reseeded = Rig::scene(DICE);
    reseeded.at(1.0, "seed 77").at(9.0, "seed 1");
    let [one, other] = [&mut plain, &mut reseeded].map(|rig| names(rig, 0.0, 16.0));
    assert!(one[..8] == other[..8]);
    assert!(one[8..24] != other[8..24]);
    assert!(one[24..] == other[24..]);
}

#[test]
fn a_seek_finds_what_would_have_been_played_there() {
    let scene = "@carry:flags\n[n<2] S -> N N N [n+1]\n[n==2] S -> N N [n=0]\nN -> C4\nN -> D4\nN -> E4\nN -> F4";
    let mut plain = Rig::scene(scene);
    let mut sought = Rig::scene(scene);
    sought.at(0.5, "at beat seek 37");
    assert_eq!(names(&mut sought, 1.0, 13.0), names(&mut plain, 37.0, 49.0));
    assert_eq!(sought.status().beat.round(), 49.0);
}

#[test]
fn a_seek_while_stopped_is_where_play_starts() {
    let mut rig = Rig::scene("S -> C4 D4 E4");
    rig.at(0.5, "stop").at(1.0, "seek 5").at(1.0, "play");
    assert_eq!(names(&mut rig, 0.0, 2.5), ["C4", "E4", "C4"]);
}

#[test]
fn a_new_quantum_also_holds_for_the_save_that_waits() {
    let mut rig = Rig::scene("S -> C4");
    rig.save("S -> D4");
    assert_eq!(rig.at(1.2, "quantum beat").heard(3.0), "0 C4 | 1 C4 | 2 D4");
}

#[test]
fn eval_is_a_save_that_is_answered_with_its_verdict() {
    let mut rig = Rig::scene("S -> C4 _ _ _");
    assert!(rig.refusal("eval S -> D4 (vel:").contains("scene.bps:1:9"));
    assert!(rig.refusal("eval S -> D4 Drmus").contains("held back"));
    assert_eq!(rig.bundle(None, &["flag new 1", "eval [new>0] S -> E4 _ _ _\n[new==0] S -> F4"]), [Done, Done]);
    rig.play_to(5.0);
    assert_eq!(std::fs::read_to_string(&rig.path).unwrap(), "S -> C4 _ _ _");
    rig.save("S -> G4 _ _ _");
    assert_eq!(rig.heard(9.0), "0 C4 | 4 E4 | 8 G4");
}

#[test]
fn a_command_waits_for_the_text_that_brings_its_name() {
    let mut rig = Rig::scene("S -> C4 _ _ _");
    rig.is_reader_busy = true;
    assert!(rig.bundle(None, &["eval S -> {4, Low, High}\nLow -> C2\nHigh -> C6"]).is_empty());
    assert!(rig.bundle(None, &["solo High"]).is_empty());
    rig.is_reader_busy = false;
    assert_eq!(rig.heard(5.0), "0 C4 | 4 C6");
}

#[test]
fn an_evaluated_text_reads_no_file_outside_the_folder() {
    let mut rig = Rig::scene("S -> C4");
    let elsewhere = tempfile::tempdir().unwrap();
    let secret = elsewhere.path().join("secret.bps");
    std::fs::write(&secret, "S -> D4").unwrap();
    assert!(rig.refusal(&format!("eval @scene s \"{}\"\nS -> s", secret.display())).contains("not found"));
    #[cfg(unix)]
    std::os::unix::fs::symlink(&secret, rig.path.with_file_name("link.bps")).unwrap();
    assert!(rig.refusal("load link.bps").contains("inside"));
}

#[test]
fn a_load_starts_from_the_top_with_the_flags_and_without_the_mutes() {
    let next = "[mood==0] S -> X\n[mood==1] S -> X A5 B5\nX -> G5";
    let files = [
        ("a.bps", &format!("@mm:120\n{MOODS}")[..]),
        ("b.bps", next),
        ("c.bps", "@mm:30\nS -> C2"),
        ("d.bps", "S -> ("),
    ];
    let mut rig = Rig::with_files(&files, BAR_PLAN);
    rig.at(0.1, "mute X").at(0.1, "flag mood 1").at(2.1, "load b.bps");
    assert!(rig.refusal("load d.bps").contains("d.bps:1:"));
    assert_eq!(rig.at(5.1, "load c.bps").heard(9.0), "0 C4 | 4 G5 | 4.5 A5 | 5 B5 | 5.5 G5 | 6 C2 | 8 C2");
}

#[test]
fn a_change_under_which_the_item_fails_is_given_up() {
    let mut rig = Rig::scene("[bad==0] S -> C4 _\n[bad==1] S -> lambda");
    rig.play_to(0.5);
    assert!(rig.refusal("flag bad 1").contains("takes no time"));
    assert_eq!(rig.heard(5.0), "0 C4 | 2 C4 | 4 C4");
    assert!(rig.status().error.contains("takes no time"));
    assert!(rig.refusal("unset bad").contains("not been set"));
}

fn cued() -> Rig {
    let files =
        [("a.bps", "@voices A\n[up==0] A -> C4 _ _ _\n[up>0] A -> D4 _ _ _"), ("b.bps", "S -> B _ _ _\nB -> G5")];
    let mut rig = Rig::with_files(&files, BAR_PLAN);
    rig.at(0.5, "at 16 load b");
    rig
}

#[test]
fn until_a_load_lands_the_sounding_piece_is_steered_and_edited() {
    let mut rig = cued();
    rig.at(1.0, "flag up 1").at(1.0, "hold 1 A").at(1.0, "set B vel 9").at(5.0, "eval @voices A\nA -> E4 _ _ _");
    rig.play_to(9.0);
    rig.save("@voices A\nA -> F4 _ _ _");
    rig.save_as(rig.path.with_file_name("b.bps"), "S -> B _ _ _\nB -> A5");
    assert_eq!(rig.heard(21.0), "0 C4 | 4 D4 | 8 E4 | 12 F4 | 16 A5 | 20 A5");
    assert!(rig.midi().contains(&"16 90 51 09".to_owned()));
}

#[test]
fn a_panic_drops_a_load_that_waits() {
    let mut rig = cued();
    rig.at(1.0, "panic").at(2.0, "play");
    assert_eq!(names(&mut rig, 0.0, 20.0).concat(), "C4".repeat(6));
}

#[test]
fn in_a_pause_a_timed_change_waits_for_its_boundary() {
    let mut rig = Rig::scene("S -> C4 D4 E4 F4");
    rig.at(1.5, "pause").at(2.0, "at bar mute S").at(3.0, "at bar play");
    assert_eq!(names(&mut rig, 0.0, 12.0).concat(), "C4D4E4F4");
}

#[test]
fn a_panic_that_has_waited_drops_what_waits_beyond_it() {
    let mut rig = Rig::scene(MOODS);
    rig.bundle(Some(2.0), &["panic"]);
    rig.bundle(Some(6.0), &["flag mood 1"]);
    rig.bundle(Some(6.0), &["quit"]);
    rig.at(0.5, "at 8 flag mood 2").at(3.0, "play");
    assert_eq!(names(&mut rig, 0.0, 12.5).concat(), "C4".repeat(12));
    assert!(!rig.conductor.has_quit());
}

#[test]
fn the_view_shows_the_mutes_that_are_in_force() {
    let mut rig = Rig::with_files(&[("a.bps", MOODS), ("b.bps", DICE)], BAR_PLAN);
    rig.at(0.5, "mute X").at(0.5, "solo S").play_to(1.0);
    let counts = |rig: &Rig| (rig.conductor.view().muted.len(), rig.conductor.view().soloed.len());
    assert_eq!(counts(&rig), (1, 1));
    rig.at(1.0, "load b").play_to(5.0);
    assert_eq!(counts(&rig), (0, 0));
}

#[test]
fn a_controller_is_set_by_the_name_that_the_scene_gives_it() {
    let mut rig = Rig::scene("@cc breath:9\n@cc breath:2\nS -> C4 C4");
    rig.at(0.5, "set S breath 80").at(1.5, "unset S breath");
    assert!(rig.midi().contains(&"1 b0 02 50".to_owned()), "{:?}", rig.midi());
}

#[test]
fn what_waits_for_the_bar_does_not_bring_a_dropped_change_along() {
    for panic_at in [None, Some(2.0)] {
        let mut rig = Rig::scene(MOODS);
        rig.bundle(Some(3.0), &["flag mood 2"]);
        rig.at(0.5, "seed 5").play_to(1.5);
        rig.bundle(panic_at, &["panic"]);
        rig.at(3.0, "play");
        assert_eq!(names(&mut rig, 0.0, 8.5).concat(), "C4".repeat(8));
        assert_eq!(rig.status().seed, 5);
    }
}

#[test]
fn the_error_of_a_dropped_change_goes_with_the_next_that_lands() {
    let mut rig = Rig::scene("S -> X\n[n==0] X -> C4\n[n==1] X -> {\n[n==2] X -> D4");
    assert!(rig.refusal("flag n 1").contains("never closed"));
    rig.play_to(5.0);
    assert!(rig.status().error.contains("never closed"));
    rig.at(5.0, "flag n 2").play_to(9.0);
    assert_eq!(rig.status().error, "");
}

#[test]
fn the_name_of_a_controller_holds_in_its_own_scene() {
    let files =
        [("a.bps", "@scene kid \"b.bps\"\nS -> {Own, kid}\nOwn -> C4"), ("b.bps", "@cc air:2\nS -> D4(chan:2)")];
    let mut rig = Rig::with_files(&files, BAR_PLAN);
    assert_eq!(rig.say("set Own air 70"), bpd_live::client::Answer::Adjusted("no output takes `air`".to_owned()));
    rig.at(0.5, "set kid air 80").play_to(1.5);
    let controllers: Vec<String> = rig.midi().into_iter().filter(|line| line.starts_with("1 b")).collect();
    assert_eq!(controllers, ["1 b1 02 50"]);
}
