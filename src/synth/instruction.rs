//! Cues as plain values, which the audio callback can take without owning anything.

use crate::control::Level;
use crate::perform::{Action, Attack, Cue, NoteId};
use crate::timbre::{Stroke, Timbre};
use crate::units::{Cents, Hertz, Seconds};

/// Of one note at full velocity and the usual volume, which leaves room for chords.
const FULL_GAIN: f32 = 0.35;

#[derive(Clone, Copy, Debug)]
pub enum Source {
    Tone(Hertz, Timbre),
    Stroke(Stroke),
}

#[derive(Clone, Copy, Debug)]
pub struct VoiceSpec {
    pub source: Source,
    velocity: f32,
    pub levels: [f32; 5],
    bend_range: Cents,
}

impl VoiceSpec {
    /// `None` for a note that makes no sound.
    pub fn new(Attack { note, score, duration, .. }: &Attack) -> Option<Self> {
        let patch = score.patch(note);
        let tone = note
            .pitch
            .filter(|_| duration.0 > 0.0)
            .map(|pitch| Source::Tone(pitch.hz.shifted(patch.detune), patch.timbre));
        let source = score.sound(note.sym).stroke.map(Source::Stroke).or(tone).filter(|_| note.velocity > 0.0)?;
        Some(Self { source, velocity: note.velocity.min(127.0), levels: note.levels, bend_range: patch.bend_range })
    }

    pub fn set(&mut self, level: Level, value: f32) {
        match (level, &mut self.source) {
            (Level::Cutoff, Source::Tone(_, timbre)) => timbre.cutoff = Some(Hertz(value.into())),
            _ => self.levels.get_mut(level as usize).into_iter().for_each(|own| *own = value),
        }
    }

    pub fn gain(&self) -> f32 {
        FULL_GAIN * self.velocity / 127.0 * self.levels[Level::Volume as usize].clamp(0.0, 127.0) / 100.0
    }

    /// From -1 on the left to 1 on the right.
    pub fn pan(&self) -> f32 {
        ((self.levels[Level::Pan as usize] - 64.0) / 63.0).clamp(-1.0, 1.0)
    }

    pub fn bend(&self) -> Cents {
        Cents::of_bend(self.levels[Level::Bend as usize], self.bend_range)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Start(NoteId, VoiceSpec),
    Fade(NoteId, Seconds),
    Move(NoteId, Level, f32),
    Silence,
}

#[derive(Clone, Copy, Debug)]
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
            Action::Move(moved) => Instruction::Move(moved.note?, moved.level, moved.value),
            Action::Silence => Instruction::Silence,
            _ => return None,
        };
        Some(Self { at: cue.at, instruction })
    }
}
