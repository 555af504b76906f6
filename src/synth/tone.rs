//! The subtractive voice: a band-limited wave through a resonant low-pass filter.

use super::filter::Filter;
use super::wavetable::{self, Table};
use crate::timbre::{Timbre, Wave};
use crate::units::{Cents, Hertz, SampleRate};

pub struct Tone {
    wave: Wave,
    hz: Hertz,
    table: &'static Table,
    /// These three are in cycles.
    phase: f64,
    step: f64,
    wanted_step: f64,
    smoothing: f64,
    filter: Option<Filter>,
}

fn step(hz: Hertz, bend: Cents, rate: SampleRate) -> f64 {
    (hz.shifted(bend).0 / f64::from(rate.0)).min(0.5)
}

impl Tone {
    pub fn new(hz: Hertz, bend: Cents, timbre: &Timbre, smoothing: f32, rate: SampleRate) -> Self {
        let step = step(hz, bend, rate);
        let filter = timbre.cutoff.map(|cutoff| Filter::new(cutoff, timbre.quality(), rate));
        let table = wavetable::table(timbre.wave, step);
        Self { wave: timbre.wave, hz, table, phase: 0.0, step, wanted_step: step, smoothing: smoothing.into(), filter }
    }

    pub fn bend(&mut self, bend: Cents, rate: SampleRate) {
        self.wanted_step = step(self.hz, bend, rate);
        self.table = wavetable::table(self.wave, self.step.max(self.wanted_step));
    }

    pub fn sweep(&mut self, cutoff: Hertz, rate: SampleRate) {
        self.filter.iter_mut().for_each(|filter| filter.sweep(cutoff, rate));
    }

    pub fn render(&mut self, samples: &mut [f32]) {
        for sample in samples.iter_mut() {
            *sample = wavetable::read(self.table, self.phase);
            self.step += (self.wanted_step - self.step) * self.smoothing;
            self.phase += self.step;
            self.phase -= f64::from(u8::from(self.phase >= 1.0));
        }
        if let Some(filter) = &mut self.filter {
            samples.iter_mut().for_each(|sample| *sample = filter.tick(*sample).low);
        }
    }
}
