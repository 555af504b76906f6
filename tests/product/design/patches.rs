//! The keys of a sound, and the patches that hold them.

use super::*;
use crate::sound::{cents, onsets, peak, pitch, rms};

/// The level of a sine of 1 kHz around a time.
fn level_at(samples: &[f32], time: f64) -> f64 {
    rms(part(samples, time - 0.002, time + 0.002)).into()
}

#[test]
fn the_level_has_fallen_to_the_sustain_after_the_decay() {
    let full = level_at(&left(&sine(1000.0, "", "")), 1.0);
    let held = left(&sine(1000.0, "attack:1, decay:400, sustain:0.25", ""));
    assert_near(level_at(&held, 0.005) / full, 1.0, 0.04);
    assert_near(level_at(&held, 0.2) / full, 0.25 + 0.75 / 8.0, 0.01);
    assert_near(level_at(&held, 0.41) / full, 0.25, 0.002);
    assert_near(level_at(&held, 1.5) / full, 0.25, 0.002);
    assert_eq!(peak(part(&left(&sine(1000.0, "attack:1, decay:400", "")), 0.405, 2.0)), 0.0);
}

#[test]
fn the_high_pass_falls_by_12_decibels_an_octave() {
    for (hz, expected) in [(4000.0, 0.0), (1000.0, -3.0), (250.0, -24.1), (125.0, -36.1)] {
        assert_near(response(hz, "hpf:1000", ""), expected, 0.1);
    }
}

#[test]
fn the_cutoff_starts_so_many_octaves_up_and_falls_back() {
    let steady = |cutoff: u32| level_at(&left(&sine(4000.0, &format!("filter:{cutoff}"), "")), 1.0);
    let moving = left(&sine(4000.0, "attack:1, filter:250, filterEnv:3, filterDecay:1000", ""));
    assert_near(decibels(level_at(&moving, 0.008) / steady(2000)), 0.0, 1.0);
    assert_near(decibels(level_at(&moving, 0.5) / steady(420)), 0.0, 0.3);
    assert_near(decibels(level_at(&moving, 1.01) / steady(250)), 0.0, 0.1);
}

#[test]
fn drive_adds_odd_harmonics_and_hardly_any_alias() {
    for (values, header) in [("drive:1, vel:127", ""), ("vel:127", "@fx a = drive(1)")] {
        let low = left(&sine(200.0, values, header));
        let third = decibels(amplitude(part(&low, 1.0, 1.5), 600.0) / amplitude(part(&low, 1.0, 1.5), 200.0));
        assert!((-12.0..-9.5).contains(&third), "{third}");
        for hz in [1234.0, 2638.0, 4186.0, 5274.0] {
            let alias = inharmonic(part(&left(&sine(hz, values, header)), 1.0, 1.5), hz);
            assert!(alias < -60.0, "{hz} Hz {header}: {alias} dB");
        }
    }
    assert_near(response(1000.0, "drive:0.001", ""), 0.0, 0.05);
}

#[test]
fn crush_leaves_so_many_levels() {
    let mut levels: Vec<i32> =
        part(&left(&sine(110.0, "crush:3", "")), 1.0, 1.5).iter().map(|sample| (sample * 1e4).round() as i32).collect();
    levels.sort_unstable();
    levels.dedup();
    assert_eq!(levels.len(), 9);
}

#[test]
fn a_unison_is_detuned_evenly_and_spread_from_left_to_right() {
    let [left, right] = sides(&sine(1000.0, "unison:3, spread:100", ""));
    let level = |side: &[f32], cents: f64| amplitude(part(side, 0.5, 1.5), 1000.0 * (cents / 1200.0).exp2());
    assert_near(level(&left, 0.0) / level(&right, 0.0), 1.0, 0.001);
    assert!(level(&left, -100.0) > 10.0 * level(&right, -100.0));
    assert!(level(&right, 100.0) > 10.0 * level(&left, 100.0));
    let plain = rms(part(&super::left(&sine(1000.0, "", "")), 0.5, 1.5));
    assert_near(decibels(rms(part(&left, 0.5, 1.5)) / plain), 0.0, 0.1);
}

