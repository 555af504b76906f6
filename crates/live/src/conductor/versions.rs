//! Owns the agenda, the version that plays, and a version for each of the next goals.
//!
//! A version is made, gets its items, is armed, and lands when the scheduler swaps it in.

use std::sync::Arc;

use super::agenda::{Agenda, Entry, Goal};
use super::outlets::Outlets;
use super::version::{ArmState, Compiled, MissingItem, Version};
use crate::composer::Composed;
use crate::ids::{ChangeId, VersionId};
use crate::notice::Notice;
use crate::scheduler::Order;
use crate::setting::{Change, Setting};
use crate::take::{Opening, Take};
use crate::timing::{Due, Position};
use bpd_core::derive::ImposedTempo;
use bpd_core::source::Report;
use bpd_core::units::Beats;

/// A followed tempo is never quite steady, so items are not scored again for a change of less than this share.
const SAME_TEMPO: f64 = 0.002;

pub struct Versions {
    agenda: Agenda,
    playing: Version,
    /// That of the piece which is being faded from.
    outgoing: Option<Version>,
    /// The beat on which that has faded out.
    crossfade_end: Beats,
    pending: Vec<Version>,
    /// The changes that have just been dropped, each with the reason.
    dropped: Vec<(ChangeId, String)>,
    last_id: VersionId,
    /// The imposed tempo as it was last seen. Items are asked for once for each, even if they then fail.
    tempo_seen: Option<ImposedTempo>,
}

impl Versions {
    /// `items` has the first of each voice.
    pub fn new(setting: Setting, compiled: Compiled, items: Vec<Composed>) -> Self {
        let agenda = Agenda::new(setting);
        let playing = Version::first(agenda.landed_goal(), compiled, items);
        Self {
            agenda,
            last_id: playing.id,
            playing,
            outgoing: None,
            crossfade_end: Beats::ZERO,
            pending: Vec::new(),
            dropped: Vec::new(),
            tempo_seen: None,
        }
    }

    pub fn agenda(&self) -> &Agenda {
        &self.agenda
    }

    pub fn playing(&self) -> &Version {
        &self.playing
    }

    pub fn outgoing(&self) -> Option<VersionId> {
        self.outgoing.as_ref().map(|version| version.id)
    }

    pub fn crossfade_end(&self) -> Beats {
        self.crossfade_end
    }

    pub fn end_crossfade(&mut self) {
        self.outgoing = None;
    }

    pub fn take_dropped(&mut self) -> Vec<(ChangeId, String)> {
        std::mem::take(&mut self.dropped)
    }

    /// Whether it is not known yet if items can be made for a change. One that lies far ahead is not waited for.
    pub fn is_untried(&self, change: ChangeId) -> bool {
        let Some(entry) = self.agenda.entries().iter().find(|entry| entry.id == change) else { return false };
        let is_near = !entry.due.is_timed() || self.pending.iter().any(|version| version.goal.due == entry.due);
        is_near && self.armed().all(|version| !version.goal.has(change))
    }

    pub fn pending(&self) -> &[Version] {
        &self.pending
    }

    pub fn all(&self) -> impl Iterator<Item = &Version> {
        std::iter::once(&self.playing).chain(&self.outgoing).chain(&self.pending)
    }

    pub fn get(&self, id: VersionId) -> Option<&Version> {
        self.all().find(|version| version.id == id)
    }

    fn all_mut(&mut self) -> impl Iterator<Item = &mut Version> {
        std::iter::once(&mut self.playing).chain(&mut self.outgoing).chain(&mut self.pending)
    }

    fn get_mut(&mut self, id: VersionId) -> Option<&mut Version> {
        self.all_mut().find(|version| version.id == id)
    }

    fn remove(&mut self, id: VersionId) -> Option<Version> {
        let index = self.pending.iter().position(|version| version.id == id)?;
        Some(self.pending.remove(index))
    }

    pub fn armed(&self) -> impl Iterator<Item = &Version> {
        self.pending.iter().filter(|version| version.state == ArmState::Armed)
    }

    pub fn add_change(&mut self, due: Due, change: Change) {
        self.agenda.add(due, change);
    }

    /// Whether every change up to `last` is armed, leaving out those that wait for a beat or a time.
    pub fn is_armed_up_to(&self, last: ChangeId) -> bool {
        let mut awaited = self.agenda.entries().iter().filter(|entry| entry.id <= last && !entry.due.is_timed());
        awaited.all(|entry| self.armed().any(|version| version.goal.has(entry.id)))
    }

