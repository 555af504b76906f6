//! A synthesiser for files: its frames come out at the times of their instructions, and its tails are played out.

use super::{Frame, INAUDIBLE, Instruction, Synth, Timing};
use bpd_model::chance::Key;
use bpd_model::units::{SampleRate, Seconds};

const BATCH: usize = 1024;
/// Echoes with much feedback could go on for an hour, so they are faded out this long after the last note's end.
const LONGEST_TAIL: Seconds = Seconds(60.0);

pub struct Tape {
    synth: Synth,
    /// The next to come out. The first few are before the start, and are dropped.
    frame: i64,
}

impl Tape {
    pub fn new(rate: SampleRate) -> Self {
        Self { synth: Synth::new(rate, 1, Timing::AtLeisure), frame: -Synth::LATENCY }
    }

    /// One that plays only the notes of one stem, with their share of the sends.
    pub fn of_stem(stem: Key, rate: SampleRate) -> Self {
        let mut tape = Self::new(rate);
        tape.synth.stem = Some(stem);
        tape.synth.mixer.leave_out_master_chain();
        tape
    }

    pub fn is_silent(&self) -> bool {
        self.synth.is_silent()
    }

    /// How many notes it has had no room for, since this was last asked.
    pub fn take_dropped(&mut self) -> u64 {
        self.synth.take_dropped()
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
        let mut last_voice = frame;
        while !self.synth.is_silent() {
            if !self.synth.voices.is_empty() {
                last_voice = self.frame;
            } else if self.frame > last_voice + self.synth.rate.frames(LONGEST_TAIL) {
                self.synth.apply(&Instruction::Hush);
            }
            self.run_to(self.frame + Synth::LATENCY + BATCH as i64, &mut |frames| {
                held.extend(frames);
                let last = held.iter().rposition(|frame: &Frame| frame.iter().any(|sample| sample.abs() > INAUDIBLE));
                write(held.drain(..last.map_or(0, |last| last + 1)).as_slice())
            })?;
        }
        Ok(())
    }
}
