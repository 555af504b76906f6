//! Keeps every version supplied with items. It owns the jobs that make them.
//!
//! Each voice that is heard has a job of its own, and so has each version that waits. So none waits for another.

use std::sync::Arc;

use crossbeam_channel::Sender;

use super::history::History;
use super::outlets::Outlets;
use super::version::{ArmState, MissingItem, Version};
use super::versions::Versions;
use crate::composer::{Composed, ItemSpec, Job, JobHandle, Work};
use crate::ids::{JobId, RunId, VersionId};
use crate::indexed::IndexedPiece;
use bpd_core::render::Length;
use bpd_core::source::Report;

/// A derivation that runs away may take some hundred megabytes before it is stopped.
const MOST_JOBS_OF_A_VERSION: usize = 8;

/// A job that a composer is at.
struct Assignment {
    job: JobHandle,
    version: VersionId,
    /// It is absent if the job compiles the version's piece.
    item: Option<MissingItem>,
}

pub struct Supply {
    composers: Sender<Job>,
    assignments: Vec<Assignment>,
    length: Option<Length>,
    /// The piece of the last trial and the items that it made, which need not be made again.
    tried: Option<(Arc<IndexedPiece>, Vec<Composed>)>,
}

impl Supply {
    pub fn new(composers: Sender<Job>, length: Option<Length>) -> Self {
        Self { composers, assignments: Vec::new(), length, tried: None }
    }

    pub fn keep_tried(&mut self, piece: Arc<IndexedPiece>, items: Vec<Composed>) {
        self.tried = Some((piece, items));
    }

    /// Cancels stale jobs, gives the composers new ones, and arms the versions that are ready.
    pub fn tend(&mut self, versions: &mut Versions, out: &mut Outlets) {
        self.assignments.retain(|assignment| versions.get(assignment.version).is_some());
        for id in [Some(versions.playing().id), versions.outgoing()].into_iter().flatten() {
            while self.step_heard(id, versions, out).is_some() {}
        }
        let pending: Vec<VersionId> = versions.pending().iter().map(|version| version.id).collect();
        for id in pending {
            while self.step_pending(id, versions, out) {}
        }
    }

    fn jobs_of(&self, version: VersionId) -> impl Iterator<Item = &Assignment> {
        self.assignments.iter().filter(move |assignment| assignment.version == version)
    }

    fn start(&mut self, version: VersionId, item: Option<MissingItem>, work: Work) {
        self.assignments.push(Assignment { job: JobHandle::start(work, &self.composers), version, item });
    }

    fn compose(&mut self, version: VersionId, piece: Arc<IndexedPiece>, item: MissingItem) {
        let work = Work::Compose(piece, Box::new(item.spec.clone()));
        self.start(version, Some(item), work);
    }

    /// Sees to one more item of a version that is heard, if it can.
    fn step_heard(&mut self, id: VersionId, versions: &mut Versions, out: &mut Outlets) -> Option<()> {
        let version = versions.get(id).filter(|_| self.jobs_of(id).count() < MOST_JOBS_OF_A_VERSION)?;
        let busy: Vec<usize> = self.jobs_of(id).filter_map(|job| Some(job.item.as_ref()?.rank)).collect();
        // Voices that keep failing take turns, so that they leave room for the others.
        let is_any_failing = busy.iter().any(|rank| version.is_failing(*rank));
        let is_free = |rank| !(busy.contains(&rank) || (is_any_failing && version.is_failing(rank)));
        let item = version.missing_to_go_on(out.position().map.tempo, is_free)?;
        let piece = &version.compiled.as_ref().filter(|_| !self.is_beyond_the_end(version, &item))?.piece;
        match self.made_already(piece, &item.spec, versions) {
            Some(composed) => versions.fill(id, item, Ok(composed), out),
            None => self.compose(id, piece.clone(), item),
        }
        Some(())
    }

    /// With several voices, with a placed one, or after a jump, nobody can tell which item is the last.
    fn is_beyond_the_end(&self, playing: &Version, item: &MissingItem) -> bool {
        let is_first_run = item.turn.run == RunId::default() && !item.spec.is_placed;
        playing.voice_count() == 1
            && is_first_run
            && matches!(self.length, Some(Length::Items(items)) if item.turn.count >= items)
    }

