//! Scores to timed cues. Files and devices get theirs from this one sequencer, so both hold the same music.

mod sequencer;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub use sequencer::{Playhead, QUICK_FADE, Sequencer};

use crate::control::{Level, Message};
use crate::score::{Note, Score};
use crate::units::{Beats, Bpm, Seconds};

/// Tells a sounding note from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NoteId(pub u64);

/// One bit for each output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Routes(pub u32);

impl Routes {
    pub const ALL: Routes = Routes(u32::MAX);
}

/// Where an actor's notes go. It is muted from another thread, so that this acts at once.
#[derive(Debug)]
pub struct Wiring {
    routes: Routes,
    is_muted: AtomicBool,
}

impl Wiring {
    pub fn new(routes: Routes) -> Self {
        Self { routes, is_muted: false.into() }
    }

    pub fn mute(&self, is_muted: bool) {
        self.is_muted.store(is_muted, Ordering::Relaxed);
    }
}

#[derive(Clone, Debug)]
pub struct Cue {
    pub at: Seconds,
    pub beat: Beats,
    pub action: Action,
}

#[derive(Clone, Debug)]
pub enum Action {
    Attack(Attack),
    /// The note's sound dies away over this time. That ends at its `Release`, unless the pedal holds it.
    Fade(NoteId, Seconds),
    Release(NoteId),
    Move(Move),
    Message(Message),
    /// After a jump into a score, the messages in force come between these two. Pedals not among them are lifted.
    BeginChase,
    EndChase,
    /// At once, and ahead of all that has been cued: everything stops.
    Silence,
    Pulse(Pulse),
}

#[derive(Clone, Debug)]
pub struct Attack {
    pub id: NoteId,
    pub note: Note,
    /// At the present tempo.
    pub duration: Seconds,
    pub tempo: Bpm,
    pub score: Arc<Score>,
}

/// One value of a glide.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub note: Option<NoteId>,
    pub channel: u16,
    pub level: Level,
    pub controller: u8,
    pub value: f32,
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
    /// Of the piece.
    pub version: u64,
    pub tempo: Bpm,
}

/// Beats become seconds here and nowhere else, each from its absolute position, so no error adds up.
#[derive(Clone, Copy, Debug)]
pub struct TempoMap {
    pub beat: Beats,
    pub time: Seconds,
    pub tempo: Bpm,
}

impl TempoMap {
    pub fn time_of(&self, beat: Beats) -> Seconds {
        self.time + self.tempo.time_of(beat - self.beat)
    }

    pub fn beat_at(&self, time: Seconds) -> Beats {
        self.beat + self.tempo.beats_in(time - self.time)
    }

    pub fn change(&mut self, beat: Beats, tempo: Bpm) {
        if tempo != self.tempo {
            *self = Self { beat, time: self.time_of(beat), tempo };
        }
    }
}

/// Each score with the map of its start: they follow one another, each at its own tempo.
pub fn in_turn(scores: &[Arc<Score>]) -> impl Iterator<Item = (&Arc<Score>, Beats, TempoMap)> {
    let (mut start, mut map) = (Beats::ZERO, TempoMap { beat: Beats::ZERO, time: Seconds(0.0), tempo: Bpm::DEFAULT });
    scores.iter().map(move |score| {
        map.change(start, score.tempo);
        let placed = (score, start, map);
        start = start + score.length;
        placed
    })
}

/// When the last of the scores ends, final rests included.
pub fn end_of(scores: &[Arc<Score>]) -> (Beats, Seconds) {
    in_turn(scores).last().map_or((Beats::ZERO, Seconds(0.0)), |(score, start, map)| {
        (start + score.length, map.time_of(start + score.length))
    })
}

/// Plays scores in turn from time 0, with no clock.
pub fn offline(scores: &[Arc<Score>], mut sink: impl FnMut(&Cue)) {
    let mut sequencer = Sequencer::unbounded();
    let mut sink = |cue: &Cue, _| sink(cue);
    let mut last = None;
    for (score, start, map) in in_turn(scores) {
        let mut head = sequencer.place(score.clone(), None, start);
        sequencer.finish(&mut head, &map, &mut sink);
        last = Some(map);
    }
    if let Some(map) = last {
        sequencer.settle(Beats::NEVER, &map, &mut sink);
    }
}
