//! Cues to samples, for files and for devices alike. Once made, a synthesiser never allocates.
//!
//! Everything is rendered in whole blocks, which the compiler vectorises. Each voice has blocks of its own, which
//! begin at its onset, so a note still starts on its sample.

mod echo;
mod envelope;
mod filter;
mod fm;
mod instruction;
mod limiter;
mod line;
mod mixer;
mod modal;
mod reverb;
mod sampler;
mod stroke;
mod tape;
mod tone;
mod voice;
mod wavetable;

pub use instruction::{Instruction, Timed, VoiceSpec};
pub use tape::Tape;

use crate::perform::{NoteId, QUICK_FADE};
use bpd_model::units::{SampleRate, Seconds};
use mixer::BusMixer;
use voice::Voice;

/// Left and right.
pub type Frame = [f32; 2];
type Block = [f32; BLOCK];

const BLOCK: usize = 64;
/// Beyond this many, the quietest fades out.
const POLYPHONY: usize = 256;
/// Room for those that are fading out.
const MOST_VOICES: usize = 2 * POLYPHONY;
/// Added where a value decays towards 0, because arithmetic on the smallest floats is very slow.
const ABOVE_DENORMALS: f32 = 1e-15;
/// A sound has ended once it is below the least step of a 16-bit file.
const INAUDIBLE: f32 = 1e-5;

/// For each frame, in a fall by 60 dB over a time.
fn decay_factor(time: Seconds, rate: SampleRate) -> f64 {
    0.001_f64.powf((time.0 * f64::from(rate.0)).max(1.0).recip())
}

/// A straight line from the value before the block to the one at its last frame.
fn ramp(from: f32, to: f32) -> Block {
    std::array::from_fn(|index| from + (to - from) * ((index as i32 + 1) as f32 / BLOCK as f32))
}

pub fn peak(samples: &[f32]) -> f32 {
    // The bits of floats that are not negative are in the same order as their values, and this way vectorises.
    f32::from_bits(samples.iter().map(|sample| sample.abs().to_bits() as i32).max().unwrap_or(0) as u32)
}

pub struct Synth {
    rate: SampleRate,
    voices: Vec<Voice>,
    mixer: BusMixer,
    /// It is given out while the instructions for a later one are gathered.
    block: [Frame; BLOCK],
    given: usize,
    is_silent: bool,
}

impl Synth {
    /// Frames from an instruction to its sound: a block in which to gather, and one in which the limiter looks ahead.
    pub const LATENCY: i64 = 2 * BLOCK as i64;

    pub fn new(rate: SampleRate) -> Self {
        wavetable::prepare();
        let voices = Vec::with_capacity(MOST_VOICES);
        let mixer = BusMixer::new(rate);
        Self { rate, voices, mixer, block: [[0.0; 2]; BLOCK], given: 0, is_silent: true }
    }

    /// Whether every tail has ended.
    pub fn is_silent(&self) -> bool {
        self.is_silent
    }

    pub fn apply(&mut self, instruction: &Instruction) {
        let now = self.given;
        match instruction {
            Instruction::Start(id, spec) => self.start(*id, spec),
            Instruction::Fade(id, time) => self.each(*id, |voice| voice.fade(*time, now)),
            Instruction::Choke(id) => self.each(*id, |voice| voice.cut(QUICK_FADE)),
            Instruction::Move(id, moving, value) => self.each(*id, |voice| voice.set(*moving, *value)),
            Instruction::Remix(id, strip) => self.each(*id, |voice| voice.remix(*strip)),
            Instruction::Silence => {
                for voice in self.voices.iter_mut() {
                    voice.cut(QUICK_FADE);
                }
            }
            Instruction::Hush => {
                self.apply(&Instruction::Silence);
                self.mixer.hush();
            }
        }
    }

    fn each(&mut self, id: NoteId, change: impl FnMut(&mut Voice)) {
        self.voices.iter_mut().filter(|voice| voice.id == id).for_each(change);
    }

    fn start(&mut self, id: NoteId, spec: &VoiceSpec) {
        // The blocks start anew after a silence, so the same music gives the same samples whenever it begins.
        if std::mem::take(&mut self.is_silent) {
            self.given = 0;
        }
        let quietest = |voices: &[Voice], is_cut: bool| {
            let these = (0..voices.len()).filter(|index| voices[*index].is_cut == is_cut);
            these.min_by(|one, other| voices[*one].loudness().total_cmp(&voices[*other].loudness()))
        };
        if self.voices.len() >= POLYPHONY
            && self.voices.iter().filter(|voice| !voice.is_cut).count() >= POLYPHONY
            && let Some(index) = quietest(&self.voices, false)
        {
            self.voices[index].cut(QUICK_FADE);
        }
        // So many notes have started within one fade that this one will not be missed.
        if self.voices.len() == MOST_VOICES {
            return;
        }
        if spec.strip.delay > 0.0 {
            self.mixer.echo_at(spec.tempo);
        }
        if let Some(keymap) = &spec.sampled {
            for (_, zone) in keymap.zones_for(spec.pitch(), spec.force).filter(|(_, zone)| zone.exclusive_class != 0) {
                for voice in &mut self.voices {
                    voice.silence_class(keymap, zone.exclusive_class);
                }
            }
        }
        self.voices.extend(Voice::new(id, spec, self.given, self.rate));
    }

    /// The samples do not depend on how the frames are divided between calls.
    pub fn render(&mut self, mut frames: &mut [Frame]) {
        while !frames.is_empty() && !self.is_silent {
            let part;
            (part, frames) = frames.split_at_mut(frames.len().min(BLOCK - self.given));
            part.copy_from_slice(&self.block[self.given..][..part.len()]);
            self.given += part.len();
            if self.given == BLOCK {
                self.next_block();
            }
        }
        frames.fill([0.0; 2]);
    }

    fn next_block(&mut self) {
        let had_voices = !self.voices.is_empty();
        for index in (0..self.voices.len()).rev() {
            if !self.voices[index].add_to(&mut self.mixer.buses) {
                self.voices.swap_remove(index);
            }
        }
        let is_ringing = self.mixer.mix(&mut self.block);
        self.given = 0;
        self.is_silent = !had_voices && !is_ringing;
    }
}
