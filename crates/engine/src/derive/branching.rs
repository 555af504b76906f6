//! Finds a recursion that has a way out, but multiplies faster than it takes that way.
//!
//! Rules that rewrite single variables at fixed odds are a branching process. Each variable has a chance of dying out,
//! and a string ends only if all of its variables do.

use rustc_hash::FxHashMap;

use bpd_model::grammar::{Clause, Construct, Grammar, Kind, Mode, Place, Rule, Subgrammar, Sym};

const ROUNDS: usize = 200;
/// Nobody will ever draw a seed that is as rare as this.
const HOPELESS: f64 = 1e-30;

/// For each variable, the chance that it and all that descends from it get rewritten in the end.
type Chances = FxHashMap<Sym, f64>;

struct Branch {
    index: usize,
    variable: Sym,
    weight: f64,
    written: Vec<Sym>,
}

/// The index of the rule to blame, if a string with these symbols has no real chance of being finished.
pub fn explosion(
    grammar: &Grammar,
    subgrammar: &Subgrammar,
    weights: &[i64],
    string: impl Iterator<Item = Sym>,
) -> Option<usize> {
    if !matches!(subgrammar.mode, Mode::Rnd | Mode::Lin) {
        return None;
    }
    let mut branches = Vec::new();
    for index in subgrammar.rules.clone() {
        let rule = &grammar.rules[index];
        if let Some(rewrite) = rule.production.as_ref().filter(|_| weights[index] > 0 || rule.weight.change > 0) {
            let variable = plain_variable(rule)?;
            branches.push(Branch {
                index,
                variable,
                weight: weights[index] as f64,
                written: rewrite.written().collect(),
            });
        }
    }
    // From just below 1, the rounds lead to the true chances. While they still rise, nothing is proved.
    let mut chances: Chances = branches.iter().map(|branch| (branch.variable, 0.99)).collect();
    for _ in 0..ROUNDS {
        chances = next_round(grammar, &branches, &chances);
    }
    if next_round(grammar, &branches, &chances).iter().any(|(variable, next)| *next > chances[variable] + 1e-12) {
        return None;
    }
    let of_string: f64 = string.filter_map(|sym| chances.get(&sym)).product();
    let multiplies =
        |branch: &&Branch| branch.written.iter().filter(|sym| chances.get(sym).is_some_and(|own| *own < 0.999)).count();
    let recursive = branches.iter().filter(|branch| branch.written.contains(&branch.variable));
    let blamed = recursive.max_by_key(multiplies).or_else(|| branches.iter().max_by_key(multiplies))?;
    (of_string < HOPELESS).then_some(blamed.index)
}

/// The one symbol that a rule rewrites, if nothing but its fixed weight has a say in that.
fn plain_variable(rule: &Rule) -> Option<Sym> {
    let left = &rule.production.as_ref()?.left;
    let procedures = &rule.procedures;
    let is_steered = procedures.goto.or(procedures.failed).is_some() || procedures.repeat.is_some();
    let is_fixed = rule.weight.change == 0 && !rule.weight.is_infinite && rule.tests.is_empty();
    match (&left.pattern.places[..], &left.contexts) {
        ([Place::Is(sym)], [None, None]) if is_fixed && !is_steered => Some(*sym),
        _ => None,
    }
}

fn next_round(grammar: &Grammar, branches: &[Branch], chances: &Chances) -> Chances {
    let mut sums = FxHashMap::<Sym, (f64, f64)>::default();
    for branch in branches {
        let (ending, all) = sums.entry(branch.variable).or_default();
        *ending += branch.weight * chance_of(grammar, &branch.written, chances);
        *all += branch.weight;
    }
    sums.into_iter().map(|(variable, (ending, all))| (variable, ending / all)).collect()
}

/// Any construct but a choice is taken to end for certain.
fn chance_of(grammar: &Grammar, symbols: &[Sym], chances: &Chances) -> f64 {
    let mut chance = 1.0;
    let mut at = 0;
    while let Some(sym) = symbols.get(at) {
        let Kind::OpenConstruct(construct) = grammar.kind(*sym) else {
            chance *= chances.get(sym).unwrap_or(&1.0);
            at += 1;
            continue;
        };
        let layout = grammar.layout(at, |index| symbols.get(index).copied());
        let odds = |clause: &Clause| if let Clause::Odds(odds) = clause { f64::from(*odds) } else { 1.0 };
        let all: f64 = layout.clauses.iter().map(|(clause, _)| odds(clause)).sum();
        if *construct == Construct::Choice && all > 0.0 {
            let each = layout.clauses.iter();
            let ending = each.map(|(clause, part)| odds(clause) * chance_of(grammar, &symbols[part.clone()], chances));
            chance *= ending.sum::<f64>() / all;
        }
        at = layout.end;
    }
    chance
}
