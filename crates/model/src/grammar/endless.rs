//! Proves that a recursion has no way out, so that nobody has to wait for a limit to find that.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Grammar, Kind, Mode, Place, Rewrite, Subgrammar, Sym};

/// Each round can free one more link of a chain of rules. Beyond this, nothing is claimed.
const MOST_ROUNDS: usize = 200;

/// Whether a rule's weight and guards let it be used, from now on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readiness {
    Never,
    Maybe,
    Always,
}

/// A symbol that leads back to itself for ever.
#[derive(Clone, Copy, Debug)]
pub struct Recursion {
    pub sym: Sym,
    /// The index of a rule for it.
    pub rule: usize,
}

impl Grammar {
    /// Finds a recursion that keeps a subgrammar from ending, if the string has the symbols that are `present`.
    ///
    /// A symbol is endless if a rule always rewrites it, and every rule that can do so writes an endless symbol.
    pub fn endless_recursion(
        &self,
        subgrammar: &Subgrammar,
        present: &FxHashSet<Sym>,
        readiness: &dyn Fn(usize) -> Readiness,
    ) -> Option<Recursion> {
        let mut usable = Vec::new();
        let mut endless = FxHashMap::<Sym, usize>::default();
        for index in subgrammar.rules.clone().filter(|index| readiness(*index) != Readiness::Never) {
            let rule = &self.rules[index];
            let Some(rewrite) = &rule.production else { continue };
            let places = &rewrite.left.pattern.places[..];
            let ends_passes = subgrammar.mode == Mode::Sub && (rule.weight.change < 0 || rewrite.changes_nothing);
            let has_wildcard = places.iter().any(|place| !matches!(place, Place::Is(_)));
            if ends_passes || has_wildcard || rule.procedures.goto.or(rule.procedures.failed).is_some() {
                return None;
            }
            let is_shadowed = subgrammar.mode == Mode::Ord && rewrite.matched().any(|sym| endless.contains_key(&sym));
            if !is_shadowed {
                usable.push(rewrite);
            }
            // This mode never goes back to a rule that it has left.
            let stays = |sym: Sym| subgrammar.mode != Mode::Sub1 || self.surely_writes(rewrite, &|own| own == sym);
            if let ([Place::Is(sym)], [None, None]) = (places, &rewrite.left.contexts)
                && readiness(index) == Readiness::Always
                && stays(*sym)
            {
                endless.entry(*sym).or_insert(index);
            }
        }
        for _ in 0..MOST_ROUNDS {
            let before = endless.len();
            for rewrite in usable.iter().rev() {
                if !self.surely_writes(rewrite, &|sym| endless.contains_key(&sym)) {
                    for sym in rewrite.matched() {
                        endless.remove(&sym);
                    }
                }
            }
            if endless.len() == before {
                return self.on_a_cycle(&endless, present);
            }
        }
        None
    }

    /// An outer rule only leads into the recursion, and is not to blame.
    fn on_a_cycle(&self, endless: &FxHashMap<Sym, usize>, present: &FxHashSet<Sym>) -> Option<Recursion> {
        let (&(mut sym), _) = endless.iter().filter(|(sym, _)| present.contains(sym)).min_by_key(|(_, rule)| **rule)?;
        let mut seen = FxHashSet::default();
        while seen.insert(sym) {
            let rewrite = self.rules[endless[&sym]].production.as_ref()?;
            sym = rewrite.written().find(|written| endless.contains_key(written))?;
        }
        Some(Recursion { sym, rule: endless[&sym] })
    }

    /// Whether a rule writes such a symbol whichever way its choices fall.
    fn surely_writes(&self, rewrite: &Rewrite, is_meant: &dyn Fn(Sym) -> bool) -> bool {
        struct Open {
            picks_one: bool,
            /// Whether each of its clauses so far has written one.
            all_have: bool,
            /// Whether the present clause has. `None` before the first.
            has: Option<bool>,
        }
        let mut open: Vec<Open> = Vec::new();
        for sym in rewrite.written() {
            let is_written = match (self.kind(sym), open.last_mut()) {
                (Kind::OpenConstruct(construct), _) => {
                    open.push(Open { picks_one: construct.picks_one(), all_have: true, has: None });
                    false
                }
                (Kind::Clause(_), Some(construct)) => {
                    if construct.picks_one {
                        construct.all_have &= construct.has.replace(false).unwrap_or(true);
                    }
                    false
                }
                (Kind::CloseConstruct, _) => {
                    open.pop().is_some_and(|closed| closed.all_have && closed.has == Some(true))
                }
                _ => is_meant(sym),
            };
            match open.last_mut() {
                Some(construct) if is_written => construct.has = Some(true),
                None if is_written => return true,
                _ => {}
            }
        }
        false
    }
}
