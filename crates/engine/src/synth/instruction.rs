//! Cues as values that the audio callback can take, and drop without freeing anything.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::FULL_GAIN;
use super::scored::{Names, PieceChains};
use crate::arrange::{Source, Tracks};
use crate::bank::Keymap;
use crate::perform::{Action, Attack, Cue, KnobMove, Knobs, NoteId};
use bpd_model::chance::Key;
use bpd_model::instrument::Ending;
use bpd_model::param::{Dial, Dials, Excerpt, Level, Levels, Moving};
use bpd_model::timbre::{Strip, Timbre};
use bpd_model::units::{Bpm, Cents, Decibels, Hertz, Seconds};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VoiceSpec {
    pub source: Source,
    /// It is too large to be sent with each note.
    #[serde(skip)]
    pub sampled: Option<Arc<Keymap>>,
    /// Before any bend.
    pub hz: Option<Hertz>,
    pub timbre: Timbre,
    pub ending: Ending,
    pub strip: Strip,
    /// The velocity, from 0 to 1.
    pub force: f32,
    /// What fades leave of it.
    fade: f32,
    pub levels: Levels<f32>,
    pub bend_range: Cents,
    pub tempo: Bpm,
    pub duration: Seconds,
    /// The numbers that only the built-in sound knows.
    pub dials: Dials,
    /// Whether it is a drum that a note plays higher or lower, as it would a sample.
    is_tuned_drum: bool,
    pub tracks: Tracks,
    /// Whether the next note may slide from it.
    pub is_slurred: bool,
    names: Names,
}

impl VoiceSpec {
    /// `None` for a note that has no velocity, or that would be over before it began.
    pub fn new(attack: &Attack) -> Option<Self> {
        Self::with_dials(attack, attack.note.velocity, attack.score.voicing(&attack.note).dials, |_| true)
    }

    /// For a synthesiser that follows the fades itself.
    fn unfaded(attack: &Attack) -> Option<Self> {
        Self::with_dials(attack, attack.unfaded_velocity, attack.score.voicing(&attack.note).dials, |_| true)
    }

    /// For another program, which is handed the note's own values of the dials that only bpd knows. So only those of
    /// its patch are left to translate.
    pub fn to_translate(attack: &Attack) -> Option<Self> {
        Self::with_dials(attack, attack.note.velocity, attack.score.voicing(&attack.note).of_patch, |dial| {
            !dial.is_handed_on()
        })
    }

    fn with_dials(attack: &Attack, velocity: f32, dials: Dials, is_taken: fn(Dial) -> bool) -> Option<Self> {
        let Attack { note, score, duration, tempo, turned, .. } = attack;
        let voicing = score.voicing(note);
        if velocity <= 0.0 || duration.0 <= 0.0 && voicing.ending != Ending::Rings {
            return None;
        }
        let mut spec = Self {
            source: voicing.source,
            sampled: voicing.sampled.clone(),
            hz: note.pitch.map(|pitch| voicing.frequency(pitch).shifted(voicing.detune)),
            timbre: voicing.timbre,
            ending: voicing.ending,
            strip: voicing.strip,
            force: velocity.min(127.0) / 127.0,
            fade: 1.0,
            levels: note.levels,
            bend_range: score.style(note).bend_range,
            tempo: *tempo,
            duration: *duration,
            dials,
            is_tuned_drum: voicing.is_tuned_drum,
            tracks: voicing.tracks,
            is_slurred: score.is_slurred(note),
            names: Names::InScore(score.clone(), note.player),
        };
        for (dial, number) in turned.iter().filter(|(dial, _)| is_taken(*dial)) {
            spec.set(dial.moving(), number);
        }
        Some(spec)
    }

    pub fn set(&mut self, moving: Moving, value: f32) {
        match moving {
            Moving::Level(level) => self.levels[level] = value,
            Moving::Cutoff => self.timbre.cutoff = Timbre::cutoff_at(value.into()),
            // Only a MIDI instrument knows what its controllers do.
            Moving::Controller => {}
            Moving::Dial(Dial::Resonance) => self.timbre.resonance = value.into(),
            Moving::Dial(Dial::Fader) => self.strip.level = Decibels(value),
            Moving::Dial(Dial::ReverbSend) => self.strip.reverb = value,
            Moving::Dial(Dial::DelaySend) => self.strip.delay = value,
            Moving::Dial(dial) => self.dials.set(dial, dial.clamp(value.into()) as f32),
        }
    }

    pub fn answers_to(&self, name: Key) -> bool {
        self.names.has(name)
    }

    /// As it sounds under some knobs.
    pub fn under(&self, knobs: &Knobs) -> Self {
        let answers_to = |name| self.answers_to(name);
        let mut heard = Self { fade: knobs.gain_by_names(self.tracks.piece, answers_to), ..self.clone() };
        for (dial, number) in knobs.dials_by_names(self.tracks.piece, answers_to).iter() {
            heard.set(dial.moving(), number);
        }
        heard
    }

