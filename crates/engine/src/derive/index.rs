//! The work string with the matches of every active side. A rewrite costs what it changes, and its neighbourhood.

use smallvec::SmallVec;

use super::Token;
use super::budget::{Budget, Excess};
use super::heap::{Entry, Heap};
use super::matches::{Match, MatchId, NO_MATCH, Order};
use super::matching::{Bindings, Window};
use super::plan::{Plan, Side};
use super::string::{Cell, CellId, WorkString, is_outside};
use bpd_model::chance::Key;
use bpd_model::grammar::{Place, Scan};

#[derive(Clone, Default)]
struct Track {
    slots: Heap,
    /// How far the race of its matches has run.
    clock: f64,
    /// How often its matches have been sought afresh: each time is a new race.
    builds: u64,
}

/// In cells from an anchor.
#[derive(Clone, Copy)]
struct Reach {
    back: usize,
    ahead: usize,
}

impl Reach {
    fn touches(self, side: &Side) -> bool {
        let (back, ahead) = side.reach();
        back >= self.back && ahead >= self.ahead
    }
}

/// A match whose remote contexts hold.
pub struct Found {
    pub window: Window,
    pub bindings: Bindings,
}

pub struct Index<'a> {
    plan: &'a Plan,
    pub string: WorkString,
    pub budget: Budget<'a>,
    tracks: Vec<Track>,
    matches: Vec<Match>,
    free: Vec<MatchId>,
    /// For each cell, the first of the matches anchored on it.
    anchored: Vec<MatchId>,
    is_active: Vec<bool>,
    /// The most that any active side takes before its anchor, and after it.
    reach: (usize, usize),
    /// The sides that have gained their first match or lost their last.
    pub toggled: Vec<usize>,
}

impl<'a> Index<'a> {
    pub fn new(plan: &'a Plan, budget: Budget<'a>) -> Self {
        Self {
            plan,
            string: WorkString::new(&[]),
            budget,
            tracks: vec![Track::default(); plan.sides.len()],
            matches: Vec::new(),
            free: Vec::new(),
            anchored: Vec::new(),
            is_active: vec![false; plan.stages.len()],
            reach: (0, 0),
            toggled: Vec::new(),
        }
    }

    pub fn load(&mut self, tokens: &[Token]) {
        self.budget.spend(4 * tokens.len());
        self.string = WorkString::new(tokens);
        self.deactivate();
    }

    fn deactivate(&mut self) {
        for (stage, is_active) in self.plan.stages.iter().zip(&mut self.is_active).filter(|(_, is_active)| **is_active)
        {
            for track in self.tracks[stage.sides.clone()].iter_mut() {
                track.slots.clear();
            }
            *is_active = false;
        }
        self.matches.clear();
        self.free.clear();
        self.anchored.clear();
        self.reach = (0, 0);
    }

    pub fn activate(&mut self, stage: usize) -> Result<(), Excess> {
        if self.is_active[stage] {
            return Ok(());
        }
        if !self.plan.has_jumps {
            self.deactivate();
        }
        self.is_active[stage] = true;
        for side in self.plan.stages[stage].sides.clone() {
            let (before, after) = self.plan.sides[side].reach();
            self.reach = (self.reach.0.max(before), self.reach.1.max(after));
            self.tracks[side].builds += 1;
        }
        self.anchored.resize(self.string.capacity(), NO_MATCH);
        let mut cell = self.string[super::string::HEAD].next;
        let anchors = self.plan.stages[stage].anchors;
        self.budget.spend(self.string.len());
        while !is_outside(cell) {
            let Cell { token, next, .. } = self.string[cell];
            if anchors >> (token.sym.0 % u128::BITS) & 1 == 1 {
                self.seek(cell, |side| side.stage == stage);
                self.check()?;
            }
            cell = next;
        }
        self.check()
    }

    /// Matches take memory too, and many sides can match at every symbol.
    fn check(&self) -> Result<(), Excess> {
        if self.matches.len() > self.budget.limits.symbols.saturating_mul(4) {
            Err(Excess::Effort)
        } else {
            self.budget.check()
        }
    }

    /// Replaces the cells between two others.
    pub fn replace(&mut self, before: CellId, tokens: &[Token], after: CellId) -> Result<(), Excess> {
        self.each_affected(before, after, |index, cell, reach| index.forget(cell, |side| reach.touches(side)));
        self.string.replace(before, tokens, after, &self.plan.is_rewritable);
        self.anchored.resize(self.string.capacity(), NO_MATCH);
        self.each_affected(before, after, |index, cell, reach| {
            index.budget.spend(1);
            if index.plan.may_anchor(index.string[cell].token.sym) {
                index.seek(cell, |side| reach.touches(side));
            }
        });
        self.check()
    }

