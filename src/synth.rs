//! Cues to samples, for files and for devices alike. Once made, a synthesiser never allocates.

mod filter;
mod instruction;
mod limiter;
mod stroke;
mod tone;
mod voice;
mod wavetable;

pub use instruction::{Instruction, Source, Timed, VoiceSpec};

use crate::perform::QUICK_FADE;
use crate::units::SampleRate;
use limiter::Limiter;
use voice::Voice;

/// Left and right.
pub type Frame = [f32; 2];

/// Beyond this many, the oldest fades out.
const POLYPHONY: usize = 256;
/// Room for those that are fading out.
const MOST_VOICES: usize = 2 * POLYPHONY;
const BLOCK: usize = 64;

pub struct Synth {
    rate: SampleRate,
    /// Oldest first.
    voices: Vec<Voice>,
    limiter: Limiter,
}

impl Synth {
    pub fn new(rate: SampleRate) -> Self {
        wavetable::prepare();
        Self { rate, voices: Vec::with_capacity(MOST_VOICES), limiter: Limiter::new(rate) }
    }

    pub fn is_silent(&self) -> bool {
        self.voices.is_empty()
    }

    pub fn apply(&mut self, instruction: &Instruction) {
        let rate = self.rate;
        match *instruction {
            Instruction::Start(id, spec) => {
                let excess = self.voices.len().saturating_sub(POLYPHONY - 1);
                self.voices[..excess].iter_mut().for_each(|voice| voice.cut(QUICK_FADE, rate));
                if self.voices.len() == MOST_VOICES {
                    self.voices.remove(0);
                }
                self.voices.push(Voice::new(id, &spec, rate));
            }
            Instruction::Fade(id, time) => {
                self.voices.iter_mut().filter(|voice| voice.id == id).for_each(|voice| voice.fade(time, rate))
            }
            Instruction::Move(id, level, value) => {
                self.voices.iter_mut().filter(|voice| voice.id == id).for_each(|voice| voice.set(level, value, rate));
            }
            Instruction::Silence => self.voices.iter_mut().for_each(|voice| voice.cut(QUICK_FADE, rate)),
        }
    }

    /// The samples do not depend on how the frames are divided between calls.
    pub fn render(&mut self, frames: &mut [Frame]) {
        frames.fill([0.0; 2]);
        for block in frames.chunks_mut(BLOCK) {
            self.voices.retain_mut(|voice| voice.add_to(block));
            self.limiter.apply(block);
        }
    }
}
