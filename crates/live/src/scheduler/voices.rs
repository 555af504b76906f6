//! For each voice, the take that plays and the wait that holds it; and a shelf of the takes that may come next.

use std::sync::Arc;

use super::orders::{Armed, Feedback};
use super::stage::Stage;
use crate::ids::VersionId;
use crate::take::{Opening, Take, Turn};
use bpd_core::chance::Key;
use bpd_core::control::Resumption;
use bpd_core::grammar::MOST_VOICES;
use bpd_core::perform::{Act, Ensemble};
use bpd_core::score::Wait;
use bpd_core::units::Beats;

pub const SHELF_ROOM: usize = 2048;

pub struct VoiceState {
    pub take: Arc<Take>,
    /// How many items it has finished.
    pub played: u64,
    /// Whether any of its items has not been that of an idle lane.
    pub has_sounded: bool,
    /// Among the score's waits, the first that has not been passed.
    pub next_wait: usize,
    /// If the voice holds at that wait, the beat on which it goes on.
    pub waits_until: Option<Beats>,
}

impl VoiceState {
    pub fn key(&self) -> Key {
        self.take.part.voice
    }

    pub fn waits(&self) -> &[Wait] {
        &self.take.part.score.waits
    }

    pub fn wait(&self) -> Option<&Wait> {
        self.waits().get(self.next_wait)
    }

    pub fn origin(&self, ensemble: &Ensemble) -> Beats {
        ensemble.head(self.key()).map_or(Beats::NEVER, |head| head.origin)
    }

    pub fn has_ended(&self, ensemble: &Ensemble) -> bool {
        self.waits_until.is_none() && self.origin(ensemble) + self.take.part.score.length <= ensemble.horizon
    }

    /// The beat on which it next holds, goes on, or ends its item.
    fn next_stop(&self, ensemble: &Ensemble) -> Beats {
        if let Some(until) = self.waits_until {
            return until;
        }
        let next_wait = self.wait().map_or(Beats::NEVER, |wait| wait.date);
        self.origin(ensemble) + next_wait.min(self.take.part.score.length)
    }

    /// Ends a wait that is over, and gives the trigger of one that begins.
    fn heed_waits(&mut self, ensemble: &Ensemble) -> Option<Key> {
        let at = ensemble.horizon;
        loop {
            if let Some(until) = self.waits_until {
                if until > at {
                    return None;
                }
                self.next_wait += 1;
                self.waits_until = None;
            }
            let wait @ &Wait { date, timeout, trigger, .. } = self.wait()?;
            if self.origin(ensemble) + date > at {
                return None;
            }
            let until = match timeout {
                Some(time) => resumption(wait, at + ensemble.map().tempo.beats_in(time), ensemble),
                None => Beats::NEVER,
            };
            self.waits_until = Some(until);
            if until > at {
                return Some(trigger);
            }
        }
    }
}

/// The beat on which the music goes on, after a wait that is over at `over`.
fn resumption(wait: &Wait, over: Beats, ensemble: &Ensemble) -> Beats {
    match wait.resumption {
        Resumption::OnNextBeat => ensemble.bars().next_beat(over),
        Resumption::AtOnce => over,
    }
}

/// The shelf has one take for each of these.
fn place(take: &Take) -> (VersionId, usize, Turn) {
    (take.version, take.part.rank, take.turn)
}

pub struct Voices {
    all: Vec<VoiceState>,
    shelf: Vec<Arc<Take>>,
}

impl Voices {
    pub fn new() -> Self {
        Self { all: Vec::with_capacity(MOST_VOICES), shelf: Vec::with_capacity(SHELF_ROOM) }
    }

    pub fn all(&self) -> &[VoiceState] {
        &self.all
    }

    pub fn shelf(&self) -> &[Arc<Take>] {
        &self.shelf
    }

    pub fn get(&self, key: Key) -> Option<&VoiceState> {
        self.all.iter().find(|voice| voice.key() == key)
    }

    pub fn clear(&mut self) {
        self.all.clear();
    }

    pub fn offer(&mut self, take: Arc<Take>) {
        self.shelf.retain(|old| place(old) != place(&take));
        if self.shelf.len() == SHELF_ROOM {
            // The oldest can only be of a version that will never play.
            self.shelf.remove(0);
        }
        self.shelf.push(take);
    }

    pub fn forget_version(&mut self, version: VersionId) {
        self.shelf.retain(|take| take.version != version);
    }

