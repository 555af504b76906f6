//! Voices, hold and keep, builds, `at`, and groove.

use super::control::names;
use super::rig::{BAR_PLAN, Rig};
use bpd_core::units::Beats;
use bpd_live::client::Answer;
use bpd_live::scheduler::Plan;

const NOTES: &str = "N -> C4\nN -> D4\nN -> E4\nN -> F4\nN -> G4\nL -> C2\nL -> D2\nL -> E2";
const BUILD: &str = "@carry:flags\n[n<2] S -> C4 _ _ _ [n+1]\n[n>=2] S -> G5 _ _ _ [n=0]";

fn dice() -> String {
    format!("S -> {{4, N N N N N N N N}}\n{NOTES}")
}

fn duo() -> String {
    format!("@voices Mel Bass\nMel -> N N N N\nBass -> L L L L L\n{NOTES}")
}

/// The notes of one octave, with their times.
fn part(rig: &mut Rig, octave: char, end: f64) -> Vec<String> {
    rig.heard(end).split(" | ").filter(|note| note.ends_with(octave)).map(str::to_owned).collect()
}

#[test]
fn voices_repeat_at_their_own_lengths_with_their_own_item_numbers() {
    let mut rig = Rig::scene("@voices A B\nA -> C4 - - - -\nB -> G2 - - -");
    assert_eq!(rig.heard(13.0), "0 C4 | 0 G2 | 4 G2 | 5 C4 | 8 G2 | 10 C4 | 12 G2");
    assert_eq!(rig.status().voices.iter().map(|voice| voice.item).collect::<Vec<_>>(), [2, 3]);
}

#[test]
fn adding_removing_or_editing_a_voice_leaves_the_others_alone() {
    let mut plain = Rig::scene(&duo());
    let mut edited = Rig::scene(&duo());
    let saves = [
        duo().replace("Mel -> N N N N", "Mel -> N N N"),
        duo().replace("Mel Bass", "Top Bass Mel") + "\nTop -> C6 - -",
        duo().replace("Mel Bass", "Bass"),
        duo(),
    ];
    for (save, time) in saves.iter().zip([1.0, 5.0, 13.0, 17.0]) {
        edited.play_to(time);
        edited.save(save);
    }
    assert_eq!(part(&mut edited, '2', 40.0), part(&mut plain, '2', 40.0));
    assert_eq!(part(&mut edited, '6', 40.0), ["8 C6", "11 C6", "14 C6"]);
    assert!(!part(&mut edited, '4', 40.0).iter().any(|note| note.starts_with("17 ")));
}

#[test]
fn voices_read_the_same_outside_flags_and_wait_alone() {
    let mut rig =
        Rig::scene("@voices A B\n[up==0] A -> C4 _\n[up>0] A -> D4 _\n[up==0] B -> C2 <!go\n[up>0] B -> D2 <!go");
    rig.at(1.0, "flag up 1").at(4.5, "trigger go");
    assert_eq!(rig.heard(7.0), "0 C4 | 0 C2 | 2 C4 | 4 D4 | 5 D2 | 6 D4");
}

#[test]
fn voices_play_live_what_their_file_holds() {
    let scene = duo().replace("Bass -> L L L L L", "@swing:62(actor:Bass)\nBass -> !(switchon:64) {5/2, L L L L L}");
    let mut rig = Rig::new("scene.bps", &scene, super::plan_of_items(3));
    rig.play_to(13.0);
    assert!(rig.is_finished());
    assert!(rig.midi().last().unwrap().starts_with("12 "));
    assert_eq!(rig.midi(), rig.midi_of_file(3));
}

#[test]
fn hold_repeats_the_item_and_saves_still_apply() {
    let mut plain = Rig::scene(&dice());
    let mut held = Rig::scene(&dice());
    held.at(5.0, "hold 1").play_to(13.0);
    held.save(dice().replace("N -> C4", "N -> B4"));
    assert_eq!(held.at(17.0, "hold 0").status().item, 1);
    let [second, third] = [4.0, 8.0].map(|from| names(&mut plain, from, from + 4.0).concat());
    assert_eq!(names(&mut held, 4.0, 16.0).concat(), second.repeat(3));
    assert_eq!(names(&mut held, 16.0, 24.0).concat(), (second + &third).replace('C', "B"));
}

