//! The serial tools, which reorder the rest of their field and then vanish.

use std::ops::Range;

use smallvec::SmallVec;

use super::Token;
use super::budget::{Budget, Excess};
use bpd_model::chance::Key;
use bpd_model::control::{Control, Order};
use bpd_model::grammar::{Grammar, Kind, Sym};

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
    slots: SmallVec<[Option<Token>; 8]>,
    /// Each is a part of `tokens`.
    units: SmallVec<[Range<usize>; 8]>,
    tokens: Vec<Token>,
    key: Key,
}

impl Stretch {
    /// Its tokens from `start` on.
    fn add_unit(&mut self, start: usize) {
        self.slots.push(None);
        self.units.push(start..self.tokens.len());
    }
}

type Stretches = SmallVec<[Stretch; 2]>;

#[inline(never)]
fn begin(stretches: &mut Stretches, state: State) -> &mut Stretch {
    stretches.push(Stretch { state, ..Stretch::default() });
    stretches.last_mut().expect("one was just pushed")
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
    let mut partners = vec![None; tokens.len()];
    let mut open = Vec::new();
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
        }
        self.heed_reseed(at);
        Ok(())
    }

    fn heed_reseed(&mut self, at: usize) {
        if let Kind::Controls(controls) = self.kind(at)
            && let [Control::Reseed(from)] = controls[..]
        {
            self.sequence = from.map(|number| Key::of_text("_rndseq").with(number));
        }
    }

    fn field(&mut self, range: Range<usize>, state: State, out: &mut Vec<Token>) -> Result<(), Excess> {
        let elements: SmallVec<[usize; 16]> = self.top_level(range).collect();
        if state == State::default() && !elements.iter().any(|at| matches!(self.kind(*at), Kind::Order(_))) {
            return elements.into_iter().try_for_each(|at| self.element(at, state, out));
        }
        // Filled in place, since each copy would take stack at every depth of braces.
        let mut stretches = Stretches::new();
        self.cut(&elements, state, &mut stretches)?;
        self.join(&mut stretches, out)
    }

    #[inline(never)]
    fn join(&mut self, stretches: &mut Stretches, out: &mut Vec<Token>) -> Result<(), Excess> {
        let start = out.len();
        while let Some(mut stretch) = stretches.pop() {
            // All that a further tool governs moves as one block.
            if out.len() > start {
                let block = stretch.tokens.len();
                stretch.tokens.extend(out.drain(start..));
                stretch.add_unit(block);
            }
            self.reorder(stretch, out);
            self.budget.spend((out.len() - start) / 4);
            self.budget.check()?;
        }
        Ok(())
    }

    fn cut(&mut self, elements: &[usize], state: State, stretches: &mut Stretches) -> Result<(), Excess> {
        let mut stretch = begin(stretches, state);
        // A symbol's values stay with it, so each unit gets its own copy of the scopes around it.
        let mut scopes: Vec<Token> = Vec::new();
        let mut rest = elements;
        while let [at, after @ ..] = rest {
            let token = self.tokens[*at];
            let start = stretch.tokens.len();
            match self.kind(*at) {
                Kind::Order(tool) => {
                    let state = stretch.state.after(*tool);
                    stretch = begin(stretches, state);
                }
                Kind::OpenScope(_) => scopes.push(token),
                Kind::Controls(_) if !scopes.is_empty() => scopes.push(token),
                Kind::CloseScope => {
                    scopes.truncate(scopes.iter().rposition(|open| self.opens_scope(open)).unwrap_or(0))
                }
                Kind::Prolongation if self.ends_prolongable(stretch) => {
                    stretch.tokens.push(token);
                    if let Some(unit) = stretch.units.last_mut() {
                        unit.end += 1;
                    }
                }
                Kind::Sound(_) | Kind::Variable | Kind::TimePattern(_) | Kind::Rest | Kind::TieEnd => {
                    stretch.tokens.extend(&scopes);
                    rest = &rest[self.tied(rest, stretch.state.is_reversed, &mut stretch.tokens)..];
                    self.end_unit(stretch, start, &scopes)?;
                    continue;
                }
                Kind::OutTime(_) | Kind::Number(..) | Kind::Open => {
                    stretch.tokens.extend(&scopes);
                    self.element(*at, stretch.state, &mut stretch.tokens)?;
                    self.end_unit(stretch, start, &scopes)?;
                }
                _ => {
                    self.heed_reseed(*at);
                    stretch.slots.push(Some(token));
                }
            }
            rest = after;
        }
        Ok(())
    }

    fn opens_scope(&self, token: &Token) -> bool {
        matches!(self.grammar.kind(token.sym), Kind::OpenScope(_))
    }

    fn ends_prolongable(&self, stretch: &Stretch) -> bool {
        let is_mark = |token: &&Token| matches!(self.grammar.kind(token.sym), Kind::OpenScope(_) | Kind::Controls(_));
        let first =
            stretch.units.last().and_then(|unit| stretch.tokens[unit.clone()].iter().find(|token| !is_mark(token)));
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
        let opens = trailing.clone().any(|next| next.sym == Sym::TIE_START);
        let (before, after) = if is_reversed { (opens, closes) } else { (closes, opens) };
        if before {
            unit.push(Token { sym: Sym::TIE_END, ..symbol });
        }
        unit.push(symbol);
        if after {
            unit.push(Token { sym: Sym::TIE_START, ..symbol });
        }
        unit.extend(trailing.clone().filter(|next| next.sym == Sym::PROLONGATION));
        usize::from(closes) + 1 + trailing.count()
    }

    /// It began at `start`, with its scopes.
    fn end_unit(&self, stretch: &mut Stretch, start: usize, scopes: &[Token]) -> Result<(), Excess> {
        stretch.key = stretch.key.and(stretch.tokens[start + scopes.len()].key);
        let open = scopes.iter().filter(|open| self.opens_scope(open));
        stretch.tokens.extend(open.map(|open| Token { sym: Sym::CLOSE_SCOPE, ..*open }));
        stretch.add_unit(start);
        self.budget.spend(16 * scopes.len());
        self.budget.check()
    }

    fn reorder(&mut self, Stretch { state, slots, mut units, tokens, key }: Stretch, out: &mut Vec<Token>) {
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
        let mut units = units.into_iter();
        for slot in slots {
            match slot {
                Some(token) => out.push(token),
                None => out.extend(&tokens[units.next().unwrap_or_default()]),
            }
        }
    }
}
