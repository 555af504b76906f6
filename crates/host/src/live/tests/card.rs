//! A rig with a sound card that the test turns.

use assert_no_alloc::{assert_no_alloc, violation_count};

use super::rig::{BAR_PLAN, Rig, START, Setup};
use crate::out::{self, MasterClock};
use bpd_core::config::Target;
use bpd_core::synth::peak;
use bpd_core::units::{SampleRate, Seconds};

pub const RATE: SampleRate = SampleRate(48_000);
pub const BUFFER: usize = 240;

type Callback = dyn FnMut(&mut [f32]);

/// Neither its scheduler nor its callback may allocate.
pub struct Card {
    pub rig: Rig,
    clock: MasterClock,
    fill: Box<Callback>,
    /// Each channel, from the first beat on.
    pub heard: Vec<Vec<f32>>,
    violations: u32,
}

impl Card {
    pub fn playing(scene: &str, channels: usize) -> Self {
        let clock = MasterClock::turned_by_hand();
        let (output, mut renderer) = out::audio_with_channels(RATE, channels, &clock);
        let mut output = Some(output);
        // The card is running before the first note, as it is on stage.
        clock.turn_to(Seconds(START) - RATE.time_of(BUFFER as i64));
        let setup = Setup {
            outputs: vec![Target::Audio(None)],
            opener: Some(Box::new(move |_| output.take())),
            ..BAR_PLAN.into()
        };
        let mut rig = Rig::new("scene.bps", scene, setup);
        renderer.fill(&mut vec![0.0_f32; channels * BUFFER], Seconds(0.0));
        rig.guard = |tick| assert_no_alloc(tick);
        let fill = Box::new(move |samples: &mut [f32]| assert_no_alloc(|| renderer.fill(samples, Seconds(0.0))));
        Self { rig, clock, fill, heard: vec![Vec::new(); channels], violations: violation_count() }
    }

    pub fn play_to(&mut self, time: f64) -> &mut Self {
        let mut samples = vec![0.0; self.heard.len() * BUFFER];
        while self.heard[0].len() < RATE.frames(Seconds(time)) as usize {
            self.clock.turn_to(self.rig.master_time());
            (self.fill)(&mut samples);
            for (index, channel) in self.heard.iter_mut().enumerate() {
                channel.extend(samples.iter().skip(index).step_by(samples.len() / BUFFER));
            }
            self.rig.play_to(RATE.time_of(self.heard[0].len() as i64).0);
        }
        assert_eq!(violation_count(), self.violations);
        self
    }

    pub fn at(&mut self, time: f64, line: &str) -> &mut Self {
        self.play_to(time).rig.at(time, line);
        self
    }

    pub fn left(&self, from: f64, to: f64) -> &[f32] {
        &self.heard[0][RATE.frames(Seconds(from)) as usize..RATE.frames(Seconds(to)) as usize]
    }

    /// The greatest bend from one step to the next, against the peak. A click has far more than a low sine.
    pub fn sharpest(&self, from: f64, to: f64) -> f32 {
        let bends = self.left(from, to).windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs());
        bends.fold(0.0, f32::max) / peak(self.left(from, to))
    }
}
