//! Which item lies where, both in what has been heard and in what is to come.

use std::ops::Range;
use std::sync::Arc;

use crate::ids::JumpCount;
use crate::status::{Coming, View};
use bpd_core::arrange::Playable;

/// Items may be very short. Beyond so many, the oldest are forgotten.
const MOST_PLACEMENTS: usize = 512;

#[derive(Clone)]
pub struct Placement {
    pub score: Arc<Playable>,
    /// The beat of its top.
    pub origin: f64,
    /// The beats within which it plays.
    pub time: Range<f64>,
}

#[derive(Default)]
pub struct Timeline {
    placements: Vec<Placement>,
    jumps: JumpCount,
    horizon: f64,
}

impl Timeline {
    /// A view knows only what lies beyond its horizon. What lies before that stays as earlier views had it.
    pub fn follow(&mut self, view: &View, window: Range<f64>) -> &[Placement] {
        let horizon = view.horizon.to_f64();
        if view.jumps != self.jumps {
            self.placements.clear();
        }
        // After a pause the horizon is back at the last beat that was heard.
        let was_foreseen = self.horizon.min(horizon);
        self.jumps = view.jumps;
        self.horizon = horizon;
        for placement in &mut self.placements {
            placement.time.end = placement.time.end.min(horizon);
        }
        self.placements.retain(|own| !own.time.is_empty() && own.time.end > window.start);
        for coming in &view.coming {
            self.add(coming, was_foreseen, window.end);
        }
        self.placements.drain(..self.placements.len().saturating_sub(MOST_PLACEMENTS));
        &self.placements
    }

    /// An item starts where the last of its voice ends. Earlier views have told the truth up to `was_foreseen`.
    fn add(&mut self, coming: &Coming, was_foreseen: f64, limit: f64) {
        let origin = coming.origin.to_f64();
        let end = (coming.origin + coming.score.length).min(coming.within.end).to_f64();
        let is_of_voice = |score: &Playable| score.voice == coming.score.voice && score.piece == coming.score.piece;
        let own = self.placements.iter_mut().filter(|own| is_of_voice(&own.score));
        let last = own.max_by(|one, other| one.time.end.total_cmp(&other.time.end));
        let start = match last {
            Some(last) if Arc::ptr_eq(&last.score, &coming.score) && last.origin == origin => {
                last.time.end = end.max(last.time.end);
                return;
            }
            last if let Some(resumed) = coming.resumed => last.map_or(0.0, |last| last.time.end).max(resumed.to_f64()),
            Some(last) if last.time.end >= was_foreseen => last.time.end.max(origin),
            // A page that has just been opened is shown the whole of the item that plays.
            None if coming.within.start.to_f64() <= self.horizon => origin,
            _ => coming.within.start.to_f64().max(origin),
        };
        if start < end.min(limit) {
            self.placements.push(Placement { score: coming.score.clone(), origin, time: start..end });
        }
    }
}
