//! Looks at a derivation that has grown long, and tells whether it could ever end.

use rustc_hash::FxHashSet;

use bpd_model::grammar::{
    Comparison, FlagTest, Grammar, Operand, Operation, Readiness, Recursion, Rule, Subgrammar, Sym,
};

/// A longer chain of rules that make one another usable is not followed, and nothing is claimed.
const MOST_ROUNDS: usize = 200;

/// What may yet happen in a subgrammar.
pub struct Outlook<'a> {
    grammar: &'a Grammar,
    flags: &'a [i64],
    weights: &'a [i64],
    may_rise: Vec<bool>,
    may_fall: Vec<bool>,
}

impl<'a> Outlook<'a> {
    pub fn new(grammar: &'a Grammar, flags: &'a [i64], weights: &'a [i64]) -> Self {
        Self { grammar, flags, weights, may_rise: vec![false; flags.len()], may_fall: vec![false; flags.len()] }
    }

    /// `present` are the symbols of the string, and `subgrammar` has the rules that are still in reach.
    pub fn endless_recursion(mut self, subgrammar: &Subgrammar, present: &FxHashSet<Sym>) -> Option<Recursion> {
        let mut reached = present.clone();
        let mut usable = FxHashSet::default();
        for _ in 0..MOST_ROUNDS {
            let before = usable.len();
            for index in subgrammar.rules.clone() {
                let rule = &self.grammar.rules[index];
                if let Some(rewrite) = &rule.production
                    && self.readiness(index) != Readiness::Never
                    && rewrite.matched().all(|sym| reached.contains(&sym))
                    && usable.insert(index)
                {
                    reached.extend(rewrite.written());
                    self.note_changes(rule);
                }
            }
            if usable.len() == before {
                let readiness = |index| if usable.contains(&index) { self.readiness(index) } else { Readiness::Never };
                return self.grammar.endless_recursion(subgrammar, present, &readiness);
            }
        }
        None
    }

    fn note_changes(&mut self, rule: &Rule) {
        for change in &rule.changes {
            let (rises, falls) = match (change.operation, change.operand) {
                (Operation::Add, Operand::Number(step)) => (step > 0, step < 0),
                (Operation::Subtract, Operand::Number(step)) => (step < 0, step > 0),
                (Operation::Assign, Operand::Number(value)) => {
                    (value > self.flags[change.flag], value < self.flags[change.flag])
                }
                (_, Operand::Flag(_)) => (true, true),
            };
            self.may_rise[change.flag] |= rises;
            self.may_fall[change.flag] |= falls;
        }
    }

    fn readiness(&self, index: usize) -> Readiness {
        let rule = &self.grammar.rules[index];
        let outcomes = || rule.tests.iter().map(|test| self.lasting_outcome(test));
        if !(self.weights[index] > 0 || rule.weight.is_infinite) || outcomes().any(|holds| holds == Some(false)) {
            Readiness::Never
        } else if (rule.weight.change >= 0 || rule.weight.is_infinite) && outcomes().all(|holds| holds == Some(true)) {
            Readiness::Always
        } else {
            Readiness::Maybe
        }
    }

    /// Whether a test holds, if that can never change. Each flag is compared with the value that it has now.
    fn lasting_outcome(&self, test: &FlagTest) -> Option<bool> {
        let operand = match test.operand {
            Operand::Number(number) => number,
            Operand::Flag(other) if !self.may_rise[other] && !self.may_fall[other] => self.flags[other],
            Operand::Flag(_) => return None,
        };
        let now = self.flags[test.flag];
        let least = if self.may_fall[test.flag] { i64::MIN } else { now };
        let most = if self.may_rise[test.flag] { i64::MAX } else { now };
        let holds = |value| Comparison::holds(test.comparison, value, operand);
        [least, most, operand.clamp(least, most)]
            .into_iter()
            .all(|value| holds(value) == holds(now))
            .then(|| holds(now))
    }
}