#[test]
fn a_hold_for_the_end_of_an_item_concerns_that_item() {
    let mut rig = Rig::scene(BUILD);
    rig.at(5.0, "at item hold 1").at(13.0, "at item hold 0");
    assert_eq!(rig.heard(17.0), "0 C4 | 4 C4 | 8 C4 | 12 C4 | 16 G5");
}

#[test]
fn item_goes_back_with_the_seed_and_the_state_of_then() {
    let scene = format!("@carry:flags\n[n<2] S -> N N N N [n+1]\n[n==2] S -> L L L L\n{NOTES}");
    let mut rig = Rig::scene(&scene);
    rig.at(9.0, "seed 5").at(13.0, "item 1");
    assert_eq!(names(&mut rig, 16.0, 20.0), names(&mut rig, 4.0, 8.0));
    assert!(names(&mut rig, 20.0, 24.0).iter().all(|name| name.ends_with('2')));
    assert_eq!(rig.status().seed, 1);
}

#[test]
fn restart_takes_the_item_from_its_top_at_the_quantum() {
    let mut rig = Rig::scene("@voices A B\nA -> C4 _ _ D4 _ _\nB -> C2 _ _ D2 _ _");
    assert_eq!(
        rig.at(1.0, "restart B").at(9.5, "restart").heard(13.0),
        "0 C4 | 0 C2 | 3 D4 | 3 D2 | 4 C2 | 6 C4 | 7 D2 | 9 D4 | 10 C2 | 12 C4 | 12 C2"
    );
}

#[test]
fn each_verb_can_concern_one_voice() {
    for line in ["hold 1 Mel", "item 0 Mel", "seed 9 Mel", "at beat restart Mel"] {
        let mut plain = Rig::scene(&duo());
        let mut steered = Rig::scene(&duo());
        steered.at(5.5, line);
        assert_eq!(part(&mut steered, '2', 24.0), part(&mut plain, '2', 24.0), "{line}");
        assert_ne!(part(&mut steered, '4', 24.0), part(&mut plain, '4', 24.0), "{line}");
    }
    assert!(Rig::scene(&duo()).refusal("hold 1 Mle").contains("`Mel`"));
}

#[test]
fn a_kept_file_plays_the_same_and_is_never_overwritten() {
    let scene = format!(
        "@carry:all\n[up>0] S -> {{4, N N N N N N N N}}(rndvel:30, rndtime:40) [n+1]\n[up==0] S -> L _ _ _\n{NOTES} [weight:9-1]"
    );
    let mut rig = Rig::scene(&scene);
    rig.at(0.1, "flag up 1").at(0.1, "set N transpose 3").at(0.1, "swing 60").at(0.1, "seed 8").at(15.99, "keep nice");
    let kept = rig.path.with_file_name("nice.bps");
    let text = std::fs::read(&kept).unwrap();
    let mut again = Rig::playing(&kept, BAR_PLAN);
    let bar = |rig: &mut Rig, from: f64| {
        rig.play_to(from + 4.0);
        let timed = rig.midi().into_iter().filter(|line| line.contains(" 90 ")).map(|line| {
            let (time, bytes) = line.split_once(' ').unwrap();
            (((time.parse::<f64>().unwrap() - from) * 1e4 + 1e-3).round(), bytes.to_owned())
        });
        timed.filter(|(time, _)| (0.0..4e4).contains(time)).collect::<Vec<_>>()
    };
    assert_eq!(bar(&mut rig, 12.0).len(), 8);
    assert_eq!([0.0, 4.0].map(|from| bar(&mut again, from)), [(); 2].map(|()| bar(&mut rig, 12.0)));
    assert!(rig.refusal("keep nice.bps").contains("exists already"));
    assert!(std::fs::read(&kept).unwrap() == text);
    assert_eq!(
        [(); 2].map(|()| rig.bundle(None, &["keep"]).remove(0)),
        [1, 2].map(|n| Answer::Kept(format!("kept-{n}.bps")))
    );
}

#[test]
fn a_kept_voice_plays_alone_and_a_grammar_is_kept_as_a_grammar() {
    let mut rig = Rig::scene(&duo());
    rig.at(0.0, "tempo 120").at(3.0, "keep low Bass");
    let mut low = Rig::playing(&rig.path.with_file_name("low.bps"), BAR_PLAN);
    let wanted: Vec<String> =
        part(&mut rig, '2', 5.0)[5..].iter().map(|note| note[note.len() - 2..].to_owned()).collect();
    assert_eq!(names(&mut low, 0.0, 2.5), wanted);

    let mut rig = Rig::new("-gr.dice", "RND\nS --> _vel(K1=50) N N N N\nN --> C4\nN --> D4\nN --> E4", BAR_PLAN);
    rig.at(1.0, "param K1 12").at(9.0, "keep one").play_to(12.5);
    let mut one = Rig::playing(&rig.path.with_file_name("one.bpgr"), BAR_PLAN);
    one.play_to(4.0);
    let bytes = |lines: &[String]| lines.iter().map(|line| line[line.len() - 8..].to_owned()).collect::<Vec<_>>();
    assert_eq!(bytes(&one.midi()[..8]), bytes(&rig.midi()[16..24]));
}