    /// A dial that is in milliseconds.
    pub fn time(&self, dial: Dial) -> Seconds {
        Seconds::from_millis(self.dials.number(dial).into())
    }

    pub fn excerpt(&self) -> Excerpt {
        Excerpt::of(&self.dials)
    }

    /// Whether both are notes of one instrument or sample, on one track.
    pub fn is_played_with(&self, other: &Self) -> bool {
        let instrument = |spec: &Self| if let Source::Tone(own) = spec.source { Some(own.name) } else { None };
        let sample = |spec: &Self| spec.sampled.as_ref().map(Arc::as_ptr);
        self.tracks == other.tracks && instrument(self) == instrument(other) && sample(self) == sample(other)
    }

    /// Whether it slides from the note before. A drum has no pitch to slide.
    pub fn glides(&self) -> bool {
        let has_pitch = self.hz.is_some() && (self.sampled.is_some() || matches!(self.source, Source::Tone(_)));
        has_pitch && self.dials.number(Dial::Glide) > 0.0
    }

    /// Whether it ends another note by starting.
    pub fn cuts(&self, other: &Self) -> bool {
        const CLOSED_HAT: Option<u8> = Some(42);
        const OPEN_HAT: Option<u8> = Some(46);
        let key = |spec: &Self| if let Source::Stroke(stroke) = spec.source { stroke.key } else { None };
        match self.dials.get(Dial::Cut).map(f32::round) {
            Some(group) if group != 0.0 && other.dials.get(Dial::Cut).map(f32::round) == Some(group) => true,
            _ => key(self) == CLOSED_HAT && key(other) == OPEN_HAT && other.dials.get(Dial::Cut).is_none(),
        }
    }

    pub fn gain(&self) -> f32 {
        FULL_GAIN * self.force * self.fade * self.strip.gain() * self.levels[Level::Volume].clamp(0.0, 127.0) / 100.0
    }

    /// From -1 on the left to 1 on the right.
    pub fn pan(&self) -> f32 {
        (Level::side(self.levels[Level::Pan]) + self.strip.pan).clamp(-1.0, 1.0)
    }

    /// The factor by which `tune` moves its pitch, and for a tuned drum its note too.
    pub fn tuning(&self) -> f64 {
        let of_note = if self.is_tuned_drum { self.pitch().to_key() - Keymap::MIDDLE_C } else { 0.0 };
        ((f64::from(self.dials.number(Dial::Tune)) + of_note) / 12.0).exp2()
    }

    /// The factor by which its bend and its tuning move its pitch.
    pub fn bend(&self) -> f64 {
        Hertz(self.tuning()).shifted(Cents::of_bend(self.levels[Level::Bend], self.bend_range)).0
    }

    /// What has no pitch counts as middle C.
    pub fn pitch(&self) -> Hertz {
        self.hz.unwrap_or(Hertz::of_key(Keymap::MIDDLE_C, Hertz::CONCERT_A))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "the audio callback may not free a box")]
pub enum Instruction {
    Start(NoteId, VoiceSpec),
    Fade(NoteId, Seconds),
    Choke(NoteId),
    Move(NoteId, Moving, f32),
    Remix(NoteId, Strip),
    /// From now on, the chains are these.
    Chains(PieceChains),
    Knob(KnobMove),
    /// A signal moves an argument of an effect.
    Sweep(KnobMove),
    /// A note starts that goes by a name which a duck listens for.
    Onset(Key),
    /// Ends every voice.
    Silence,
    /// Ends what rings in the effects too.
    Hush,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Timed {
    pub at: Seconds,
    pub instruction: Instruction,
}

impl Timed {
    /// `None` for a cue that means nothing to a synthesiser.
    pub fn of(cue: &Cue) -> Option<Self> {
        let instruction = match &cue.action {
            Action::Attack(attack) => Instruction::Start(attack.id, VoiceSpec::unfaded(attack)?),
            Action::Fade(id, time) => Instruction::Fade(*id, *time),
            Action::Choke(id) => Instruction::Choke(*id),
            Action::Move(moved) => Instruction::Move(moved.note?, moved.moving, moved.value),
            Action::Remix(id, strip) => Instruction::Remix(*id, *strip),
            Action::Entry(part) if part.rank == 0 => Instruction::Chains(PieceChains::InScore(part.score.clone())),
            Action::Knob(moved) => Instruction::Knob(*moved),
            Action::Sweep(moved) => Instruction::Sweep(*moved),
            Action::Onset(name) => Instruction::Onset(*name),
            Action::Silence => Instruction::Silence,
            Action::Panic => Instruction::Hush,
            _ => return None,
        };
        Some(Self { at: cue.at, instruction })
    }
}
