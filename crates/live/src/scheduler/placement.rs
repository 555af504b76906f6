//! Where an item stands when it takes over a voice at the horizon.

use std::sync::Arc;

use super::voices::VoiceState;
use crate::ids::RunId;
use crate::take::{Opening, Take};
use bpd_core::perform::Ensemble;
use bpd_core::score::Score;
use bpd_core::units::Beats;

pub struct Placement {
    /// The beat of its top, which may have passed.
    pub origin: Beats,
    /// Among its score's waits, the first that has not been passed.
    pub next_wait: usize,
    /// If it holds at that wait, the beat on which it goes on.
    pub waits_until: Option<Beats>,
}

impl Placement {
    /// For a new voice, or one that is sent somewhere else.
    pub fn of_new_run(take: &Take, ensemble: &Ensemble) -> Self {
        let score = &take.part.score;
        let at = ensemble.horizon;
        let origin = match take.opening {
            Opening::Seek { offset, .. } => at - offset,
            // A voice that is added between two beats still plays on the beat.
            Opening::Top if take.turn.run == RunId::default() => {
                let (_, within_bar) = ensemble.bars().locate(at);
                let last_beat = at - within_bar.modulo(Beats::ONE);
                ensemble.bars().origin_after_swap(last_beat, score.length, at)
            }
            Opening::Top | Opening::Load(_) => at,
        };
        Self::playing(score, origin, at, 0)
    }

    /// For another version of the item that a voice is in. `old_origin` is the top of that item.
    pub fn in_place_of(
        voice: &VoiceState,
        old_origin: Beats,
        take: &Take,
        has_other_voices: bool,
        ensemble: &Ensemble,
    ) -> Self {
        let score = &take.part.score;
        let at = ensemble.horizon;
        // A wait that the new item has at the same place goes on holding.
        if voice.waits_until.is_some()
            && let Some(held) = voice.wait()
            && let Some(same) = score.waits.iter().position(|new| new.date == held.date && new.trigger == held.trigger)
        {
            return Self { origin: old_origin, next_wait: same, waits_until: voice.waits_until };
        }
        // An edit may move an item to a bar line, unless that would take it out of step with other voices or its waits.
        let is_edit = !Arc::ptr_eq(&voice.take.piece, &take.piece);
        let may_move = is_edit && !has_other_voices && score.waits.is_empty();
        let origin = if may_move || score.length != voice.take.part.score.length {
            ensemble.bars().origin_after_swap(old_origin, score.length, at)
        } else {
            old_origin
        };
        let passed = voice.waits()[..voice.next_wait].iter().rev();
        let passed_here = passed.take_while(|wait| old_origin + wait.date == at).count();
        Self::playing(score, origin, at, passed_here)
    }

    /// Of the waits that lie just at the beat `at`, so many have been passed already.
    fn playing(score: &Score, origin: Beats, at: Beats, passed_here: usize) -> Self {
        let first_here = score.waits.partition_point(|wait| origin + wait.date < at);
        let first_later = score.waits.partition_point(|wait| origin + wait.date <= at);
        Self { origin, next_wait: first_later.min(first_here + passed_here), waits_until: None }
    }
}
