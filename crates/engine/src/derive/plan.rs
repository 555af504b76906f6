//! A grammar's rules grouped by left side, and the tables by which a change finds the sides that it affects.

use std::ops::Range;

use rustc_hash::FxHashMap;

use bpd_model::chance::Key;
use bpd_model::control::{Control, Rearrangement};
use bpd_model::grammar::{
    Grammar, Kind, Left, Mode, Operand, Pattern, Place, Procedures, Rewrite, Rule, Scan, Subgrammar, Sym,
};

/// A pattern whose matches are kept up to date: the left side of some rules, or a remote context.
#[derive(Debug)]
pub struct Side {
    pub pattern: Pattern,
    /// The place by whose cell a match is known. It always lies within the string.
    pub anchor: usize,
    /// The order of its matches.
    pub scan: Scan,
    /// Where the core starts, in the modes that care.
    pub prefix: usize,
    pub rules: Vec<usize>,
    /// The side of each remote context, and whether it must be absent.
    pub contexts: [Option<(usize, bool)>; 2],
    pub stage: usize,
    pub key: Key,
}

impl Side {
    pub fn has_context(&self) -> bool {
        !matches!(self.contexts, [None, None])
    }

    /// How many cells a match takes before its anchor, and after it.
    pub fn reach(&self) -> (usize, usize) {
        (self.anchor, self.pattern.places.len() - 1 - self.anchor)
    }
}

/// A subgrammar, or the glossary.
#[derive(Debug)]
pub struct Stage {
    pub subgrammar: Subgrammar,
    pub sides: Range<usize>,
    pub sides_with_context: Vec<usize>,
    /// A bit for each symbol that its sides are anchored on. Symbols share bits, so this only rules out.
    pub anchors: u128,
    /// Whether the order of its rewrites makes no difference to the items that it can give.
    pub is_order_free: bool,
}

#[derive(Debug, Default)]
pub struct Plan {
    pub stages: Vec<Stage>,
    pub sides: Vec<Side>,
    pub side_of_rule: Vec<Option<usize>>,
    /// For each symbol, the sides anchored on it.
    pub anchored_on: Vec<Vec<usize>>,
    /// The sides made only of wildcards and negations.
    pub anchored_anywhere: Vec<usize>,
    /// For each flag, the sides with a rule that tests it.
    pub testing: Vec<Vec<usize>>,
    pub is_rewritable: Vec<bool>,
    pub suits_wildcard: Vec<bool>,
    /// Whether a subgrammar can be entered twice, so that its matches are worth keeping.
    pub has_jumps: bool,
    pub has_constructs: bool,
    pub thins: bool,
    pub chops: bool,
    /// Tells each rule from all others, even those with the same text.
    pub identities: Vec<Key>,
}

impl Plan {
    pub fn new(grammar: &Grammar) -> Self {
        let mut plan = Self {
            side_of_rule: vec![None; grammar.rules.len()],
            anchored_on: vec![Vec::new(); grammar.symbols.len()],
            testing: vec![Vec::new(); grammar.flags.len()],
            is_rewritable: grammar.rewritable(),
            suits_wildcard: grammar
                .symbols
                .iter()
                .enumerate()
                .map(|(sym, symbol)| sym > 0 && symbol.kind.suits_wildcard())
                .collect(),
            has_jumps: grammar.has_jumps(),
            has_constructs: grammar.has_constructs(),
            thins: grammar.controls().any(|control| matches!(control, Control::Rearrange(Rearrangement::Thin(_)))),
            chops: grammar.controls().any(|control| matches!(control, Control::Chop(_))),
            ..Self::default()
        };
        let mut ranks = Ranks::default();
        plan.identities = grammar.rules.iter().map(|rule| ranks.distinct(rule.identity)).collect();
        for subgrammar in grammar.subgrammars.iter().chain(&grammar.glossary) {
            plan.add_stage(grammar, subgrammar, &mut ranks);
        }
        plan
    }

    pub fn may_anchor(&self, sym: Sym) -> bool {
        !(self.anchored_anywhere.is_empty() && self.anchored_on[sym.0 as usize].is_empty())
    }

