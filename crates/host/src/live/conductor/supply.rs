//! Makes a version for each moment on the agenda, and keeps every version supplied with items.

use std::sync::Arc;

use super::Conductor;
use crate::live::agenda::{Entry, Goal};
use crate::live::composer::{Ask, Composed, Job, Work};
use crate::live::routing::Routing;
use crate::live::scheduler::{Armed, Order};
use crate::live::setting::Setting;
use crate::live::take::Take;
use crate::live::timing::Due;
use crate::live::version::{Material, Standing, Version, Want};
use bpd_core::chance::Key;
use bpd_core::derive::Cancel;
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, Span};
use bpd_core::units::Beats;

/// The composers that have one commission at a time.
const SUPPLIER: usize = 0;
const UNDERSTUDY: usize = 1;

/// A job that a composer has. It is cancelled when this is dropped.
pub struct Errand {
    pub id: u64,
    pub cancel: Cancel,
}

impl Drop for Errand {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

struct Commission {
    errand: Errand,
    version: u64,
    /// Absent if the version's piece is being compiled.
    want: Option<Want>,
}

#[derive(Default)]
pub struct Supply {
    commissions: [Option<Commission>; 2],
    /// Every take that the scheduler may still hold.
    pub issued: Vec<Arc<Take>>,
    /// Of a change that was dropped. Unlike the error in a text, it stands only until another change lands.
    pub passing_error: Option<String>,
    /// What the last trial made, which need not be made again.
    pub tried: Vec<(Arc<Piece>, Composed)>,
    /// The warnings about code that have been shown since the last save.
    pub warned: Vec<Option<Span>>,
    /// Those about sounds that have been shown at all.
    unheard: rustc_hash::FxHashSet<String>,
}

impl Supply {
    pub fn reap(&mut self) {
        self.issued.retain(|take| Arc::strong_count(take) > 1 || Arc::strong_count(&take.part) > 1);
    }
}

pub fn material(piece: Arc<Piece>, routing: &mut Routing) -> Material {
    let grammar = piece.grammar();
    let mut players: Vec<Key> =
        grammar.cast().iter().chain(grammar.variables()).map(|name| Key::of_text(name)).collect();
    players.sort();
    Material { routes: routing.routes(grammar), players: players.into(), piece }
}

impl Conductor {
    fn versions(&self) -> impl Iterator<Item = &Version> {
        std::iter::once(&self.playing).chain(&self.pending)
    }

    fn version_mut(&mut self, id: u64) -> Option<&mut Version> {
        std::iter::once(&mut self.playing).chain(&mut self.pending).find(|version| version.id == id)
    }

    pub(super) fn errand(&mut self, work: Work) -> (Errand, Job) {
        let (id, cancel) = (self.number(), Cancel::default());
        (Errand { id, cancel: cancel.clone() }, Job { id, work, cancel })
    }

    pub(super) fn retire(&mut self, is_unwanted: impl Fn(&Version) -> bool) {
        self.pending.retain(|version| version.standing != Standing::Unarmed || !is_unwanted(version));
        for version in
            self.pending.iter_mut().filter(|version| version.standing == Standing::Armed && is_unwanted(version))
        {
            version.standing = Standing::Disarmed;
            self.backlog.push_back(Order::Disarm(version.id));
        }
    }

    /// A version that is out of date stays armed until a newer one is ready, so a stream of values never starves a swap.
    pub(super) fn plan_versions(&mut self) {
        if self.agenda.entries().is_empty()
            && self.pending.is_empty()
            && self.agenda.latest == self.playing.goal.setting
        {
            return;
        }
        let mut goals = self.agenda.goals(&self.baton.position);
        goals.retain(|goal| !goal.entries.is_empty() || goal.setting != self.playing.goal.setting);
        self.retire(|version| {
            let goal = goals.iter().find(|goal| goal.due == version.goal.due);
            let is_same_text = |goal: &Goal| Arc::ptr_eq(&goal.setting.piece, &version.goal.setting.piece);
            goal.is_none_or(|goal| version.standing == Standing::Unarmed && !is_same_text(goal))
        });
        for goal in goals {
            let serials = |goal: &Goal| goal.entries.iter().map(|entry| entry.serial).collect::<Vec<_>>();
            let is_in_hand = |version: &Version| match version.standing {
                _ if version.goal.due != goal.due => false,
                Standing::Unarmed => true,
                Standing::Armed if goal.due == Due::Now => true,
                Standing::Armed => (&version.goal.setting, serials(&version.goal)) == (&goal.setting, serials(&goal)),
                Standing::Disarmed => false,
            };
            if !self.pending.iter().any(is_in_hand) {
                let version = Version::new(self.number(), goal);
                self.pending.push(version);
            }
        }
    }

