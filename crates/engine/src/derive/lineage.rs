//! Which rewrite made each token, and which made the symbol that it rewrote.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use bpd_model::chance::Key;
use bpd_model::effect::MASTER;
use bpd_model::grammar::{Grammar, Kind, OriginId, Place, Rule, Sym};

/// A rewrite, counted from 1. What an item starts as has 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StepId(u32);

impl StepId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One use of a rule.
#[derive(Clone, Copy, Debug)]
pub struct Descent {
    /// The rewrite that made the symbol which this one replaced.
    pub parent: StepId,
    /// Where that symbol is written.
    pub call: OriginId,
    pub rule: u32,
    /// The rule's share of the weights among which it was drawn. It is 1 if there was no draw.
    pub odds: f32,
}

#[derive(Clone, Debug, Default)]
pub struct Lineage {
    steps: Vec<Descent>,
}

impl Lineage {
    pub(super) fn add(&mut self, descent: Descent) -> StepId {
        self.steps.push(descent);
        StepId(self.steps.len() as u32)
    }

    /// `None` for what an item starts as.
    pub fn descent(&self, step: StepId) -> Option<&Descent> {
        self.steps.get(step.index().checked_sub(1)?)
    }

    /// A step comes after its parent.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = (StepId, &Descent)> {
        self.steps.iter().enumerate().map(|(index, descent)| (StepId(index as u32 + 1), descent))
    }

    /// The indices of the rules that led to a step, the latest first.
    pub fn rules(&self, step: StepId) -> impl Iterator<Item = usize> {
        std::iter::successors(self.descent(step), |own| self.descent(own.parent)).map(|own| own.rule as usize)
    }
}

/// The variables that a rule replaces. One that only adds to the string, as `X -> X a` does, counts for all of them.
pub fn replaced<'g>(rule: &'g Rule, grammar: &'g Grammar) -> impl Iterator<Item = &'g Arc<str>> {
    let places = rule.production.iter().flat_map(|rewrite| {
        let places = &rewrite.left.pattern.places;
        places.get(rewrite.prefix..places.len() - rewrite.suffix).filter(|core| !core.is_empty()).unwrap_or(places)
    });
    places.filter_map(|place| match place {
        Place::Is(sym) if matches!(grammar.kind(*sym), Kind::Variable) => Some(&grammar.symbol(*sym).text),
        _ => None,
    })
}

/// The names that each note goes by: those of its terminal, its actor, its child scenes and every variable that
/// yielded it, and `master`.
#[derive(Debug)]
pub struct Families {
    master: Key,
    of_terminal: Arc<[Option<Key>]>,
    of_actor: Vec<Vec<Key>>,
    of_step: Vec<u32>,
    /// Each is a family with one more name than an earlier one. They count from 1, and family 0 has no name.
    links: Vec<(u32, Key)>,
}

impl Families {
    pub fn new(lineage: &Lineage, grammar: &Grammar) -> Self {
        let mut families = Self {
            master: Key::of_text(MASTER),
            of_terminal: grammar.terminal_names.clone(),
            of_actor: vec![Vec::new(); grammar.actors.len()],
            of_step: vec![0],
            links: Vec::new(),
        };
        for name in grammar.cast() {
            for actor in grammar.actors_named(&name) {
                families.of_actor[actor].push(Key::of_text(&name));
            }
        }
        let mut known = FxHashMap::default();
        for Descent { parent, rule, .. } in &lineage.steps {
            let elder = families.of_step[parent.0 as usize];
            let family = *known.entry((elder, *rule)).or_insert_with(|| {
                replaced(&grammar.rules[*rule as usize], grammar)
                    .fold(elder, |family, name| families.joined(family, name))
            });
            families.of_step.push(family);
        }
        families
    }

    fn joined(&mut self, family: u32, name: &str) -> u32 {
        let name = Key::of_text(name);
        if self.variables(family).any(|known| known == name) {
            return family;
        }
        self.links.push((family, name));
        self.links.len() as u32
    }

    fn variables(&self, family: u32) -> impl Iterator<Item = Key> {
        let link = |family: u32| self.links.get((family as usize).checked_sub(1)?);
        std::iter::successors(link(family), move |(elder, _)| link(*elder)).map(|(_, name)| *name)
    }

    /// The same for steps that go by the same names.
    pub fn of(&self, step: StepId) -> u32 {
        self.of_step.get(step.0 as usize).copied().unwrap_or(0)
    }

    /// Whether any note at all could go by a name.
    pub fn may_have(&self, name: Key) -> bool {
        name == self.master
            || self.of_terminal.contains(&Some(name))
            || self.of_actor.iter().any(|names| names.contains(&name))
            || self.links.iter().any(|(_, variable)| *variable == name)
    }

    pub fn has(&self, terminal: Sym, actor: usize, step: StepId, name: Key) -> bool {
        self.names(terminal, actor, step).any(|known| known == name)
    }

    pub fn names(&self, terminal: Sym, actor: usize, step: StepId) -> impl Iterator<Item = Key> {
        let own = [self.master].into_iter().chain(self.of_terminal[terminal.0 as usize]);
        own.chain(self.of_actor[actor].iter().copied()).chain(self.variables(self.of(step)))
    }
}
