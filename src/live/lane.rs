//! A series of items on the transport, and the change from one version of a piece to the next.

use std::sync::Arc;

use crate::chance::Key;
use crate::perform::{Playhead, Sequencer, TempoMap, Wiring};
use crate::score::{Score, Wait};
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
    pub routes: Arc<[Wiring]>,
}

pub struct Lane {
    pub take: Arc<Take>,
    pub head: Playhead,
    /// The version that waits for a boundary.
    pub pending: Option<u64>,
    /// Whether that one does not wait.
    pub is_urgent: bool,
    offered: Vec<Arc<Take>>,
    /// Among the score's waits, the first that has not been passed.
    next_wait: usize,
    /// While the lane holds at that wait: the beat on which it goes on.
    pub hold: Option<Beats>,
}

impl Lane {
    pub fn new(take: Arc<Take>, sequencer: &mut Sequencer) -> Self {
        let head = sequencer.place(take.score.clone(), Some(take.routes.clone()), Beats::ZERO);
        Self {
            take,
            head,
            pending: None,
            offered: Vec::with_capacity(MOST_TAKES),
            is_urgent: false,
            next_wait: 0,
            hold: None,
        }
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
        (self.take, self.next_wait, self.hold) = (take, 0, None);
    }

    /// Takes over in the middle of an item. A wait that the new one has at the same place goes on holding.
    pub fn swap(&mut self, take: Arc<Take>, at: Beats, bars: &Bars, sequencer: &mut Sequencer) {
        let place = |wait: &Wait| (wait.date, wait.trigger);
        let (held, hold) = (self.hold.and(self.wait()).map(place), self.hold);
        let kept = take.score.waits.iter().position(|wait| Some(place(wait)) == held);
        // An item that only has new values keeps its very place.
        let is_in_place = kept.is_some()
            || (take.score.length == self.take.score.length && (self.is_urgent || !take.score.waits.is_empty()));
        let origin = if is_in_place {
            self.head.origin
        } else {
            bars.origin_after_swap(self.head.origin, take.score.length, at)
        };
        let passed_here = self.take.score.waits[..self.next_wait]
            .iter()
            .rev()
            .take_while(|wait| self.head.origin + wait.date == at)
            .count();
        self.begin(take, origin, sequencer);
        let waits = &self.take.score.waits;
        let (first, after) = (
            waits.partition_point(|wait| origin + wait.date < at),
            waits.partition_point(|wait| origin + wait.date <= at),
        );
        (self.next_wait, self.hold) = (kept.unwrap_or(after.min(first + passed_here)), kept.and(hold));
    }

    fn wait(&self) -> Option<&Wait> {
        self.take.score.waits.get(self.next_wait)
    }

    /// The beat at which the lane next stops or goes on.
    pub fn next_turn(&self) -> Beats {
        self.hold.unwrap_or_else(|| {
            self.wait().map_or(Beats::NEVER, |wait| self.head.origin + wait.date).min(self.head.end())
        })
    }

    /// Ends a hold that is over, and gives the trigger of one that begins.
    pub fn heed_waits(&mut self, at: Beats, bars: &Bars, map: &TempoMap) -> Option<Key> {
        loop {
            match self.hold {
                Some(until) if until > at => return None,
                Some(_) => (self.next_wait, self.hold) = (self.next_wait + 1, None),
                None => {}
            }
            let &Wait { timeout, trigger, .. } = self.wait().filter(|wait| self.head.origin + wait.date <= at)?;
            let until =
                *self.hold.insert(timeout.map_or(Beats::NEVER, |time| bars.next_beat(at + map.tempo.beats_in(time))));
            if until > at {
                return Some(trigger);
            }
        }
    }

    /// Of waits in a chain, each but the last is passed at once, so that no trigger is lost between two beats.
    pub fn fire(&mut self, trigger: Key, at: Beats, bars: &Bars) {
        let Some((until, wait)) = self.hold.zip(self.wait().filter(|wait| wait.trigger == trigger)) else { return };
        if self.take.score.waits.get(self.next_wait + 1).is_some_and(|next| next.date == wait.date) {
            self.hold = Some(at);
        } else {
            self.hold = Some(until.min(bars.next_beat(at)));
        }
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
