//! Cues as values that the audio callback can take, and drop without freeing anything.

use std::sync::Arc;

use crate::arrange::Source;
use crate::bank::Keymap;
use crate::perform::{Action, Attack, Cue, NoteId};
use bpd_model::instrument::Ending;
use bpd_model::param::{Level, Levels, Moving};
use bpd_model::timbre::{Strip, Timbre};
use bpd_model::units::{Bpm, Cents, Hertz, Seconds};

/// Of one note at full velocity and the usual volume, which leaves room for chords.
const FULL_GAIN: f32 = 0.35;

#[derive(Clone, Debug)]
pub struct VoiceSpec {
    pub source: Source,
    pub sampled: Option<Arc<Keymap>>,
    /// Before any bend.
    pub hz: Option<Hertz>,
    pub timbre: Timbre,
    pub ending: Ending,
    pub strip: Strip,
    /// The velocity, from 0 to 1.
    pub force: f32,
    pub levels: Levels<f32>,
    pub bend_range: Cents,
    pub tempo: Bpm,
}

impl VoiceSpec {
    /// `None` for a note that has no velocity, or that would be over before it began.
    pub fn new(Attack { note, score, duration, tempo, .. }: &Attack) -> Option<Self> {
        let style = score.style(note);
        let voicing = score.voicing(note);
        (note.velocity > 0.0 && (duration.0 > 0.0 || voicing.ending == Ending::Rings)).then(|| Self {
            source: voicing.source,
            sampled: voicing.sampled.clone(),
            hz: note.pitch.map(|pitch| voicing.frequency(pitch).shifted(style.detune)),
            timbre: voicing.timbre,
            ending: voicing.ending,
            strip: voicing.strip,
            force: note.velocity.min(127.0) / 127.0,
            levels: note.levels,
            bend_range: style.bend_range,
            tempo: *tempo,
        })
    }

    pub fn set(&mut self, moving: Moving, value: f32) {
        match moving {
            Moving::Level(level) => self.levels[level] = value,
            Moving::Cutoff => self.timbre.cutoff = Some(Hertz(value.into())),
            // Only a MIDI instrument knows what its controllers do.
            Moving::Controller => {}
        }
    }

    pub fn gain(&self) -> f32 {
        FULL_GAIN * self.force * self.strip.gain * self.levels[Level::Volume].clamp(0.0, 127.0) / 100.0
    }

    /// From -1 on the left to 1 on the right.
    pub fn pan(&self) -> f32 {
        (Level::side(self.levels[Level::Pan]) + self.strip.pan).clamp(-1.0, 1.0)
    }

    /// A factor of the frequency.
    pub fn bend(&self) -> f64 {
        Hertz(1.0).shifted(Cents::of_bend(self.levels[Level::Bend], self.bend_range)).0
    }

    /// What has no pitch counts as middle C.
    pub fn pitch(&self) -> Hertz {
        self.hz.unwrap_or(Hertz::of_key(Keymap::MIDDLE_C, Hertz::CONCERT_A))
    }
}

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "the audio callback may not free a box")]
pub enum Instruction {
    Start(NoteId, VoiceSpec),
    Fade(NoteId, Seconds),
    Choke(NoteId),
    Move(NoteId, Moving, f32),
    Remix(NoteId, Strip),
    /// Ends every voice.
    Silence,
    /// Ends the reverb and the echoes too.
    Hush,
}

#[derive(Clone, Debug)]
pub struct Timed {
    pub at: Seconds,
    pub instruction: Instruction,
}

impl Timed {
    /// `None` for a cue that means nothing to a synthesiser.
    pub fn of(cue: &Cue) -> Option<Self> {
        let instruction = match &cue.action {
            Action::Attack(attack) => Instruction::Start(attack.id, VoiceSpec::new(attack)?),
            Action::Fade(id, time) => Instruction::Fade(*id, *time),
            Action::Choke(id) => Instruction::Choke(*id),
            Action::Move(moved) => Instruction::Move(moved.note?, moved.moving, moved.value),
            Action::Remix(id, strip) => Instruction::Remix(*id, *strip),
            Action::Silence => Instruction::Silence,
            Action::Panic => Instruction::Hush,
            _ => return None,
        };
        Some(Self { at: cue.at, instruction })
    }
}