#[test]
fn the_sub_oscillator_is_an_octave_below_and_the_noise_is_white() {
    for values in ["sub:0.5", "sub:0.5, unison:3"] {
        let samples = left(&sine(440.0, values, ""));
        let whole = amplitude(part(&left(&sine(440.0, "", "")), 1.0, 1.5), 440.0);
        assert_near(amplitude(part(&samples, 1.0, 1.5), 220.0) / whole, 0.5, 0.09);
    }
    // Even noise of this peak has a third of its square as power, and the sine a half.
    assert_near(inharmonic(part(&left(&sine(8000.0, "noise:0.5", "")), 1.0, 1.5), 8000.0), -8.45, 0.2);
}

#[test]
fn phase_modulation_gives_the_sidebands_of_bessel() {
    let samples = left(&sine(1000.0, "fm:2, fmRatio:0.1", ""));
    let whole = amplitude(part(&left(&sine(1000.0, "", "")), 1.0, 1.5), 1000.0);
    for (hz, expected) in [(1000.0, 0.2239), (1100.0, 0.5767), (800.0, 0.3528), (1300.0, 0.1289)] {
        assert_near(amplitude(part(&samples, 1.0, 1.5), hz) / whole, expected, 0.005);
    }
}

#[test]
fn vibrato_goes_so_far_to_each_side_at_its_rate() {
    let samples = left(&sine(2000.0, "vibrato:50, vibratoRate:2", ""));
    for (time, expected) in [(0.625, 50.0), (0.75, 0.0), (0.875, -50.0), (1.125, 50.0)] {
        assert_near(cents(pitch(part(&samples, time - 0.01, time + 0.01)), 2000.0), expected, 1.5);
    }
}

#[test]
fn a_note_that_touches_the_last_slides_and_is_not_struck_again() {
    for notes in ["A4 A5 (glide:200)", "A4 A5(glide:200)", "A4(legato:50) A5 (glide:200)"] {
        let samples = left(&format!("@wave:sine\na: {notes}"));
        for (time, expected) in [(0.9, 0.0), (1.1, 600.0), (1.3, 1200.0)] {
            assert_near(cents(pitch(part(&samples, time - 0.01, time + 0.01)), 440.0), expected, 15.0);
        }
        let levels: Vec<f32> = part(&samples, 0.5, 1.8).chunks(240).map(peak).collect();
        assert!(levels.iter().all(|level| (level / levels[0] - 1.0).abs() < 0.01), "{notes}");
    }
    let apart = left("@wave:sine\na: A4 - A5 (glide:200)");
    assert_near(pitch(part(&apart, 2.02, 2.06)), 880.0, 1.0);
}

#[test]
fn a_slide_goes_on_into_the_next_item() {
    let folder = Folder::with(&[("scene.bps", "a: A5 A4 (glide:200, wave:sine)")]);
    folder.output(&["render", "scene.bps", "-o", "out.wav", "--items", "2"]);
    let samples = read_side(&folder.path("out.wav"), 0);
    assert_near(cents(pitch(part(&samples, 2.09, 2.11)), 440.0), 600.0, 15.0);
    assert_eq!(onsets(&samples).len(), 1);
}

#[test]
fn a_note_ends_the_others_of_its_group_and_the_hat_ends_the_open_one() {
    let left_of_first = |group: u8| {
        amplitude(part(&left(&format!("@wave:sine\na: A4:2(cut:1)\nb: - A5(cut:{group})")), 1.02, 1.5), 440.0)
    };
    assert!(left_of_first(1) < 1e-5 && left_of_first(2) > 0.1);
    let tail = |second: &str| {
        rms(part(&left(&format!("a: openhat - (reverb:0)\nb: 1/10 {second}:19/10 (reverb:0)")), 0.2, 0.3))
    };
    assert!(tail("hat") == 0.0 && tail("rim") > 1e-4);
}

#[test]
fn the_envelope_and_tune_act_on_drums_and_transpose_does_not() {
    let drum = |values: &str| left(&format!("a: tom (reverb:0{values})"));
    let hz = |samples: &[f32]| pitch(part(samples, 0.1, 0.2));
    assert_near(cents(hz(&drum(", tune:7")), hz(&drum(""))), 700.0, 10.0);
    assert_eq!(drum(", transpose:7, detune:50"), drum(""));
    assert_eq!(peak(part(&drum(", decay:100"), 0.105, 1.0)), 0.0);
    assert!(peak(part(&drum(", attack:200"), 0.0, 0.01)) < 0.06 * peak(&drum("")));
}

