//! Whether a side matches at one place.

use smallvec::SmallVec;

use super::plan::Side;
use super::string::{CellId, HEAD, WorkString, is_outside};
use super::{Step, Token};
use bpd_model::chance::Key;
use bpd_model::grammar::{Pattern, Place, Sym};

/// The cell at each place of a pattern. Those outside the string are its head or its tail.
pub type Window = SmallVec<[CellId; 8]>;

/// What each numbered wildcard stands for.
#[derive(Clone, Default)]
pub struct Bindings(SmallVec<[(u8, CellId); 4]>);

impl Bindings {
    pub fn get(&self, number: u8) -> Option<CellId> {
        self.0.iter().find(|(bound, _)| *bound == number).map(|(_, cell)| *cell)
    }
}

impl WorkString {
    pub fn window(&self, side: &Side, anchor: CellId) -> Window {
        self.window_of(&side.pattern, side.anchor, anchor)
    }

    /// With `cell` at the place `anchor`.
    pub fn window_of(&self, pattern: &Pattern, anchor: usize, cell: CellId) -> Window {
        let mut window = match pattern.places.len() {
            1 => return Window::from_buf_and_len([cell; 8], 1),
            length @ ..=8 => Window::from_buf_and_len([cell; 8], length),
            length => Window::from_elem(cell, length),
        };
        for place in (0..anchor).rev() {
            window[place] = self[window[place + 1]].previous;
        }
        for place in anchor + 1..window.len() {
            window[place] = self[window[place - 1]].next;
        }
        window
    }

    /// Describes a rewrite that is about to be made.
    pub fn step(&self, rule: usize, window: &[CellId], written: &[Token]) -> Step {
        const CONTEXT_SHOWN: usize = 6;
        let token = |cell: CellId| self[cell].token;
        let mut before: Vec<Token> = self.before(window[0]).take(CONTEXT_SHOWN).map(token).collect();
        before.reverse();
        let after = self.after(window[window.len() - 1]).take(CONTEXT_SHOWN).map(token).collect();
        let matched = (0..window.len()).filter_map(|place| self.matched(window, place)).collect();
        Step { rule, before, after, matched, written: written.to_vec() }
    }

    /// The cells just outside a match.
    pub fn bounds(&self, window: &[CellId]) -> (CellId, CellId) {
        (self[window[0]].previous, self[window[window.len() - 1]].next)
    }

    pub fn matched(&self, window: &[CellId], place: usize) -> Option<Token> {
        Some(window[place]).filter(|cell| !is_outside(*cell)).map(|cell| self[cell].token)
    }

    /// A rewrite gives new keys to all that it matches, so no match has the key of an earlier one.
    pub fn key_of(&self, window: &[CellId]) -> Key {
        window.iter().fold(Key::default(), |key, cell| key.and(self[*cell].token.key))
    }

    /// Remote contexts aside. Adds to `bindings`.
    pub fn fits(&self, side: &Side, window: &[CellId], suits_wildcard: &[bool], bindings: &mut Bindings) -> bool {
        self.fits_by(&side.pattern, window, suits_wildcard, bindings, |cell, sym| self[cell].token.sym == sym)
    }

    /// `is` tells whether a cell holds a symbol.
    pub fn fits_by(
        &self,
        pattern: &Pattern,
        window: &[CellId],
        suits_wildcard: &[bool],
        bindings: &mut Bindings,
        is: impl Fn(CellId, Sym) -> bool,
    ) -> bool {
        let sym = |cell: CellId| self[cell].token.sym;
        let places = || pattern.places.iter().copied().zip(window.iter().copied());
        let mut has_negatives = false;
        for (index, (place, cell)) in places().enumerate() {
            let fits = match place {
                Place::IsNot(_) | Place::IsNotAny(_) => {
                    has_negatives = true;
                    cell != HEAD || index < pattern.overhang
                }
                _ if is_outside(cell) => false,
                Place::Is(wanted) => is(cell, wanted),
                Place::Any(_) if !suits_wildcard[sym(cell).0 as usize] => false,
                // `(=` and `(:` are a bracket and a marker, and a wildcard matches only the bracket.
                Place::Any(_) if matches!(sym(cell), Sym::MASTER | Sym::SLAVE) && index + 1 < window.len() => false,
                Place::Any(0) => true,
                Place::Any(number) => match bindings.get(number) {
                    Some(bound) => sym(bound) == sym(cell),
                    None => {
                        bindings.0.push((number, cell));
                        true
                    }
                },
            };
            if !fits {
                return false;
            }
        }
        // Of several negations, one difference is enough.
        !has_negatives
            || places().any(|(place, cell)| match place {
                Place::Is(_) | Place::Any(_) => false,
                _ if is_outside(cell) => true,
                Place::IsNot(unwanted) => !is(cell, unwanted),
                Place::IsNotAny(0) => false,
                Place::IsNotAny(number) => bindings.get(number).is_none_or(|bound| sym(bound) != sym(cell)),
            })
    }
}
