//! Which rule is applied next, and where.
//!
//! In an RND subgrammar each left side has an alarm, set at random for a wait inversely proportional to its total
//! weight, and the first to ring is rewritten. That gives each rule exactly its share of the weight. An alarm is
//! set anew only when its own side changes, so voices that share nothing cannot disturb each other's order.

use smallvec::SmallVec;

use super::candidates::Standing;
use super::index::Found;
use super::machine::Machine;
use super::string::CellId;
use bpd_model::chance::Key;
use bpd_model::grammar::{Mode, Operand, Rule, Scan};

impl Machine<'_, '_> {
    /// Whether its weight and its flags let a rule be used.
    #[inline]
    pub fn is_allowed(&self, index: usize) -> bool {
        let rule = &self.grammar.rules[index];
        let holds = |test: &bpd_model::grammar::FlagTest| {
            test.comparison.holds(self.flags[test.flag], self.value(test.operand))
        };
        (self.weights[index] > 0 || rule.weight.is_infinite) && rule.tests.iter().all(holds)
    }

    pub fn value(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Number(number) => number,
            Operand::Flag(flag) => self.flags[flag],
        }
    }

    fn refresh(&mut self, stage: usize) {
        let plan = self.plan;
        let mode = self.plan.stages[stage].subgrammar.mode;
        for side in self.index.toggled.drain(..).chain(plan.stages[stage].sides_with_context.iter().copied()) {
            self.candidates.mark_stale(side);
        }
        while let Some(side) = self.candidates.take_stale() {
            let old = &self.candidates.standings[side];
            let mut new = Standing { rings_at: old.rings_at, alarms_set: old.alarms_set, ..Standing::default() };
            let rules = &plan.sides[side].rules;
            if plan.sides[side].stage == stage && !rules.is_empty() && self.index.has_match(side) {
                self.index.budget.spend(rules.len());
                for &rule in rules.iter().filter(|rule| **rule >= self.candidates.floor && self.is_allowed(**rule)) {
                    new.topmost.get_or_insert(rule);
                    if self.grammar.rules[rule].weight.is_infinite {
                        new.topmost_infinite.get_or_insert(rule);
                    } else {
                        new.weight += self.weights[rule] as u64
                    }
                }
            }
            if new.weight != old.weight && new.weight > 0 && mode == Mode::Rnd {
                new.alarms_set += 1;
                new.rings_at = self.candidates.now
                    + self.alarm_key(side).and(plan.sides[side].key).with(new.alarms_set).wait() / new.weight as f64;
            }
            self.candidates.set(side, new, mode);
        }
    }

    /// Within a memory, the order of the rewrites is among the draws that are remembered.
    #[inline]
    fn alarm_key(&self, side: usize) -> Key {
        if self.plan.has_constructs
            && let Some(found) = self.index.first(side)
            && let key = self.index.string[found.window[self.plan.sides[side].anchor]].token.key
            && self.settler.is_remembered(key)
        {
            return key;
        }
        self.key
    }

    /// `None` when the stage has no candidate left.
    pub fn choose(&mut self, stage: usize) -> Option<(usize, Found)> {
        self.refresh(stage);
        let standings = &self.candidates.standings;
        let first = self.candidates.live().next()?;
        self.index.budget.spend(self.candidates.live().len().ilog2() as usize);
        let mode = self.plan.stages[stage].subgrammar.mode;
        let rule = match mode {
            Mode::Ord => standings[first].topmost?,
            Mode::Sub1 | Mode::Sub => {
                self.candidates.floor = standings[first].topmost?;
                self.candidates.floor
            }
            Mode::Poslong => {
                let (sides, _) = self.leftmost(stage);
                let rank = |side: &&usize| {
                    (std::cmp::Reverse(self.plan.sides[**side].pattern.places.len()), standings[**side].topmost)
                };
                standings[*sides.iter().min_by_key(rank)?].topmost?
            }
            Mode::Lin => {
                let (sides, key) = self.leftmost(stage);
                self.draw(&sides, key)?
            }
            Mode::Rnd if self.script.is_some() && self.plan.stages[stage].is_order_free => {
                let live: Vec<usize> = self.candidates.live().collect();
                self.index.budget.spend(live.len() / 2);
                let anchors = live.iter().flat_map(|&side| self.index.anchors(side).map(move |anchor| (side, anchor)));
                let (side, anchor) = anchors.min_by_key(|(_, anchor)| self.index.string[*anchor].position)?;
                let sides: Vec<usize> = live
                    .into_iter()
                    .filter(|other| self.plan.sides[*other].pattern == self.plan.sides[side].pattern)
                    .collect();
                return Some((self.draw(&sides, Key::default())?, self.index.found_at(side, anchor)?));
            }
            Mode::Rnd if self.sequence.is_some() || self.script.is_some() => {
                self.draw(&self.candidates.live().collect::<Vec<_>>(), Key::default())?
            }
            Mode::Rnd => match standings[first].topmost_infinite {
                Some(infinite) => infinite,
                None => return self.ring(first),
            },
        };
        let found = self.take_match(self.plan.side_of_rule[rule]?)?;
        if matches!(mode, Mode::Lin | Mode::Poslong) {
            // A flag may allow a rule anywhere, and a repeat rewrites more than this match.
            let Rule { changes, procedures, .. } = &self.grammar.rules[rule];
            let is_local = changes.is_empty() && procedures.repeat.is_none();
            self.matchless_before = is_local.then(|| self.index.out_of_reach_before(&found.window));
        }
        Some((rule, found))
    }

    /// The match of a side that its scan order picks.
    pub fn take_match(&mut self, side: usize) -> Option<Found> {
        let script = match &mut self.script {
            Some(script) if self.plan.sides[side].scan == Scan::Rnd => script,
            _ => return self.index.take(side),
        };
        let mut anchors: Vec<CellId> = self.index.anchors(side).collect();
        anchors.sort_by_key(|anchor| self.index.string[*anchor].position);
        self.index.budget.spend(anchors.len());
        self.index.found_at(side, *anchors.get(script.decide(anchors.len()))?)
    }

    fn ring(&mut self, side: usize) -> Option<(usize, Found)> {
        let standing = &mut self.candidates.standings[side];
        // With its weight forgotten, its alarm will be set again.
        self.candidates.now = standing.rings_at;
        standing.weight = 0;
        self.candidates.mark_stale(side);
        let found = self.index.take(side)?;
        Some((self.draw(&[side], self.index.string.key_of(&found.window))?, found))
    }

    /// The live sides whose first match has its core furthest left, and a key made from those matches.
    fn leftmost(&self, stage: usize) -> (SmallVec<[usize; 8]>, Key) {
        let string = &self.index.string;
        let sides = self.sides_of_first_matches(stage).unwrap_or_else(|| self.candidates.live().collect());
        let firsts = sides.into_iter().filter_map(|side| {
            let window = self.index.first(side)?.window;
            Some((string[self.core_start(side, &window)].position, side, string.key_of(&window)))
        });
        let mut firsts: SmallVec<[_; 8]> = firsts.collect();
        self.index.budget.spend(4 * firsts.len());
        let least = firsts.iter().map(|(position, ..)| *position).min();
        firsts.retain(|(position, ..)| Some(*position) == least);
        firsts.sort_unstable_by_key(|(_, side, _)| *side);
        (
            firsts.iter().map(|(_, side, _)| *side).collect(),
            firsts.iter().fold(Key::default(), |all, (.., key)| all.and(*key)),
        )
    }

    /// Among many live sides, finds the few that can be leftmost by walking along the string. It gives up once that
    /// has cost as much as asking them all.
    fn sides_of_first_matches(&self, stage: usize) -> Option<SmallVec<[usize; 8]>> {
        const FEW: usize = 8;
        let live = self.candidates.live().len();
        // Where a remote context fails, a side's first match may lie anywhere.
        if live <= FEW || !self.plan.stages[stage].sides_with_context.is_empty() {
            return None;
        }
        let is_live = |side: usize| self.plan.sides[side].stage == stage && self.candidates.is_live(side);
        self.index.sides_of_first_matches(self.matchless_before?, live, &is_live)
    }

    pub fn core_start(&self, side: usize, window: &[CellId]) -> CellId {
        window.get(self.plan.sides[side].prefix).copied().unwrap_or_else(|| self.index.string.bounds(window).1)
    }

    /// One of the allowed rules of these sides, by weight.
    pub fn draw(&mut self, sides: &[usize], key: Key) -> Option<usize> {
        let mut rules = SmallVec::<[usize; 16]>::new();
        for side in sides {
            for rule in self.plan.sides[*side].rules.iter().filter(|rule| self.is_allowed(**rule)) {
                rules.push(*rule);
            }
        }
        self.index.budget.spend(rules.len());
        rules.sort_unstable();
        if let Some(infinite) = rules.iter().find(|rule| self.grammar.rules[**rule].weight.is_infinite) {
            return Some(*infinite);
        }
        if rules.len() < 2 {
            return rules.pop().inspect(|rule| self.odds[*rule] = 1.0);
        }
        if let Some(script) = &mut self.script {
            return Some(rules[script.decide(rules.len())]);
        }
        let key = match &mut self.sequence {
            Some(sequence) => std::mem::replace(sequence, sequence.with(1)),
            None => key,
        };
        let total: u64 = rules.iter().map(|rule| self.weights[*rule] as u64).sum();
        let mut point = key.below(total) as i64;
        let drawn = rules.into_iter().find(|rule| {
            point -= self.weights[*rule];
            point < 0
        })?;
        self.odds[drawn] = self.weights[drawn] as f32 / total as f32;
        Some(drawn)
    }
}