    fn add_stage(&mut self, grammar: &Grammar, subgrammar: &Subgrammar, ranks: &mut Ranks) {
        let first = self.sides.len();
        let mut known: FxHashMap<(&Left, Scan, usize), usize> = FxHashMap::default();
        for index in subgrammar.rules.clone() {
            let rule = &grammar.rules[index];
            let Some(Rewrite { left, prefix, .. }) = &rule.production else { continue };
            let prefix = if matches!(subgrammar.mode, Mode::Lin | Mode::Poslong | Mode::Sub) { *prefix } else { 0 };
            let side = *known.entry((left, rule.scan, prefix)).or_insert_with(|| {
                let contexts = [(0, Scan::Left), (1, Scan::Right)].map(|(end, scan)| {
                    let remote = left.contexts[end].as_ref()?;
                    Some((self.add_side(grammar, &remote.pattern, scan), remote.is_negative))
                });
                let side = self.add_side(grammar, &left.pattern, rule.scan);
                let added = &mut self.sides[side];
                added.contexts = contexts;
                added.prefix = prefix;
                added.key = ranks.distinct(left.key.with(rule.scan as u64));
                side
            });
            self.sides[side].rules.push(index);
            self.side_of_rule[index] = Some(side);
            for test in &rule.tests {
                let other = if let Operand::Flag(other) = test.operand { Some(other) } else { None };
                for flag in [Some(test.flag), other].into_iter().flatten() {
                    if self.testing[flag].last() != Some(&side) {
                        self.testing[flag].push(side);
                    }
                }
            }
        }
        let sides = first..self.sides.len();
        let sides_with_context = sides.clone().filter(|side| self.sides[*side].has_context()).collect();
        let stands_alone = |rule: &Rule| {
            let Procedures { repeat: None, goto: None, failed: None, destructures: false, .. } = rule.procedures else {
                return false;
            };
            let is_single = |rewrite: &Rewrite| {
                matches!((&rewrite.left.pattern.places[..], &rewrite.left.contexts), ([Place::Is(_)], [None, None]))
            };
            rule.weight.change == 0 && rule.changes.is_empty() && rule.production.iter().all(is_single)
        };
        let is_order_free = grammar.rules[subgrammar.rules.clone()].iter().all(stands_alone);
        let anchors = self.sides[first..].iter().fold(0, |bits, side| match side.pattern.places[side.anchor] {
            Place::Is(sym) => bits | 1 << (sym.0 % u128::BITS),
            _ => u128::MAX,
        });
        self.stages.push(Stage { subgrammar: subgrammar.clone(), sides, sides_with_context, anchors, is_order_free });
    }

    fn add_side(&mut self, grammar: &Grammar, pattern: &Pattern, scan: Scan) -> usize {
        // The rarer the anchor, the fewer places are tried.
        let commonness = |place: &Place| match place {
            Place::Is(sym) => usize::from(!matches!(grammar.kind(*sym), Kind::Variable)),
            Place::Any(_) => 2,
            Place::IsNot(_) | Place::IsNotAny(_) => 3,
        };
        let (anchor, _) = pattern
            .places
            .iter()
            .enumerate()
            .min_by_key(|(_, place)| commonness(place))
            .expect("a pattern has a place");
        let side = self.sides.len();
        match pattern.places[anchor] {
            Place::Is(sym) => self.anchored_on[sym.0 as usize].push(side),
            _ => self.anchored_anywhere.push(side),
        }
        let pattern = pattern.clone();
        let stage = self.stages.len();
        self.sides.push(Side {
            pattern,
            anchor,
            scan,
            prefix: 0,
            rules: Vec::new(),
            contexts: [None; 2],
            stage,
            key: Key::default(),
        });
        side
    }
}

#[derive(Default)]
struct Ranks(FxHashMap<Key, u64>);

impl Ranks {
    /// The key, with the number of times that it has come before.
    fn distinct(&mut self, key: Key) -> Key {
        key.with(*self.0.entry(key).and_modify(|rank| *rank += 1).or_default())
    }
}