    /// Does the next thing for a version that waits. Gives whether more may be done without a composer.
    fn step_pending(&mut self, id: VersionId, versions: &mut Versions, out: &mut Outlets) -> bool {
        let Some(version) = versions.get(id).filter(|version| version.state != ArmState::Disarmed) else {
            return false;
        };
        let Some(piece) = version.compiled.as_ref().map(|compiled| compiled.piece.clone()) else {
            return self.compile(id, versions, out);
        };
        let missing = version.missing_to_replace(versions.playing(), &out.position());
        let can_be_armed = missing.as_ref().is_none_or(|(_, can_do_without)| *can_do_without);
        if version.state == ArmState::Unarmed && can_be_armed {
            versions.arm(id, out);
            self.tried.take_if(|(tried, _)| Arc::ptr_eq(tried, &piece));
        }
        let Some((item, _)) = missing else { return false };
        if has_failed_already(&piece, &item.spec, versions) && versions.fill_with_stand_in(id, item.clone(), out) {
            return true;
        }
        if let Some(composed) = self.made_already(&piece, &item.spec, versions) {
            versions.fill(id, item, Ok(composed), out);
            return true;
        }
        if self.jobs_of(id).next().is_none() {
            self.compose(id, piece, item);
        }
        false
    }

    /// Gives whether the version's piece was to be had at once, compiled for its K parameters.
    fn compile(&mut self, id: VersionId, versions: &mut Versions, out: &mut Outlets) -> bool {
        let Some(setting) = versions.get(id).map(Version::setting) else { return false };
        let piece = setting.piece.clone();
        let parameters = setting.outside.parameters.clone();
        let of_same_text = versions.all().filter(|other| Arc::ptr_eq(&other.setting().piece, &piece));
        let known = of_same_text
            .filter_map(|other| other.compiled.clone())
            .find(|known| known.piece.config.parameters == parameters);
        if let Some(compiled) = known {
            versions.set_compiled(id, compiled);
            return true;
        }
        if piece.config.parameters == parameters {
            versions.set_compiled(id, out.route(piece));
            return true;
        }
        if self.jobs_of(id).next().is_none() {
            self.start(id, None, Work::Compile(piece, parameters));
        }
        false
    }

    /// The item, if a trial or some version has made it from the same piece.
    fn made_already(&self, piece: &Arc<IndexedPiece>, spec: &ItemSpec, versions: &Versions) -> Option<Composed> {
        let ready = versions.all().flat_map(Version::ready_items).filter(|item| Arc::ptr_eq(&item.take.piece, piece));
        let genuine = ready.filter(|item| !item.is_stand_in()).map(|item| &item.composed);
        let tried = self.tried.iter().filter(|(tried, _)| Arc::ptr_eq(tried, piece)).flat_map(|(_, items)| items);
        let is_alike =
            |made: &&Composed| made.request.is_like(&spec.request, &|owner| made.score.players.may_answer_to(owner));
        let found = genuine.chain(tried).find(is_alike)?;
        (spec.skip < found.score.length).then(|| Composed {
            request: spec.request.clone(),
            offset: spec.skip,
            ..found.clone()
        })
    }

    fn finish(&mut self, job: JobId) -> Option<Assignment> {
        self.assignments.extract_if(.., |assignment| assignment.job.id() == job).next()
    }

    pub fn take_compiled(
        &mut self,
        job: JobId,
        result: Result<Arc<IndexedPiece>, Report>,
        versions: &mut Versions,
        out: &mut Outlets,
    ) {
        let Some(Assignment { version, .. }) = self.finish(job) else { return };
        match result {
            Ok(piece) => versions.set_compiled(version, out.route(piece)),
            Err(report) => versions.reject(version, report, out),
        }
    }

    pub fn take_composed(
        &mut self,
        job: JobId,
        result: Result<Composed, Report>,
        history: &History,
        versions: &mut Versions,
        out: &mut Outlets,
    ) {
        let Some(Assignment { version, item: Some(item), .. }) = self.finish(job) else { return };
        // The scheduler may have passed its turn meanwhile.
        let has_own_turns =
            (item.spec.is_placed && version != versions.playing().id) || versions.outgoing() == Some(version);
        if has_own_turns || history.cued(&item.spec.request.voice).is_none_or(|cued| cued.take.turn <= item.turn) {
            versions.fill(version, item, result, out);
        }
    }
}

/// Whether the version that plays has a stand-in for this item. No value from outside mends a derivation.
fn has_failed_already(piece: &Arc<IndexedPiece>, spec: &ItemSpec, versions: &Versions) -> bool {
    let mut stand_ins = versions.playing().ready_items().filter(|item| item.is_stand_in());
    stand_ins.any(|item| {
        Arc::ptr_eq(&item.take.piece, piece)
            && spec.skip < item.composed.score.length
            && item.composed.request.is_like(&spec.request, &|_| false)
    })
}
