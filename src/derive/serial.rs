//! The serial tools, which reorder the rest of their field and then vanish.

use std::ops::Range;

use smallvec::SmallVec;

use super::Token;
use super::budget::{Budget, Excess};
use crate::chance::Key;
use crate::compile::{Grammar, Kind, Sym};
use crate::control::{Control, Order};

#[derive(Clone, Copy, Default, PartialEq)]
struct State {
    is_reversed: bool,
    rotation: i64,
    is_shuffled: bool,
}

impl State {
    fn after(self, tool: Order) -> Self {
        match tool {
            Order::Retro => Self { is_reversed: !self.is_reversed, ..self },
            Order::Rotate(places) => Self { rotation: self.rotation.wrapping_add(places), ..self },
            Order::Shuffle => Self { is_shuffled: true, ..Self::default() },
            Order::AsWritten => Self::default(),
        }
    }
}

/// The part of a field between two tools.
#[derive(Default)]
struct Stretch {
    state: State,
    /// A token that keeps its place, or the place of a unit.
    slots: Vec<Option<Token>>,
    units: Vec<Vec<Token>>,
    key: Key,
}

struct Reorderer<'a> {
    tokens: &'a [Token],
    grammar: &'a Grammar,
    budget: &'a Budget<'a>,
    /// For each `{` that is closed, its `}`.
    partners: Vec<Option<usize>>,
    /// After `_srand`, shuffles follow this one sequence.
    sequence: Option<Key>,
}

pub fn apply(tokens: Vec<Token>, grammar: &Grammar, budget: &Budget) -> Result<Vec<Token>, Excess> {
    if !tokens.iter().any(|token| matches!(grammar.kind(token.sym), Kind::Order(_))) {
        return Ok(tokens);
    }
    let (mut partners, mut open) = (vec![None; tokens.len()], Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        match grammar.kind(token.sym) {
            Kind::Open if open.len() == budget.limits.nesting => {
                return Err(Excess::Nesting(grammar.origin(token.origin).span));
            }
            Kind::Open => open.push(at),
            Kind::Close if let Some(start) = open.pop() => partners[start] = Some(at),
            _ => {}
        }
    }
    let mut reordered = Vec::with_capacity(tokens.len());
    Reorderer { tokens: &tokens, grammar, budget, partners, sequence: None }.fields(
        0..tokens.len(),
        State::default(),
        &mut reordered,
    )?;
    Ok(reordered)
}

