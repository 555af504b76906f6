//! Proves that all the items of a voice last the same, so that its place at any beat can be found by a division.
//!
//! The proof only has to be right where it succeeds. A voice for which it fails is walked item by item.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Engine, Request};
use bpd_model::grammar::{
    Clause, Grammar, Kind, Mode, Operand, Place, Procedures, Right, Rule, Settings, Sym, Voice, Write, Written,
};
use bpd_model::param::Param;
use bpd_model::units::Ratio;

/// The proof recurses through the rules, and gives up on a longer chain.
const DEEPEST: usize = 100;

/// A rule that may apply in some item.
#[derive(Clone, Copy)]
struct Usable<'g> {
    right: &'g Right,
    stage: usize,
    /// Whether its guards hold in every item.
    is_sure: bool,
}

struct Prover<'g> {
    grammar: &'g Grammar,
    rules: FxHashMap<Sym, Vec<Usable<'g>>>,
    /// By variable, and the stage at which it is written. It is `None` also while that is being worked out.
    lengths: FxHashMap<(Sym, usize), Option<Ratio>>,
    depth: usize,
}

impl Engine {
    /// Whether an item of this voice leaves flags or weights that the next one starts from.
    pub fn carries_state(&self, voice: &Voice) -> bool {
        let grammar = &self.grammar;
        let Settings { resets_flags, resets_weights, .. } = grammar.settings;
        let changes =
            |rule: &&Rule| (!resets_flags && !rule.changes.is_empty()) || (!resets_weights && rule.weight.change != 0);
        grammar.children.iter().any(|child| !child.grammar.exposed.is_empty())
            || (!(resets_flags && resets_weights) && grammar.rules_of(voice).iter().any(changes))
    }

    /// Whether every item of the request's voice lasts as long as this one, and needs nothing from the one before.
    pub fn is_steady(&self, request: &Request) -> bool {
        let grammar = &*self.grammar;
        let is_stretched = request.outside.values.iter().any(|value| value.param == Param::Length);
        if is_stretched || grammar.settings.plays_all_items || self.carries_state(&request.voice) {
            return false;
        }
        let Some(rules) = usable_rules(grammar, request) else { return false };
        let start = grammar.start_of(&request.voice);
        let mut prover = Prover { grammar, rules, lengths: FxHashMap::default(), depth: 0 };
        prover.right(start, 0).is_some()
    }
}

/// By the variable that each rewrites. `None` unless all of them are plain.
fn usable_rules<'g>(grammar: &'g Grammar, request: &Request) -> Option<FxHashMap<Sym, Vec<Usable<'g>>>> {
    let reached = grammar.rules_of(&request.voice);
    let changed: FxHashSet<usize> = reached.iter().flat_map(|rule| &rule.changes).map(|change| change.flag).collect();
    let start = request.start(grammar);
    let value = |operand: Operand| match operand {
        Operand::Number(number) => Some(number),
        Operand::Flag(flag) if changed.contains(&flag) => None,
        Operand::Flag(flag) => {
            Some(start.iter().find(|(name, _)| *name == grammar.flags[flag]).map_or(0, |(_, own)| *own))
        }
    };
    let reached: FxHashSet<*const Rule> = reached.into_iter().map(std::ptr::from_ref).collect();
    let mut usable: FxHashMap<Sym, Vec<Usable>> = FxHashMap::default();
    for (stage, subgrammar) in grammar.subgrammars.iter().enumerate() {
        for (rule, rewrite) in grammar.productions(subgrammar).filter(|(rule, _)| reached.contains(&(*rule as _))) {
            let Procedures { goto: None, failed: None, .. } = rule.procedures else { return None };
            let ([Place::Is(sym)], [None, None]) = (&rewrite.left.pattern.places[..], &rewrite.left.contexts) else {
                return None;
            };
            let is_plain = matches!(subgrammar.mode, Mode::Rnd | Mode::Ord | Mode::Lin)
                && matches!(grammar.kind(*sym), Kind::Variable)
                && keeps_to_itself(&rewrite.right, grammar);
            if !is_plain {
                return None;
            }
            let verdicts: Vec<Option<bool>> = rule
                .tests
                .iter()
                .map(|test| Some(test.comparison.holds(value(Operand::Flag(test.flag))?, value(test.operand)?)))
                .collect();
            if verdicts.contains(&Some(false)) || (rule.weight.initial <= 0 && !rule.weight.is_infinite) {
                continue;
            }
            let is_sure = !verdicts.contains(&None) && rule.weight.change >= 0;
            let stage = if grammar.lanes.iter().any(|lane| lane.head == *sym) { 0 } else { stage };
            usable.entry(*sym).or_default().push(Usable { right: &rewrite.right, stage, is_sure });
        }
    }
    Some(usable)
}

/// Whether a right side has no effect on the time of what stands around it, beyond its own length.
fn keeps_to_itself(right: &Right, grammar: &Grammar) -> bool {
    let mut depth = 0;
    let mut is_at_opening = false;
    for sym in right.writes.iter().filter_map(Write::sym) {
        let kind = grammar.kind(sym);
        is_at_opening =
            matches!(kind, Kind::Open) || (is_at_opening && matches!(kind, Kind::Order(_) | Kind::Tempo(_)));
        match kind {
            Kind::Open => depth += 1,
            Kind::Tempo(_) if !is_at_opening => return false,
            Kind::Close | Kind::Comma if depth == 0 => return false,
            Kind::Close => depth -= 1,
            Kind::Speed(_) | Kind::Stretch(_) | Kind::Meter(..) | Kind::Period | Kind::UndeterminedRest => {
                return false;
            }
            Kind::TimePattern(_) => return false,
            _ => {}
        }
    }
    depth == 0
}

