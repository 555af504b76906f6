//! What passes between the conductor and the scheduler.

use std::sync::Arc;

use rtrb::{Consumer, Producer};

use crate::live::take::Take;
use crate::live::timing::{Due, Position};
use crate::out::Output;
use bpd_core::chance::Key;
use bpd_core::config::Quantum;
use bpd_core::perform::{Act, Mix, Routes, TempoMap};
use bpd_core::units::{Beats, Bpm, Seconds};

pub enum Order {
    Attach(usize, Box<dyn Output>),
    SendClock(Routes),
    Offer(Arc<Take>),
    Arm(Armed),
    Disarm(u64),
    Make(Due, Gesture),
    /// The latest estimate of a followed clock.
    Lead(TempoMap),
    /// That clock has started, and its beats are those of the transport.
    Join(TempoMap),
}

/// A change for which nothing has to be derived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    Play,
    Pause,
    /// Also goes back to the top of the item.
    Stop,
    Panic,
    Trigger(Key),
    Mix(Mix),
    Tempo(Bpm),
    Quantum(Quantum),
    Delay(Routes, Seconds),
}

/// A version that replaces the one that plays, once it is due and has a take for each voice.
#[derive(Clone, Copy, Debug)]
pub struct Armed {
    pub version: u64,
    pub due: Due,
    /// Whether any of its changes waits for a beat or a time.
    pub is_timed: bool,
    pub voices: usize,
    /// How many changes it holds that had to wait. One with fewer than the version that plays would undo some.
    pub landmarks: u64,
}

#[derive(Clone, Debug)]
pub enum News {
    Position(Position),
    Did(Beats, Act),
    /// With the new take of the first voice, and the bar. Its acts follow.
    Swapped(Arc<Take>, Beats, i64),
    /// A version will never be swapped in.
    Dropped(u64),
    /// At this time, for which it had waited.
    Panicked(Due),
    /// The next item was not ready, so this one is played again.
    Repeated,
    Waiting(Key),
}

/// The conductor's end of the scheduler.
pub struct Baton {
    pub orders: Producer<Order>,
    pub news: Consumer<News>,
    /// The latest that has been read from the news.
    pub position: Position,
}

#[derive(Clone, Copy)]
pub struct Plan {
    pub quantum: Quantum,
    /// Beats the written one, until a save changes that.
    pub tempo: Option<Bpm>,
    pub items: Option<u64>,
    /// Whether another clock gives the tempo.
    pub is_led: bool,
}
