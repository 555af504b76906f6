//! A steady tempo and phase from ticks that jitter: the straight line that fits the latest of them best.

use std::collections::VecDeque;

use bpd_core::units::Seconds;

/// This is eight beats, over which 2 ms of jitter comes to a hundredth of a beat a minute.
const LONGEST_FIT: usize = 192;
/// So many ticks that all lie to one side of the line tell of a new tempo.
const WITNESSES: usize = 8;
const LEAST_DEPARTURE: f64 = 0.0002;

#[derive(Default)]
pub struct Estimate {
    times: VecDeque<f64>,
    /// The usual size of a tick's error, from second differences, to which a change of tempo adds next to nothing.
    jitter: f64,
    samples: u32,
}

#[derive(Clone, Copy)]
pub struct Fit {
    /// When the latest tick was meant to come.
    pub latest: Seconds,
    pub period: Seconds,
}

impl Estimate {
    pub fn len(&self) -> usize {
        self.times.len()
    }

    pub fn restart(&mut self) {
        self.times.clear();
    }

    pub fn add(&mut self, Seconds(time): Seconds) {
        if let Some((one, two)) = self.times.back().zip(self.times.iter().nth_back(1)) {
            self.samples = (self.samples + 1).min(48);
            // For independent errors, a second difference is about twice as large as one of them.
            self.jitter += ((time - 2.0 * one + two).abs() / 2.0 - self.jitter) / f64::from(self.samples);
        }
        if self.times.len() == LONGEST_FIT {
            self.times.pop_front();
        }
        self.times.push_back(time);
        while self.times.len() > 2 * WITNESSES && self.departure() > LEAST_DEPARTURE + 1.8 * self.jitter {
            self.times.drain(..self.times.len() / 3);
        }
    }

    fn departure(&self) -> f64 {
        let Some(Fit { latest, period }) = self.fit() else { return 0.0 };
        let errors = self.times.iter().rev().zip(0..).map(|(time, age)| time - (latest.0 - f64::from(age) * period.0));
        (errors.take(WITNESSES).sum::<f64>() / WITNESSES as f64).abs()
    }

    pub fn fit(&self) -> Option<Fit> {
        let first = *self.times.front()?;
        let count = self.times.len() as f64;
        let middle = (count - 1.0) / 2.0;
        let mean = self.times.iter().map(|time| time - first).sum::<f64>() / count;
        let covariance: f64 =
            self.times.iter().zip(0..).map(|(time, at)| (f64::from(at) - middle) * (time - first)).sum();
        let period = Some(covariance / (count * (count * count - 1.0) / 12.0)).filter(|period| *period > 0.0)?;
        Some(Fit { latest: Seconds(first + mean + middle * period), period: Seconds(period) })
    }
}
