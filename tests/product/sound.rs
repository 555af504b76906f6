//! Measures of recorded sound.

use std::f64::consts::TAU;
use std::path::Path;

pub const RATE: f64 = 48_000.0;

/// The first channel.
pub fn read_wav(path: &Path) -> Vec<f32> {
    let mut reader = hound::WavReader::open(path).unwrap();
    let spec = reader.spec();
    assert_eq!(f64::from(spec.sample_rate), RATE);
    let full_scale = (1_u64 << (spec.bits_per_sample - 1)) as f32;
    reader.samples::<i32>().step_by(spec.channels.into()).map(|sample| sample.unwrap() as f32 / full_scale).collect()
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
        let (windowed, angle) =
            (f64::from(*sample) * (1.0 - (TAU * f64::from(at) / length).cos()), TAU * hz * f64::from(at) / RATE);
        (real + windowed * angle.cos(), imaginary + windowed * angle.sin())
    });
    2.0 * real.hypot(imaginary) / length
}