#[test]
fn a_carried_counter_gets_to_its_drop_and_no_save_advances_it() {
    let mut rig =
        Rig::new("scene.bps", BUILD, Plan { quantum: bpd_core::config::Quantum::Beats(Beats::ONE), ..BAR_PLAN });
    for step in 0..15 {
        rig.play_to(f64::from(step) + 0.5);
        rig.save(format!("{BUILD}\n// {step}"));
    }
    assert_eq!(rig.heard(17.0), "0 C4 | 4 C4 | 8 G5 | 12 C4 | 16 C4");
}

#[test]
fn each_kind_of_carry_keeps_only_its_own() {
    for (carry, expected) in
        [("", "C4C4C4"), ("@carry:flags", "C4E4E4"), ("@carry:weights", "C4D4D4"), ("@carry:all", "C4F4F4")]
    {
        let rules =
            "@mode:ord\nS -> W [n+1]\nW -> X [weight:1-1]\nW -> Y\n[n==1] X -> C4\nX -> E4\n[n==1] Y -> D4\nY -> F4";
        assert_eq!(names(&mut Rig::scene(&format!("{carry}\n{rules}")), 0.0, 3.0).concat(), expected, "{carry}");
    }
}

#[test]
fn where_flags_carry_one_from_outside_is_written_once() {
    let mut rig = Rig::scene(BUILD);
    assert_eq!(rig.at(1.0, "flag n 2").heard(21.0), "0 C4 | 4 G5 | 8 C4 | 12 C4 | 16 G5 | 20 C4");
}

#[test]
fn a_flag_for_once_lasts_one_item_whether_it_carries_or_is_held() {
    for (heading, before) in [("", "unmute"), ("@carry:flags", "unmute"), ("", "hold 1"), ("@carry:all", "hold 1")] {
        let mut rig = Rig::scene(&format!(
            "{heading}\n[fill==0] S -> C4 _ _ _\n[fill==1] S -> D4 _ _ _\n[fill==2] S -> E4 _ _ _"
        ));
        rig.at(0.5, before).at(1.0, "flag fill 2 once").at(9.0, "flag fill 1").at(13.0, "flag fill 2 once");
        assert_eq!(names(&mut rig, 0.0, 25.0), ["C4", "E4", "C4", "D4", "E4", "D4", "D4"], "{heading} {before}");
    }
}

#[test]
fn at_makes_several_changes_land_together() {
    let mut rig = Rig::scene("@voices A B\n[up==0] A -> C4 _\n[up>0] A -> D4 _\nB -> G2 _");
    rig.at(0.5, "at 8 flag up 1").at(3.0, "at 8 mute B").at(7.0, "at 8 tempo 120").at(7.9, "at 8 set A vel 9");
    assert_eq!(names(&mut rig, 6.0, 9.5), ["C4", "G2", "D4", "D4"]);
    assert!(rig.midi().contains(&"8 90 3e 09".to_owned()));
    assert!(rig.midi().contains(&"9 90 3e 09".to_owned()));
}

#[test]
fn at_takes_every_verb() {
    let mut rig = Rig::scene("S -> C4 D4 E4");
    rig.at(0.5, "at item eval S -> F4 G4 A4").at(3.5, "at beat keep x").at(4.5, "at 8 quit");
    assert_eq!(names(&mut rig, 0.0, 7.9).concat(), "C4D4E4F4G4A4F4G4");
    assert!(rig.path.with_file_name("x.bps").exists());
    assert!(!rig.conductor.has_quit());
    assert!(names(&mut rig, 8.0, 9.0).is_empty());
    assert!(rig.conductor.has_quit());
}