    pub(super) fn commission(&mut self) {
        let ids: Vec<u64> = self.pending.iter().map(|version| version.id).collect();
        let [for_playing, for_pending] = &mut self.supply.commissions;
        for_playing.take_if(|commission| commission.version != self.playing.id);
        for_pending.take_if(|commission| !ids.contains(&commission.version) && commission.version != self.playing.id);
        while self.supply.commissions[SUPPLIER].is_none()
            && let Some(want) = self.playing.wanted(self.baton.position.map.tempo)
            && (self.playing.lines.len() > 1
                || self.items.is_none_or(|items| want.turn.entry > 0 || want.turn.count < items))
        {
            self.procure(self.playing.id, want, SUPPLIER);
        }
        ids.into_iter().for_each(|id| self.prepare(id));
    }

    fn prepare(&mut self, id: u64) {
        while let Some(version) =
            self.pending.iter().find(|version| version.id == id && version.standing != Standing::Disarmed)
        {
            if version.material.is_none() {
                if self.furnish(id) {
                    continue;
                }
                return;
            }
            let wanted = version.wanted_to_replace(&self.playing);
            if version.standing == Standing::Unarmed && wanted.as_ref().is_none_or(|(_, can_wait)| *can_wait) {
                self.arm(id);
            }
            if !wanted.is_some_and(|(want, _)| self.procure(id, want, UNDERSTUDY)) {
                return;
            }
        }
    }

    /// Gives whether a version's piece was there already, compiled for its K parameters.
    fn furnish(&mut self, id: u64) -> bool {
        let Some(Setting { piece, outside, .. }) = self.version_mut(id).map(|version| version.goal.setting.clone())
        else {
            return false;
        };
        let fits = |piece: &Piece| piece.config.parameters == outside.parameters;
        let of_same_text = self.versions().filter(|other| Arc::ptr_eq(&other.goal.setting.piece, &piece));
        let known = of_same_text.filter_map(|other| other.material.clone()).find(|material| fits(&material.piece));
        let found = known.or_else(|| fits(&piece).then(|| material(piece.plain.clone(), &mut self.routing)));
        if found.is_none() && self.supply.commissions[UNDERSTUDY].is_none() {
            self.send(id, None, Work::Compile(piece.plain.clone(), outside.parameters), UNDERSTUDY);
        }
        self.version_mut(id).zip(found).map(|(version, found)| version.material = Some(found)).is_some()
    }

    /// The item, if some version of the same piece has it.
    fn known(&self, piece: &Arc<Piece>, Ask { request, skip, .. }: &Ask) -> Option<Composed> {
        let made = self.versions().flat_map(Version::made).filter(|made| made.take.request == made.composed.request);
        let tried = self.supply.tried.iter().map(|(piece, composed)| (piece, composed));
        let mut all = made.map(|made| (&made.take.piece, &made.composed)).chain(tried);
        let (_, found) = all.find(|(own, composed)| Arc::ptr_eq(own, piece) && composed.request == *request)?;
        (*skip < found.score.length).then(|| Composed { offset: *skip, ..found.clone() })
    }

    /// Gives whether the item was there already.
    fn procure(&mut self, id: u64, want: Want, composer: usize) -> bool {
        let Some(piece) = self.version_mut(id).and_then(|version| Some(version.material.as_ref()?.piece.clone()))
        else {
            return false;
        };
        match self.known(&piece, &want.ask) {
            Some(composed) => self.fill(id, want, Ok(composed)),
            None if self.supply.commissions[composer].is_none() => {
                self.send(id, Some(want.clone()), Work::Compose(piece, Box::new(want.ask)), composer);
                return false;
            }
            None => return false,
        }
        true
    }

    fn send(&mut self, version: u64, want: Option<Want>, work: Work, composer: usize) {
        let (errand, job) = self.errand(work);
        [&self.staff.supplier, &self.staff.understudy][composer].send(job).ok();
        self.supply.commissions[composer] = Some(Commission { errand, version, want });
        self.pending.sort_by_key(|pending| pending.id == version);
    }

    fn finish(&mut self, job: u64) -> Option<Commission> {
        self.supply.commissions.iter_mut().find_map(|slot| slot.take_if(|commission| commission.errand.id == job))
    }

    pub(super) fn take_compiled(&mut self, job: u64, result: Result<Arc<Piece>, Report>) {
        let Some(Commission { version: id, .. }) = self.finish(job) else { return };
        match result.map(|piece| material(piece, &mut self.routing)) {
            Ok(material) if let Some(version) = self.version_mut(id) => version.material = Some(material),
            Ok(_) => {}
            Err(report) => self.reject(id, &report),
        }
    }

