//! A synthesiser for files: its frames come out at the times of their instructions, and its tails are played out.

use super::{Frame, INAUDIBLE, Instruction, Synth};
use bpd_model::units::SampleRate;

const BATCH: usize = 1024;

pub struct Tape {
    synth: Synth,
    /// The next to come out. The first few are before the start, and are dropped.
    frame: i64,
}

impl Tape {
    pub fn new(rate: SampleRate) -> Self {
        Self { synth: Synth::new(rate), frame: -Synth::LATENCY }
    }

    pub fn is_silent(&self) -> bool {
        self.synth.is_silent()
    }

    pub fn apply(&mut self, instruction: &Instruction) {
        self.synth.apply(instruction);
    }

    /// Runs on until an instruction would sound at `frame`.
    pub fn run_to<E>(&mut self, frame: i64, write: &mut impl FnMut(&[Frame]) -> Result<(), E>) -> Result<(), E> {
        while self.frame + Synth::LATENCY < frame {
            let batch = &mut [[0.0; 2]; BATCH][..BATCH.min((frame - Synth::LATENCY - self.frame) as usize)];
            self.synth.render(batch);
            write(&batch[batch.len().min((-self.frame).max(0) as usize)..])?;
            self.frame += batch.len() as i64;
        }
        Ok(())
    }

    /// Ends at `frame`, or later with the last sound. No voice may be held.
    pub fn finish<E>(mut self, frame: i64, write: &mut impl FnMut(&[Frame]) -> Result<(), E>) -> Result<(), E> {
        self.run_to(frame + Synth::LATENCY, write)?;
        let mut held = Vec::new();
        while !self.synth.is_silent() {
            self.run_to(self.frame + Synth::LATENCY + BATCH as i64, &mut |frames| {
                held.extend(frames);
                let last = held.iter().rposition(|frame: &Frame| frame.iter().any(|sample| sample.abs() > INAUDIBLE));
                write(held.drain(..last.map_or(0, |last| last + 1)).as_slice())
            })?;
        }
        Ok(())
    }
}
