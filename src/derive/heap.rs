//! The matches of each side, best first, any of which can be taken out.

use std::cmp::Ordering;

use super::string::{CellId, WorkString};
use crate::compile::Scan;

pub type MatchId = u32;
pub const NO_MATCH: MatchId = MatchId::MAX;

#[derive(Clone, Copy)]
pub struct Match {
    pub anchor: CellId,
    pub side: u32,
    /// Another match with the same anchor.
    pub sibling: MatchId,
    /// Under `Scan::Rnd` the matches run a race without memory, so each is equally likely to be first whenever
    /// one is wanted, and none depends on where the others are.
    pub arrives_at: f64,
    pub slot: u32,
}

/// One side's binary heap, with what it needs to compare.
pub struct Heap<'a> {
    pub slots: &'a mut Vec<MatchId>,
    pub matches: &'a mut [Match],
    pub string: &'a WorkString,
    pub scan: Scan,
}

pub fn compare(one: &Match, other: &Match, scan: Scan, string: &WorkString) -> Ordering {
    let along_string = || string[one.anchor].position.cmp(&string[other.anchor].position);
    match scan {
        Scan::Left => along_string(),
        Scan::Right => along_string().reverse(),
        Scan::Rnd => one.arrives_at.total_cmp(&other.arrives_at).then_with(along_string),
    }
}

impl Heap<'_> {
    pub fn insert(&mut self, id: MatchId) {
        self.slots.push(id);
        self.settle(id, self.slots.len() - 1);
    }

    pub fn remove(&mut self, id: MatchId) {
        let slot = self.matches[id as usize].slot as usize;
        if let Some(last) = self.slots.pop().filter(|last| *last != id) {
            self.settle(last, slot);
        }
    }

    /// Finds the place of a match, starting from a slot that is free for it.
    pub fn settle(&mut self, id: MatchId, mut slot: usize) {
        while slot > 0 && self.precedes(id, self.slots[(slot - 1) / 2]) {
            self.put(self.slots[(slot - 1) / 2], slot);
            slot = (slot - 1) / 2;
        }
        while let Some(&left) = self.slots.get(2 * slot + 1) {
            let takes_right = self.slots.get(2 * slot + 2).is_some_and(|right| self.precedes(*right, left));
            let child = 2 * slot + 1 + usize::from(takes_right);
            if !self.precedes(self.slots[child], id) {
                break;
            }
            self.put(self.slots[child], slot);
            slot = child;
        }
        self.put(id, slot);
    }

    fn precedes(&self, one: MatchId, other: MatchId) -> bool {
        compare(&self.matches[one as usize], &self.matches[other as usize], self.scan, self.string).is_lt()
    }

    fn put(&mut self, id: MatchId, slot: usize) {
        self.slots[slot] = id;
        self.matches[id as usize].slot = slot as u32;
    }
}
