//! Saves and verbs of every kind, in a seeded order.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::rig::Rig;
use super::slow::SlowComposers;
use super::stage::assert_all_released;
use bpd_live::client::Answer;

/// What the lane that nobody edits plays. Its length fits no bar.
const KEPT: [&str; 5] = ["C1", "D1", "E1", "F1", "G1"];

const VERBS: [&str; 17] = [
    "define a: E4 F4 G4",
    "define b: Loop\nLoop -> Loop Loop",
    "define b: {1/4, A4!40} -",
    "define a: (",
    "undo",
    "redo",
    "set a vel 110 over 3",
    "set a filter 300 over 5",
    "set master level -9 over 2",
    "unset a",
    "tempo 150 over 6",
    "tempo 70",
    "fade a out 3",
    "fade a in 2",
    "mute a E4",
    "flag wild 1",
    "seed 5 a",
];

fn scene(rest: &str) -> String {
    format!("kept: {}\n{rest}\n", KEPT.join(" "))
}

fn any_save(random: &mut Pcg64Mcg) -> String {
    scene(&match random.random_range(0..9) {
        0 => format!("a: {}", "C4 E4 ".repeat(1500)),
        1 => "a: X\nX -> C4 X".to_owned(),
        2 => "a: X\nX -> C4\n# X -> - D4".to_owned(),
        3 => "a: X\n[wild==0] X -> C4\n[wild>0] X -> X X".to_owned(),
        4 => format!("a: D4{}", "(vel:1)".repeat(5000)),
        5 => "a: {C4 (vel:".to_owned(),
        6 => "// a: C4".to_owned(),
        7 => "a: C4!99999999".to_owned(),
        _ => format!("a: C4 {{D4 | E4}}:{}", random.random_range(1..9)),
    })
}

fn rage(rig: &mut Rig, random: &mut Pcg64Mcg) {
    for _ in 0..25 {
        rig.play_for([0.0, 0.1, 1.0, 4.0].choose(random).unwrap() * random.random::<f64>());
        if random.random_bool(0.4) {
            rig.save(any_save(random));
        } else {
            rig.bundle(None, &[VERBS.choose(random).unwrap()]);
        }
    }
}

#[track_caller]
fn assert_keeps_its_place(rig: &Rig, skipped: usize, seed: u64) {
    let kept: Vec<_> = rig.attacks().skip(skipped).filter(|(_, name)| KEPT.contains(name)).collect();
    assert!(kept.len() > 10, "seed {seed}");
    for pair in kept.windows(2) {
        let [(one, name), (next, next_name)] = pair else { unreachable!() };
        let place = KEPT.iter().position(|own| own == name).unwrap();
        assert_eq!((next.beat - one.beat).to_f64(), 1.0, "seed {seed}, after beat {}", one.beat);
        assert_eq!(*next_name, KEPT[(place + 1) % KEPT.len()], "seed {seed}, after beat {}", one.beat);
    }
}

#[test]
fn an_unedited_voice_keeps_its_place_and_each_mending_save_and_panic_is_obeyed_on_time() {
    for seed in 0..20 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut rig = Rig::scene(&scene("a: C4"));
        for _ in 0..2 {
            let skipped = rig.attacks().count();
            rage(&mut rig, &mut random);
            rig.save(scene("mended: B6"));
            let saved_on = rig.status().beat;
            rig.play_for(9.0);
            let heard_on = rig.attacks().skip(skipped).find(|(_, name)| *name == "B6").unwrap().0.beat.to_f64();
            assert!(heard_on - saved_on < 4.25, "seed {seed}: saved on {saved_on}, heard on {heard_on}");
            rage(&mut rig, &mut random);
            assert_keeps_its_place(&rig, skipped, seed);

            assert_eq!(rig.say("panic"), Answer::Done);
            let moment = rig.now;
            rig.play_for(2.0);
            assert!(rig.attack_times().iter().all(|time| *time <= moment + 0.02), "seed {seed}");
            rig.save(scene("a: C4"));
            rig.play_for(1.0);
            rig.say("play");
        }
        rig.close();
        assert_all_released(&rig.midi());
    }
}

#[test]
fn an_unedited_voice_keeps_its_place_while_the_composers_are_late() {
    for seed in 0..20 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut rig = Rig::scene(&scene("a: C4"));
        rig.slow = Some(SlowComposers::new(seed));
        rage(&mut rig, &mut random);
        rig.play_for(12.0);
        assert_keeps_its_place(&rig, 0, seed);
    }
}

#[test]
fn a_voice_that_runs_away_does_not_hold_up_one_that_counts() {
    let counting = "[n==0] A -> C4 [n=1]\n[n==1] A -> D4 [n=2]\n[n==2] A -> E4 [n=3]\n[n==3] A -> F4 [n=0]";
    let mut rig = Rig::scene(&format!("@carry:flags\n@voices A B\n{counting}\n[m<2] B -> G2 [m+1]\n[m>1] B -> B B"));
    rig.play_to(11.5);
    let counted: String = rig.attacks().filter(|(_, name)| *name != "G2").map(|(_, name)| &name[..1]).collect();
    assert_eq!(counted, "CDEFCDEFCDEF");
}