#[test]
fn a_cymbal_rings_in_partials_that_follow_its_tuning() {
    for (tune, factor) in [(0, 1.0), (12, 2.0)] {
        let samples = left(&format!("a: ride (reverb:0, tune:{tune})"));
        let level = |hz: f64| amplitude(part(&samples, 0.0, 0.5), hz * factor);
        // The eleventh harmonic of its highest square, against the noise beside it.
        assert!(level(8800.0) > 5.0 * (1..=10).map(|step| level(8810.0 + 3.0 * f64::from(step))).sum::<f64>() / 10.0);
    }
}

#[test]
fn a_patch_sounds_like_its_values_and_a_notes_own_win() {
    let written = left("a: C2 G2(filter:900) (ins:bass, filter:300, drive:0.6, release:20, pan:20)");
    let patches = "@patch two = one(drive:0.6, pan:20)\n@patch one = bass(filter:300, drive:0.1, release:20)";
    assert_eq!(left(&format!("{patches}\na: C2 G2(filter:900) (ins:two)")), written);
    assert_eq!(left(&format!("{patches}\n@actor low alphabet:western ins:two\nS -> C2 G2(filter:900)")), written);
    let library = "[patch.two]\nbase = \"bass\"\nfilter = 300\ndrive = 0.6\nrelease = 20\npan = 20";
    let lane = "a: C2 G2(filter:900) (ins:two)";
    assert_eq!(sides_in(&Folder::with(&[("scene.bps", lane), ("library.toml", library)]))[0], written);
    let using = format!("@use \"sounds.bps\"\n{lane}");
    assert_eq!(sides_in(&Folder::with(&[("scene.bps", &using), ("sounds.bps", patches)]))[0], written);
}

#[test]
fn a_patch_of_a_drum_or_a_sample_is_a_terminal() {
    assert_eq!(left("@patch boom = kick(tune:-4)\nS -> boom"), left("a: kick(tune:-4, ins:kit)"));
    assert_eq!(left("@patch kick = kick(tune:-4)\na: kick"), left("@patch boom = kick(tune:-4)\na: boom"));
    assert_eq!(left("@patch boom = kick\na: G#3(ins:boom)"), left("@patch boom = kick(tune:-4)\na: boom"));
    let tone = |scene| sides_in(&with_tone(scene, |time| (TAU * 500.0 * time).sin()));
    assert_eq!(tone("@patch half = tone(end:0.5)\na: half"), tone("a: tone(end:0.5)"));
}

#[test]
fn a_patch_may_follow_signals_which_no_output_is_handed() {
    let moving = "filter~saw(200,3000,2), drive~{0.1 0.9}";
    let scene = format!("@patch moving = bass({moving})\na: C2 C3 (ins:moving)");
    assert_eq!(left(&scene), left(&format!("a: C2 C3 (ins:bass, {moving})")));
    let folder = Folder::with(&[("scene.bps", &scene)]);
    folder.output(&["render", "scene.bps", "-o", "out.jsonl"]);
    assert!(!String::from_utf8(folder.read("out.jsonl")).unwrap().contains("drive"));
}

#[test]
fn levels_and_filters_follow_a_curve_while_a_note_sounds() {
    for values in ["level~saw(0,-40,2)", "hpf~saw(10,8000,2)"] {
        let samples = left(&sine(440.0, values, ""));
        assert!(level_at(&samples, 1.5) < 0.1 * level_at(&samples, 0.03), "{values}");
        assert!(sharpest(part(&samples, 0.1, 1.8)) < 0.005, "{values}");
    }
}

#[test]
fn the_shipped_patches_are_about_equally_loud() {
    let library = &bpd_core::library::STANDARD;
    let loudest = |scene: String| left(&scene).chunks(4800).map(rms).fold(0.0, f32::max);
    let mut levels = Vec::new();
    for (name, _) in library.patch_names() {
        let patch = library.patch(name).unwrap();
        let (own, plain) = if patch.is_terminal() {
            (format!("a: {name}"), format!("a: {}", patch.base))
        } else {
            (format!("a: C3:4(ins:{name})"), "a: C3:4".to_owned())
        };
        levels.push((name, decibels(loudest(own) / loudest(plain))));
    }
    assert!(levels.len() >= 20);
    assert!(levels.iter().all(|(_, level)| (-3.5..3.5).contains(level)), "{levels:.1?}");
}