    /// Makes a version for each goal that lacks one, and retires those that no goal needs.
    pub fn plan(&mut self, out: &mut Outlets) {
        if self.agenda.entries().is_empty() && self.pending.is_empty() && self.agenda.latest() == self.playing.setting()
        {
            return;
        }
        let mut goals = self.agenda.goals(&out.position());
        goals.retain(|goal| !goal.entries.is_empty() || goal.setting != *self.playing.setting());
        self.retire(|version| !is_still_useful(version, &goals), out);
        for goal in goals {
            if !self.pending.iter().any(|version| stands_for(version, &goal)) {
                self.last_id = self.last_id.next();
                self.pending.push(Version::new(self.last_id, goal));
            }
        }
    }

    /// An armed version is kept until the scheduler says that it has dropped it.
    fn retire(&mut self, is_unwanted: impl Fn(&Version) -> bool, out: &mut Outlets) {
        self.pending.retain(|version| version.state != ArmState::Unarmed || !is_unwanted(version));
        for version in &mut self.pending {
            if version.state == ArmState::Armed && is_unwanted(version) {
                version.state = ArmState::Disarmed;
                out.scheduler.order(Order::Disarm(version.id));
            }
        }
    }

    pub fn set_compiled(&mut self, id: VersionId, compiled: Compiled) {
        if let Some(version) = self.pending.iter_mut().find(|version| version.id == id) {
            version.compiled = Some(compiled);
            version.inherit_stand_ins(&self.playing);
        }
    }

    /// For an item whose failure has been told of already. Gives whether there was a stand-in.
    pub fn fill_with_stand_in(&mut self, id: VersionId, missing: MissingItem, out: &mut Outlets) -> bool {
        let Some(version) = self.get_mut(id) else { return false };
        let Some(take) = version.add_stand_in(missing) else { return false };
        if version.state == ArmState::Armed {
            out.offer(&take);
        }
        true
    }

    /// Gives a version an item. One that has failed is replaced by the last good one, or else the version is rejected.
    pub fn fill(&mut self, id: VersionId, missing: MissingItem, result: Result<Composed, Report>, out: &mut Outlets) {
        let Some(version) = self.get_mut(id) else { return };
        let take = match result {
            Ok(composed) => version.add(missing, composed),
            Err(report) => {
                let Some(take) = version.add_stand_in(missing.clone()) else { return self.reject(id, report, out) };
                out.reporter.item_replaced(&missing.spec.request, report);
                Some(take)
            }
        };
        if version.state == ArmState::Armed
            && let Some(take) = take
        {
            out.offer(&take);
        }
    }

    /// Gives up a version that cannot be made, and takes the changes that are to blame off the agenda.
    pub fn reject(&mut self, id: VersionId, report: Report, out: &mut Outlets) {
        let is_it = |version: &mut Version| version.id == id && version.state == ArmState::Unarmed;
        let Some(version) = self.pending.extract_if(.., is_it).next() else { return };
        let blamed = self.to_blame(&version.goal);
        self.dropped.extend(blamed.iter().map(|entry| (entry.id, report.summary())));
        if blamed.is_empty() {
            self.agenda.fall_back(self.playing.setting());
        } else {
            self.agenda.withdraw(|entry| blamed.iter().any(|blamed| blamed.id == entry.id));
        }
        out.reporter.change_dropped(report, blamed.iter().any(|entry| entry.brings_piece()));
    }

