//! Scores to timed cues. Files and devices get theirs from this one sequencer, so both hold the same music.

mod ensemble;
mod grid;
mod knobs;
mod mixer;
mod music;
mod sequencer;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use ensemble::{Act, Ensemble};
pub use grid::{Bars, TempoMap};
pub use knobs::{Knob, KnobMove, Knobs};
pub use mixer::{Mix, Mixer};
pub use music::{Music, MusicBuilder, Placed, Section};
pub use sequencer::{Playhead, QUICK_FADE};

use serde::{Deserialize, Serialize};

use crate::arrange::Playable;
use crate::score::Note;
use bpd_model::chance::Key;
use bpd_model::control::{Message, Transport};
use bpd_model::grammar::{OriginId, Voice};
use bpd_model::param::{Dials, Levels, Moving, Param, Value, Values};
use bpd_model::timbre::Strip;
use bpd_model::units::{Beats, Bpm, Cents, Seconds};

pub type Sink<'a> = dyn FnMut(&Cue, Routes) + 'a;

/// Tells a sounding note from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct NoteId(u64);

impl NoteId {
    /// `pass` counts the scores that have been begun.
    fn new(pass: u64, serial: u32) -> Self {
        Self(pass << 32 | u64::from(serial))
    }
}

/// One bit for each output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Routes(pub u32);

impl Routes {
    pub const ALL: Routes = Routes(u32::MAX);
}

/// One item of one voice, ready to play.
#[derive(Debug)]
pub struct Part {
    pub voice: Key,
    /// The index of its voice. The first gives the tempo and the bar.
    pub rank: usize,
    pub number: u64,
    pub score: Arc<Playable>,
    /// The outputs of each actor, and then of each number of `_part` that has its own. Without it, all go everywhere.
    pub routes: Option<Arc<[Routes]>>,
}

impl Part {
    pub fn new(rank: usize, number: u64, score: Arc<Playable>, routes: Option<Arc<[Routes]>>) -> Arc<Self> {
        Arc::new(Self { voice: voice_key(&score.voice), rank, number, score, routes })
    }
}

pub fn voice_key(voice: &Voice) -> Key {
    voice.as_deref().map(Key::of_text).unwrap_or_default()
}

#[derive(Clone, Debug)]
pub struct Cue {
    pub at: Seconds,
    pub beat: Beats,
    pub action: Action,
}

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a box would be allocated on the scheduler's thread")]
pub enum Action {
    Attack(Attack),
    /// The note's sound dies away over this time. That ends at its `Release`, unless the pedal holds it.
    Fade(NoteId, Seconds),
    /// The note is cut short: its sound ends quickly, even if it would ring on.
    Choke(NoteId),
    /// A later score has the same note at another place in the mix.
    Remix(NoteId, Strip),
    Release(NoteId),
    Move(Move),
    Message(Message),
    /// It is for synthesisers, and overtakes the cues that are on their way to them. The other outputs learn of a knob
    /// from attacks and moves.
    Knob(KnobMove),
    /// A signal moves an argument of an effect.
    Sweep(KnobMove),
    /// A note starts that goes by a name which a duck listens for. It is cued wherever that note is sent.
    Onset(Key),
    /// After a jump into a score, the messages in force come between these two. Pedals not among them are lifted.
    BeginChase,
    EndChase,
    /// At once, and ahead of all that has been cued: everything stops.
    Silence,
    /// Follows a silence. It also ends what bpd does not know to be sounding.
    Panic,
    Pulse(Pulse),
    /// An item starts to sound, or takes over from another.
    Entry(Arc<Part>),
    /// Retuned notes are to come, whose bends need this range. MIDI makes ready for them.
    AnnounceZone(Cents),
    Clock(Clock),
}

impl Cue {
    pub fn at_once(action: Action) -> Self {
        Self { at: Seconds(0.0), beat: Beats::ZERO, action }
    }

    pub fn is_at_once(&self) -> bool {
        self.at == Seconds(0.0)
    }
}

/// MIDI's messages for keeping time together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Tick,
    Start,
    Continue,
    Stop,
    /// In sixteenths.
    Position(u16),
}

impl From<Transport> for Clock {
    fn from(transport: Transport) -> Self {
        match transport {
            Transport::Start => Self::Start,
            Transport::Continue => Self::Continue,
            Transport::Stop => Self::Stop,
        }
    }
}

impl Clock {
    pub const TICKS_A_BEAT: u32 = 24;
    pub const TICKS_A_SIXTEENTH: u32 = 6;
}

#[derive(Clone, Debug)]
pub struct Attack {
    pub id: NoteId,
    pub note: Note,
    pub origin: OriginId,
    /// At the present tempo.
    pub duration: Seconds,
    pub tempo: Bpm,
    pub score: Arc<Playable>,
    /// What knobs give it. Its `note` has their levels already.
    pub turned: Dials,
    /// Its `note` has what fades leave of this. The built-in sound fades by itself, also while the note sounds.
    pub unfaded_velocity: f32,
}

impl Attack {
    /// Which levels are set for it. The others are left as the instrument has them.
    pub fn sets_level(&self) -> Levels<bool> {
        self.score.levels_set_under(&self.turned)
    }

    /// The values that its note carries, under the knobs. Those of its patch are not among them.
    pub fn own_values(&self) -> Values {
        self.under_knobs(&self.score.style(&self.note).values)
    }

    /// The same, with those of its patch.
    pub fn all_values(&self) -> Values {
        let patch = self.score.voicing(&self.note).patch.as_ref();
        patch.map_or_else(|| self.own_values(), |patch| self.under_knobs(&patch.values))
    }

    fn under_knobs(&self, values: &Values) -> Values {
        let turned = self.turned.iter().filter(|(dial, _)| !matches!(dial.moving(), Moving::Level(_)));
        values.under(&turned.map(|(dial, number)| (dial.param(), Value::Number(number.into()))).collect())
    }

    /// The values in force at its note.
    pub fn params(&self) -> Vec<(Param, Value)> {
        self.score.params_under(&self.note, &self.turned)
    }
}

/// One value of a glide.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub note: Option<NoteId>,
    pub channel: u16,
    pub moving: Moving,
    pub controller: u8,
    pub value: f32,
    /// If this is the first value of a glide, the value at which that ends.
    pub bound_for: Option<f32>,
    /// Up to this beat the glide keeps its channel, whatever other notes on it ask for.
    pub until: Beats,
    /// Whether another follows so soon that a slow output may leave it out.
    pub may_be_thinned: bool,
}

/// A beat of live play.
#[derive(Clone, Copy, Debug)]
pub struct Pulse {
    /// Both count from 0.
    pub bar: i64,
    pub beat_in_bar: i64,
    pub item: u64,
    pub tempo: Bpm,
}
