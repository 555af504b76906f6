//! Low-pass kernels, and with them the reading of a recording between its samples, at any speed, without aliasing.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// Kaiser's parameter for a stop band 70 dB down.
const BETA: f64 = 7.0;
/// At a speed of 1 or less, a kernel reaches so many samples to either side.
const REACH: f64 = 16.0;
/// In cycles for each sample. With that reach, the stop band starts at a half.
const CUTOFF: f64 = 0.432;
const KERNELS_AN_OCTAVE: f64 = 6.0;
/// Up to 16 times the speed. What is faster still aliases.
const KERNELS: usize = 25;
const MOST_TAPS: usize = 512;
const LANES: usize = 8;

/// The modified Bessel function of order 0.
fn bessel(x: f64) -> f64 {
    let mut term = 1.0;
    let mut sum = 1.0;
    for order in 1..16 {
        term *= (x / f64::from(2 * order)).powi(2);
        sum += term;
    }
    sum
}

/// The weight of a sample at a distance, in a low-pass filter whose `cutoff` is in cycles for each sample.
pub fn tap(distance: f64, reach: f64, cutoff: f64) -> f32 {
    let window = bessel(BETA * (1.0 - (distance / reach).powi(2)).max(0.0).sqrt()) / bessel(BETA);
    let ideal = if distance == 0.0 { 2.0 * cutoff } else { (2.0 * PI * cutoff * distance).sin() / (PI * distance) };
    (window * ideal) as f32
}

/// The filter for speeds up to some limit.
pub struct Kernel {
    taps: usize,
    /// Into how many parts the way from one sample to the next is divided.
    phases: usize,
    /// The taps for the start of each part, and for the end of the last.
    rows: Vec<f32>,
}

static ALL: LazyLock<Vec<Kernel>> =
    LazyLock::new(|| (0..KERNELS).map(|index| Kernel::new((index as f64 / KERNELS_AN_OCTAVE).exp2())).collect());

/// Does the work that the audio callback must not.
pub fn prepare() {
    LazyLock::force(&ALL);
}

impl Kernel {
    fn new(speed: f64) -> Self {
        let taps = ((2.0 * REACH * speed).ceil() as usize).next_multiple_of(LANES);
        // A wider kernel is smoother, and needs fewer.
        let phases = (64.0 / speed).ceil() as usize;
        let reach = (taps / 2) as f64;
        let weight = |at: usize| {
            let distance = (at % taps + 1) as f64 - reach - (at / taps) as f64 / phases as f64;
            tap(distance, reach, CUTOFF / speed)
        };
        Self { taps, phases, rows: (0..taps * (phases + 1)).map(weight).collect() }
    }

    pub fn for_speed(speed: f64) -> &'static Self {
        &ALL[((speed.abs().log2() * KERNELS_AN_OCTAVE - 0.01).ceil() as usize).min(KERNELS - 1)]
    }

    /// The recording at a place, which counts its samples and is not negative. Beyond its ends it is silent.
    pub fn read(&self, samples: &[f32], place: f64) -> f32 {
        let whole = place as usize;
        let phase = (place - whole as f64) as f32 * self.phases as f32;
        let first = (whole + 1).wrapping_sub(self.taps / 2);
        match samples.get(first..first.wrapping_add(self.taps)) {
            Some(near) => self.weigh(near, phase),
            None => self.read_near_an_end(samples, first, phase),
        }
    }

    #[cold]
    fn read_near_an_end(&self, samples: &[f32], first: usize, phase: f32) -> f32 {
        let mut near = [0.0; MOST_TAPS];
        for (index, sample) in near[..self.taps].iter_mut().enumerate() {
            *sample = samples.get(first.wrapping_add(index)).copied().unwrap_or(0.0);
        }
        self.weigh(&near[..self.taps], phase)
    }

    fn weigh(&self, near: &[f32], phase: f32) -> f32 {
        let row = (phase as usize).min(self.phases - 1);
        let share = phase - row as f32;
        let (before, after) = self.rows[row * self.taps..][..2 * self.taps].split_at(self.taps);
        let [near, before, after] = [near, before, after].map(|numbers| numbers.as_chunks::<LANES>().0);
        let mut sums = [0.0; LANES];
        for ((near, before), after) in near.iter().zip(before).zip(after) {
            for lane in 0..LANES {
                sums[lane] += near[lane] * (before[lane] + (after[lane] - before[lane]) * share);
            }
        }
        sums.iter().sum()
    }
}
