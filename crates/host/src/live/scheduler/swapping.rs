//! Going on to the next item, and from one version of the piece to the next.

use std::sync::Arc;

use super::lanes::Lane;
use super::{Armed, News, Scheduler, Start};
use crate::live::take::{Opening, Take};
use crate::live::timing::{Due, Position};
use bpd_core::perform::{Act, Mix};
use bpd_core::score::Wait;
use bpd_core::units::Beats;

impl Scheduler {
    pub(super) fn begin(&mut self, take: Arc<Take>, origin: Beats) -> &mut Lane {
        let (score, at) = (&take.part.score, self.stage.ensemble.horizon);
        self.stage.act(Act::Item(take.part.clone(), origin));
        if take.part.rank == 0 {
            if self.lead.is_none() {
                self.stage.set_tempo(self.plan.tempo.unwrap_or(score.tempo));
            }
            self.stage.set_bars(self.stage.ensemble.bars().changed(at, score.bar));
        }
        self.lanes.begin(take)
    }

    /// For each voice whose item ends at the horizon.
    pub(super) fn change_items(&mut self) {
        let at = self.stage.ensemble.horizon;
        let has_ended = |lane: &Lane, this: &Self| lane.hold.is_none() && lane.end(&this.stage.ensemble) <= at;
        let played = self.lanes.all.iter().map(|lane| lane.played + u64::from(has_ended(lane, self))).min();
        if played.zip(self.plan.items).is_some_and(|(played, items)| played >= items) {
            self.stage.act(Act::End);
            self.lanes.all.clear();
            self.end = Some(at);
        }
        for index in 0..self.lanes.len() {
            if has_ended(&self.lanes.all[index], self) {
                let next = self.lanes.next(&self.lanes.all[index]).unwrap_or_else(|| {
                    self.stage.tell(News::Repeated);
                    self.lanes.take(index)
                });
                self.begin(next, at).played += 1;
            }
        }
    }

    pub(super) fn disarm(&mut self, is_unwanted: impl Fn(&Armed) -> bool) {
        for armed in self.armed.extract_if(.., |armed| is_unwanted(armed)) {
            self.lanes.forget_version(armed.version);
            self.stage.tell(News::Dropped(armed.version));
        }
    }

    /// Of the versions that are due and ready, the one that holds the most takes over.
    pub(super) fn swap_if(&mut self, is_due: impl Fn(&Position, Due) -> bool) {
        let (position, landmarks) = (self.position(), self.landmarks);
        self.disarm(|armed| armed.landmarks < landmarks);
        let is_ready =
            |armed: &Armed| (0..armed.voices).all(|rank| self.lanes.replacement(armed.version, rank).is_some());
        let due = self.armed.iter().filter(|armed| is_due(&position, armed.due) && is_ready(armed));
        let Some(&armed) = due.max_by_key(|armed| (armed.landmarks, armed.version)) else { return };
        if self.end.is_none() && self.stage.can_tell_of_swap() {
            self.armed.retain(|other| other.version != armed.version);
            self.disarm(|other| {
                is_due(&position, other.due) && (other.landmarks, other.version) < (armed.landmarks, armed.version)
            });
            self.landmarks = armed.landmarks;
            self.swap(armed);
        }
    }

