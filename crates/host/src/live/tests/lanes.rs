//! The place of a lane depends on the text and the beat, and on no earlier save.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::rig::{BAR_PLAN, Rig};
use super::slow::SlowComposers;
use super::{Answer, check, with_quantum};
use bpd_core::config::Quantum;
use bpd_core::perform::{Action, Cue};
use bpd_core::render::Length;
use bpd_core::units::Beats;

/// The attacks within some beats, sorted, with all that tells one note from another.
fn attacks<'c>(cues: impl Iterator<Item = &'c Cue>, beats: &Range<Beats>) -> Vec<String> {
    let describe = |cue: &Cue| {
        let Action::Attack(attack) = &cue.action else { return None };
        let (score, note) = (&attack.score, &attack.note);
        let name = &score.sound(note.sym).name;
        Some(format!("{:09.4} {:?} {name} {:?} {:?}", cue.beat.to_f64(), score.voice, note.pitch, score.params(note)))
    };
    let mut all: Vec<String> = cues.filter(|cue| beats.contains(&cue.beat)).filter_map(describe).collect();
    all.sort();
    all
}

/// Plays on, and compares so many beats from the next bar but one with a render of the file.
#[track_caller]
fn assert_plays_as_rendered(rig: &mut Rig, beats: i64, case: &str) {
    let start = Beats::whole(rig.status().beat as i64 / 4 * 4 + 8);
    let span = start..start + Beats::whole(beats);
    let earlier = rig.attacks().count();
    while rig.status().beat < span.end.to_f64() {
        rig.play_for(1.0);
    }
    let live = attacks(rig.attacks().skip(earlier).map(|(cue, _)| cue), &span);
    assert_eq!(live, attacks(rig.cues_of_file(Length::Beats(span.end)).iter(), &span), "{case}");
    assert_eq!(rig.status().error, "", "{case}");
}

/// Right sides of every sort: of one length and of several, with draws, signals and carried state.
const RIGHT_SIDES: [&str; 16] = [
    "kick!4",
    "C4 D4 E4",
    "<C4 D4 E4>:1/2",
    "{C3 | G3}!5 (vel~saw(20,120,7))",
    "X X[retro] (step~chords)",
    "$X &X(step:2) <X ^8:2>",
    "hat!7:2[thin:40, mutate:20]",
    "^1'triad:3/2[arp:random]",
    "<C4 {D4 E4} {F4 G4 A4}>",
    "C4 | D4 E4 | F4:1/3",
    "X[every:3, /2]",
    "Walk",
    "<C4 D4>/bar:3/4",
    "<C4 lambda>",
    "Count (pan~level)",
    "",
];

fn text(lanes: &[(bool, &str)], has_main_voice: bool) -> String {
    let mut text =
        "@mm:240\n@key:D minor\n@carry:flags\n@signal chords = {0 | 3 | 4}:3\n@signal level = [n]\nlast: -:5\n"
            .to_owned();
    for (name, (is_muted, right)) in ["a", "b", "c"].iter().zip(lanes) {
        text = format!("{}{name}: {right}\n{text}", if *is_muted { "_" } else { "" });
    }
    let main = if has_main_voice { "S -> X - X" } else { "" };
    text + "X -> ^1 ^3 | ^5 ^2\nWalk -> ^1 Walk | ^2\n[n<5] Count -> ^1 [n+1]\n[n>=5] Count -> ^8 - [n=0]\n" + main
}

