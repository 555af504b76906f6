//! What a node of a tree stands for, and how it is shown.

use serde::Serialize;

use crate::derive::{Descent, StepId, replaced};
use crate::score::Score;
use bpd_model::grammar::{Clause, Condition, Construct, Grammar, Kind, Rule, Sym, Test, Write};
use bpd_model::source::{Span, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Rule(StepId),
    /// A clause of a construct that the rule of a step has written. `at` is its index in the right side.
    Clause {
        step: StepId,
        at: usize,
    },
    /// A master or a copy. `index` is among the score's parentheses, and `family` the rank of its master among the masters.
    Parenthesis {
        index: usize,
        family: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum NodeKind {
    Rule,
    /// An alternative within a rule, or a passage that is not always there.
    Choice,
    Master,
    Copy,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub kind: NodeKind,
    /// The variable of a rule, the place of an alternative among the others, or the homomorphism of a copy.
    pub label: String,
    /// The chance that it had, from 0 to 1. `None` if it was not drawn.
    pub odds: Option<f32>,
    /// The same for a master and its copies.
    pub family: Option<usize>,
    /// Where it is written: a rule's left side and the symbol that called it, or a parenthesis.
    pub spans: Vec<Span>,
}

impl Cause {
    pub fn describe(self, score: &Score) -> Description {
        let grammar = &score.grammar;
        let descent = |step| score.players.lineage().descent(step).expect("a cause is a step of its own score");
        match self {
            Self::Rule(step) => of_rule(descent(step), score),
            Self::Clause { step, at } => {
                let rewrite = grammar.rules[descent(step).rule as usize].production.as_ref();
                let (label, odds) =
                    rewrite.and_then(|own| of_clause(&own.right.writes, at, grammar)).unwrap_or_default();
                Description { kind: NodeKind::Choice, label, odds, family: None, spans: Vec::new() }
            }
            Self::Parenthesis { index, family } => {
                let own = score.parentheses[index];
                Description {
                    kind: if own.token.sym == Sym::MASTER { NodeKind::Master } else { NodeKind::Copy },
                    label: own.label.map(|label| grammar.symbol(label).text.to_string()).unwrap_or_default(),
                    odds: None,
                    family: Some(family),
                    spans: vec![grammar.origin(own.token.origin).span],
                }
            }
        }
    }
}

/// Where a rule's left side is written, if it has any symbol.
pub fn left_side(rule: &Rule) -> Option<Span> {
    let left = &rule.sides.left;
    left.first().zip(left.last()).map(|(first, last)| first.1.to(last.1))
}

fn of_rule(descent: &Descent, score: &Score) -> Description {
    let grammar = &score.grammar;
    let rule = &grammar.rules[descent.rule as usize];
    let left = left_side(rule);
    let variables: Vec<&str> = replaced(rule, grammar).map(|name| &**name).collect();
    let label = match (&variables[..], left) {
        ([] | [""], Some(left)) => excerpt(score.sources.text(left)),
        _ => excerpt(&variables.join(" ")),
    };
    let call = grammar.origin(descent.call);
    Description {
        kind: NodeKind::Rule,
        label,
        odds: (descent.odds < 1.0).then_some(descent.odds),
        family: None,
        spans: left.into_iter().chain(call.rule.map(|_| call.span)).collect(),
    }
}

/// The label and the odds of the clause that starts at an index of a right side.
fn of_clause(writes: &[Write], at: usize, grammar: &Grammar) -> Option<(String, Option<f32>)> {
    let kind = |index: usize| writes[index].sym().map(|sym| grammar.kind(sym));
    let mut closed = 0;
    let (open, construct) = (0..at).rev().find_map(|index| {
        match kind(index) {
            Some(Kind::OpenConstruct(construct)) if closed == 0 => return Some((index, *construct)),
            Some(Kind::OpenConstruct(_)) => closed -= 1,
            Some(Kind::CloseConstruct) => closed += 1,
            _ => {}
        }
        None
    })?;
    let clauses = grammar.layout(open, |index| writes[index].sym()).clauses;
    let rank = clauses.iter().position(|(_, content)| content.start == at + 1)?;
    let weight = |clause: &Clause| if let Clause::Odds(odds) = clause { *odds as f32 } else { 1.0 };
    let place = format!("{}/{}", rank + 1, clauses.len());
    Some(match (construct, clauses[rank].0) {
        (_, Clause::If(tests)) => of_tests(tests),
        (Construct::Choice, own) => {
            (place, Some(weight(own) / clauses.iter().map(|(clause, _)| weight(clause)).sum::<f32>()))
        }
        _ => (format!("turn {place}"), None),
    })
}

fn of_tests(tests: &[Test]) -> (String, Option<f32>) {
    let mut words = Vec::new();
    let mut odds = None;
    for test in tests {
        match test.condition {
            Condition::Every(period, _) if test.is_negated => words.push(format!("not every {period}")),
            Condition::Every(period, _) => words.push(format!("every {period}")),
            Condition::Chance(chance) => {
                let share = (chance.0 / 100.0) as f32;
                *odds.get_or_insert(1.0) *= if test.is_negated { 1.0 - share } else { share };
            }
        }
    }
    (if words.is_empty() { "maybe".to_owned() } else { words.join(", ") }, odds)
}