    /// The changes that are likeliest to have made a goal fail.
    ///
    /// A change that is part of an armed version has been shown to work, and a text has passed its trial. So those
    /// are blamed only if there are no others.
    fn to_blame<'g>(&self, goal: &'g Goal) -> Vec<&'g Entry> {
        let trust = |entry: &Entry| {
            let has_worked = self.armed().any(|version| version.goal.due == goal.due && version.goal.has(entry.id));
            (has_worked, entry.brings_piece())
        };
        let own = goal.entries.iter().filter(|entry| entry.due == goal.due);
        let least = own.clone().map(trust).min();
        own.filter(|entry| Some(trust(entry)) == least).collect()
    }

    /// Hands a version to the scheduler, in place of any older one for the same moment.
    pub fn arm(&mut self, id: VersionId, out: &mut Outlets) {
        let Some(version) = self.get_mut(id) else { return };
        version.state = ArmState::Armed;
        out.scheduler.order(Order::Arm(version.as_armed()));
        for item in version.ready_items() {
            out.offer(&item.take);
        }
        let due = version.goal.due;
        self.retire(|older| older.goal.due == due && older.id != id, out);
    }

    /// Notes that the scheduler has swapped a version in. `first` is its take of the first voice.
    pub fn land(&mut self, first: &Take, beat: Beats, bar: i64, out: &mut Outlets) {
        let Some(mut version) = self.remove(first.version) else { return };
        // It may have been disarmed too late.
        version.state = ArmState::Armed;
        let old = std::mem::replace(&mut self.playing, version);
        self.agenda.land(&self.playing.goal, self.pending.iter().map(|version| &version.goal));
        out.reporter.change_landed();
        let old_piece = &old.setting().piece;
        if !Arc::ptr_eq(old_piece, &self.playing.setting().piece) {
            self.tempo_seen = self.agenda.latest().outside.tempo;
            let is_another_piece = matches!(first.opening, Opening::Load(_)) && first.piece.path != old_piece.path;
            out.reporter.tell(Notice::Reloaded { first, is_another_piece, beat, bar });
            if is_another_piece {
                self.outgoing = (first.opening != Opening::Load(Beats::ZERO)).then_some(old);
                if let Opening::Load(over) = first.opening {
                    self.crossfade_end = beat + over;
                }
            }
        }
    }

    /// Notes that the scheduler will never swap a version in.
    pub fn forget(&mut self, id: VersionId) {
        self.remove(id);
    }

    /// Frees the items that a voice has left behind.
    pub fn forget_before(&mut self, take: &Take) {
        let (voice, turn) = (&take.part.score.voice, take.turn);
        if let Some(outgoing) = self.outgoing.as_mut().filter(|outgoing| outgoing.id == take.version) {
            return outgoing.forget_before(voice, turn);
        }
        self.playing.forget_before(voice, turn);
        // The turns of a placed voice count only within one version.
        for version in self.pending.iter_mut().filter(|version| !version.is_placed(voice)) {
            version.forget_before(voice, turn);
        }
    }

    /// Drops every change that waits for a beat or a time.
    pub fn drop_timed(&mut self, out: &mut Outlets) {
        self.agenda.withdraw(|entry| entry.due.is_timed());
        self.retire(|version| version.goal.is_timed(), out);
    }

    /// Has the items scored again if the scheduler plays another tempo, for what is placed in milliseconds.
    pub fn follow_tempo(&mut self, position: &Position) {
        let Some(item) = self.playing.ready_items().next() else { return };
        let imposed = position.imposed.map(|tempo| ImposedTempo { tempo, written: item.take.part.score.tempo });
        // A text that waits may bring another written tempo.
        if imposed == self.tempo_seen || self.agenda.due_of_piece().is_some() {
            return;
        }
        self.tempo_seen = imposed;
        if !is_near(imposed, self.agenda.latest().outside.tempo) {
            self.agenda.add(Due::Quantum, Change::Tempo(imposed));
        }
    }
}

/// A version that is out of date stays armed until a newer one is ready, so a stream of values never starves a swap.
fn is_still_useful(version: &Version, goals: &[Goal]) -> bool {
    let Some(goal) = goals.iter().find(|goal| goal.due == version.goal.due) else { return false };
    version.state != ArmState::Unarmed || Arc::ptr_eq(&goal.setting.piece, &version.setting().piece)
}

/// Whether a goal needs no new version for now. One that is being made, or is about to land, is let finish first.
fn stands_for(version: &Version, goal: &Goal) -> bool {
    if version.goal.due != goal.due {
        return false;
    }
    match version.state {
        ArmState::Unarmed => true,
        ArmState::Armed => goal.due == Due::Now || version.goal.is_same_as(goal),
        ArmState::Disarmed => false,
    }
}

fn is_near(one: Option<ImposedTempo>, other: Option<ImposedTempo>) -> bool {
    match (one, other) {
        (Some(one), Some(other)) => {
            one.written == other.written && (one.tempo.get() / other.tempo.get() - 1.0).abs() < SAME_TEMPO
        }
        _ => one == other,
    }
}
