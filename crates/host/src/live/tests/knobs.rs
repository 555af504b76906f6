//! Knobs, and the chains of effects that they reach.

use std::io::Cursor;
use std::path::Path;

use rand::{RngExt, SeedableRng};

use super::card::{BUFFER, Card, RATE};
use super::rig::Rig;
use crate::live::log::Log;
use bpd_core::config::Config;
use bpd_core::export::{self, Depth, Format, WavOptions};
use bpd_core::perform::Action;
use bpd_core::synth::peak;

#[test]
fn a_knob_moves_a_held_note_within_milliseconds_and_without_a_click() {
    for knob in ["level -40", "volume 1", "pan 127", "filter 20", "hpf 8000", "gain.db -40", "lpf.hz 20"] {
        let mut card = Card::playing("@fx pad = gain(0) lpf(9000)\npad: A3:64(wave:sine)", 2);
        card.at(1.0, &format!("set pad {knob}")).at(2.0, "unset pad").play_to(3.0);
        let full = peak(card.left(0.5, 1.0));
        let undisturbed = card.left(0.0, 2.0)[24_000..48_000 + 1200].to_vec();
        let first_change = (0..1200).find(|at| (undisturbed[24_000 + at] - undisturbed[*at]).abs() > 1e-3 * full);
        // The next tick of this rig is a buffer away.
        assert!(first_change.is_some_and(|at| at < 2 * BUFFER + 480), "{knob}: {first_change:?}");
        assert!(peak(card.left(1.5, 2.0)) < 0.02 * full, "{knob}");
        assert!((peak(card.left(2.5, 3.0)) / full - 1.0).abs() < 0.01, "{knob}");
        assert!(card.sharpest(0.5, 3.0) < 0.01, "{knob}: {}", card.sharpest(0.5, 3.0));
    }
}

#[test]
fn a_knob_derives_nothing_and_reaches_the_notes_of_every_output() {
    let mut rig = Rig::scene("@map cc:1 -> low.pan\na: C4:2 D4@low E4 (filter~saw(100,900,4))");
    rig.at(0.5, "set a filter 1234").at(0.6, "set low pan 3").play_to(3.5);
    assert_eq!(rig.cues_of("monitor").filter(|cue| matches!(cue.action, Action::Entry(_))).count(), 1);
    let values = |cue: &bpd_core::perform::Cue| match &cue.action {
        Action::Attack(attack) => attack.params()[2..].iter().map(|(key, value)| format!("{key}:{value}")).collect(),
        _ => Vec::new(),
    };
    let attacks: Vec<String> = rig.attacks().map(|(cue, _)| values(cue).join(" ")).collect();
    assert_eq!(attacks, ["filter:100", "pan:3 filter:1234", "filter:1234"]);
    let moves = rig.cues_of("monitor").filter(|cue| cue.beat.to_f64() > 0.562);
    let moves: Vec<f32> =
        moves.filter_map(|cue| if let Action::Move(moved) = cue.action { Some(moved.value) } else { None }).collect();
    assert_eq!(moves, [1234.0]);
}

#[test]
fn a_knob_holds_until_a_save_changes_what_is_written_for_it() {
    let scene = |db: i32, other: i32| format!("@mm:240\n@fx a = gain({db}) lpf({other})\na: A3:4(wave:sine)");
    let mut card = Card::playing(&scene(0, 9000), 2);
    card.at(0.5, "set a gain.db -20").rig.save(scene(0, 8000));
    card.play_to(1.5).rig.save(scene(-6, 8000));
    card.play_to(3.0);
    let levels = [1.2, 2.2].map(|time| (100.0 * peak(card.left(time, time + 0.3)) / peak(card.left(0.1, 0.4))).round());
    assert_eq!(levels, [10.0, 50.0]);
    assert!(card.rig.refusal("unset a gain.db").contains("has not been set"));
    assert!(card.rig.refusal("set a gain.bd 3").contains("did you mean `gain.db`?"));
    assert!(card.rig.refusal("set master gain.db 3").contains("has no `@fx`"));
}

#[test]
fn a_controller_spans_the_range_of_an_argument() {
    let mut rig = Rig::scene("@fx a = delay\n@map cc:3 -> a.delay.feedback\na: C4");
    rig.conductor.handle(bpd_live::event::Event::Surface(bpd_live::event::Input::Controller(3), 127));
    rig.play_to(0.5);
    let turned =
        rig.cues_of("monitor").find_map(|cue| if let Action::Knob(moved) = cue.action { moved.value } else { None });
    assert_eq!(turned, Some(0.98));
}

