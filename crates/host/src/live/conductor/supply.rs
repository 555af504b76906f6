//! Keeps every version supplied with items. It owns the two composers that make them.

use std::sync::Arc;

use crossbeam_channel::Sender;

use super::history::History;
use super::outlets::Outlets;
use super::version::{ArmState, MissingItem, Version};
use super::versions::Versions;
use crate::live::composer::{Composed, ItemSpec, Job, JobHandle, Work};
use crate::live::ids::{JobId, RunId, VersionId};
use crate::live::indexed::IndexedPiece;
use bpd_core::render::Length;
use bpd_core::source::Report;

/// The job that a composer is at.
struct Assignment {
    job: JobHandle,
    version: VersionId,
    /// It is absent if the job compiles the version's piece.
    item: Option<MissingItem>,
}

/// A thread that is given one job at a time, so that it is never at one that has gone stale in a queue.
struct Composer {
    jobs: Sender<Job>,
    assignment: Option<Assignment>,
}

impl Composer {
    fn is_free(&self) -> bool {
        self.assignment.is_none()
    }

    fn start(&mut self, version: VersionId, item: Option<MissingItem>, work: Work) {
        self.assignment = Some(Assignment { job: JobHandle::start(work, &self.jobs), version, item });
    }

    fn compose(&mut self, version: VersionId, piece: Arc<IndexedPiece>, item: MissingItem) {
        let work = Work::Compose(piece, Box::new(item.spec.clone()));
        self.start(version, Some(item), work);
    }

    fn finish(&mut self, job: JobId) -> Option<Assignment> {
        self.assignment.take_if(|assignment| assignment.job.id() == job)
    }

    fn cancel_unless(&mut self, is_wanted: impl FnOnce(VersionId) -> bool) {
        self.assignment.take_if(|assignment| !is_wanted(assignment.version));
    }
}

pub struct Supply {
    /// This one works only for the version that plays, so that no slow save can starve the music.
    for_playing: Composer,
    for_pending: Composer,
    length: Option<Length>,
    /// The piece of the last trial and the items that it made, which need not be made again.
    tried: Option<(Arc<IndexedPiece>, Vec<Composed>)>,
}

impl Supply {
    pub fn new(for_playing: Sender<Job>, for_pending: Sender<Job>, length: Option<Length>) -> Self {
        Self {
            for_playing: Composer { jobs: for_playing, assignment: None },
            for_pending: Composer { jobs: for_pending, assignment: None },
            length,
            tried: None,
        }
    }

    pub fn keep_tried(&mut self, piece: Arc<IndexedPiece>, items: Vec<Composed>) {
        self.tried = Some((piece, items));
    }

    /// Cancels stale jobs, gives the composers new ones, and arms the versions that are ready.
    pub fn tend(&mut self, versions: &mut Versions, out: &mut Outlets) {
        self.for_playing.cancel_unless(|version| version == versions.playing().id);
        self.for_pending.cancel_unless(|version| versions.get(version).is_some());
        self.supply_playing(versions, out);
        let pending: Vec<VersionId> = versions.pending().iter().map(|version| version.id).collect();
        for id in pending {
            while self.step_pending(id, versions, out) {}
        }
    }

    fn supply_playing(&mut self, versions: &mut Versions, out: &mut Outlets) {
        while self.for_playing.is_free() {
            let playing = versions.playing();
            let Some(item) = playing.missing_to_go_on(out.position().map.tempo) else { return };
            let Some(compiled) = &playing.compiled else { return };
            if self.is_beyond_the_end(playing, &item) {
                return;
            }
            match self.made_already(&compiled.piece, &item.spec, versions) {
                Some(composed) => versions.fill(playing.id, item, Ok(composed), out),
                None => self.for_playing.compose(playing.id, compiled.piece.clone(), item),
            }
        }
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
        if let Some(composed) = self.made_already(&piece, &item.spec, versions) {
            versions.fill(id, item, Ok(composed), out);
            return true;
        }
        if self.for_pending.is_free() {
            self.for_pending.compose(id, piece, item);
            versions.move_to_back(id);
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
        if self.for_pending.is_free() {
            self.for_pending.start(id, None, Work::Compile(piece, parameters));
            versions.move_to_back(id);
        }
        false
    }

    /// The item, if a trial or some version has made it from the same piece.
    fn made_already(&self, piece: &Arc<IndexedPiece>, spec: &ItemSpec, versions: &Versions) -> Option<Composed> {
        let ready = versions.all().flat_map(Version::ready_items).filter(|item| Arc::ptr_eq(&item.take.piece, piece));
        // A stand-in has the score of another request.
        let genuine = ready.filter(|item| item.take.request == item.composed.request).map(|item| &item.composed);
        let tried = self.tried.iter().filter(|(tried, _)| Arc::ptr_eq(tried, piece)).flat_map(|(_, items)| items);
        let found = genuine.chain(tried).find(|composed| composed.request == spec.request)?;
        (spec.skip < found.score.length).then(|| Composed { offset: spec.skip, ..found.clone() })
    }

    fn finish(&mut self, job: JobId) -> Option<Assignment> {
        self.for_playing.finish(job).or_else(|| self.for_pending.finish(job))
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
        let has_own_turns = item.spec.is_placed && version != versions.playing().id;
        if has_own_turns || history.cued(&item.spec.request.voice).is_none_or(|cued| cued.take.turn <= item.turn) {
            versions.fill(version, item, result, out);
        }
    }
}
