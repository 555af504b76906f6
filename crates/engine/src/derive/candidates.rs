//! The sides that have a rule to offer, the most urgent first.

use super::heap::{Entry, Heap, Members};
use bpd_model::grammar::Mode;

/// What a side's rules come to at present.
#[derive(Clone, Default)]
pub struct Standing {
    pub topmost: Option<usize>,
    pub topmost_infinite: Option<usize>,
    pub weight: u64,
    pub rings_at: f64,
    pub alarms_set: u64,
}

impl Standing {
    /// `None` if it has no rule to offer.
    fn rank(&self, mode: Mode) -> Option<f64> {
        let topmost = self.topmost?;
        Some(match (mode, self.topmost_infinite) {
            // No alarm rings before 0.
            (Mode::Rnd, Some(rule)) => rule as f64 - f64::from(u32::MAX),
            (Mode::Rnd, None) => self.rings_at,
            _ => topmost as f64,
        })
    }
}

#[derive(Clone, Default)]
struct Mark {
    /// In the heap, if it is live.
    slot: Option<u32>,
    is_stale: bool,
}

impl Members for Vec<Mark> {
    fn precedes(&self, one: Entry, other: Entry) -> bool {
        one.precedes(other, || one.id < other.id)
    }

    fn has_moved(&mut self, side: u32, slot: usize) {
        self[side as usize].slot = Some(slot as u32);
    }
}

#[derive(Default)]
pub struct Candidates {
    pub standings: Vec<Standing>,
    marks: Vec<Mark>,
    live: Heap,
    stale: Vec<usize>,
    /// When the last alarm rang.
    pub now: f64,
    /// In SUB1, no rule above this one may be used.
    pub floor: usize,
}

impl Candidates {
    pub fn new(sides: usize) -> Self {
        Self { standings: vec![Standing::default(); sides], marks: vec![Mark::default(); sides], ..Self::default() }
    }

    pub fn mark_stale(&mut self, side: usize) {
        if !std::mem::replace(&mut self.marks[side].is_stale, true) {
            self.stale.push(side);
        }
    }

    pub fn take_stale(&mut self) -> Option<usize> {
        self.stale.pop().inspect(|side| self.marks[*side].is_stale = false)
    }

    pub fn restart(&mut self, sides: std::ops::Range<usize>) {
        for side in self.live.iter().map(|entry| entry.id as usize) {
            let standing = &mut self.standings[side];
            standing.topmost = None;
            standing.weight = 0;
            self.marks[side].slot = None;
        }
        self.live.clear();
        for side in sides {
            self.mark_stale(side);
        }
        self.floor = 0;
        self.now = 0.0;
    }

    pub fn set(&mut self, side: usize, standing: Standing, mode: Mode) {
        let entry = standing.rank(mode).map(|rank| Entry { rank, id: side as u32 });
        self.standings[side] = standing;
        match (self.marks[side].slot.take(), entry) {
            (None, Some(entry)) => self.live.insert(entry, &mut self.marks),
            (Some(slot), Some(entry)) => self.live.replace(slot as usize, entry, &mut self.marks),
            (Some(slot), None) => self.live.remove(slot as usize, &mut self.marks),
            (None, None) => {}
        }
    }

    pub fn is_live(&self, side: usize) -> bool {
        self.marks[side].slot.is_some()
    }

    /// The most urgent is first, and the others are in no order.
    pub fn live(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.live.iter().map(|entry| entry.id as usize)
    }
}
