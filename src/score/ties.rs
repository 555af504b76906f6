//! The ties that are open at a place in the text.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::chance::Key;
use crate::units::Beats;

/// Events that a `_` would prolong.
pub type Held = SmallVec<[usize; 2]>;

/// Each is filed under its symbol, channel, instrument and part, with the start of its last piece.
#[derive(Default)]
pub struct Ties(FxHashMap<Key, Vec<(usize, Beats)>>);

impl Ties {
    pub fn open(&mut self, key: Key, events: &[usize], start: Beats) {
        self.0.entry(key).or_default().extend(events.iter().map(|event| (*event, start)));
    }

    /// Closes those, in any field, that start before the closing note ends.
    pub fn close(&mut self, key: Key, end: Beats) -> Held {
        self.0
            .get_mut(&key)
            .into_iter()
            .flat_map(|open| open.extract_if(.., |(_, start)| *start < end))
            .map(|(event, _)| event)
            .collect()
    }
}
