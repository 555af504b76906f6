//! A rule, ready to be matched and written.

use super::draft::Sides;
use super::{OriginId, Scan, Sym};
use crate::chance::Key;
use crate::control::Control;
use crate::source::Span;
use crate::syntax::Arrow;

#[derive(Clone, Debug)]
pub struct Rule {
    pub span: Span,
    /// Cut short if it is long.
    pub text: String,
    /// Its text without blanks, by which its weight is carried across a save.
    pub identity: Key,
    pub arrow: Arrow,
    pub sides: Sides,
    pub production: Option<Rewrite>,
    /// From right to left. It is made only for a piece that is to analyse.
    pub reduction: Option<Rewrite>,
    /// What to replace in its text to give it another weight, and what to write around the number.
    pub weight_site: (Span, [&'static str; 2]),
    pub scan: Scan,
    pub weight: Weight,
    pub tests: Vec<FlagTest>,
    pub changes: Vec<FlagChange>,
    pub procedures: Procedures,
}

#[derive(Clone, Copy, Debug)]
pub struct Weight {
    pub initial: i64,
    /// After each use.
    pub change: i64,
    pub is_infinite: bool,
}

impl Default for Weight {
    fn default() -> Self {
        Self { initial: 127, change: 0, is_infinite: false }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Procedures {
    pub repeat: Option<u64>,
    pub goto: Option<Jump>,
    pub failed: Option<Jump>,
    pub destructures: bool,
    /// Controls for the whole item, which take no place in it.
    pub settings: Vec<Control>,
}

#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// Both count from 1. Rule 0 leaves the choice to the subgrammar.
    pub subgrammar: usize,
    pub rule: usize,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Number(i64),
    Flag(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct FlagTest {
    pub flag: usize,
    /// Whether it holds when the flag is less than the operand, equal to it, and greater.
    pub holds_if: [bool; 3],
    pub operand: Operand,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Assign,
    Add,
    Subtract,
}

#[derive(Clone, Copy, Debug)]
pub struct FlagChange {
    pub flag: usize,
    pub operation: Operation,
    pub operand: Operand,
}

/// One direction of a rule.
#[derive(Clone, Debug)]
pub struct Rewrite {
    pub left: Left,
    pub right: Right,
    /// The lengths of the kept ends.
    pub prefix: usize,
    pub suffix: usize,
    pub changes_nothing: bool,
    /// In a reduction, the places of each master and slave whose contents must agree.
    pub copies: Vec<(usize, usize)>,
}

impl Rewrite {
    /// The symbols that its left side names.
    pub fn matched(&self) -> impl Iterator<Item = Sym> {
        self.left.pattern.places.iter().filter_map(|place| if let Place::Is(sym) = place { Some(*sym) } else { None })
    }

    /// The symbols that its right side names.
    pub fn written(&self) -> impl Iterator<Item = Sym> {
        self.right.writes.iter().filter_map(|write| match write.what {
            Written::Symbol(sym) | Written::Linked(sym, _) => Some(sym),
            Written::Matched(place) if let Place::Is(sym) = self.left.pattern.places[place] => Some(sym),
            Written::SlaveOf(_) => Some(Sym::SLAVE),
            Written::Matched(_) | Written::Bound(_) => None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Left {
    pub pattern: Pattern,
    /// The remote contexts before and after it.
    pub contexts: [Option<Remote>; 2],
    /// Depends on its spelling alone.
    pub key: Key,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// Never empty.
    pub places: Vec<Place>,
    /// How many of the first places may lie before the start of the string.
    pub overhang: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Remote {
    pub pattern: Pattern,
    pub is_negative: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Is(Sym),
    /// A wildcard. Number 0 is tied to nothing.
    Any(u8),
    IsNot(Sym),
    /// `#?n`. With number 0, only a place outside the string differs.
    IsNotAny(u8),
}

impl Place {
    pub fn is_negative(self) -> bool {
        matches!(self, Self::IsNot(_) | Self::IsNotAny(_))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Right {
    pub writes: Vec<Write>,
    /// How many masters it opens.
    pub masters: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub what: Written,
    pub origin: OriginId,
    /// From its name and its rank among its namesakes on this side.
    pub key: Key,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    Symbol(Sym),
    /// `(=` or `(:`, with the number of the master among those of this side.
    Linked(Sym, u32),
    /// What this place of the left side matched.
    Matched(usize),
    /// A slave of the master that this place matched.
    SlaveOf(usize),
    /// What a remote context bound to this wildcard.
    Bound(u8),
}
