//! For each voice, the take that plays and the wait that holds it; and the takes that may come next.

use std::sync::Arc;

use super::News;
use super::stage::Stage;
use crate::live::take::Take;
use bpd_core::chance::Key;
use bpd_core::grammar::MOST_VOICES;
use bpd_core::perform::{Act, Ensemble};
use bpd_core::score::Wait;
use bpd_core::units::Beats;

pub const SHELF_ROOM: usize = 2048;

pub struct Lane {
    pub take: Arc<Take>,
    /// Items that it has finished.
    pub played: u64,
    /// Among the score's waits, the first that has not been passed.
    pub next_wait: usize,
    /// While the lane holds at that wait: the beat on which it goes on.
    pub hold: Option<Beats>,
}

impl Lane {
    pub fn voice(&self) -> Key {
        self.take.part.voice
    }

    pub fn waits(&self) -> &[Wait] {
        &self.take.part.score.waits
    }

    pub fn wait(&self) -> Option<&Wait> {
        self.waits().get(self.next_wait)
    }

    pub fn origin(&self, ensemble: &Ensemble) -> Beats {
        ensemble.head(self.voice()).map_or(Beats::NEVER, |head| head.origin)
    }

    pub fn end(&self, ensemble: &Ensemble) -> Beats {
        self.origin(ensemble) + self.take.part.score.length
    }

    /// Ends a hold that is over, and gives the trigger of one that begins.
    fn heed_waits(&mut self, ensemble: &Ensemble) -> Option<Key> {
        let at = ensemble.horizon;
        loop {
            match self.hold {
                Some(until) if until > at => return None,
                Some(_) => (self.next_wait, self.hold) = (self.next_wait + 1, None),
                None => {}
            }
            let &Wait { timeout, trigger, .. } = self.wait().filter(|wait| self.origin(ensemble) + wait.date <= at)?;
            let end = |time| ensemble.bars().next_beat(at + ensemble.map().tempo.beats_in(time));
            if *self.hold.insert(timeout.map_or(Beats::NEVER, end)) > at {
                return Some(trigger);
            }
        }
    }
}

pub struct Lanes {
    pub all: Vec<Lane>,
    shelf: Vec<Arc<Take>>,
}

impl Lanes {
    pub fn new() -> Self {
        Self { all: Vec::with_capacity(MOST_VOICES), shelf: Vec::with_capacity(SHELF_ROOM) }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn take(&self, lane: usize) -> Arc<Take> {
        self.all[lane].take.clone()
    }

    pub fn of(&self, voice: Key) -> Option<&Lane> {
        self.all.iter().find(|lane| lane.voice() == voice)
    }

    pub fn offer(&mut self, take: Arc<Take>) {
        let place = |take: &Take| (take.version, take.part.rank, take.turn);
        self.shelf.retain(|old| place(old) != place(&take));
        // The oldest goes, which can only be of a version that will never play.
        self.shelf.drain(..self.shelf.len().saturating_sub(SHELF_ROOM - 1));
        self.shelf.push(take);
    }

    pub fn forget_version(&mut self, version: u64) {
        self.shelf.retain(|take| take.version != version);
    }

    /// The take after a lane's present one.
    pub fn next(&self, Lane { take: present, .. }: &Lane) -> Option<Arc<Take>> {
        let wanted = (present.version, present.part.rank, present.turn.next());
        self.shelf.iter().find(|take| (take.version, take.part.rank, take.turn) == wanted).cloned()
    }

    /// Whether a take is the first of a new voice, or sends its voice somewhere else.
    pub fn is_entry(&self, take: &Take) -> bool {
        take.turn.count == 0 && self.of(take.part.voice).is_none_or(|lane| take.turn.entry > lane.take.turn.entry)
    }

    /// What a version would play in one of its voices, if it took over now.
    pub fn replacement(&self, version: u64, rank: usize) -> Option<&Arc<Take>> {
        let fits = |take: &Take| {
            self.is_entry(take) || self.of(take.part.voice).is_some_and(|lane| lane.take.turn == take.turn)
        };
        self.shelf.iter().rfind(|take| (take.version, take.part.rank) == (version, rank) && fits(take))
    }

    /// With its waits all ahead of it.
    pub fn begin(&mut self, take: Arc<Take>) -> &mut Lane {
        self.shelf.retain(|old| old.part.voice != take.part.voice || old.turn >= take.turn);
        let index = self.all.iter().position(|lane| lane.voice() == take.part.voice).unwrap_or(self.all.len());
        let lane = Lane { take, played: self.all.get(index).map_or(0, |lane| lane.played), next_wait: 0, hold: None };
        if index == self.all.len() {
            self.all.push(lane)
        } else {
            self.all[index] = lane
        }
        &mut self.all[index]
    }

    /// The beat at which a lane next stops, goes on, or ends its item.
    pub fn next_turn(&self, ensemble: &Ensemble) -> Beats {
        let next_stop = |lane: &Lane| lane.wait().map_or(Beats::NEVER, |wait| lane.origin(ensemble) + wait.date);
        let turns = self.all.iter().map(|lane| lane.hold.unwrap_or_else(|| next_stop(lane).min(lane.end(ensemble))));
        turns.fold(Beats::NEVER, Beats::min)
    }

    pub fn heed_waits(&mut self, stage: &mut Stage) {
        for lane in &mut self.all {
            if let Some(trigger) = lane.heed_waits(&stage.ensemble) {
                stage.tell(News::Waiting(trigger));
            }
            match (lane.hold, stage.ensemble.head(lane.voice()).is_some_and(|head| head.is_waiting)) {
                (Some(_), false) => stage.act(Act::Wait(lane.voice())),
                (None, true) => stage.act(Act::Resume(lane.voice())),
                _ => {}
            }
        }
    }

    /// Of waits in a chain, each but the last is passed at once, so that no trigger is lost between two beats.
    pub fn fire(&mut self, trigger: Key, ensemble: &Ensemble) {
        for lane in &mut self.all {
            let Some((until, wait)) = lane.hold.zip(lane.wait().filter(|wait| wait.trigger == trigger)) else {
                continue;
            };
            let is_chained = lane.waits().get(lane.next_wait + 1).is_some_and(|next| next.date == wait.date);
            let at = ensemble.horizon;
            lane.hold = Some(if is_chained { at } else { until.min(ensemble.bars().next_beat(at)) });
        }
    }
}
