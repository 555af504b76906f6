//! Every item that a grammar can reach: each rule that could be drawn, and each match that its scan allows.

use rustc_hash::FxHashSet;

use super::budget::Excess;
use super::machine::{Machine, Next};
use super::script::Script;
use super::{Item, Occasion, Purpose, Token};
use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::grammar::Kind;

/// Longer strings wait until all shorter ones have been explored, so that an endless language is listed fairly.
const FIRST_LENGTH_BOUND: usize = 16;

/// A derivation between two steps.
pub struct Branch {
    tokens: Vec<Token>,
    flags: Vec<i64>,
    /// The weights that differ from the written ones, by rule.
    weights: Vec<(usize, i64)>,
    next: Next,
    floor: usize,
    links: u32,
    /// The number of the item, which alternations count.
    number: u64,
    /// A hash of how seldom the alternations around each token reach it.
    intervals: Key,
    settings: Vec<Control>,
}

fn identity(tokens: &[Token]) -> Key {
    tokens.iter().fold(Key::default(), |key, token| key.with(u64::from(token.sym.0) << 32 | u64::from(token.link)))
}

/// In a list of all items, each is taken to last a bar.
fn listed(number: u64) -> Occasion {
    Occasion { number, bar: number, ..Occasion::default() }
}

impl Branch {
    fn identity(&self) -> Key {
        let (kind, stage, rule) = match self.next {
            Next::Enter(stage, rule) => (0, stage, rule.map_or(0, |rule| rule + 1)),
            Next::Force(stage, rule) => (1, stage, rule),
            Next::Choose(stage) => (2, stage, self.floor),
            Next::Done => (3, 0, 0),
            Next::Lane(lane) => (4, lane, 0),
        };
        let weights = self.weights.iter().flat_map(|(rule, weight)| [*rule as u64, *weight as u64]);
        let numbers = [kind, stage as u64, rule as u64, self.number]
            .into_iter()
            .chain(self.flags.iter().map(|flag| *flag as u64))
            .chain(weights);
        numbers.fold(identity(&self.tokens).and(self.intervals), Key::with)
    }
}

/// Depth first, so that items come as they are found.
pub struct Explorer<'a> {
    pub machine: Machine<'a, 'a>,
    /// The search ends on entering this stage.
    last_stage: usize,
    /// The state before any item has started.
    origin: Branch,
    pending: Vec<Branch>,
    deferred: Vec<Branch>,
    length_bound: usize,
    /// The items of each number below this one have been begun.
    numbers: u64,
    visited: FxHashSet<Key>,
    given: FxHashSet<Key>,
}

impl<'a> Explorer<'a> {
    pub fn new(mut machine: Machine<'a, 'a>, last_stage: usize) -> Self {
        machine.is_listing = true;
        Self {
            origin: machine.snapshot(Next::Done),
            machine,
            last_stage,
            pending: Vec::new(),
            deferred: Vec::new(),
            length_bound: FIRST_LENGTH_BOUND,
            numbers: 0,
            visited: <_>::default(),
            given: <_>::default(),
        }
    }

    /// Adds each way in which an item of the next number can start.
    fn begin_next_number(&mut self) -> Result<(), Excess> {
        self.origin.number = self.numbers;
        self.machine.restore(&self.origin)?;
        if self.numbers > 0 {
            self.machine.key = self.machine.key.with(self.numbers);
        }
        self.numbers += 1;
        for start in 0..self.machine.grammar.starts.len() as u64 {
            self.machine.script = Some(Script::default());
            loop {
                let next = self.machine.start(start);
                let branch = self.machine.snapshot(next);
                self.length_bound = self.length_bound.max(branch.tokens.len());
                self.pending.push(branch);
                self.machine.index.budget.check()?;
                if !self.machine.script.as_mut().is_some_and(Script::turn) {
                    break;
                }
            }
        }
        self.machine.script = None;
        self.pending.reverse();
        Ok(())
    }

    fn has_arrived(&self, next: Next) -> bool {
        next == Next::Done || matches!(next, Next::Enter(stage, _) if stage >= self.last_stage)
    }