#[test]
fn swing_moves_notes_by_the_shared_grid_and_never_the_beat() {
    let mut rig =
        Rig::scene("@swing:75\n@swing:60(unit:1/4, actor:B)\n@voices A B\nA -> {3/2, C4 D4 E4}\nB -> {1, C2 D2 - -}");
    assert_eq!(part(&mut rig, '4', 3.0), ["0 C4", "0.75 D4", "1 E4", "1.75 C4", "2 D4", "2.75 E4"]);
    assert_eq!(part(&mut rig, '2', 3.0)[..4], ["0 C2", "0.3 D2", "1 C2", "1.3 D2"]);
    assert_eq!(
        rig.midi().iter().filter(|line| line.starts_with("0.75 ")).collect::<Vec<_>>(),
        ["0.75 80 3c 40", "0.75 90 3e 40"]
    );
}

#[test]
fn swing_leaves_the_odd_unit_of_a_bar_straight() {
    assert_eq!(
        Rig::scene("@meter:3/8\n@swing:75\nS -> {1/2, C4}").heard(2.5),
        "0 C4 | 0.75 C4 | 1 C4 | 1.5 C4 | 2.25 C4"
    );
}

#[test]
fn a_swing_from_outside_acts_at_once_until_it_is_unset_or_rewritten() {
    let mut rig = Rig::scene("@swing:60\nS -> {1, - C4}");
    rig.at(1.0, "swing 75").at(2.0, "unset swing").at(3.0, "swing 80 S").at(4.0, "swing 90 1/2");
    rig.save("@swing:50\nS -> {1, - C4}");
    assert_eq!(rig.heard(9.0), "0.6 C4 | 1.75 C4 | 2.6 C4 | 3.8 C4 | 4.9 C4 | 5.9 C4 | 6.9 C4 | 7.9 C4 | 8.5 C4");
}

#[test]
fn rndtime_scatters_notes_by_the_seed() {
    let times = |line: &str| {
        let mut rig = Rig::scene("S -> - - - - - C4 C4 C4 (rndtime:50)");
        rig.at(0.0, line).play_to(8.0);
        rig.attack_times()
    };
    assert!(times("seed 1") == times("seed 1"));
    assert!(times("seed 1") != times("seed 2"));
    assert!(
        times("seed 1").iter().zip(5..).all(|(time, beat)| (1e-6..=0.05).contains(&(time - f64::from(beat)).abs()))
    );
}

#[test]
fn a_map_does_what_the_verb_does() {
    for (target, value, line) in [
        ("sys.loop", 127, "hold 1"),
        ("Mel.hold", 1, "hold 1 Mel"),
        ("Mel.item", 0, "item 0 Mel"),
        ("Bass.seed", 12, "seed 12 Bass"),
        ("Bass.restart", 1, "restart Bass"),
        ("sys.restart(at:beat)", 1, "at beat restart"),
        ("sys.seek(at:2)", 1, "at 2 seek 1"),
        ("Mel.mute(at:bar)", 1, "at bar mute Mel"),
        ("Mel.swing", 70, "swing 70 Mel"),
        ("[fill](once:1)", 1, "flag fill 1 once"),
    ] {
        let scene = format!(
            "@map osc:/pad -> {target}\n{}\n[fill>0] L -> B2 [weight:999]",
            duo().replace("N N N N", "{4, N N N N N N N N}")
        );
        let [mut plain, mut mapped, mut told] = [(); 3].map(|()| Rig::scene(&scene));
        let heard = mapped.at(5.5, &format!("/pad {value}")).heard(20.0);
        assert!(heard == told.at(5.5, line).heard(20.0), "{target}");
        assert!(heard != plain.heard(20.0), "{target}");
    }
    let mut rig = Rig::scene("@map osc:/pad -> sys.keep\nS -> C4");
    assert!(rig.at(0.5, "/pad 1").path.with_file_name("kept-1.bps").exists());
}

#[test]
fn a_keep_for_the_end_of_an_item_concerns_that_item() {
    let mut rig = Rig::scene(BUILD);
    rig.at(5.0, "at item keep last").play_to(9.0);
    assert_eq!(Rig::playing(&rig.path.with_file_name("last.bps"), BAR_PLAN).heard(1.0), "0 C4");
}

#[test]
fn a_voice_tells_nothing_of_a_flag_that_it_never_uses() {
    let mut rig = Rig::scene("@carry:flags\n@map [n] -> cc:1\n@voices A B\nA -> X\nX -> C4 [n+1]\nB -> G2 _");
    rig.play_to(3.5);
    assert_eq!(rig.mapped(), [1, 2, 3, 4].map(|n| format!("Controller(1) {n}")));
}