impl Reorderer<'_> {
    fn kind(&self, at: usize) -> &Kind {
        self.grammar.kind(self.tokens[at].sym)
    }

    /// The tokens of a range, less what inner braces hold.
    fn top_level(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let next = |at: &usize| Some(self.partners.get(*at)?.unwrap_or(*at) + 1);
        std::iter::successors(Some(range.start), next).take_while(move |at| *at < range.end)
    }

    fn fields(&mut self, range: Range<usize>, state: State, out: &mut Vec<Token>) -> Result<(), Excess> {
        let commas: SmallVec<[usize; 8]> =
            self.top_level(range.clone()).filter(|at| self.tokens[*at].sym == Sym::COMMA).collect();
        let mut start = range.start;
        for end in commas.into_iter().chain([range.end]) {
            self.field(start..end, state, out)?;
            out.extend(self.tokens[..range.end].get(end));
            start = end + 1;
        }
        Ok(())
    }

    /// A token, or a whole group.
    fn element(&mut self, at: usize, state: State, out: &mut Vec<Token>) -> Result<(), Excess> {
        out.push(self.tokens[at]);
        if let Some(end) = self.partners[at] {
            self.fields(at + 1..end, state, out)?;
            out.push(self.tokens[end]);
        } else if let Kind::Controls(controls) = self.kind(at)
            && let [Control::Reseed(from)] = controls[..]
        {
            self.sequence = from.map(|number| Key::of_text("_rndseq").with(number));
        }
        Ok(())
    }

    fn field(&mut self, range: Range<usize>, state: State, out: &mut Vec<Token>) -> Result<(), Excess> {
        let elements: SmallVec<[usize; 16]> = self.top_level(range).collect();
        if state == State::default() && !elements.iter().any(|at| matches!(self.kind(*at), Kind::Order(_))) {
            return elements.into_iter().try_for_each(|at| self.element(at, state, out));
        }
        let mut stretches = self.stretches(&elements, state)?;
        // All that a further tool governs moves as one block.
        let mut block = Vec::new();
        while let Some(mut stretch) = stretches.pop() {
            if !block.is_empty() {
                stretch.slots.push(None);
                stretch.units.push(block);
            }
            block = self.reorder(stretch);
            self.budget.spend(block.len() / 4);
            self.budget.check()?;
        }
        out.append(&mut block);
        Ok(())
    }

    fn stretches(&mut self, elements: &[usize], state: State) -> Result<Vec<Stretch>, Excess> {
        let mut stretches = Vec::new();
        let mut stretch = Stretch { state, ..Stretch::default() };
        // A symbol's values stay with it, so each unit gets its own copy of the scopes around it.
        let mut scopes: Vec<Token> = Vec::new();
        let mut rest = elements;
        while let [at, after @ ..] = rest {
            let token = self.tokens[*at];
            let mut unit = Vec::new();
            match self.kind(*at) {
                Kind::Order(tool) => {
                    let state = stretch.state.after(*tool);
                    stretches.push(std::mem::replace(&mut stretch, Stretch { state, ..Stretch::default() }));
                }
                Kind::OpenScope(_) => scopes.push(token),
                Kind::Controls(_) if !scopes.is_empty() => scopes.push(token),
                Kind::CloseScope => {
                    scopes.truncate(scopes.iter().rposition(|open| self.opens_scope(open)).unwrap_or(0))
                }
                Kind::Prolongation if self.ends_prolongable(&stretch) => {
                    stretch.units.last_mut().into_iter().for_each(|unit| unit.push(token))
                }
                Kind::Sound(_) | Kind::Variable | Kind::TimePattern(_) | Kind::Rest | Kind::TieEnd => {
                    let taken = self.tied(rest, stretch.state.is_reversed, &mut unit);
                    self.add_unit(&mut stretch, unit, &scopes)?;
                    rest = &rest[taken..];
                    continue;
                }
                Kind::OutTime(_) | Kind::Number(..) | Kind::Open => {
                    self.element(*at, stretch.state, &mut unit)?;
                    self.add_unit(&mut stretch, unit, &scopes)?;
                }
                _ => {
                    self.element(*at, stretch.state, &mut unit)?;
                    stretch.slots.push(Some(token));
                }
            }
            rest = after;
        }
        stretches.push(stretch);
        Ok(stretches)
    }

    fn opens_scope(&self, token: &Token) -> bool {
        matches!(self.grammar.kind(token.sym), Kind::OpenScope(_))
    }

    fn ends_prolongable(&self, stretch: &Stretch) -> bool {
        let is_mark = |token: &&Token| matches!(self.grammar.kind(token.sym), Kind::OpenScope(_) | Kind::Controls(_));
        let first = stretch.units.last().and_then(|unit| unit.iter().find(|token| !is_mark(token)));
        stretch.slots.last() == Some(&None)
            && first.is_some_and(|first| {
                first.sym != Sym::OPEN && !matches!(self.grammar.kind(first.sym), Kind::OutTime(_) | Kind::Number(..))
            })
    }

    /// Takes a symbol with its tie marks and prolongations, and says how many elements that was.
    fn tied(&self, elements: &[usize], is_reversed: bool, unit: &mut Vec<Token>) -> usize {
        let token = |index: usize| elements.get(index).map(|at| self.tokens[*at]);
        let is_sound = |index: usize| elements.get(index).is_some_and(|at| matches!(self.kind(*at), Kind::Sound(_)));
        let closes = token(0).is_some_and(|first| first.sym == Sym::TIE_END) && is_sound(1);
        let symbol = self.tokens[elements[usize::from(closes)]];
        let trailing = (usize::from(closes) + 1..)
            .map_while(token)
            .take_while(|next| matches!(next.sym, Sym::TIE_START | Sym::PROLONGATION));
        let trailing: Vec<Token> = trailing.collect();
        let opens = trailing.iter().any(|next| next.sym == Sym::TIE_START);
        let (before, after) = if is_reversed { (opens, closes) } else { (closes, opens) };
        unit.extend(before.then_some(Token { sym: Sym::TIE_END, ..symbol }));
        unit.push(symbol);
        unit.extend(after.then_some(Token { sym: Sym::TIE_START, ..symbol }));
        unit.extend(trailing.iter().filter(|next| next.sym == Sym::PROLONGATION));
        usize::from(closes) + 1 + trailing.len()
    }

    fn add_unit(&self, stretch: &mut Stretch, unit: Vec<Token>, scopes: &[Token]) -> Result<(), Excess> {
        stretch.key = stretch.key.and(unit[0].key);
        let closings =
            scopes.iter().filter(|open| self.opens_scope(open)).map(|open| Token { sym: Sym::CLOSE_SCOPE, ..*open });
        stretch.slots.push(None);
        stretch.units.push(if scopes.is_empty() {
            unit
        } else {
            scopes.iter().copied().chain(unit).chain(closings).collect()
        });
        self.budget.spend(16 * scopes.len());
        self.budget.check()
    }

    fn reorder(&mut self, Stretch { state, slots, mut units, key }: Stretch) -> Vec<Token> {
        if state.is_shuffled {
            let key = self.sequence.as_mut().map_or(key, |sequence| std::mem::replace(sequence, sequence.with(1)));
            for last in (1..units.len()).rev() {
                units.swap(last, key.with(last as u64).below(last as u64 + 1) as usize);
            }
        } else if !units.is_empty() {
            let shift = state.rotation.rem_euclid(units.len() as i64) as usize;
            units.rotate_left(shift);
            if state.is_reversed {
                units.reverse();
            }
        }
        let (mut units, mut tokens) = (units.into_iter(), Vec::new());
        for slot in slots {
            match slot {
                Some(token) => tokens.push(token),
                None => tokens.extend(units.next().into_iter().flatten()),
            }
        }
        tokens
    }
}
