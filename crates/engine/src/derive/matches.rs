//! The matches of a side, in the order of its scan.
//!
//! Under `Scan::Rnd` a match's rank is its time of arrival in a race without memory, so each is equally likely to be
//! first whenever one is wanted, and none depends on where the others are. Under another scan, all have one rank.

use std::borrow::{Borrow, BorrowMut};

use super::heap::{Entry, Members};
use super::string::{CellId, WorkString};
use bpd_model::grammar::Scan;

pub type MatchId = u32;
pub const NO_MATCH: MatchId = MatchId::MAX;

#[derive(Clone, Copy)]
pub struct Match {
    pub anchor: CellId,
    pub side: u32,
    /// Another match with the same anchor.
    pub sibling: MatchId,
    /// In the heap of its side.
    pub slot: u32,
}

pub struct Order<'a, M> {
    pub matches: M,
    pub string: &'a WorkString,
    pub scan: Scan,
}

impl<M: Borrow<[Match]>> Order<'_, M> {
    pub fn is_before(&self, one: Entry, other: Entry) -> bool {
        one.precedes(other, || self.is_sooner_in_scan(one.id, other.id))
    }

    fn is_sooner_in_scan(&self, one: MatchId, other: MatchId) -> bool {
        let position = |id: MatchId| self.string[self.matches.borrow()[id as usize].anchor].position;
        if self.scan == Scan::Right { position(one) > position(other) } else { position(one) < position(other) }
    }
}

impl<M: BorrowMut<[Match]>> Members for Order<'_, M> {
    fn precedes(&self, one: Entry, other: Entry) -> bool {
        self.is_before(one, other)
    }

    fn has_moved(&mut self, id: MatchId, slot: usize) {
        self.matches.borrow_mut()[id as usize].slot = slot as u32;
    }
}
