//! Cues to samples, for files and for devices alike. Once made, one for a device never allocates.
//!
//! Everything is rendered in whole blocks, which the compiler vectorises. Each voice has blocks of its own, which
//! begin at its onset, so a note still starts on its sample.

mod drive;
mod effects;
mod envelope;
mod excerpt;
mod filter;
mod fm;
mod instruction;
mod limiter;
mod line;
mod mixer;
mod modal;
mod pairing;
mod rack;
mod sampler;
mod scored;
mod sinc;
mod smooth;
mod standing;
mod stroke;
mod tape;
mod tone;
mod track;
mod voice;
mod wavetable;

pub use instruction::{Instruction, Timed, VoiceSpec};
pub use mixer::{MOST_TRACKS, TrackLevel};
pub use scored::PieceChains;
pub use standing::Standing;
pub use tape::Tape;

use crate::perform::{Knob, Knobs, NoteId, QUICK_FADE};
use bpd_model::chance::Key;
use bpd_model::effect::Chain;
use bpd_model::param::Dial;
use bpd_model::units::{SampleRate, Seconds};
use mixer::Mixer;
use voice::{Start, Voice};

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
/// Of one note at full velocity and the usual volume, which leaves room for chords.
const FULL_GAIN: f32 = 0.35;
/// In this time a note ends that another of its group cuts.
const CUT: Seconds = Seconds::from_millis(6.0);

/// For each frame, in a fall by 60 dB over a time.
fn decay_factor(time: Seconds, rate: SampleRate) -> f64 {
    0.001_f64.powf((time.0 * f64::from(rate.0)).max(1.0).recip())
}

/// A straight line from the value before the block to the one at its last frame.
fn ramp(from: f32, to: f32) -> Block {
    std::array::from_fn(|index| from + (to - from) * ((index as i32 + 1) as f32 / BLOCK as f32))
}

pub fn peak(samples: &[f32]) -> f32 {
    const LANES: usize = 16;
    // Unlike `max`, this is one instruction for several samples.
    let louder = |peak: f32, sample: &f32| if sample.abs() > peak { sample.abs() } else { peak };
    let (chunks, rest) = samples.as_chunks::<LANES>();
    let mut peaks = [0.0; LANES];
    for chunk in chunks {
        for (peak, sample) in peaks.iter_mut().zip(chunk) {
            *peak = louder(*peak, sample);
        }
    }
    peaks.iter().chain(rest).fold(0.0, louder)
}

/// Whether a synthesiser has to keep up with a device, and so may not allocate.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Timing {
    RealTime,
    AtLeisure,
}

pub struct Synth {
    rate: SampleRate,
    voices: Vec<Voice>,
    mixer: Mixer,
    /// The only stem that it plays, if it does not play all.
    stem: Option<Key>,
    /// It is given out while the instructions for a later one are gathered. It has a frame of each pair in turn.
    block: Vec<Frame>,
    given: usize,
    /// Frames since the first note, once there has been one.
    frame: Option<i64>,
    is_silent: bool,
    /// Notes for which there was no room.
    dropped: u64,
}

impl Synth {
    /// Frames from an instruction to its sound: a block in which to gather, and one in which the limiter looks ahead.
    pub const LATENCY: i64 = 2 * BLOCK as i64;

    /// One for a device with so many pairs of channels. A track that asks for another pair plays on the first.
    pub fn for_device(rate: SampleRate, pairs: usize) -> Self {
        wavetable::prepare();
        sinc::prepare();
        drive::prepare();
        Self::new(rate, pairs.clamp(1, Chain::MOST_PAIRS), Timing::RealTime)
    }

    fn new(rate: SampleRate, pairs: usize, timing: Timing) -> Self {
        Self {
            rate,
            voices: Vec::with_capacity(MOST_VOICES),
            mixer: Mixer::new(rate, pairs, timing),
            stem: None,
            block: vec![[0.0; 2]; BLOCK * pairs],
            given: 0,
            frame: None,
            is_silent: true,
            dropped: 0,
        }
    }

    pub fn pairs(&self) -> usize {
        self.block.len() / BLOCK
    }

    /// Whether every tail has ended.
    pub fn is_silent(&self) -> bool {
        self.is_silent
    }

    /// How many notes it has had no room for, since this was last asked.
    pub fn take_dropped(&mut self) -> u64 {
        std::mem::take(&mut self.dropped)
    }

    /// The tracks that have sounded since this was last asked.
    pub fn take_levels(&mut self) -> impl Iterator<Item = TrackLevel> {
        self.mixer.take_levels()
    }

    pub fn apply(&mut self, instruction: &Instruction) {
        let now = self.given;
        let frame = self.frame.unwrap_or(0);
        self.mixer.heed(instruction);
        match instruction {
            Instruction::Start(id, spec) => self.start(*id, spec),
            Instruction::Fade(id, time) => self.each(*id, |voice, _| voice.fade(*time, frame, now)),
            Instruction::Choke(id) => self.each(*id, |voice, _| voice.cut(QUICK_FADE)),
            Instruction::Move(id, moving, value) => self.each(*id, |voice, knobs| {
                voice.spec.set(*moving, *value);
                voice.follow(knobs);
            }),
            Instruction::Remix(id, strip) => self.each(*id, |voice, knobs| {
                voice.spec.strip = *strip;
                voice.follow(knobs);
            }),
            Instruction::Knob(moved) => {
                let is_moved = |voice: &&mut Voice| match moved.knob {
                    Knob::Dial(owner, _) | Knob::Fade(owner) => voice.spec.answers_to(owner),
                    Knob::Crossfade(_) => true,
                    Knob::Socket(..) => false,
                };
                for voice in self.voices.iter_mut().filter(is_moved) {
                    voice.follow(&self.mixer.standing.knobs);
                }
            }
            Instruction::Chains(_) | Instruction::Sweep(_) => {}
            Instruction::Onset(name) => self.mixer.note_onset(*name, *self.frame.get_or_insert(0)),
            Instruction::Silence => {
                for voice in self.voices.iter_mut() {
                    voice.cut(QUICK_FADE);
                }
            }
            Instruction::Hush if self.is_silent => {}
            Instruction::Hush => {
                self.apply(&Instruction::Silence);
                self.mixer.hush();
            }
        }
    }

