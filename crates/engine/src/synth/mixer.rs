//! The buses that voices add to, the effects on two of them, and the master.

use super::echo::Echo;
use super::limiter::Limiter;
use super::reverb::Reverb;
use super::{BLOCK, Block, Frame, INAUDIBLE, peak, ramp};
use crate::perform::QUICK_FADE;
use bpd_model::units::{Bpm, SampleRate};

/// Left, right, reverb and delay. Each is two blocks long, because a voice's block may start anywhere in the first.
pub type Buses = [[f32; 2 * BLOCK]; 4];

pub trait Effect {
    fn process(&mut self, input: &Block) -> [Block; 2];
    /// For how many frames it can be quiet while it still holds a sound.
    fn memory(&self) -> usize;
    fn clear(&mut self);
}

/// An effect that costs nothing while nothing rings in it.
struct Return<E> {
    effect: E,
    /// Frames since the last sound. `None` while it is empty.
    quiet: Option<usize>,
    /// Its gain, while it is being hushed.
    fading: Option<f32>,
}

impl<E: Effect> Return<E> {
    fn new(effect: E) -> Self {
        Self { effect, quiet: None, fading: None }
    }

    fn add_to(&mut self, input: &Block, master: &mut [Block; 2], fade_step: f32) {
        let is_fed = peak(input) > INAUDIBLE;
        let Some(quiet) = self.quiet.or(is_fed.then_some(0)) else { return self.fading = None };
        let output = self.effect.process(input);
        let from = self.fading.unwrap_or(1.0);
        self.fading = self.fading.map(|gain| gain - fade_step);
        let gains = ramp(from.max(0.0), self.fading.unwrap_or(1.0).max(0.0));
        for (sum, side) in master.iter_mut().zip(&output) {
            *sum = std::array::from_fn(|index| sum[index] + side[index] * gains[index]);
        }
        let quiet = if is_fed || peak(output.as_flattened()) > INAUDIBLE { 0 } else { quiet + BLOCK };
        // The voices fade at the same time, and what they still send must be gone too.
        let is_over = quiet > self.effect.memory() || from < -4.0 * fade_step;
        self.quiet = (!is_over).then_some(quiet);
        if is_over {
            self.effect.clear();
            self.fading = None;
        }
    }
}

pub struct BusMixer {
    pub buses: Buses,
    reverb: Return<Reverb>,
    echo: Return<Echo>,
    limiter: Limiter,
    fade_step: f32,
}

impl BusMixer {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            buses: [[0.0; 2 * BLOCK]; 4],
            reverb: Return::new(Reverb::new(rate)),
            echo: Return::new(Echo::new(rate)),
            limiter: Limiter::new(rate),
            fade_step: BLOCK as f32 / rate.frames(QUICK_FADE) as f32,
        }
    }

    pub fn echo_at(&mut self, tempo: Bpm) {
        self.echo.effect.follow(tempo);
    }

    pub fn hush(&mut self) {
        self.reverb.fading = self.reverb.fading.or(self.reverb.quiet.map(|_| 1.0));
        self.echo.fading = self.echo.fading.or(self.echo.quiet.map(|_| 1.0));
    }

    /// Gives whether anything still sounds.
    pub fn mix(&mut self, frames: &mut [Frame; BLOCK]) -> bool {
        let [left, right, reverb, delay] = self.buses.each_mut().map(|bus| {
            let first: Block = std::array::from_fn(|index| bus[index]);
            bus.copy_within(BLOCK.., 0);
            bus[BLOCK..].fill(0.0);
            first
        });
        let mut master = [left, right];
        self.reverb.add_to(&reverb, &mut master, self.fade_step);
        self.echo.add_to(&delay, &mut master, self.fade_step);
        self.limiter.apply(master, frames) || self.reverb.quiet.is_some() || self.echo.quiet.is_some()
    }
}
