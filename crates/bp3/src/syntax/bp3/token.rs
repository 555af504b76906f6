//! The tokens of BP3.

use super::ast::{Arguments, Flag, Note, Number, TimePattern, Weight};
use crate::syntax::pairing::Bracket;
use bpd_model::grammar::{Arrow, Mode, Scan};

#[derive(Clone, Debug)]
pub enum Token<'a> {
    EndOfLine,
    /// Stands for a line whose fault has been reported.
    BadLine,
    Comment(&'a str),
    FileName(&'a str),
    Init(&'a str),
    Separator,
    Mode(Mode),
    Remark(&'a str),
    /// Opens a line of procedures.
    Preamble,
    /// Opens a line of a data file.
    Item,
    TemplateNumber(usize),
    PatternDefinition(Box<TimePattern>),

    RuleNumber((Option<usize>, Option<usize>)),
    Weight(Box<Weight>),
    Scan(Scan),
    Arrow(Arrow),
    Flag(Box<Flag>),

    Lambda,
    Number(Number),
    SpeedMark((&'static str, i64)),
    TimeSignature(&'a str),
    Control((&'static str, Arguments)),
    UndeterminedRest,
    Rest,
    Prolongation,
    Note(Note),
    Terminal(&'a str),
    Quoted(&'a str),
    Variable(&'a str),
    BarredVariable(&'a str),
    TimePattern(&'a str),
    Label(&'a str),
    SyncTag(&'a str),
    Wildcard(u8),
    Marker(&'static str),

    OpenOutTime,
    CloseOutTime,
    TieStart,
    TieEnd,
    Not,
    OpenBrace,
    CloseBrace,
    Comma,
    OpenMaster,
    OpenSlave,
    OpenContext,
    OpenTemplateGroup(usize),
    CloseParen,
}

impl Token<'_> {
    pub fn bracket(&self) -> Option<Bracket> {
        match self {
            Self::OpenBrace => Some(Bracket::OpenBrace),
            Self::CloseBrace => Some(Bracket::CloseBrace),
            Self::Comma => Some(Bracket::Comma),
            Self::OpenMaster | Self::OpenSlave | Self::OpenContext | Self::OpenTemplateGroup(_) => {
                Some(Bracket::OpenParen)
            }
            Self::CloseParen => Some(Bracket::CloseParen),
            _ => None,
        }
    }

    /// The plain symbol that a bracket is when it has no partner.
    pub fn unpaired(&self) -> Option<Self> {
        let text = match self {
            Self::OpenBrace => "{",
            Self::CloseBrace => "}",
            Self::Comma => ",",
            Self::OpenMaster => "(=",
            Self::OpenSlave => "(:",
            Self::CloseParen => ")",
            _ => return None,
        };
        Some(Self::Marker(text))
    }

    pub fn advice(&self) -> Option<&str> {
        match self {
            Self::Arrow(_) => Some("a rule has at least one symbol before its arrow, and closes each `(` of a context"),
            Self::Flag(_) => Some("a flag belongs to a rule"),
            Self::TieStart | Self::TieEnd => Some("a tie is written `C4&` where it starts and `&C4` where it ends"),
            Self::EndOfLine => Some("a `(` is still open, or a `#` or `&` has no symbol after it"),
            _ => None,
        }
    }
}
