//! Settles the constructs of a right side as it is written: which clauses are taken, and which keys their symbols get.

use std::ops::Range;

use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::Occasion;
use super::budget::Budget;
use super::memory::{Memories, MemoryId};
use super::script::Script;
use bpd_model::chance::Key;
use bpd_model::grammar::{Clause, Condition, Construct, Counter, Grammar, Kind, Right};
use bpd_model::units::Percent;

/// What a token hands on to all that is derived from it.
#[derive(Clone, Copy)]
pub struct Heritage {
    /// Like the token's key, but the same in every item.
    path: Key,
    memory: Option<MemoryId>,
    /// What the alternations around it count.
    counter: Counter,
    /// Those alternations reach it once in so many counts.
    interval: u64,
}

impl Default for Heritage {
    fn default() -> Self {
        Self { path: Key::default(), memory: None, counter: Counter::Items, interval: 1 }
    }
}

/// One use of a right side.
pub struct Writing<'w> {
    pub right: &'w Right,
    /// The key of what is rewritten.
    pub parent: Key,
    pub budget: &'w Budget<'w>,
    /// Takes the place of chance while all items are sought.
    pub script: Option<&'w mut Script>,
    /// The index of each write that is taken, with its heritage.
    pub taken: Vec<(usize, Heritage)>,
}

pub struct Settler<'a> {
    grammar: &'a Grammar,
    occasion: Occasion,
    /// By the key of each token that has been written.
    heritages: FxHashMap<Key, Heritage>,
    memories: Memories,
    /// After so many items, all the alternations and counts that have been met so far come round together.
    pub period: u64,
}

impl<'a> Settler<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        let heritages = FxHashMap::default();
        Self { grammar, occasion: Occasion::default(), heritages, memories: Memories::default(), period: 1 }
    }

    pub fn begin(&mut self, occasion: Occasion) {
        self.occasion = occasion;
    }

    pub fn number(&self) -> u64 {
        self.occasion.number
    }

    pub fn is_remembered(&self, token: Key) -> bool {
        self.heritages.get(&token).is_some_and(|heritage| heritage.memory.is_some())
    }

    /// How seldom the alternations around a token reach it.
    pub fn interval(&self, token: Key) -> u64 {
        self.heritages.get(&token).map_or(1, |heritage| heritage.interval)
    }

    /// The heritage of a match. `core` is the key of the first token that it replaces.
    pub fn of_match(&self, window: impl Iterator<Item = Key>, core: Key) -> Heritage {
        let of = |key| self.heritages.get(&key).copied().unwrap_or(Heritage { path: key, ..Heritage::default() });
        Heritage { path: window.map(|key| of(key).path).fold(Key::default(), Key::and), ..of(core) }
    }

    /// A token that a rule matches and gives back stays within its own constructs, not those of the rule.
    pub fn given_back(&self, token: Key, written: Heritage) -> Heritage {
        Heritage { path: written.path, ..self.heritages.get(&token).copied().unwrap_or_default() }
    }

    /// Gives the key of a token that is written, and remembers its heritage.
    pub fn adopt(&mut self, index: usize, heritage: Heritage, writing: &Writing) -> Key {
        let mut key = self.key(index, heritage, writing);
        if writing.script.is_some() {
            // Branches of the search share this table, and two of them may write the same name at the same place.
            key = key.with(heritage.interval);
        }
        self.heritages.insert(key, heritage);
        key
    }

    fn key(&self, index: usize, heritage: Heritage, writing: &Writing) -> Key {
        match heritage.memory {
            Some(memory) => self.memories.key(memory, heritage.path, &self.occasion, writing.budget),
            None => writing.parent.and(writing.right.writes[index].key),
        }
    }

    /// Adds the writes that are taken from part of a right side to `writing`.
    pub fn settle(&mut self, part: Range<usize>, outer: Heritage, writing: &mut Writing) {
        let grammar = self.grammar;
        let writes = &writing.right.writes;
        let mut at = part.start;
        while at < part.end {
            let own = Heritage { path: outer.path.and(writes[at].key), ..outer };
            let Some(&Kind::OpenConstruct(construct)) = writes[at].sym().map(|sym| grammar.kind(sym)) else {
                writing.taken.push((at, own));
                at += 1;
                continue;
            };
            let layout = grammar.layout(at, |index| writes[index].sym());
            writing.budget.spend((layout.end - at) / 4);
            let key = self.key(at, own, writing);
            let mut clauses = layout.clauses;
            let mut inner = outer;
            match construct {
                Construct::Choice => clauses = Vec::from_iter(draw(clauses, key, writing)),
                Construct::Alternation(counter) => {
                    let turn = self.take_turn(counter, clauses.len() as u64, &mut inner);
                    clauses = vec![clauses.swap_remove(turn)];
                }
                Construct::Conditional => self.keep_those_that_hold(&mut clauses, key, writing),
                Construct::Memory(memory) => inner.memory = Some(self.memories.within(outer.memory, memory)),
                Construct::Repetition => {}
            }
            for (_, content) in clauses {
                self.settle(content, inner, writing);
            }
            at = layout.end;
        }
    }

    /// The index of the member whose turn it is. An alternation within it will move on only when it is reached.
    fn take_turn(&mut self, counter: Counter, members: u64, heritage: &mut Heritage) -> usize {
        if counter == Counter::Bars && heritage.counter != counter {
            heritage.counter = counter;
            heritage.interval = 1;
        }
        let turn = self.occasion.count(heritage.counter) / heritage.interval % members;
        heritage.interval = heritage.interval.saturating_mul(members);
        self.note_period(heritage.interval);
        turn as usize
    }

    fn note_period(&mut self, period: u64) {
        self.period = self.period.saturating_mul(period / period.gcd(&self.period));
    }

    /// All the clauses of a conditional test the same conditions, and each condition is drawn once.
    fn keep_those_that_hold(&mut self, clauses: &mut Vec<(&Clause, Range<usize>)>, key: Key, writing: &mut Writing) {
        let Some((Clause::If(tests), _)) = clauses.first() else { return };
        let mut holds = true;
        for (rank, test) in (0..).zip(tests) {
            let comes_about = match (test.condition, &mut writing.script) {
                (Condition::Every(period, counter), _) => {
                    let period = u64::from(period.get());
                    self.note_period(period);
                    self.occasion.count(counter) % period == period - 1
                }
                (Condition::Chance(chance), Some(script)) if chance > Percent(0.0) && chance < Percent::ALWAYS => {
                    script.decide(2) == 0
                }
                (Condition::Chance(chance), _) => chance.happens(key.with(rank)),
            };
            holds &= comes_about != test.is_negated;
        }
        clauses.retain(|(clause, _)| holds || !matches!(clause, Clause::If(_)));
    }
}

/// One alternative, by its odds.
fn draw<'g>(
    mut clauses: Vec<(&'g Clause, Range<usize>)>,
    key: Key,
    writing: &mut Writing,
) -> Option<(&'g Clause, Range<usize>)> {
    let odds = |clause: &Clause| if let Clause::Odds(odds) = clause { u64::from(*odds) } else { 1 };
    clauses.retain(|(clause, _)| odds(clause) > 0);
    if let Some(script) = &mut writing.script {
        return clauses.get(script.decide(clauses.len())).cloned();
    }
    let point = key.below(clauses.iter().map(|(clause, _)| odds(clause)).sum());
    let mut passed = 0;
    clauses.into_iter().find(|(clause, _)| {
        passed += odds(clause);
        point < passed
    })
}
