//! The versions that wait to take over.

use super::orders::Armed;
use super::playback::Playback;
use super::voices::Voices;
use crate::ids::Generation;
use crate::timing::Due;
use bpd_core::units::{Beats, Bpm};

const ROOM: usize = 32;

pub struct ArmedVersions {
    waiting: Vec<Armed>,
    playing_generation: Generation,
}

impl ArmedVersions {
    pub fn new() -> Self {
        Self { waiting: Vec::with_capacity(ROOM), playing_generation: Generation::default() }
    }

    pub fn add(&mut self, armed: Armed, playback: &mut Playback) {
        if self.waiting.len() < ROOM {
            self.waiting.push(armed);
        } else {
            playback.drop_version(armed.version);
        }
    }

    pub fn remove(&mut self, is_unwanted: impl Fn(&Armed) -> bool, playback: &mut Playback) {
        for armed in self.waiting.extract_if(.., |armed| is_unwanted(armed)) {
            playback.drop_version(armed.version);
        }
    }

    pub fn dues(&self) -> impl Iterator<Item = Due> {
        self.waiting.iter().map(|armed| armed.due)
    }

    /// The tempo that is written in the version that was armed last.
    pub fn latest_tempo(&self, voices: &Voices, at: Beats) -> Option<Bpm> {
        let of_version = |armed: &Armed| voices.replacement(armed.version, 0, at).or(voices.first_of(armed.version));
        let first_voice = self.waiting.iter().rev().find_map(of_version)?;
        Some(first_voice.part.score.tempo)
    }

    /// Of the versions that are due and ready, gives the one that holds the most changes. It makes the others needless.
    pub fn take_best(&mut self, is_due: impl Fn(Due) -> bool, playback: &mut Playback) -> Option<Armed> {
        let playing_generation = self.playing_generation;
        self.remove(|armed| armed.generation < playing_generation, playback);
        let merit = |armed: &Armed| (armed.generation, armed.version);
        let at = playback.stage.ensemble.horizon;
        let ready = self.waiting.iter().filter(|armed| is_due(armed.due) && playback.voices.is_ready(armed, at));
        let best = *ready.max_by_key(|armed| merit(armed))?;
        if !playback.can_swap() {
            return None;
        }
        self.waiting.retain(|other| other.version != best.version);
        self.remove(|other| is_due(other.due) && merit(other) < merit(&best), playback);
        self.playing_generation = best.generation;
        Some(best)
    }
}
