//! A rule, ready to be matched and written.

use super::{Arrow, OriginId, Scan, Sym};
use crate::chance::Key;
use crate::control::Control;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Rule {
    pub span: Span,
    /// The rule as written, cut short if it is long.
    pub text: String,
    /// Its text without blanks, by which its weight is carried across a save.
    pub identity: Key,
    pub arrow: Arrow,
    pub sides: Sides,
    pub production: Option<Rewrite>,
    /// From right to left. It is made only for a piece that is to analyse.
    pub reduction: Option<Rewrite>,
    /// From left to right, as analysis sees it: without controls and marks of time.
    pub expansion: Option<Rewrite>,
    pub weight_site: WeightSite,
    pub scan: Scan,
    pub weight: Weight,
    pub tests: Vec<FlagTest>,
    pub changes: Vec<FlagChange>,
    pub procedures: Procedures,
}

/// The symbols of one side as they were written, each with its place in the text. Slaves still have their content.
pub type Terms = Vec<(Place, Span)>;

/// A remote context as it was written.
#[derive(Clone, Debug)]
pub struct WrittenContext {
    pub terms: Terms,
    pub is_negative: bool,
    pub span: Span,
}

/// A rule's symbols as they were written, for showing it and for writing it in another language.
#[derive(Clone, Debug)]
pub struct Sides {
    pub left: Terms,
    pub right: Terms,
    pub contexts: Vec<WrittenContext>,
    pub has_scan: bool,
}

impl Sides {
    /// The context before the left side's symbols, and the one after them.
    pub fn contexts(&self) -> [Option<&WrittenContext>; 2] {
        let is_after =
            |context: &WrittenContext| self.left.first().is_some_and(|(_, first)| first.start < context.span.start);
        [false, true].map(|after| self.contexts.iter().find(|context| is_after(context) == after))
    }
}

/// How to give a rule another weight: replace `span` with the number, between `before` and `after`.
#[derive(Clone, Copy, Debug)]
pub struct WeightSite {
    pub span: Span,
    pub before: &'static str,
    pub after: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub struct Weight {
    pub initial: i64,
    /// Added to the weight after each use.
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
    pub comparison: Comparison,
    pub operand: Operand,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Comparison {
    #[inline]
    pub fn holds(self, flag: i64, operand: i64) -> bool {
        match self {
            Self::Less => flag < operand,
            Self::AtMost => flag <= operand,
            Self::Equal => flag == operand,
            Self::Unequal => flag != operand,
            Self::AtLeast => flag >= operand,
            Self::Greater => flag > operand,
        }
    }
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
    /// How many symbols at the start, and at the end, both sides have in common. Those are left in place.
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
        self.right.writes.iter().filter_map(|write| self.sym_of(write))
    }

    /// The symbol that one of its writes gives, unless that depends on what a wildcard matches.
    pub fn sym_of(&self, write: &Write) -> Option<Sym> {
        match write.what {
            Written::Matched(place) if let Place::Is(sym) = self.left.pattern.places[place] => Some(sym),
            Written::SlaveOf(_) => Some(Sym::SLAVE),
            _ => write.sym(),
        }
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
    /// There is at least one.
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

impl Right {
    /// The symbols that it adds to the string, each with the place where it is written.
    pub fn created(&self) -> impl Iterator<Item = (Sym, OriginId)> {
        self.writes.iter().filter_map(|write| match write.what {
            Written::Symbol(sym) => Some((sym, write.origin)),
            _ => None,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub what: Written,
    pub origin: OriginId,
    /// From its name and its rank among its namesakes on this side.
    pub key: Key,
}

impl Write {
    /// The symbol that it names, unless it gives back something that was matched.
    pub fn sym(&self) -> Option<Sym> {
        match self.what {
            Written::Symbol(sym) | Written::Linked(sym, _) => Some(sym),
            Written::Matched(_) | Written::SlaveOf(_) | Written::Bound(_) => None,
        }
    }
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