    fn swap(&mut self, Armed { version, voices, .. }: Armed) {
        let replacement = |this: &Self, rank| this.lanes.replacement(version, rank).cloned();
        let (Some(first), Some(old)) = (replacement(self, 0), self.lanes.all.first().map(|lane| lane.take.clone()))
        else {
            return;
        };
        let (at, opening) = (self.stage.ensemble.horizon, Some(first.opening).filter(|_| self.lanes.is_entry(&first)));
        self.stage.tell(News::Swapped(first.clone(), at, self.stage.ensemble.bars().locate(at).0));
        let is_kept = |this: &Self, lane: &Lane| {
            (0..voices).any(|rank| replacement(this, rank).is_some_and(|take| take.part.voice == lane.voice()))
        };
        self.choose_tempo(&first, opening);
        while let Some(index) = self.lanes.all.iter().position(|lane| !is_kept(self, lane)) {
            self.stage.act(Act::Leave(self.lanes.all.remove(index).voice()));
        }
        match opening {
            Some(Opening::Seek { beat, .. }) => self.seek(beat),
            Some(Opening::Load) => {
                [Mix::Unmute(None), Mix::Unsolo(None)].into_iter().for_each(|mix| self.stage.act(Act::Mix(mix)))
            }
            _ => {}
        }
        self.stage.set_bars(self.stage.ensemble.bars().changed(self.stage.ensemble.horizon, first.part.score.bar));
        for rank in 0..voices {
            replacement(self, rank).into_iter().for_each(|take| self.take_over(take, voices > 1));
        }
        // A solo of somebody who has gone would silence everybody.
        while let Some(&gone) =
            self.stage.ensemble.sequencer.mixer.soloed.iter().find(|name| first.players.binary_search(name).is_err())
        {
            self.stage.act(Act::Mix(Mix::Unsolo(Some(gone))));
        }
        self.stage.act(Act::TakeUp);
        self.lanes.forget_version(old.version);
    }

    /// A tempo from outside lasts until a save changes the written one, or a piece is loaded that writes one.
    fn choose_tempo(&mut self, first: &Take, opening: Option<Opening>) {
        let (score, present) =
            (&first.part.score, self.stage.ensemble.heads().first().map(|head| head.part.score.tempo));
        if opening == Some(Opening::Load) {
            self.plan.tempo = (!score.writes_tempo).then_some(self.stage.ensemble.map().tempo);
        } else if present != Some(score.tempo)
            && self.overruled.take() != Some(score.tempo)
            && opening.is_none_or(|opening| opening == Opening::Top)
        {
            self.plan.tempo = None;
        }
    }

    /// Under a followed clock, the music waits until that stands at the same place in its bar.
    fn seek(&mut self, beat: Beats) {
        if self.plan.is_led && self.stage.ensemble.is_running {
            self.stage.act(Act::Halt);
            self.start = Some(Start::Soon);
        }
        self.jump(beat);
    }

    fn take_over(&mut self, take: Arc<Take>, has_company: bool) {
        let (ensemble, score) = (&self.stage.ensemble, &take.part.score);
        let (at, bars) = (ensemble.horizon, ensemble.bars());
        let place = |wait: &Wait| (wait.date, wait.trigger);
        let (origin, hold, passed_here) =
            match (self.lanes.of(take.part.voice).filter(|_| !self.lanes.is_entry(&take)), take.opening) {
                (None, Opening::Seek { offset, .. }) => (at - offset, None, 0),
                // A voice that is added between two beats still plays on the beat.
                (None, Opening::Top) if take.turn.entry == 0 => {
                    let last_beat = at - bars.locate(at).1.modulo(Beats::ONE);
                    (bars.origin_after_swap(last_beat, score.length, at), None, 0)
                }
                (None, _) => (at, None, 0),
                (Some(lane), _) => {
                    // A wait that the new item has at the same place goes on holding.
                    let held = lane.hold.and(lane.wait()).map(place);
                    let hold = score.waits.iter().position(|wait| Some(place(wait)) == held).zip(lane.hold);
                    let (old, origin) = (&lane.take, lane.origin(ensemble));
                    let is_unedited = Arc::ptr_eq(&old.piece, &take.piece) || has_company || !score.waits.is_empty();
                    let is_in_place = hold.is_some() || (score.length == old.part.score.length && is_unedited);
                    let passed =
                        lane.waits()[..lane.next_wait].iter().rev().take_while(|wait| origin + wait.date == at);
                    (
                        if is_in_place { origin } else { bars.origin_after_swap(origin, score.length, at) },
                        hold,
                        passed.count(),
                    )
                }
            };
        let first = score.waits.partition_point(|wait| origin + wait.date < at);
        let after = score.waits.partition_point(|wait| origin + wait.date <= at);
        let lane = self.begin(take, origin);
        lane.next_wait = hold.map_or(after.min(first + passed_here), |(wait, _)| wait);
        lane.hold = hold.map(|(_, until)| until);
        if let Some(voice) = lane.hold.map(|_| lane.voice()) {
            self.stage.act(Act::Wait(voice));
        }
    }
}