#[test]
fn after_any_series_of_saves_the_music_equals_a_render_of_the_last_text() {
    let quanta = [Quantum::Bar, Quantum::Bar, Quantum::Now, Quantum::Item, Quantum::Beats(Beats::ONE)];
    for seed in 0..60 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut rig =
            Rig::new("scene.bps", "@mm:240\nS -> C4 D4 E4", with_quantum(*quanta.choose(&mut random).unwrap()));
        rig.slow = (seed % 2 == 1).then(|| SlowComposers::new(seed));
        let mut lanes = Vec::new();
        let mut last = String::new();
        for _ in 0..8 {
            rig.play_for([0.0, 0.3, 3.0].choose(&mut random).unwrap() * random.random::<f64>());
            if !lanes.is_empty() && (lanes.len() == 3 || random.random_bool(0.5)) {
                lanes.remove(random.random_range(0..lanes.len()));
            }
            let lane = (random.random_bool(0.15), *RIGHT_SIDES.choose(&mut random).unwrap());
            lanes.insert(random.random_range(0..=lanes.len()), lane);
            last = text(&lanes, random.random_bool(0.3));
            rig.save(&last);
        }
        if let Some(slow) = &mut rig.slow {
            slow.is_quick_again = true;
        }
        rig.play_for(6.0);
        assert_plays_as_rendered(&mut rig, 24, &format!("seed {seed}:\n{last}"));
    }
}

#[test]
fn a_lane_that_is_added_comes_back_or_changes_length_enters_at_its_place() {
    let saves = [(0.5, "a: -\nb: <C4 D4> E4 F4"), (4.5, "a: -\n_b: C4"), (8.5, "a: -\nb: <C4 D4 E4 F4 G4>:2")];
    check(BAR_PLAN, "a: -", &saves, 15.0, "4 E4 | 5 F4 | 6 C4 | 7 E4 | 12 D4 | 14 E4");
}

#[test]
fn a_lane_whose_guard_comes_to_hold_enters_at_its_place() {
    let mut rig = Rig::scene("a: -\n[on>0] b: <C4 D4 E4 F4 G4>");
    assert_eq!(rig.at(5.0, "flag on 1").at(9.0, "flag on 0").heard(16.0), "8 F4 | 9 G4 | 10 C4 | 11 D4");
}

#[test]
fn a_fill_lasts_one_item_of_a_lane() {
    let mut rig = Rig::scene("[fill==0] a: C4:2\n[fill>0] a: D4:2");
    rig.at(1.0, "flag fill 1 once").at(5.0, "set a vel 20");
    assert_eq!(rig.heard(11.0), "0 C4 | 2 C4 | 4 D4 | 6 C4 | 8 C4 | 10 C4");
}

#[test]
fn knobs_and_seeks_leave_every_lane_in_its_place() {
    let lanes = ["Walk", "<C4 {D4 E4} {F4 G4 A4}>", "Count (pan~level)"].map(|right| (false, right));
    let mut rig = Rig::scene(&text(&lanes, true));
    for step in 0..40 {
        rig.at(0.07 * f64::from(step), &format!("set a vel {}", step + 1));
    }
    rig.at(3.0, "unset a");
    assert_plays_as_rendered(&mut rig, 16, "knobs");
    for line in ["seek 301.5", "seek 3"] {
        assert_eq!(rig.say(line), Answer::Done);
        rig.play_for(0.3);
        assert_plays_as_rendered(&mut rig, 16, line);
    }
}

#[test]
fn a_held_item_repeats_and_still_follows_the_transport() {
    let mut rig = Rig::scene("a: <C4 D4 E4 F4> (vel~saw(10,90,8))");
    assert_eq!(rig.at(1.5, "hold 1").at(4.5, "hold 0").heard(7.0), "0 C4 | 1 D4 | 2 D4 | 3 D4 | 4 D4 | 5 E4 | 6 F4");
    let velocity =
        |(cue, _): (&Cue, &str)| if let Action::Attack(attack) = &cue.action { attack.note.velocity } else { 0.0 };
    assert_eq!(rig.attacks().take(7).map(velocity).collect::<Vec<_>>(), [10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0]);
}

#[test]
fn a_lane_that_has_been_moved_on_purpose_stays_so_through_saves_until_a_stop() {
    let mut rig = Rig::scene("a: <C4 D4 E4> -:2\nb: -");
    rig.at(3.5, "restart a").play_to(5.0);
    rig.save("a: <C5 D5 E5> -:2\nb: - -");
    assert_eq!(rig.heard(11.0), "0 C4 | 3 D4 | 4 D4 | 7 E4 | 10 C5");
    rig.at(11.0, "item 2 a");
    assert!(rig.heard(16.0).ends_with("10 C5 | 12 E5 | 15 C5"));
    rig.at(16.0, "stop").at(17.0, "play");
    assert_plays_as_rendered(&mut rig, 12, "after a stop");
}