/// A pair of braces that is open, or a whole run of symbols.
#[derive(Clone)]
struct Group {
    /// `None` if it varies.
    length: Option<Ratio>,
    /// How much faster than the surroundings its notes are.
    tempo: Ratio,
    /// Whether its first field has ended, and so given the length.
    is_settled: bool,
}

impl Group {
    const EMPTY: Self = Self { length: Some(Ratio::ZERO), tempo: Ratio::ONE, is_settled: false };

    fn add(&mut self, length: Option<Ratio>) {
        if !self.is_settled {
            self.length = self.length.as_ref().zip(length).map(|(sum, length)| sum + &(&length / &self.tempo));
        }
    }

    fn is_empty(&self) -> bool {
        self.length.as_ref().is_some_and(Ratio::is_zero)
    }
}

impl Prover<'_> {
    fn variable(&mut self, sym: Sym, written_at: usize) -> Option<Ratio> {
        if let Some(known) = self.lengths.get(&(sym, written_at)) {
            return known.clone();
        }
        if self.depth == DEEPEST {
            return None;
        }
        self.lengths.insert((sym, written_at), None);
        let rules: Vec<Usable> =
            self.rules.get(&sym).into_iter().flatten().filter(|rule| rule.stage >= written_at).copied().collect();
        self.depth += 1;
        let mut lengths: Vec<Option<Ratio>> = rules.iter().map(|rule| self.right(rule.right, rule.stage)).collect();
        self.depth -= 1;
        // A variable that no rule rewrites takes no time.
        if !rules.iter().any(|rule| rule.is_sure) {
            lengths.push(Some(Ratio::ZERO));
        }
        let length = common(lengths);
        self.lengths.insert((sym, written_at), length.clone());
        length
    }

    fn right(&mut self, right: &Right, stage: usize) -> Option<Ratio> {
        self.run(&right.writes, 0..right.writes.len(), stage)
    }

    fn run(&mut self, writes: &[Write], part: Range<usize>, stage: usize) -> Option<Ratio> {
        let grammar = self.grammar;
        let mut groups = vec![Group::EMPTY];
        let mut at = part.start;
        while at < part.end {
            let group = groups.last_mut()?;
            let mut next = at + 1;
            match (writes[at].what, grammar.kind(writes[at].sym()?)) {
                (Written::Linked(Sym::SLAVE, master), _) => group.add(self.master(writes, master, stage)),
                (Written::Symbol(sym), Kind::Variable) => group.add(self.variable(sym, stage)),
                (_, Kind::Sound(_) | Kind::Rest | Kind::Prolongation) => group.add(Some(Ratio::ONE)),
                (_, Kind::Number(beats, _)) => group.add(Some(beats.clone())),
                (_, Kind::Open) => groups.push(Group::EMPTY),
                (_, Kind::Close) => {
                    let closed = groups.pop()?;
                    groups.last_mut()?.add(closed.length);
                }
                (_, Kind::Comma) if !group.is_empty() => group.is_settled = true,
                (_, Kind::Tempo(factor)) if group.is_empty() => group.tempo = factor.clone(),
                (_, Kind::Comma | Kind::Tempo(_)) => group.length = None,
                (_, Kind::OpenConstruct(_)) => {
                    let layout = grammar.layout(at, |index| writes[index].sym());
                    group.add(self.construct(writes, &layout.clauses, stage));
                    next = layout.end;
                }
                _ => {}
            }
            at = next;
        }
        let [whole] = &groups[..] else { return None };
        if whole.is_settled || whole.tempo != Ratio::ONE { None } else { whole.length.clone() }
    }

    /// The length of what the master of this number holds.
    fn master(&mut self, writes: &[Write], number: u32, stage: usize) -> Option<Ratio> {
        let open = writes.iter().position(|write| write.what == Written::Linked(Sym::MASTER, number))?;
        let mut depth = 0;
        let length = writes[open..].iter().position(|write| {
            match write.sym() {
                Some(Sym::MASTER | Sym::SLAVE) => depth += 1,
                Some(Sym::CLOSE_PAREN) => depth -= 1,
                _ => {}
            }
            depth == 0
        })?;
        let content = open + 1..open + length;
        // Copies within copies could take exponential time.
        if writes[content.clone()].iter().any(|write| write.sym() == Some(Sym::SLAVE)) {
            return None;
        }
        self.run(writes, content, stage)
    }

    fn construct(&mut self, writes: &[Write], clauses: &[(&Clause, Range<usize>)], stage: usize) -> Option<Ratio> {
        let mut lengths = Vec::new();
        for (clause, content) in clauses {
            if let Clause::If(_) = clause {
                let mut kinds = writes[content.clone()].iter().filter_map(Write::sym).map(|sym| self.grammar.kind(sym));
                if kinds.any(|kind| matches!(kind, Kind::Tempo(_) | Kind::Number(..))) {
                    return None;
                }
            } else {
                lengths.push(self.run(writes, content.clone(), stage));
            }
        }
        common(lengths)
    }
}

fn common(mut lengths: Vec<Option<Ratio>>) -> Option<Ratio> {
    lengths.dedup();
    if lengths.len() == 1 { lengths.pop()? } else { None }
}
