//! Which chains a note goes through, and stems.

use super::*;
use crate::sound::{onsets, peak, rms};

#[test]
fn a_note_goes_through_the_chain_of_its_actor_then_its_lane_and_then_the_master() {
    let scene = |chains: &str| {
        let samples = left(&format!(
            "@wave:sine\n@actor x alphabet:western\n@actor y alphabet:western\n{chains}\na: {{x.A3, y.A4}}\nb: {{x.A5, y.A6}}"
        ));
        [220.0, 440.0, 880.0, 1760.0].map(|hz| amplitude(part(&samples, 0.2, 0.7), hz))
    };
    let changed = scene("@fx x = gain(-1)\n@fx a = gain(-2)\n@fx master = gain(-4)");
    for ((changed, plain), expected) in changed.into_iter().zip(scene("")).zip([-7.0, -6.0, -5.0, -4.0]) {
        assert_near(decibels(changed / plain), expected, 0.01);
    }
}

#[test]
fn the_sends_are_taken_after_a_tracks_effects() {
    let tail = |chain: &str| rms(part(&left(&format!("{chain}\na: C4(reverb:0.5, delay:0.5) -")), 1.2, 2.0));
    assert_near(decibels(tail("@fx a = gain(-20)") / tail("")), -20.0, 0.1);
}

#[test]
fn a_chain_replaces_that_of_a_send_and_returns_no_dry_sound() {
    let samples = left("@fx delay = delay(1/2, 0)\na: A4:1/4(wave:sine, delay:0.5)");
    assert_eq!(part(&samples, 0.0, 0.25), part(&left("a: A4:1/4(wave:sine)"), 0.0, 0.25));
    assert_eq!(onsets(&samples).len(), 2);
    assert_near((peak(part(&samples, 0.5, 0.7)) / peak(&samples)).into(), 0.5, 0.001);
}

#[test]
fn stems_are_equally_long_and_add_up_to_the_mix_before_the_masters_chain() {
    let scene = "@fx keys = chorus delay duck(by:kick) out(3)\n@fx master = gain(-6)
drums: kick openhat:1/8 -:7/8\nhats: -:9/8 hat:7/8\nkeys: C4'maj:2(ins:pad, delay:0.3)";
    let folder = Folder::with(&[("scene.bps", scene)]);
    folder.output(&["render", "scene.bps", "-o", "set.wav", "--stems", "--bits", "24"]);
    let [mix, drums, hats, keys] =
        ["", "-drums", "-hats", "-keys"].map(|stem| read_side(&folder.path(&format!("set{stem}.wav")), 1));
    assert!([&drums, &hats, &keys].iter().all(|stem| stem.len() == mix.len() && peak(stem) > 0.01));
    assert_eq!(peak(part(&hats, 0.0, 1.1)), 0.0);
    let left_over: Vec<f32> =
        (0..mix.len()).map(|at| mix[at] - 0.501_187 * (drums[at] + hats[at] + keys[at])).collect();
    assert!(peak(&left_over) < 1e-3, "{}", peak(&left_over));
}

#[test]
fn a_wav_file_has_the_depth_that_is_asked_for() {
    let folder = Folder::with(&[("scene.bps", "S -> C4")]);
    for (bits, expected) in [
        ("16", (16, hound::SampleFormat::Int)),
        ("24", (24, hound::SampleFormat::Int)),
        ("float", (32, hound::SampleFormat::Float)),
    ] {
        folder.output(&["render", "scene.bps", "-o", "out.wav", "--bits", bits, "--stems"]);
        let spec = hound::WavReader::open(folder.path("out-main.wav")).unwrap().spec();
        assert_eq!((spec.bits_per_sample, spec.sample_format), expected);
    }
    assert_eq!(folder.bpd(&["render", "scene.bps", "-o", "out.mid", "--stems"]).status, 2);
}

#[test]
fn each_cv_object_scales_the_notes_own_level() {
    let samples = left("u(gain,audio) = filter.ramp(0,1)\nS -> {4, u u u u, A4(wave:sine)}");
    let levels = [0.5, 1.5, 2.5, 3.5].map(|time| peak(part(&samples, time, time + 0.01)));
    assert!(levels.iter().all(|level| *level > 0.05 && (level / levels[0] - 1.0).abs() < 0.02), "{levels:?}");
}

#[test]
fn the_cv_object_that_began_last_decides_and_the_other_then_goes_on() {
    let scene = "up(volume,audio) = filter.ramp(0,1)\nlow(volume,audio) = filter.ramp(0.1,0.1)\nS -> {4, up, - low - -, A4(wave:sine)}";
    let folder = Folder::with(&[("scene.bps", scene)]);
    let [samples, _] = sides_in(&folder);
    let level = |time: f64| f64::from(peak(part(&samples, time, time + 0.005)) / peak(part(&samples, 3.0, 3.005)));
    assert_near(level(1.9), 0.1 / 0.75, 0.01);
    assert_near(level(2.5), 2.5 / 3.0, 0.01);
    folder.output(&["render", "scene.bps", "-o", "out.jsonl"]);
    let events = String::from_utf8(folder.read("out.jsonl")).unwrap();
    let glides = events
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap())
        .filter(|event| event["control"] == "volume");
    let spans: Vec<_> =
        glides.map(|glide| (glide["start"].as_f64().unwrap(), glide["duration"].as_f64().unwrap())).collect();
    assert_eq!(spans, [(0.0, 1.0), (1.0, 1.0), (2.0, 2.0)]);
}
