//! Levels, sends, the limiter, and what must not click.

use crate::sound::{amplitude, onsets, peak, read_side, rendered, rendered_in, rms, steepest};
use crate::support::Folder;

const BLIP: &str = "S -> {1/10, A4(wave:sine, attack:1)} 2";

fn actor(values: &str, rule: &str) -> String {
    format!("@actor a alphabet:western {values}\n{rule}")
}

#[test]
fn the_levels_of_an_actor_and_of_a_note_add_up_in_decibels() {
    let level = |values, note| amplitude(&rendered(&actor(values, &format!("S -> A4{note}")))[4800..24_000], 440.0);
    assert!((20.0 * (level("level:-6", "(level:-3.5)") / level("", "")).log10() + 9.5).abs() < 0.05);
}

#[test]
fn an_actor_is_panned() {
    let folder = Folder::with(&[("scene.bps", &actor("pan:127", "S -> A4"))]);
    assert!(peak(&rendered_in(&folder)) < 1e-4);
    assert!(peak(&read_side(&folder.path("out.wav"), 1)) > 0.1);
}

#[test]
fn the_reverb_rings_for_a_few_seconds_and_then_is_silent() {
    let dry = rendered(&actor("", BLIP));
    let wet = rendered(&actor("reverb:1", BLIP));
    let level = |second: f32| 20.0 * rms(&wet[(second * 48_000.0) as usize..][..12_000]).log10();
    assert_eq!(peak(&dry[6000..]), 0.0);
    assert!(level(0.25) > -55.0);
    assert!((18.0..34.0).contains(&(level(0.25) - level(1.25))), "{} {}", level(0.25), level(1.25));
    assert!(wet.len() < 6 * 48_000);
    assert!(peak(&wet[wet.len() - 100..]) < 1e-4);
}

#[test]
fn echoes_come_a_dotted_quaver_apart_on_either_side() {
    let folder = Folder::with(&[("scene.bps", &actor("delay:0.8", &format!("@mm:120\n{BLIP}")))]);
    let left = onsets(&rendered_in(&folder));
    let right = onsets(&read_side(&folder.path("out.wav"), 1));
    for (onset, frame) in [(left[1], 18_000), (right[1], 36_000), (left[2], 54_000)] {
        assert!(onset.abs_diff(frame) < 20, "{left:?} {right:?}");
    }
}

#[test]
fn a_wrong_value_of_an_actor_is_an_error_at_its_place() {
    let ran = Folder::with(&[("scene.bps", &actor("reverb:7", "S -> A4"))]).bpd(&["check", "scene.bps"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    assert!(ran.err.contains("scene.bps:1:34"), "{}", ran.err);
    assert!(ran.err.contains("from 0 to 1"), "{}", ran.err);
}

#[test]
fn no_instrument_clips_in_a_chord_of_35_notes_at_full_velocity() {
    let notes: Vec<_> =
        (2..7).flat_map(|octave| "CDEFGAB".chars().map(move |name| format!("{name}{octave}"))).collect();
    for name in crate::instruments::PITCHED.into_iter().chain(["kit"]) {
        let samples = rendered(&format!("@mm:120\nS -> {{{}}} (ins:{name}, vel:127, volume:127)", notes.join(", ")));
        assert!((0.5..0.951).contains(&peak(&samples)), "{name}: {}", peak(&samples));
    }
}

#[test]
fn the_limiter_does_not_distort_a_steady_note() {
    let samples = &rendered("S -> A1 _ (wave:sine, vel:127, level:24)")[24_000..72_000];
    assert!(amplitude(samples, 55.0) > 0.9);
    assert!(amplitude(samples, 165.0) < 0.001);
}

#[test]
fn the_quietest_voice_is_stolen_without_a_jump() {
    // A loud low sine is the oldest voice, and a softer one is the quietest when 255 high ones come in.
    let crowd = vec!["C8(vel:127, level:-8, pan:127)"; 255].join(", ");
    let scene = format!("S -> {{2, A1(vel:127), E2(vel:30), - {{{crowd}}}}} (wave:sine)");
    let folder = Folder::with(&[("scene.bps", &scene.replace("level:-8", "level:-9, attack:5000"))]);
    let samples = rendered_in(&folder);
    let before = &samples[12_000..36_000];
    let after = &samples[50_400..55_200];
    assert!(amplitude(before, 82.41) > 0.05);
    assert!(amplitude(after, 82.41) < 0.01);
    assert!(amplitude(after, 55.0) > 0.15);
    assert!(steepest(&samples[47_000..52_000]) < 1.1 * steepest(before));
}