    pub fn next_arrival(&mut self) -> Result<Option<Branch>, Excess> {
        loop {
            let Some(branch) = self.pending.pop() else {
                if self.numbers < self.machine.settler.period {
                    self.begin_next_number()?;
                    continue;
                }
                if self.deferred.is_empty() {
                    return Ok(None);
                }
                self.length_bound *= 2;
                self.pending.extend(self.deferred.drain(..).rev());
                continue;
            };
            if self.has_arrived(branch.next) {
                return Ok(Some(branch));
            } else if branch.tokens.len() > self.length_bound {
                self.deferred.push(branch);
            } else {
                self.expand(&branch)?;
            }
        }
    }

    /// Runs on to the end of the next step that has a choice, in every way.
    fn expand(&mut self, branch: &Branch) -> Result<(), Excess> {
        let first_child = self.pending.len();
        self.machine.script = Some(Script::default());
        loop {
            let mut next = self.machine.restore(branch)?;
            while !self.has_arrived(next) && self.machine.script.as_ref().is_some_and(|script| !script.has_decided()) {
                next = self.machine.step(next)?;
            }
            let child = self.machine.snapshot(next);
            if self.visited.insert(child.identity()) {
                self.pending.push(child);
            }
            if !self.machine.script.as_mut().is_some_and(Script::turn) {
                break;
            }
        }
        // A stable sort: of equal lengths, the topmost rule's is explored first.
        self.pending[first_child..].sort_by_key(|child| child.tokens.len());
        self.pending[first_child..].reverse();
        self.machine.script = None;
        Ok(())
    }

    /// Each once. One that is empty, or holds a variable that some rule rewrites, is no item.
    pub fn next_item(&mut self, purpose: Purpose) -> Result<Option<Item>, Excess> {
        while let Some(Branch { tokens, settings, .. }) = self.next_arrival()? {
            let tokens = self.machine.finish(tokens, purpose)?;
            let spelling = tokens.iter().fold(Key::default(), |key, token| key.with(token.sym.0.into()));
            if self.machine.is_finished(&tokens) && self.given.insert(spelling) {
                return Ok(Some(Item { tokens, settings, key: spelling, ..Item::default() }));
            }
        }
        Ok(None)
    }
}

impl Machine<'_, '_> {
    pub fn is_finished(&self, tokens: &[Token]) -> bool {
        let is_unfinished = |token: &Token| {
            matches!(self.grammar.kind(token.sym), Kind::Variable) && self.plan.is_rewritable[token.sym.0 as usize]
        };
        !tokens.is_empty() && !tokens.iter().any(is_unfinished)
    }

    fn snapshot(&self, next: Next) -> Branch {
        let weights = self
            .weights
            .iter()
            .copied()
            .enumerate()
            .filter(|(rule, weight)| *weight != self.grammar.rules[*rule].weight.initial);
        self.index.budget.spend(16 + self.weights.len() / 8 + self.flags.len());
        let tokens = self.index.string.tokens();
        let mut intervals = Key::default();
        if self.plan.has_constructs {
            intervals = tokens.iter().map(|token| self.settler.interval(token.key)).fold(intervals, Key::with);
        }
        Branch {
            tokens,
            number: self.settler.number(),
            intervals,
            flags: self.flags.clone(),
            weights: weights.collect(),
            next,
            floor: self.candidates.floor,
            links: self.links,
            settings: self.settings.clone(),
        }
    }

    pub fn restore(&mut self, branch: &Branch) -> Result<Next, Excess> {
        self.index.load(&branch.tokens);
        for (weight, rule) in self.weights.iter_mut().zip(&self.grammar.rules) {
            *weight = rule.weight.initial;
        }
        for (rule, weight) in branch.weights.iter() {
            self.weights[*rule] = *weight;
        }
        self.flags = branch.flags.clone();
        self.links = branch.links;
        self.settler.begin(listed(branch.number));
        self.settings = branch.settings.clone();
        if let Next::Force(stage, _) | Next::Choose(stage) = branch.next {
            self.resume(stage)?;
            self.candidates.floor = branch.floor;
        }
        Ok(branch.next)
    }
}
