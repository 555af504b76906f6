//! What events that have begun have left to do.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::perform::{NoteId, Part, Routes};
use crate::score::Glide;
use bpd_model::units::{Beats, Seconds};

/// An event on its way to being heard.
pub struct Entrance {
    pub part: Arc<Part>,
    pub index: usize,
    pub pass: u64,
    pub end: Beats,
}

impl Entrance {
    pub fn id(&self, serial: u32) -> NoteId {
        NoteId::new(self.pass, serial)
    }
}

#[derive(Clone)]
pub struct Sounding {
    pub id: NoteId,
    pub part: Arc<Part>,
    /// The index of its event in the score.
    pub index: usize,
    pub end: Beats,
    /// Whether a later score has moved it in the mix.
    pub is_remixed: bool,
}

pub struct Gliding {
    pub part: Arc<Part>,
    pub glide: Glide,
    pub note: Option<NoteId>,
    pub start: Beats,
    pub end: Beats,
}

pub enum Duty {
    /// One that swing has delayed.
    Start(Entrance),
    Fade(Sounding),
    Release(Sounding),
    /// The pedal lets go of a note whose key has been released, or will be.
    Damp(Sounding, Seconds),
    Glide(Gliding),
}

pub struct Pending {
    pub at: Beats,
    /// Keeps those of one date in the order in which they arose.
    pub rank: u64,
    pub routes: Routes,
    pub duty: Duty,
}

impl Ord for Pending {
    /// The earliest is the greatest, and so the top of the heap. A note ends before the next begins.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let order = |due: &Self| (matches!(due.duty, Duty::Start(_)), due.rank);
        other.at.cmp(&self.at).then_with(|| order(other).cmp(&order(self)))
    }
}

impl PartialOrd for Pending {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Pending {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Pending {}