    /// The take after a voice's present one.
    pub fn next(&self, voice: &VoiceState) -> Option<Arc<Take>> {
        let (version, rank, turn) = place(&voice.take);
        self.shelf.iter().find(|take| place(take) == (version, rank, turn.next())).cloned()
    }

    /// Whether a take is the first of a new voice, or sends its voice somewhere else.
    pub fn starts_a_run(&self, take: &Take) -> bool {
        let is_first = take.turn.count == 0 || take.origin.is_some();
        is_first && self.get(take.part.voice).is_none_or(|voice| take.turn.run > voice.take.turn.run)
    }

    /// What a version would play in one of its voices, if it took over at a beat.
    pub fn replacement(&self, version: VersionId, rank: usize, at: Beats) -> Option<&Arc<Take>> {
        let is_present_turn = |take: &Take| self.get(take.part.voice).is_some_and(|voice| voice.take.turn == take.turn);
        let mut own = self.shelf.iter().filter(|take| take.version == version && take.part.rank == rank);
        own.rfind(|take| match (take.origin, take.opening) {
            (None, _) => self.starts_a_run(take) || is_present_turn(take),
            (Some(_), Opening::Seek { beat, .. }) if self.starts_a_run(take) => take.covers(beat),
            (Some(_), _) => take.covers(at),
        })
    }

    /// Any of a version's takes of its first voice.
    pub fn first_of(&self, version: VersionId) -> Option<&Arc<Take>> {
        self.shelf.iter().rfind(|take| take.version == version && take.part.rank == 0)
    }

    /// Whether a version could take over every one of its voices at a beat.
    pub fn is_ready(&self, armed: &Armed, at: Beats) -> bool {
        (0..armed.voices).all(|rank| self.replacement(armed.version, rank, at).is_some())
    }

    /// Removes a voice that a version lacks, and gives its key.
    pub fn remove_one_not_in(&mut self, armed: &Armed, at: Beats) -> Option<Key> {
        let takes = || (0..armed.voices).filter_map(|rank| self.replacement(armed.version, rank, at));
        let index = self.all.iter().position(|voice| takes().all(|take| take.part.voice != voice.key()))?;
        Some(self.all.remove(index).key())
    }

    /// The take's voice starts on it, with all its waits ahead.
    pub fn begin(&mut self, take: Arc<Take>) -> &mut VoiceState {
        let key = take.part.voice;
        // The turns of a placed voice count only within one version.
        let has_own_turns = |old: &Take| old.origin.is_some() && old.version != take.version;
        self.shelf.retain(|old| old.part.voice != key || old.turn >= take.turn || has_own_turns(old));
        let state =
            VoiceState { has_sounded: !take.part.score.is_idle, take, played: 0, next_wait: 0, waits_until: None };
        let Some(index) = self.all.iter().position(|voice| voice.key() == key) else {
            return self.all.push_mut(state);
        };
        let VoiceState { played, has_sounded, .. } = self.all[index];
        self.all[index] = VoiceState { played, has_sounded: has_sounded || state.has_sounded, ..state };
        &mut self.all[index]
    }

    pub fn next_stop(&self, ensemble: &Ensemble) -> Beats {
        self.all.iter().map(|voice| voice.next_stop(ensemble)).fold(Beats::NEVER, Beats::min)
    }

    pub fn heed_waits(&mut self, stage: &mut Stage) {
        for voice in &mut self.all {
            if let Some(trigger) = voice.heed_waits(&stage.ensemble) {
                stage.tell(Feedback::Waiting(trigger));
            }
            let must_wait = voice.waits_until.is_some();
            let is_waiting = stage.ensemble.head(voice.key()).is_some_and(|head| head.is_waiting);
            if must_wait && !is_waiting {
                stage.act(Act::Wait(voice.key()));
            } else if is_waiting && !must_wait {
                stage.act(Act::Resume(voice.key()));
            }
        }
    }

    /// Of waits in a chain, each but the last is passed at once, so that no trigger is lost between two beats.
    pub fn fire(&mut self, trigger: Key, ensemble: &Ensemble) {
        let at = ensemble.horizon;
        for voice in &mut self.all {
            if let Some(until) = voice.waits_until
                && let Some(wait) = voice.wait()
                && wait.trigger == trigger
            {
                let is_chained = voice.waits().get(voice.next_wait + 1).is_some_and(|next| next.date == wait.date);
                voice.waits_until = Some(if is_chained { at } else { until.min(resumption(wait, at, ensemble)) });
            }
        }
    }
}
