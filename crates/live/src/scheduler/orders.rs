//! What passes between the conductor and the scheduler.

use std::sync::Arc;

use crate::ids::{Generation, VersionId};
use crate::output::Output;
use crate::ramp::Ramp;
use crate::take::Take;
use crate::timing::{Due, Position};
use bpd_core::chance::Key;
use bpd_core::config::Quantum;
use bpd_core::perform::{Act, Knob, KnobMove, Mix, Routes, TempoMap};
use bpd_core::render::Length;
use bpd_core::units::{Beats, Bpm, Seconds};

/// From the conductor to the scheduler.
pub enum Order {
    /// Puts an output in a slot.
    Attach(usize, Box<dyn Output>),
    SendClock(Routes),
    /// Puts a take on the shelf, from which voices get their next items.
    Offer(Arc<Take>),
    Arm(Armed),
    Disarm(VersionId),
    /// A knob goes back to the piece when this version takes over, since its text has another value for it.
    ReleaseWith(VersionId, Knob),
    Transport(Due, TransportAction),
    /// The latest estimate of a followed clock.
    Follow(TempoMap),
    /// That clock has started, and its beats are those of the transport.
    Join(TempoMap),
}

/// A change for which nothing has to be derived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TransportAction {
    Play,
    Pause,
    /// Pauses, and goes back to the top of the item.
    Stop,
    Panic,
    Trigger(Key),
    Mix(Mix),
    Knob(KnobMove),
    /// If the knob has been turned since, the ramp starts from there.
    Ramp(Knob, Ramp),
    Fade {
        name: Key,
        is_in: bool,
        over: Beats,
    },
    Tempo(Bpm),
    TempoRamp(Bpm, Beats),
    Quantum(Quantum),
    Delay(Routes, Seconds),
}

/// A version that replaces the one that plays, once it is due and has a take for each voice.
#[derive(Clone, Copy, Debug)]
pub struct Armed {
    pub version: VersionId,
    pub due: Due,
    /// Whether any of its changes waits for a beat or a time.
    pub is_timed: bool,
    pub voices: usize,
    pub generation: Generation,
}

/// From the scheduler to the conductor.
#[derive(Clone, Debug)]
pub enum Feedback {
    Position(Position),
    /// An act, with the beat on which it was done.
    Did(Beats, Act),
    /// A version has taken over, and `first` is its take of the first voice. Its acts follow.
    Swapped {
        first: Arc<Take>,
        beat: Beats,
        bar: i64,
    },
    /// A version will never be swapped in.
    Dropped(VersionId),
    /// A panic that had waited for this moment has been obeyed.
    Panicked(Due),
    /// The next item was not ready, so this one is played again.
    Repeated,
    /// A voice has begun to wait for this trigger.
    Waiting(Key),
}

/// How a performance begins.
#[derive(Clone, Copy)]
pub struct Plan {
    pub quantum: Quantum,
    /// It plays in place of the written tempo, until a save changes that.
    pub tempo: Option<Bpm>,
    /// Without one, the music goes on until it is stopped.
    pub length: Option<Length>,
    /// Whether another clock gives the tempo.
    pub is_led: bool,
}