#[test]
fn s_beside_lanes_can_be_steered_by_its_name() {
    let mut rig = Rig::scene("S -> <C4 D4 E4>\nb: <C2 D2>:2");
    assert_eq!(rig.at(1.5, "hold 1 S").heard(4.0), "0 C4 | 0 C2 | 1 D4 | 2 D4 | 2 D2 | 3 D4");
}

#[test]
fn mutes_and_values_go_by_the_name_of_a_lane() {
    let mut rig = Rig::scene("@key:C\nlow: ^1\nhigh: ^8");
    rig.at(0.5, "mute high").at(0.5, "set low step 2").play_to(1.5);
    assert_eq!(rig.attacks_before(1.5), "0 ^1 | 0 ^8 | 1 ^1");
    assert!(rig.midi().contains(&"1 90 40 40".to_owned()), "{:?}", rig.midi());
}

#[test]
fn a_lane_that_waits_for_a_trigger_goes_on_from_where_it_stands() {
    let mut rig = Rig::scene("a: C4 <!go D4\nb: -");
    rig.at(1.5, "set a vel 20").at(2.5, "trigger go");
    assert_eq!(rig.heard(6.0), "0 C4 | 3 D4 | 4 C4");
}

#[test]
fn a_kept_lane_starts_as_it_was_heard() {
    let mut rig = Rig::scene("a: {C4 | D4 | E4}!4[mutate:50] (vel~saw(10,90,16))");
    rig.at(9.0, "keep mine").play_to(12.0);
    let heard = attacks(rig.attacks().map(|(cue, _)| cue), &(Beats::whole(8)..Beats::whole(12)));
    let kept = Rig::playing(&rig.path.with_file_name("mine.bps"), BAR_PLAN).cues_of_file(Length::Items(1));
    let without_beats = |attacks: Vec<String>| attacks.iter().map(|attack| attack[9..].to_owned()).collect::<Vec<_>>();
    assert_eq!(without_beats(attacks(kept.iter(), &(Beats::ZERO..Beats::NEVER))), without_beats(heard));
}

#[test]
fn a_slip_in_a_drum_holds_the_save_back_and_a_used_file_is_watched() {
    let mut rig = Rig::with_files(&[("a.bps", "@use \"b.bps\"\na: X:4"), ("b.bps", "X -> kick")], BAR_PLAN);
    assert!(rig.conductor.view().piece.watched.iter().any(|file| file.path.ends_with("b.bps")));
    for (time, text) in [(1.0, "X -> snrae"), (5.0, "X -> snare")] {
        rig.play_to(time);
        std::fs::write(rig.path.with_file_name("b.bps"), text).unwrap();
        rig.save("@use \"b.bps\"\na: X:4");
    }
    assert_eq!(rig.heard(9.0), "0 kick | 4 kick | 8 snare");
}

#[test]
fn a_lane_of_one_length_is_found_at_once_at_any_beat() {
    let mut rig =
        Rig::scene("a: <C4 D4 E4> X[every:2, retro] {1, Walk}\nX -> $Y &Y | Y[/2]!4\nY -> C2\nWalk -> - Walk | -");
    rig.at(0.5, "seek 800000").play_for(1.0);
    assert_eq!(rig.status().error, "");
    assert_eq!(rig.attacks().nth(1).map(|(cue, name)| (cue.beat, name)), Some((Beats::whole(800_000), "E4")));
}

#[test]
fn after_a_change_of_meter_the_bars_are_still_counted_from_beat_0() {
    let mut rig = Rig::scene("a: C4!2:1");
    rig.play_to(5.0);
    rig.save("@swing:66\n@meter:7/8\na: C4!2:1");
    assert_plays_as_rendered(&mut rig, 28, "7/8");
}