    /// Visits each cell whose matches can touch the run between two cells, with how far they must reach for that.
    fn each_affected(&mut self, before: CellId, after: CellId, visit: impl Fn(&mut Self, CellId, Reach)) {
        let mut cell = before;
        let mut distance = 1;
        while distance <= self.reach.1 && !is_outside(cell) {
            visit(self, cell, Reach { back: 0, ahead: distance });
            cell = self.string[cell].previous;
            distance += 1;
        }
        cell = self.string[before].next;
        while cell != after {
            visit(self, cell, Reach { back: 0, ahead: 0 });
            cell = self.string[cell].next;
        }
        distance = 1;
        while distance <= self.reach.0 && !is_outside(cell) {
            visit(self, cell, Reach { back: distance, ahead: 0 });
            cell = self.string[cell].next;
            distance += 1;
        }
    }

    fn heap(&mut self, side: usize) -> (&mut Heap, Order<'_, &mut [Match]>) {
        let order = Order { matches: &mut self.matches[..], string: &self.string, scan: self.plan.sides[side].scan };
        (&mut self.tracks[side].slots, order)
    }

    fn forget(&mut self, cell: CellId, is_affected: impl Fn(&Side) -> bool) {
        let mut id = self.anchored[cell as usize];
        let mut kept = NO_MATCH;
        while id != NO_MATCH {
            let Match { side, sibling, slot, .. } = self.matches[id as usize];
            if is_affected(&self.plan.sides[side as usize]) {
                let (heap, mut order) = self.heap(side as usize);
                heap.remove(slot as usize, &mut order);
                self.free.push(id);
                if self.tracks[side as usize].slots.is_empty() {
                    self.toggled.push(side as usize);
                }
            } else {
                self.matches[id as usize].sibling = std::mem::replace(&mut kept, id);
            }
            id = sibling;
        }
        self.anchored[cell as usize] = kept;
    }

    fn seek(&mut self, cell: CellId, is_affected: impl Fn(&Side) -> bool) {
        let plan = self.plan;
        for &index in plan.anchored_on[self.string[cell].token.sym.0 as usize].iter().chain(&plan.anchored_anywhere) {
            let side = &plan.sides[index];
            if !self.is_active[side.stage] || !is_affected(side) {
                continue;
            }
            self.budget.spend(2 * side.pattern.places.len());
            let wider = (!matches!(side.pattern.places[..], [Place::Is(_)])).then(|| self.string.window(side, cell));
            if let Some(window) = &wider
                && !self.string.fits(side, window, &plan.suits_wildcard, &mut Bindings::default())
            {
                continue;
            }
            let key = || self.string.key_of(wider.as_deref().unwrap_or(&[cell]));
            let rank = if side.scan == Scan::Rnd { self.arrival(index, key()) } else { 0.0 };
            let new = Match { anchor: cell, side: index as u32, sibling: self.anchored[cell as usize], slot: 0 };
            let id = self.free.pop().unwrap_or(self.matches.len() as MatchId);
            match self.matches.get_mut(id as usize) {
                Some(reused) => *reused = new,
                None => self.matches.push(new),
            }
            self.anchored[cell as usize] = id;
            if self.tracks[index].slots.is_empty() {
                self.toggled.push(index);
            }
            let (heap, mut order) = self.heap(index);
            heap.insert(Entry { rank, id }, &mut order);
        }
    }

    fn arrival(&self, side: usize, key: Key) -> f64 {
        let Track { clock, builds, .. } = self.tracks[side];
        clock + key.and(self.plan.sides[side].key).with(builds).with(clock.to_bits()).wait()
    }

    #[inline]
    pub fn has_match(&self, side: usize) -> bool {
        if self.plan.sides[side].has_context() {
            (0..self.tracks[side].slots.len()).any(|slot| self.found(side, slot).is_some())
        } else {
            !self.tracks[side].slots.is_empty()
        }
    }

    /// The first match in the order of the side's scan.
    pub fn first(&self, side: usize) -> Option<Found> {
        let slots = &self.tracks[side].slots;
        let scan = self.plan.sides[side].scan;
        if !self.plan.sides[side].has_context() {
            return slots.first().and_then(|_| self.found(side, 0));
        }
        let order = Order { matches: &self.matches[..], string: &self.string, scan };
        let mut best: Option<(usize, Found)> = None;
        let mut pending: SmallVec<[usize; 16]> = smallvec::smallvec![0];
        while let Some(slot) = pending.pop() {
            if slot >= slots.len() || best.as_ref().is_some_and(|(best, _)| order.is_before(slots[*best], slots[slot]))
            {
                continue;
            }
            match self.found(side, slot) {
                Some(found) => best = Some((slot, found)),
                None => pending.extend([2 * slot + 1, 2 * slot + 2]),
            }
        }
        best.map(|(_, found)| found)
    }

    /// The match to rewrite next, which the caller must then replace.
    pub fn take(&mut self, side: usize) -> Option<Found> {
        if self.plan.sides[side].scan != Scan::Rnd || !self.has_match(side) {
            return self.first(side);
        }
        loop {
            let Entry { rank, id: winner } = self.tracks[side].slots[0];
            self.tracks[side].clock = rank;
            if let Some(found) = self.found(side, 0) {
                return Some(found);
            }
            // One whose context fails starts the race again.
            let key =
                self.string.key_of(&self.string.window(&self.plan.sides[side], self.matches[winner as usize].anchor));
            let rank = self.arrival(side, key.with(1));
            let (heap, mut order) = self.heap(side);
            heap.replace(0, Entry { rank, id: winner }, &mut order);
            self.budget.check().ok()?;
        }
    }