    fn each(&mut self, id: NoteId, mut change: impl FnMut(&mut Voice, &Knobs)) {
        for voice in self.voices.iter_mut().filter(|voice| voice.id == id) {
            change(voice, &self.mixer.standing.knobs);
        }
    }

    fn start(&mut self, id: NoteId, spec: &VoiceSpec) {
        let frame = *self.frame.get_or_insert(0);
        let heard = spec.under(&self.mixer.standing.knobs);
        self.mixer.tempo = spec.tempo;
        if heard.glides() && self.slide(id, spec, frame) {
            return;
        }
        self.end_rivals(&heard, frame);
        if self.stem.is_some_and(|stem| stem != spec.tracks.stem) {
            return;
        }
        // The blocks start anew after a silence, so the same music gives the same samples whenever it begins.
        if std::mem::take(&mut self.is_silent) {
            self.given = 0;
        }
        let copies = heard.dials.number(Dial::Unison).round() as usize;
        for copy in 0..copies {
            let start = Start { id, copy: (copy, copies), frame, offset: self.given, rate: self.rate };
            if !self.make_room() {
                self.dropped += u64::from(copy == 0);
            } else if let Some(voice) = Voice::new(spec, &heard, start, || self.mixer.join(spec.tracks)) {
                self.voices.push(voice);
            }
        }
    }

    /// Gives whether there was a voice to go on from. The tails of any earlier notes end.
    fn slide(&mut self, id: NoteId, spec: &VoiceSpec, frame: i64) -> bool {
        let is_of_line =
            |voice: &Voice| voice.spec.is_played_with(spec) && (voice.spec.is_slurred || voice.spec.glides());
        let last = self.voices.iter().find(|voice| is_of_line(voice) && voice.reaches(frame)).map(|voice| voice.id);
        for voice in self.voices.iter_mut().filter(|voice| is_of_line(voice) && !voice.is_cut) {
            if Some(voice.id) == last {
                voice.slide_to(id, spec, &self.mixer.standing.knobs);
            } else {
                voice.cut(QUICK_FADE);
            }
        }
        last.is_some()
    }

    /// Ends the notes that cannot sound beside a new one. Those of a chord do not end each other.
    fn end_rivals(&mut self, new: &VoiceSpec, frame: i64) {
        for voice in self.voices.iter_mut().filter(|voice| voice.has_begun_before(frame) && new.cuts(&voice.spec)) {
            voice.cut(CUT);
        }
        let Some(keymap) = &new.sampled else { return };
        for (_, zone) in keymap.zones_for(new.pitch(), new.force).filter(|(_, zone)| zone.exclusive_class != 0) {
            for voice in &mut self.voices {
                voice.silence_class(keymap, zone.exclusive_class);
            }
        }
    }

    /// Gives `false` if so many notes have started within one fade that another will not be missed.
    fn make_room(&mut self) -> bool {
        if self.voices.len() >= POLYPHONY && self.voices.iter().filter(|voice| !voice.is_cut).count() >= POLYPHONY {
            let uncut = self.voices.iter_mut().filter(|voice| !voice.is_cut);
            if let Some(quietest) = uncut.min_by(|one, other| one.loudness().total_cmp(&other.loudness())) {
                quietest.cut(QUICK_FADE);
            }
        }
        self.voices.len() < MOST_VOICES
    }

    /// Gives a frame of each pair in turn. The samples do not depend on how the frames are divided between calls.
    pub fn render(&mut self, mut frames: &mut [Frame]) {
        let pairs = self.pairs();
        while frames.len() >= pairs {
            let count =
                if self.is_silent { frames.len() / pairs } else { (frames.len() / pairs).min(BLOCK - self.given) };
            let part;
            (part, frames) = frames.split_at_mut(count * pairs);
            self.frame = self.frame.map(|frame| frame + count as i64);
            if self.is_silent {
                return part.fill([0.0; 2]);
            }
            part.copy_from_slice(&self.block[self.given * pairs..][..part.len()]);
            self.given += count;
            if self.given == BLOCK {
                self.next_block();
            }
        }
    }

    fn next_block(&mut self) {
        let had_voices = !self.voices.is_empty();
        for index in (0..self.voices.len()).rev() {
            let track = self.voices[index].track;
            if !self.voices[index].add_to(self.mixer.buses(track)) {
                self.voices.swap_remove(index);
                self.mixer.leave(track);
            }
        }
        let is_ringing = self.mixer.mix(self.frame.unwrap_or(0) - BLOCK as i64, &mut self.block);
        self.given = 0;
        self.is_silent = !had_voices && !is_ringing;
    }
}
