//! The voices of a piece that is being faded from. They go on from item to item, and nothing steers them any more.

use std::sync::Arc;

use super::stage::Stage;
use super::voices::{SHELF_ROOM, Voices};
use crate::take::Take;
use bpd_core::grammar::MOST_VOICES;
use bpd_core::perform::{Act, Ensemble};
use bpd_core::units::Beats;

pub struct Outgoing {
    /// One for each voice.
    playing: Vec<Arc<Take>>,
    shelf: Vec<Arc<Take>>,
}

impl Outgoing {
    pub fn new() -> Self {
        Self { playing: Vec::with_capacity(MOST_VOICES), shelf: Vec::with_capacity(SHELF_ROOM) }
    }

    /// Takes over the voices that play, with the items that are ready for them.
    pub fn begin(&mut self, voices: &Voices) {
        self.clear();
        self.playing.extend(voices.all().iter().map(|voice| voice.take.clone()));
        for take in voices.shelf() {
            self.offer(take);
        }
    }

    fn clear(&mut self) {
        self.playing.clear();
        self.shelf.clear();
    }

    /// Gives whether the take is one of its own.
    pub fn offer(&mut self, take: &Arc<Take>) -> bool {
        let is_own = self.playing.first().is_some_and(|own| own.version == take.version);
        if is_own && self.shelf.len() < SHELF_ROOM {
            self.shelf.push(take.clone());
        }
        is_own
    }

    pub fn next_stop(ensemble: &Ensemble) -> Beats {
        ensemble
            .outgoing_heads()
            .iter()
            .filter(|head| !head.is_waiting)
            .map(|head| head.end())
            .fold(Beats::NEVER, Beats::min)
    }

    /// Each voice whose item ends at the horizon goes on to its next, or else plays it again.
    pub fn change_items(&mut self, stage: &mut Stage) {
        if stage.ensemble.outgoing_heads().is_empty() {
            return self.clear();
        }
        let at = stage.ensemble.horizon;
        for take in &mut self.playing {
            let voice = take.part.voice;
            let heads = stage.ensemble.outgoing_heads();
            if !heads.iter().any(|head| head.part.voice == voice && !head.is_waiting && head.end() <= at) {
                continue;
            }
            if let Some(next) =
                self.shelf.iter().rfind(|next| next.part.voice == voice && next.turn == take.turn.next())
            {
                *take = next.clone();
            }
            self.shelf.retain(|old| old.part.voice != voice || old.turn > take.turn);
            stage.act(Act::Item(take.part.clone(), at));
        }
    }
}
