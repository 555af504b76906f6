//! Parts of samples, their speeds, and slices.

use super::*;
use crate::sound::{peak, pitch, rms};
use crate::support::project;

/// Each eighth of it is a sine of its own: 400 Hz, then 500, and so on. Each is cut in mid-cycle.
fn stairs(time: f64) -> f64 {
    (TAU * (400.0 + 100.0 * (8.0 * time).floor()) * time + 1.0).sin()
}

fn played(scene: &str) -> Vec<f32> {
    let [left, _] = sides_in(&with_tone(scene, stairs));
    left
}

fn length(samples: &[f32]) -> f64 {
    samples.iter().rposition(|sample| sample.abs() > 1e-4).unwrap() as f64 / RATE
}

/// The pitch in the middle of each of some equal steps, to 10 Hz.
fn pitches(samples: &[f32], steps: u32, step: f64) -> Vec<u32> {
    let of_step =
        |number: u32| pitch(part(samples, (f64::from(number) + 0.2) * step, (f64::from(number) + 0.8) * step));
    (0..steps).map(|number| (of_step(number) / 10.0).round() as u32 * 10).collect()
}

#[test]
fn begin_and_end_choose_a_part_and_speed_changes_its_time_and_its_pitch() {
    for (values, step, expected) in [
        ("", 0.125, [600, 700]),
        (", speed:2", 0.0625, [1200, 1400]),
        (", speed:0.5", 0.25, [300, 350]),
        (", speed:-1", 0.125, [700, 600]),
        (", tune:12", 0.0625, [1200, 1400]),
    ] {
        let samples = played(&format!("a: tone(begin:0.25, end:0.5{values})"));
        assert_near(length(&samples), 2.0 * step, 0.001);
        assert_eq!(pitches(&samples, 2, step), expected, "{values}");
    }
}

#[test]
fn a_fitted_part_lasts_as_long_as_its_note_at_any_tempo() {
    for tempo in [45.0, 133.0] {
        for note in ["tone:3(fit:1)", "E5:3(s:tone, fit:1, end:0.5)"] {
            assert_near(length(&played(&format!("@mm:{tempo}\na: {note} -"))), 180.0 / tempo, 0.001);
        }
    }
}

#[test]
fn a_slice_is_fitted_and_its_number_goes_round() {
    let samples = played("a: {tone(slice:3) tone(slice:11) tone(slice:-1) tone}:1 (slices:8)");
    assert_eq!(pitches(&samples, 4, 0.25), [350, 350, 550, 200]);
}

#[test]
fn chopped_slices_share_their_time_and_can_be_reordered() {
    let all = [400, 500, 600, 700, 800, 900, 1000, 1100];
    assert_eq!(pitches(&played("a: tone[chop:8]"), 8, 0.125), all);
    assert_eq!(pitches(&played("a: {Loop _}[chop:8]\nLoop -> tone"), 8, 0.25), all.map(|hz| hz / 2));
    for half in ["a: tone:1/2(slices:2, slice:1)[chop:4]", "@patch h = tone(begin:0.5)\na: h:1/2[chop:4]"] {
        assert_eq!(pitches(&played(half), 4, 0.125), all[4..], "{half}");
    }
    let mut backwards = pitches(&played("@mm:240\na: tone:4[chop:8][retro]"), 8, 0.125);
    backwards.reverse();
    assert_eq!(backwards, all);
    let mut shuffled = pitches(&played("a: tone[chop:8][order:shuffle]"), 8, 0.125);
    assert_ne!(shuffled, all);
    shuffled.sort_unstable();
    assert_eq!(shuffled, all);
}

#[test]
fn no_edge_of_a_part_clicks() {
    for lane in ["tone(begin:0.301, end:0.602)", "tone(speed:-1, begin:0.101)", "{tone[chop:7][retro]}:1"] {
        let [samples, _] = sides_in(&with_tone(&format!("a: - {lane} -"), |time| (TAU * 220.0 * time).sin()));
        assert!(sharpest(&samples) < 0.005, "{lane}: {}", sharpest(&samples));
    }
}

#[test]
fn a_sample_that_is_sped_up_does_not_alias() {
    for (hz, speed) in [(13_000.0, 2.0), (20_000.0, 1.3), (9000.0, 3.7), (4000.0, 9.0), (15_000.0, -2.0)] {
        let folder = with_tone(&format!("a: tone(speed:{speed})"), |time| (TAU * hz * time).sin());
        let [samples, _] = sides_in(&folder);
        let level = decibels(rms(part(&samples, 0.02, 0.1)) / rms(part(&played("a: tone"), 0.02, 0.1)));
        assert!(level < -60.0, "{hz} Hz at {speed}: {level} dB");
    }
    for (hz, speed) in [(5000.0, 1.5), (9000.0, 0.7)] {
        let [samples, _] = sides_in(&with_tone(&format!("a: tone(speed:{speed})"), |time| (TAU * hz * time).sin()));
        assert!(inharmonic(part(&samples, 0.1, 0.6), hz * speed) < -60.0, "{hz} Hz at {speed}");
        assert_near(decibels(peak(part(&samples, 0.1, 0.6)) / peak(&played("a: tone"))), 0.0, 0.1);
    }
}

#[test]
fn the_shipped_break_is_one_bar_of_its_drummer() {
    let folder = Folder::with(&[]);
    folder.output(&["render", project("scenes/drummer.bps").to_str().unwrap(), "-o", "bar.wav"]);
    let [shipped, made] =
        [project("scenes/samples/break/1.wav"), folder.path("bar.wav")].map(|path| read_side(&path, 0));
    assert_eq!((shipped.len(), made.len()), (72_000, 72_000));
    assert!(shipped.iter().zip(made).all(|(one, other)| (one - other).abs() < 1e-3));
}