#[test]
fn echoes_ring_on_through_a_save_and_effects_come_and_go_without_a_click() {
    let scene = |chain: &str, notes: &str| format!("@mm:240\n@wave:sine\n@fx a = {chain}\na: {notes}");
    let mut card = Card::playing(&scene("delay(2, 0.5, 1)", "A3:1 -:3"), 2);
    card.play_to(0.5).rig.save(scene("hpf(20) delay(2, 0.5, 1)", "-:4"));
    card.play_to(2.0);
    assert!((peak(card.left(1.5, 1.75)) / peak(card.left(0.0, 0.25)) - 0.25).abs() < 0.01);

    let mut card = Card::playing(&scene("gain(0)", "A3:64"), 2);
    for (bar, chain) in
        ["hpf(900) delay(0.3, 0.7, 1)", "reverb chorus gain(-9)", "eq(-20) drive(0.2)", "gain(0)"].iter().enumerate()
    {
        card.play_to(bar as f64 + 0.5).rig.save(scene(chain, "A3:64"));
    }
    assert!(card.play_to(5.0).sharpest(0.5, 5.0) < 0.003, "{}", card.sharpest(0.5, 5.0));
}

#[test]
fn a_save_tells_effects_of_one_kind_apart_and_moves_none_with_a_click() {
    let scene = |chain: &str, notes: &str| format!("@mm:240\n@wave:sine\n@fx a = {chain}\na: {notes}");
    let mut card = Card::playing(&scene("delay(1/8, 0, 0) delay(2, 0.5, 1)", "A3:1 -:3"), 2);
    card.play_to(0.5).rig.save(scene("delay(2, 0.5, 1)", "-:4"));
    card.play_to(2.0);
    assert!((peak(card.left(1.5, 1.75)) / peak(card.left(0.0, 0.25)) - 0.25).abs() < 0.01);

    for (before, after) in [
        ("gain(-20)", "gain(12) gain(-32)"),
        ("drive(0.8) gain(-20)", "gain(3) drive(0.8) gain(-20)"),
        ("lpf(300) hpf(200)", "hpf(200) lpf(300)"),
        ("lpf(300) gain(-6)", "gain(-6) lpf(300)"),
    ] {
        let mut card = Card::playing(&scene(before, "A3:64"), 2);
        card.play_to(0.5).rig.save(scene(after, "A3:64"));
        card.play_to(2.0);
        let steady = peak(card.left(0.5, 0.9)).max(peak(card.left(1.5, 2.0)));
        assert!(peak(card.left(0.9, 1.5)) < 1.5 * steady, "{after}");
        assert!(card.sharpest(0.9, 1.5) < 0.003_f32.max(2.0 * card.sharpest(1.5, 2.0)), "{after}");
    }
}

#[test]
fn out_sends_a_track_to_other_channels_if_the_card_has_them() {
    let scene = "@fx cue = out(3)\n@fx master = gain(-90)\ncue: A4(pan:127)";
    let peaks = |channels| {
        Card::playing(scene, channels).play_to(1.0).heard.iter().map(|channel| peak(channel) > 0.1).collect::<Vec<_>>()
    };
    assert_eq!(peaks(6), [false, false, false, true, false, false]);
    assert_eq!(peaks(2), [false, false]);
    assert!(peak(&Card::playing("@fx cue = out(3)\ncue: A4", 2).play_to(1.0).heard[0]) > 0.1);
}

#[test]
fn a_take_with_knobs_and_saves_equals_the_file_of_its_log() {
    const CHAINS: [&str; 4] = [
        "delay(0.4, 0.6) reverb",
        "chorus lpf(hz~sine(300,3000,3)) delay",
        "duck(by:kick) delay phaser drive",
        "delay eq(3) compress crush",
    ];
    const KNOBS: [(&str, f64); 6] = [
        ("a filter", 4000.0),
        ("a drive", 1.0),
        ("a pan", 127.0),
        ("b level", -20.0),
        ("a delay.feedback", 0.9),
        ("b tune", 7.0),
    ];
    let scene = |chain: &str| {
        format!("@mm:240\n@fx a = {chain}\na: C3'min:3 E3(glide:80) (ins:supersaw)\nb: kick hat snare:1/2 openhat:3/2")
    };
    for seed in 0..3 {
        let mut dice = rand_pcg::Pcg64::seed_from_u64(seed);
        let mut card = Card::playing(&scene(CHAINS[0]), 2);
        for step in 1..200 {
            let (knob, most) = KNOBS[dice.random_range(0..KNOBS.len())];
            let when = if step % 17 == 0 { "at beat " } else { "" };
            card.at(f64::from(step) * 0.025, &format!("{when}set {knob} {}", most * dice.random::<f64>()));
            if step % 35 == 0 {
                card.rig.save(scene(CHAINS[dice.random_range(0..CHAINS.len())]));
            }
        }
        card.play_to(5.5);
        let log = Log::of_bytes(Path::new("log"), card.rig.close());
        let (music, _) =
            log.music_for_file(Format::Wav, &Config::default()).unwrap_or_else(|report| panic!("{report}"));
        let mut file = Cursor::new(Vec::new());
        let options = WavOptions { rate: RATE, depth: Depth::Float, stem: None };
        export::write(Format::Wav, &music, "", &options, &mut file, &mut |_| Ok(())).unwrap();
        let replayed = hound::WavReader::new(&file.get_ref()[..]).unwrap().into_samples::<f32>().step_by(2);
        let parting = card
            .left(0.0, 5.4)
            .iter()
            .zip(replayed)
            .position(|(live, replayed)| (live - replayed.unwrap()).abs() > 1e-5);
        assert_eq!(parting, None, "seed {seed}");
    }
}
