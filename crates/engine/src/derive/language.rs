//! Every item that a grammar can reach: each rule that could be drawn, and each match that its scan allows.

use rustc_hash::FxHashSet;

use super::budget::Excess;
use super::machine::{Machine, Next};
use super::{Item, Purpose, Token};
use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::grammar::Kind;

/// Longer strings wait until all shorter ones have been explored, so that an endless language is listed fairly.
const FIRST_LENGTH_BOUND: usize = 16;

/// Takes the place of chance, and runs through every way of making a series of choices.
#[derive(Default)]
pub struct Script {
    /// The option taken at each choice, and how many there are.
    choices: Vec<(usize, usize)>,
    made: usize,
}

impl Script {
    pub fn decide(&mut self, options: usize) -> usize {
        if options < 2 {
            return 0;
        }
        if self.made == self.choices.len() {
            self.choices.push((0, options));
        }
        self.made += 1;
        self.choices[self.made - 1].0
    }

    /// `false` once every way has been taken.
    fn turn(&mut self) -> bool {
        self.made = 0;
        while self.choices.pop_if(|(taken, options)| *taken + 1 == *options).is_some() {}
        self.choices.last_mut().map(|(taken, _)| *taken += 1).is_some()
    }
}

/// A derivation between two steps.
pub struct Branch {
    tokens: Vec<Token>,
    flags: Vec<i64>,
    /// The weights that differ from the written ones, by rule.
    weights: Vec<(usize, i64)>,
    next: Next,
    floor: usize,
    links: u32,
    settings: Vec<Control>,
}

fn identity(tokens: &[Token]) -> Key {
    tokens.iter().fold(Key::default(), |key, token| key.with(u64::from(token.sym.0) << 32 | u64::from(token.link)))
}

impl Branch {
    fn identity(&self) -> Key {
        let (kind, stage, rule) = match self.next {
            Next::Enter(stage, rule) => (0, stage, rule.map_or(0, |rule| rule + 1)),
            Next::Force(stage, rule) => (1, stage, rule),
            Next::Choose(stage) => (2, stage, self.floor),
            Next::Done => (3, 0, 0),
        };
        let weights = self.weights.iter().flat_map(|(rule, weight)| [*rule as u64, *weight as u64]);
        let numbers = [kind, stage as u64, rule as u64]
            .into_iter()
            .chain(self.flags.iter().map(|flag| *flag as u64))
            .chain(weights);
        numbers.fold(identity(&self.tokens), Key::with)
    }
}

/// Depth first, so that items come as they are found.
pub struct Explorer<'a> {
    pub machine: Machine<'a, 'a>,
    /// The search ends on entering this stage.
    last_stage: usize,
    pending: Vec<Branch>,
    deferred: Vec<Branch>,
    length_bound: usize,
    visited: FxHashSet<Key>,
    given: FxHashSet<Key>,
}

impl<'a> Explorer<'a> {
    pub fn new(mut machine: Machine<'a, 'a>, last_stage: usize) -> Self {
        let starts = (0..machine.grammar.starts.len() as u64).rev().map(|number| {
            let next = machine.start(number);
            machine.snapshot(next)
        });
        let pending: Vec<Branch> = starts.collect();
        let length_bound = pending.iter().map(|start| start.tokens.len()).fold(FIRST_LENGTH_BOUND, usize::max);
        Self {
            machine,
            last_stage,
            pending,
            deferred: Vec::new(),
            length_bound,
            visited: <_>::default(),
            given: <_>::default(),
        }
    }

    fn has_arrived(&self, next: Next) -> bool {
        next == Next::Done || matches!(next, Next::Enter(stage, _) if stage >= self.last_stage)
    }

    pub fn next_arrival(&mut self) -> Result<Option<Branch>, Excess> {
        loop {
            let Some(branch) = self.pending.pop() else {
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
            while !self.has_arrived(next) && self.machine.script.as_ref().is_some_and(|script| script.made == 0) {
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
        Branch {
            tokens: self.index.string.tokens(),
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
        self.settings = branch.settings.clone();
        if let Next::Force(stage, _) | Next::Choose(stage) = branch.next {
            self.resume(stage)?;
            self.candidates.floor = branch.floor;
        }
        Ok(branch.next)
    }
}
