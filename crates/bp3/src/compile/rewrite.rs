//! From two sides to a rewrite: slaves tied to masters, kept ends found, and wildcards given their places.

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::clauses::Clauses;
use super::draft::Draft;
use super::*;
use bpd_model::chance::Key;
use bpd_model::source::{Diagnostic, Span};

/// A term that stays in the work string, with its index among the terms as written.
#[derive(Clone, Copy)]
struct Kept {
    place: Place,
    span: Span,
    written_at: usize,
}

/// The content of each `(=` and `(:`, by the index of its opening. It is absent if another rule closes it.
fn contents(terms: &Terms) -> FxHashMap<usize, Range<usize>> {
    let mut open = Vec::new();
    let mut contents = FxHashMap::default();
    for (at, (place, _)) in terms.iter().enumerate() {
        match *place {
            Place::Is(Sym::MASTER | Sym::SLAVE) => open.push(at),
            Place::Is(Sym::CLOSE_PAREN) => contents.extend(open.pop().map(|start| (start, start + 1..at))),
            _ => {}
        }
    }
    contents
}

/// In the work string a slave is empty.
fn without_slave_content(terms: &Terms) -> Vec<Kept> {
    let contents = contents(terms);
    let mut kept = Vec::with_capacity(terms.len());
    let mut at = 0;
    while let Some(&(place, span)) = terms.get(at) {
        kept.push(Kept { place, span, written_at: at });
        let content = if matches!(place, Place::Is(Sym::SLAVE)) { contents.get(&at) } else { None };
        at = content.map_or(at + 1, |content| content.end);
    }
    kept
}

/// The length of a kept end, given both sides from that end, and of the run of `#` symbols in it.
fn kept_end(left: impl Iterator<Item = Place> + Clone, right: impl ExactSizeIterator<Item = Place>) -> (usize, usize) {
    let right_length = right.len();
    let common = left.clone().zip(right).take_while(|(left, right)| left == right).count();
    let negatives = left.clone().take(common).take_while(|place| place.is_negative()).count();
    let both_go_on = right_length > common && left.skip(common).any(|place| !place.is_negative());
    (if both_go_on { common } else { negatives }, negatives)
}