    pub(super) fn take_composed(&mut self, job: u64, result: Result<Composed, Report>) {
        let Some(Commission { version, want: Some(want), .. }) = self.finish(job) else { return };
        // The scheduler may have passed its turn meanwhile.
        if self.hearing.tracks.get(&want.ask.request.voice).is_none_or(|track| track.cued.0.turn <= want.turn) {
            self.fill(version, want, result);
        }
    }

    /// An item that fails is replaced by the last good one.
    fn fill(&mut self, id: u64, want: Want, result: Result<Composed, Report>) {
        let Some(version) = self.version_mut(id) else { return };
        let (composed, source) = match (result, version.lines[want.rank].last_good.clone()) {
            (Ok(composed), _) => (composed.clone(), composed.request),
            (Err(report), None) => return self.reject(id, &report),
            (Err(report), Some(last_good)) => {
                let request = want.ask.request.clone();
                if self.error.replace(report.clone()).is_none_or(|old| old.summary() != report.summary()) {
                    self.show(&report);
                }
                tracing::warn!(
                    "item {} of seed {} failed, so the last good one takes its place",
                    request.number,
                    request.seed
                );
                let (score, carried) = (last_good.part.score.clone(), request.carried.clone());
                (Composed { request, score, carried, offset: Beats::ZERO }, last_good.request.clone())
            }
        };
        let Some(version) = self.version_mut(id) else { return };
        let is_armed = version.standing == Standing::Armed;
        if let Some(take) = version.add(want, composed, source).filter(|_| is_armed) {
            self.offer(&take);
        }
    }

    /// Gives up the changes that a version brings, or failing those its text.
    fn reject(&mut self, id: u64, report: &Report) {
        let Some(index) =
            self.pending.iter().position(|version| version.id == id && version.standing == Standing::Unarmed)
        else {
            return;
        };
        let goal = self.pending.remove(index).goal;
        let is_proven = |serial| {
            let armed = self
                .pending
                .iter()
                .filter(|version| version.standing == Standing::Armed && version.goal.due == goal.due);
            armed.flat_map(|version| &version.goal.entries).any(|entry| entry.serial == serial)
        };
        let own = goal.entries.iter().filter(|entry| entry.due == goal.due);
        let blame = |entry: &Entry| (is_proven(entry.serial), entry.is_piece());
        let likeliest = own.clone().map(blame).min();
        let blamed: Vec<u64> = own.filter(|entry| Some(blame(entry)) == likeliest).map(|entry| entry.serial).collect();
        match blamed.is_empty() {
            true => self.agenda.fall_back(&self.playing.goal.setting),
            false => self.agenda.withdraw(|entry| blamed.contains(&entry.serial)),
        }
        let is_text = goal.entries.iter().any(|entry| entry.is_piece() && blamed.contains(&entry.serial));
        (self.error, self.supply.passing_error) = (Some(report.clone()), (!is_text).then(|| report.summary()));
        self.show(report);
        tracing::warn!("the change is not played; the music goes on as it was");
    }

    fn arm(&mut self, id: u64) {
        let Some(version) = self.version_mut(id) else { return };
        version.standing = Standing::Armed;
        let (due, generation, voices) = (version.goal.due, version.goal.generation, version.lines.len());
        let is_timed = version.goal.is_timed();
        let takes: Vec<Arc<Take>> = version.made().map(|made| made.take.clone()).collect();
        self.order(Order::Arm(Armed { version: id, due, is_timed, voices, generation }));
        takes.iter().for_each(|take| self.offer(take));
        self.retire(|older| older.goal.due == due && older.id != id);
        self.supply.tried.retain(|(piece, _)| !takes.iter().any(|take| Arc::ptr_eq(&take.piece, piece)));
    }

    fn offer(&mut self, take: &Arc<Take>) {
        self.issue(take);
        self.order(Order::Offer(take.clone()));
    }

    pub(super) fn issue(&mut self, take: &Arc<Take>) {
        let (warnings, warned) = (&take.part.score.warnings, &mut self.supply.warned);
        let mut new: Vec<Diagnostic> =
            warnings.iter().filter(|warning| !warned.contains(&warning.span)).cloned().collect();
        warned.extend(new.iter().map(|warning| warning.span));
        for warning in self.routing.unheard(&take.part.score) {
            new.extend(self.supply.unheard.insert(warning.message.clone()).then_some(warning));
        }
        self.show(&take.piece.report(new));
        self.supply.issued.push(take.clone());
    }
}
