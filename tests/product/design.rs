//! Patches, parts of samples, effects and stems, each measured against what theory says.

mod effects;
mod excerpts;
mod faults;
mod patches;
mod tracks;

use std::f64::consts::TAU;

use crate::sound::{RATE, amplitude, read_side};
use crate::support::Folder;

/// Both sides of `scene.bps` in 24 bits. It must give no warning.
fn sides_in(folder: &Folder) -> [Vec<f32>; 2] {
    let ran = folder.bpd(&["render", "scene.bps", "-o", "out.wav", "--seed", "1", "--bits", "24"]);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    [0, 1].map(|side| read_side(&folder.path("out.wav"), side))
}

fn sides(scene: &str) -> [Vec<f32>; 2] {
    sides_in(&Folder::with(&[("scene.bps", scene)]))
}

fn left(scene: &str) -> Vec<f32> {
    let [left, _] = sides(scene);
    left
}

/// Between two times in seconds.
fn part(samples: &[f32], from: f64, to: f64) -> &[f32] {
    &samples[(from * RATE) as usize..(to * RATE) as usize]
}

fn decibels(ratio: impl Into<f64>) -> f64 {
    20.0 * ratio.into().log10()
}

#[track_caller]
fn assert_near(measured: f64, expected: f64, margin: f64) {
    assert!((measured - expected).abs() <= margin, "{measured} is not within {margin} of {expected}");
}

/// A sine that is held for two seconds, as the lane `a`.
fn sine(hz: f64, values: &str, header: &str) -> String {
    format!("@a4:{hz}\n{header}\na: A4:2 (wave:sine{}{values})", if values.is_empty() { "" } else { ", " })
}

/// By how many decibels some values or a header change a sine of this frequency.
fn response(hz: f64, values: &str, header: &str) -> f64 {
    let level = |scene: String| amplitude(part(&left(&scene), 1.0, 1.5), hz);
    decibels(level(sine(hz, values, header)) / level(sine(hz, "", "")))
}

/// All that is not a harmonic of a frequency, against the whole, in decibels. The samples must hold whole cycles.
fn inharmonic(samples: &[f32], hz: f64) -> f64 {
    let power = samples.iter().map(|sample| f64::from(*sample).powi(2)).sum::<f64>() / samples.len() as f64;
    let of_harmonic = |harmonic: f64| {
        let sum = |wave: fn(f64) -> f64| -> f64 {
            samples
                .iter()
                .zip(0..)
                .map(|(sample, at)| f64::from(*sample) * wave(TAU * harmonic * f64::from(at) / RATE))
                .sum()
        };
        2.0 * (sum(f64::sin).powi(2) + sum(f64::cos).powi(2)) / (samples.len() as f64).powi(2)
    };
    let harmonics = (1..).map(|number| f64::from(number) * hz).take_while(|harmonic| *harmonic < RATE / 2.0);
    10.0 * ((power - harmonics.map(of_harmonic).sum::<f64>()).max(1e-20) / power).log10()
}

/// The greatest bend from one step to the next, against the peak. A sine of 220 Hz has 0.0008, and a click far more.
fn sharpest(samples: &[f32]) -> f32 {
    let bends = samples.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs());
    bends.fold(0.0, f32::max) / crate::sound::peak(samples)
}

/// A folder with a scene and the sample `tone`, which lasts a second. `wave` is given the time.
fn with_tone(scene: &str, wave: impl Fn(f64) -> f64) -> Folder {
    let folder = Folder::with(&[("scene.bps", scene), ("samples/tone/a.wav", "")]);
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 48_000,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(folder.path("samples/tone/a.wav"), spec).unwrap();
    for frame in 0..48_000 {
        writer.write_sample(0.5 * wave(f64::from(frame) / RATE) as f32).unwrap();
    }
    writer.finalize().unwrap();
    folder
}