impl Builder<'_> {
    pub fn rewrite(&mut self, draft: &Draft, from: &Terms, to: &Terms) -> Result<Rewrite, Diagnostic> {
        let left = without_slave_content(from);
        let right = without_slave_content(to);
        let (Some(first), Some(last)) = (left.first(), left.last()) else {
            return Err(
                Diagnostic::error(draft.span, "this rule has no symbol to rewrite").hint("put one before the arrow")
            );
        };
        let places = |side: &[Kept]| side.iter().map(|kept| kept.place).collect::<Vec<_>>();
        let left_places = places(&left);
        let right_places = places(&right);
        let (prefix, overhang) = kept_end(left_places.iter().copied(), right_places.iter().copied());
        let (suffix, _) = kept_end(left_places.iter().rev().copied(), right_places.iter().rev().copied());
        let suffix = suffix.min(left.len().min(right.len()) - prefix);

        let mut contexts = [None, None];
        let symbols = draft.left.first().zip(draft.left.last()).map_or(first.span.to(last.span), |(a, z)| a.1.to(z.1));
        for context in &draft.contexts {
            let side = usize::from(context.span.start > symbols.start);
            let places = places(&without_slave_content(&context.terms));
            if contexts[side].is_some() || places.is_empty() || (side == 1 && context.span.start < symbols.end) {
                return Err(Diagnostic::error(context.span, "this remote context is empty or out of place")
                    .hint("a rule has at most one before the symbols of its left side, and one after them"));
            }
            contexts[side] =
                Some(Remote { pattern: Pattern { places, overhang: 0 }, is_negative: context.is_negative });
        }
        let changes_nothing = left_places == right_places;
        let pattern = Pattern { places: left_places, overhang };
        let context_key = |context: &Option<Remote>| {
            context
                .as_ref()
                .map_or(Key::default(), |remote| self.key_of(&remote.pattern.places).with(remote.is_negative.into()))
        };
        let key = contexts.iter().map(context_key).fold(self.key_of(&pattern.places), Key::and);
        let left = Left { pattern, contexts, key };
        let right = self.right(Some(&left), to, &right, (prefix, suffix))?;
        Ok(Rewrite { left, right, prefix, suffix, changes_nothing, copies: Vec::new() })
    }

    /// What an item starts as.
    pub fn start(&mut self, terms: &Terms) -> Result<Right, Diagnostic> {
        self.right(None, terms, &without_slave_content(terms), (0, 0))
    }

    fn key_of(&self, places: &[Place]) -> Key {
        places.iter().fold(Key::default(), |key, place| match *place {
            Place::Is(sym) => key.and(self.grammar.symbol(sym).key),
            Place::IsNot(sym) => key.and(self.grammar.symbol(sym).key.with(3)),
            Place::Any(number) => key.with(number.into()),
            Place::IsNotAny(number) => key.with(256 + u64::from(number)),
        })
    }

    fn right(
        &mut self,
        left: Option<&Left>,
        terms: &Terms,
        kept: &[Kept],
        (prefix, suffix): (usize, usize),
    ) -> Result<Right, Diagnostic> {
        let rule = left.map(|_| self.grammar.rules.len() as u32);
        let matched: &[Place] = left.map_or(&[], |left| &left.pattern.places);
        let core = prefix..matched.len() - suffix;
        let places_of = |wanted: fn(Place) -> bool| core.clone().filter(move |at| wanted(matched[*at]));
        let mut given_back =
            (0..matched.len()).filter(|at| matched[*at].is_negative() || matched[*at] == Place::Any(0));
        // A parenthesis that the rule matches and writes again is still the same one to its slaves.
        let mut old_masters = places_of(|place| place == Place::Is(Sym::MASTER));
        let mut old_slaves = places_of(|place| place == Place::Is(Sym::SLAVE));
        let contents = contents(terms);
        let mut side = Right::default();
        let mut ranks = FxHashMap::<Place, (Key, u64)>::with_capacity_and_hasher(kept.len().min(100), <_>::default());
        side.writes.reserve(kept.len());
        self.grammar.origins.reserve(kept.len());
        let mut masters: Vec<(usize, Written)> = Vec::new();
        // Each alternative gives back the same wildcards, so each open construct has those that were left at its start.
        let mut left_at_start = Vec::new();
        for (at, &Kept { place, span, written_at }) in kept.iter().enumerate() {
            if let Place::Is(sym) = place {
                match self.grammar.kind(sym) {
                    Kind::OpenConstruct(construct) => {
                        left_at_start.push(construct.picks_one().then(|| given_back.clone()))
                    }
                    Kind::Clause(_) if let Some(Some(start)) = left_at_start.last() => given_back = start.clone(),
                    Kind::CloseConstruct => drop(left_at_start.pop()),
                    _ => {}
                }
            }
            let unbound = || {
                Diagnostic::error(span, format!("`{}` stands for nothing that the left side matches", self.quote(span)))
                    .hint("each `?` or `#` on the right gives back one on the left, and `?1` needs a `?1`")
            };
            let is_in_suffix = at >= kept.len() - suffix;
            let what = match place {
                Place::Any(0) | Place::IsNot(_) | Place::IsNotAny(_) => {
                    Written::Matched(given_back.next().ok_or_else(unbound)?)
                }
                _ if at < prefix => Written::Matched(at),
                _ if is_in_suffix => Written::Matched(matched.len() - (kept.len() - at)),
                Place::Any(number) => match matched.iter().position(|other| *other == place) {
                    Some(at) => Written::Matched(at),
                    None if left.is_some_and(|left| binds_remotely(left, place)) => Written::Bound(number),
                    None => return Err(unbound()),
                },
                Place::Is(Sym::MASTER) => old_masters.next().map(Written::Matched).unwrap_or_else(|| {
                    side.masters += 1;
                    Written::Linked(Sym::MASTER, side.masters - 1)
                }),
                Place::Is(sym) => Written::Symbol(sym),
            };
            if matches!(place, Place::Is(Sym::MASTER)) {
                masters.push((written_at, what));
            }
            let (key, rank) =
                ranks.entry(place).and_modify(|(_, rank)| *rank += 1).or_insert_with(|| (self.key_of(&[place]), 0));
            side.writes.push(Write { what, key: key.with(*rank), origin: self.origin(span, rule) });
        }
        let clauses = (!masters.is_empty()).then(|| Clauses::of(terms, &self.grammar));
        for (write, slave) in
            side.writes.iter_mut().zip(kept).filter(|(write, _)| matches!(write.what, Written::Symbol(Sym::SLAVE)))
        {
            let nearest = |is_mapped| {
                let fitting =
                    masters.iter().filter(|(at, _)| self.is_copy(terms, &contents, *at, slave.written_at, is_mapped));
                let clauses = clauses.as_ref()?;
                let mut in_reach =
                    fitting.filter_map(|(at, master)| Some((clauses.closeness(*at, slave.written_at)?, *master)));
                if clauses.is_empty() {
                    in_reach.next()
                } else {
                    in_reach.min_by_key(|(closeness, _)| Reverse(*closeness))
                }
            };
            write.what = match [true, false].into_iter().find_map(nearest).map(|(_, master)| master) {
                Some(Written::Linked(_, number)) => Written::Linked(Sym::SLAVE, number),
                Some(Written::Matched(place)) => Written::SlaveOf(place),
                _ => Written::Matched(old_slaves.next().ok_or_else(|| {
                    Diagnostic::error(slave.span, "this copy has no master")
                        .hint("a master with the same content must stand on the same side of the rule, and in no other alternative")
                })?),
            };
        }
        Ok(side)
    }

    /// Whether a slave is written as the master's content. With `is_mapped`, that is as its labels map it; without,
    /// any terminal of a labelled slave will do for any other.
    fn is_copy(
        &self,
        terms: &Terms,
        contents: &FxHashMap<usize, Range<usize>>,
        master: usize,
        slave: usize,
        is_mapped: bool,
    ) -> bool {
        let (Some(original), Some(copy)) = (contents.get(&master), contents.get(&slave)) else { return false };
        let label = |(place, _): &(Place, Span)| match *place {
            Place::Is(sym) if let Kind::Label(index) = self.grammar.kind(sym) => {
                Some(&self.grammar.homomorphisms[*index])
            }
            _ => None,
        };
        let is_sound = |sym| matches!(self.grammar.kind(sym), Kind::Sound(_));
        let agrees = |((original, _), (copy, _)): (&(Place, Span), &(Place, Span))| match (*original, *copy) {
            (Place::Is(original), Place::Is(copy)) if is_mapped => {
                terms[..slave]
                    .iter()
                    .rev()
                    .map_while(label)
                    .fold(original, |sym, map| map.get(&sym).copied().unwrap_or(sym))
                    == copy
            }
            (Place::Is(a), Place::Is(b)) if is_sound(a) && is_sound(b) && a != b => {
                terms[..slave].iter().any(|term| label(term).is_some())
            }
            (original, copy) => original == copy,
        };
        original.len() == copy.len() && terms[original.clone()].iter().zip(&terms[copy.clone()]).all(agrees)
    }
}

fn binds_remotely(left: &Left, wildcard: Place) -> bool {
    left.contexts.iter().flatten().any(|remote| !remote.is_negative && remote.pattern.places.contains(&wildcard))
}
