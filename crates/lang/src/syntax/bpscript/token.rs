//! The tokens of BPscript. Spacing is significant, so a glued bracket and a spaced one are different tokens.

use super::ast::{Code, TemporalType};
use crate::syntax::pairing::Bracket;
use bpd_model::grammar::Arrow;

#[derive(Clone, Debug)]
pub enum Token<'a> {
    EndOfLine,
    /// Stands for a statement whose fault has been reported.
    BadLine,
    Separator,

    At,
    AtActor,
    AtScene,
    AtExpose,
    AtVoices,
    AtMap,
    AtAlias,
    AtLabel,
    AtMacro,
    AtSignal,
    AtPatch,
    AtFx,
    AtUse,
    /// `@cc` and `@timepatterns`, which list pairs.
    AtList(&'a str),
    AtTemplates,
    Declare(TemporalType),
    /// Opens the definition of a CV object.
    Cv,
    /// Opens a line of the templates section.
    Shape,
    /// Opens a line that is only code.
    Orphan,
    /// Opens a text that holds only items.
    Items,

    Name(&'a str),
    QualifiedName((&'a str, &'a str)),
    BarredName(&'a str),
    ControlName(&'a str),
    MacroName(&'a str),
    GroupLabel(&'a str),
    LaneName(&'a str),
    /// `^3` or `^7b`, with the actor that is named before it.
    Degree((Option<&'a str>, &'a str)),
    /// The `m7` of `D3'm7`.
    Chord(&'a str),
    /// `sine`, before its arguments.
    SignalName(&'a str),
    Key(&'a str),
    Value(&'a str),
    Number(&'a str),
    Text(&'a str),
    Code(Box<Code>),
    Wildcard(u8),
    Marker(&'static str),
    Operator(&'static str),
    TempoOperator(&'static str),
    Arrow(Arrow),

    Lambda,
    Rest,
    Prolongation,
    UndeterminedRest,
    Period,
    Colon,
    Equals,
    Not,
    Master,
    Slave,
    TieOpens,
    TieCloses,
    Bang,
    GluedBang,
    GluedAt,
    Wait,
    GluedWait,
    Timeout,
    /// `~` between a key and its signal.
    Follows,
    /// `[odds:` in a signal.
    Odds,
    /// `!3`, with its number.
    Repeat(&'a str),
    /// `:3/2`, with its number.
    Length(&'a str),

    /// `|` between alternatives.
    Or,
    OpenAngle,
    CloseAngle,
    /// `/bar`, after an alternation.
    PerBar,
    OpenBrace,
    CloseBrace,
    Comma,
    /// Between pairs, arguments and flags; `Comma` is between voices.
    ListComma,
    OpenParen,
    GluedParen,
    OpenContext,
    OpenArguments,
    OpenEuclid,
    CloseParen,
    OpenSquare,
    GluedSquare,
    OpenGuard,
    CloseSquare,
}

impl Token<'_> {
    pub fn bracket(&self) -> Option<Bracket> {
        match self {
            Self::OpenBrace => Some(Bracket::OpenBrace),
            Self::CloseBrace => Some(Bracket::CloseBrace),
            Self::Comma => Some(Bracket::Comma),
            Self::OpenParen
            | Self::GluedParen
            | Self::OpenContext
            | Self::OpenArguments
            | Self::OpenEuclid
            | Self::OpenAngle => Some(Bracket::OpenParen),
            Self::CloseParen | Self::CloseAngle => Some(Bracket::CloseParen),
            _ => None,
        }
    }

    /// The plain symbol that a bracket is when it has no partner.
    pub fn unpaired(&self) -> Option<Self> {
        let text = match self {
            Self::OpenBrace => "{",
            Self::CloseBrace => "}",
            Self::Comma => ",",
            Self::CloseParen => ")",
            _ => return None,
        };
        Some(Self::Marker(text))
    }

    /// Whether a bracket that touches this token belongs to it.
    pub fn ends_element(&self) -> bool {
        use Token::*;
        matches!(
            self,
            Name(_)
                | QualifiedName(_)
                | BarredName(_)
                | Degree(_)
                | Chord(_)
                | Number(_)
                | Code(_)
                | Wildcard(_)
                | Lambda
                | Rest
                | Prolongation
                | UndeterminedRest
                | TieOpens
                | Repeat(_)
                | Length(_)
                | CloseAngle
                | PerBar
                | CloseBrace
                | CloseParen
                | CloseSquare
        )
    }

    pub fn advice(&self) -> Option<&str> {
        match self {
            Self::Arrow(_) => Some("a rule has one arrow, with at least one symbol before it"),
            Self::TieOpens | Self::TieCloses => Some("a tie is written `C4~` where it starts and `~C4` where it ends"),
            Self::Or => Some("alternatives share a right side, or a pair of braces, as in `<{a | b} c>`"),
            Self::CloseAngle => Some("an alternation holds one member or more, as in `<C4 {D4 E4}>`"),
            _ => None,
        }
    }
}