    /// The most cells that a match of any active side can span.
    fn widest(&self) -> usize {
        self.reach.0 + self.reach.1 + 1
    }

    /// A cell so far before a window that no match which is anchored there, or earlier, touches the window.
    pub fn out_of_reach_before(&self, window: &[CellId]) -> CellId {
        (0..2 * self.widest()).fold(self.string.bounds(window).0, |cell, _| self.string[cell].previous)
    }

    /// The side of the first match after a cell, and those of the matches that could overlap that one. Only sides that
    /// are `wanted` count. `None` if there is no match within so many cells.
    pub fn sides_of_first_matches(
        &self,
        after: CellId,
        most_cells: usize,
        is_wanted: &dyn Fn(usize) -> bool,
    ) -> Option<SmallVec<[usize; 8]>> {
        let sides_at = |cell: CellId| {
            let known = |id: MatchId| (id != NO_MATCH).then(|| &self.matches[id as usize]);
            let all = std::iter::successors(known(self.anchored[cell as usize]), move |last| known(last.sibling));
            all.map(|found| found.side as usize).filter(|side| is_wanted(*side))
        };
        let mut cells = self.string.after(after).inspect(|_| self.budget.spend(1));
        let first = cells.by_ref().take(most_cells).find(|cell| sides_at(*cell).next().is_some())?;
        let near = std::iter::once(first).chain(cells.take(self.widest()));
        let mut sides: SmallVec<[usize; 8]> = near.flat_map(sides_at).collect();
        sides.sort_unstable();
        sides.dedup();
        Some(sides)
    }

    /// The anchors of all matches whose contexts hold, in no order.
    pub fn anchors(&self, side: usize) -> impl Iterator<Item = CellId> {
        let slots = self.tracks[side].slots.iter().enumerate();
        let holds = move |slot| !self.plan.sides[side].has_context() || self.found(side, slot).is_some();
        slots.filter(move |(slot, _)| holds(*slot)).map(|(_, entry)| self.matches[entry.id as usize].anchor)
    }

    fn found(&self, side: usize, slot: usize) -> Option<Found> {
        self.found_at(side, self.matches[self.tracks[side].slots[slot].id as usize].anchor)
    }

    /// `None` also once the budget is spent, which the caller's next check reports.
    pub fn found_at(&self, side: usize, anchor: CellId) -> Option<Found> {
        let side = &self.plan.sides[side];
        let mut found = Found { window: self.string.window(side, anchor), bindings: Bindings::default() };
        if !side.has_context() {
            return Some(found);
        }
        self.budget.spend(4 * found.window.len());
        self.string.fits(side, &found.window, &self.plan.suits_wildcard, &mut found.bindings);
        let bounds = self.string.bounds(&found.window);
        // Those that must be present go first, because they may bind wildcards.
        for must_be_absent in [false, true] {
            for (end, context) in side.contexts.iter().enumerate() {
                let Some((context, _)) = context.filter(|(_, is_negative)| *is_negative == must_be_absent) else {
                    continue;
                };
                match (self.occurrence(context, end == 0, bounds, &found.bindings), must_be_absent) {
                    (Some(bindings), false) => found.bindings = bindings,
                    (None, true) => {}
                    _ => return None,
                }
            }
        }
        (!self.budget.is_spent()).then_some(found)
    }

    /// The bindings of the leftmost occurrence of a context that lies wholly before a match, or after it.
    fn occurrence(
        &self,
        context: usize,
        is_before: bool,
        (before, after): (CellId, CellId),
        bindings: &Bindings,
    ) -> Option<Bindings> {
        let side = &self.plan.sides[context];
        let slots = &self.tracks[context].slots;
        let shares_wildcards =
            side.pattern.places.iter().any(|place| matches!(place, Place::Any(1..) | Place::IsNotAny(1..)));
        // Otherwise the outermost occurrence settles it.
        let tried = if shares_wildcards && !self.budget.is_spent() { slots.len() } else { slots.len().min(1) };
        self.budget.spend(tried * side.pattern.places.len());
        let position = |cell: CellId| self.string[cell].position;
        let occurrences = slots[..tried].iter().filter_map(|entry| {
            let window = self.string.window(side, self.matches[entry.id as usize].anchor);
            let first = position(window[0]);
            let last = position(window[window.len() - 1]);
            let is_apart = if is_before { last <= position(before) } else { first >= position(after) };
            let mut bindings = bindings.clone();
            (is_apart && self.string.fits(side, &window, &self.plan.suits_wildcard, &mut bindings))
                .then_some((first, bindings))
        });
        occurrences.min_by_key(|(first, _)| *first).map(|(_, bindings)| bindings)
    }
}
