//! A series of items on the transport, and the change from one version of a piece to the next.

use std::sync::Arc;

use crate::perform::{Playhead, Routes, Sequencer};
use crate::score::Score;
use crate::units::Beats;

/// The conductor offers no more than half of this for each of two versions.
pub const MOST_TAKES: usize = 256;

/// One item of one version of the piece, ready to play. The conductor holds each until the scheduler has let go of
/// it, so that the scheduler never frees one.
#[derive(Debug)]
pub struct Take {
    pub version: u64,
    pub number: u64,
    pub score: Arc<Score>,
    /// For each actor.
    pub routes: Arc<[Routes]>,
}

pub struct Lane {
    pub take: Arc<Take>,
    pub head: Playhead,
    /// The version that waits for a boundary.
    pub pending: Option<u64>,
    offered: Vec<Arc<Take>>,
}

impl Lane {
    pub fn new(take: Arc<Take>, sequencer: &mut Sequencer) -> Self {
        let head = sequencer.place(take.score.clone(), Some(take.routes.clone()), Beats::ZERO);
        Self { take, head, pending: None, offered: Vec::with_capacity(MOST_TAKES) }
    }

    pub fn offer(&mut self, take: Arc<Take>) {
        let (present, pending) = (&self.take, self.pending);
        let is_wanted = |other: &Take| {
            other.number >= present.number && (other.version == present.version || Some(other.version) == pending)
        };
        self.offered.retain(|old| is_wanted(old) && (old.version, old.number) != (take.version, take.number));
        if is_wanted(&take) && self.offered.len() < MOST_TAKES {
            self.offered.push(take);
        }
    }

    fn offered(&self, version: u64, number: u64) -> Option<Arc<Take>> {
        self.offered.iter().find(|take| (take.version, take.number) == (version, number)).cloned()
    }

    pub fn next(&self) -> Option<Arc<Take>> {
        self.offered(self.take.version, self.take.number + 1)
    }

    /// The pending version's take of an item.
    pub fn replacement(&self, number: u64) -> Option<Arc<Take>> {
        self.offered(self.pending?, number)
    }

    pub fn begin(&mut self, take: Arc<Take>, origin: Beats, sequencer: &mut Sequencer) {
        self.head = sequencer.place(take.score.clone(), Some(take.routes.clone()), origin);
        self.pending.take_if(|pending| *pending == take.version);
        self.take = take;
    }
}

/// The bar lines. A change of meter starts them afresh from the last one.
#[derive(Clone, Copy)]
pub struct Bars {
    start: Beats,
    pub length: Beats,
    /// Of the bar at `start`.
    number: i64,
}

impl Bars {
    pub fn new(length: Beats) -> Self {
        Self { start: Beats::ZERO, length, number: 0 }
    }

    /// The number of the bar that holds a beat, and how far into it the beat is.
    pub fn locate(&self, beat: Beats) -> (i64, Beats) {
        (self.number + (beat - self.start).count(self.length), (beat - self.start).modulo(self.length))
    }

    pub fn next_line(&self, beat: Beats) -> Beats {
        self.start + (beat - self.start).round_up_to(self.length)
    }

    pub fn next_beat(&self, beat: Beats) -> Beats {
        let (_, within) = self.locate(beat);
        beat - within + within.round_up_to(Beats::ONE).min(self.length)
    }

    pub fn change(&mut self, beat: Beats, length: Beats) {
        let (number, within) = self.locate(beat);
        if length != self.length {
            *self = Self { start: beat - within, length, number };
        }
    }

    /// Where an item of this length starts, when at `beat` it takes over from one that started at `origin`.
    /// The position is kept, and wraps; an item of whole bars moves to the nearest bar line.
    pub fn origin_after_swap(&self, origin: Beats, length: Beats, beat: Beats) -> Beats {
        let is_whole_bars = length.modulo(self.length) == Beats::ZERO;
        let wrapped = |origin: Beats| beat - (beat - origin).modulo(length);
        if is_whole_bars {
            wrapped(self.start + (wrapped(origin) - self.start).round_to(self.length))
        } else {
            wrapped(origin)
        }
    }
}
