//! Measures of recorded sound.

use std::f64::consts::TAU;
use std::path::Path;

use crate::support::Folder;

pub const RATE: f64 = 48_000.0;

/// The left side of `scene.bps`, which must give no warning.
pub fn rendered_in(folder: &Folder) -> Vec<f32> {
    let ran = folder.bpd(&["render", "scene.bps", "-o", "out.wav", "--seed", "1"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert!(!ran.err.contains("warning"), "{}", ran.err);
    read_wav(&folder.path("out.wav"))
}

pub fn rendered(scene: &str) -> Vec<f32> {
    rendered_in(&Folder::with(&[("scene.bps", scene)]))
}

pub fn read_wav(path: &Path) -> Vec<f32> {
    read_side(path, 0)
}

pub fn read_side(path: &Path, side: usize) -> Vec<f32> {
    let mut reader = hound::WavReader::open(path).unwrap();
    let spec = reader.spec();
    assert_eq!(f64::from(spec.sample_rate), RATE);
    let full_scale = (1_u64 << (spec.bits_per_sample - 1)) as f32;
    reader
        .samples::<i32>()
        .skip(side)
        .step_by(spec.channels.into())
        .map(|sample| sample.unwrap() as f32 / full_scale)
        .collect()
}

/// Where sound starts after at least 10 ms of silence.
pub fn onsets(samples: &[f32]) -> Vec<usize> {
    let loud: Vec<usize> = (0..samples.len()).filter(|at| samples[*at].abs() > 0.002).collect();
    loud.first()
        .copied()
        .into_iter()
        .chain(loud.windows(2).filter(|pair| pair[1] - pair[0] > 480).map(|pair| pair[1]))
        .collect()
}

/// From the first rise through zero to the last.
pub fn pitch(samples: &[f32]) -> f64 {
    let rises = samples.windows(2).enumerate().filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
    let rises: Vec<f64> = rises.map(|(at, pair)| at as f64 + f64::from(pair[0] / (pair[0] - pair[1]))).collect();
    RATE * (rises.len() - 1) as f64 / (rises[rises.len() - 1] - rises[0])
}

pub fn cents(hz: f64, from: f64) -> f64 {
    1200.0 * (hz / from).log2()
}

/// Of one frequency, under a Hann window.
pub fn amplitude(samples: &[f32], hz: f64) -> f64 {
    let length = samples.len() as f64;
    let (real, imaginary) = samples.iter().zip(0..).fold((0.0, 0.0), |(real, imaginary), (sample, at)| {
        let windowed = f64::from(*sample) * (1.0 - (TAU * f64::from(at) / length).cos());
        let angle = TAU * hz * f64::from(at) / RATE;
        (real + windowed * angle.cos(), imaginary + windowed * angle.sin())
    });
    2.0 * real.hypot(imaginary) / length
}

/// How many cents from `hz` the strongest frequency within a semitone is.
pub fn mistuning(samples: &[f32], hz: f64) -> f64 {
    let level = |cents: f64| amplitude(samples, hz * (cents / 1200.0).exp2());
    let best = |places: &mut dyn Iterator<Item = f64>| {
        places.map(|at| (level(at), at)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    };
    // Half the width of the window's main lobe.
    let step = cents(hz + RATE / samples.len() as f64, hz).min(20.0);
    let count = (100.0 / step) as i32;
    let near = best(&mut (-count..=count).map(|place| f64::from(place) * step));
    (1..8).fold(near, |near, halving| {
        best(&mut [-1.0, 0.0, 1.0].map(|side| near + side * step / f64::from(1 << halving)).into_iter())
    })
}

pub fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| peak.max(sample.abs()))
}

pub fn rms(samples: &[f32]) -> f32 {
    (samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32).sqrt()
}

/// The greatest step from one sample to the next.
pub fn steepest(samples: &[f32]) -> f32 {
    samples.windows(2).fold(0.0, |steepest, pair| steepest.max((pair[1] - pair[0]).abs()))
}
