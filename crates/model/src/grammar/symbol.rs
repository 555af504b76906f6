//! The tokens of which work strings and items are made.

use std::sync::Arc;

use super::{Clause, Construct};
use crate::chance::Key;
use crate::control::cv::Cv;
use crate::control::{Code, Control, Order};
use crate::csound::CsoundObject;
use crate::prototype::Prototype;
use crate::timbre::Stroke;
use crate::tuning::WrittenPitch;
use crate::units::Ratio;

/// An interned [`Symbol`]. Rules match by this alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sym(pub u32);

/// Every grammar has these, at these numbers.
macro_rules! fixed_symbols {
    ($($number:literal $name:ident $text:literal $kind:ident,)*) => {
        impl Sym {
            $(pub const $name: Sym = Sym($number);)*
        }
        pub const FIXED_SYMBOLS: &[(&str, Kind)] = &[$(($text, Kind::$kind)),*];
    };
}

fixed_symbols! {
    0 START "S" Variable,
    1 OPEN "{" Open,
    2 CLOSE "}" Close,
    3 COMMA "," Comma,
    4 PERIOD "." Period,
    5 REST "-" Rest,
    6 PROLONGATION "_" Prolongation,
    7 UNDETERMINED_REST "_rest" UndeterminedRest,
    8 MASTER "(=" Parenthesis,
    9 SLAVE "(:" Parenthesis,
    10 CLOSE_PAREN ")" Parenthesis,
    11 TIE_START "&" TieStart,
    12 TIE_END "&" TieEnd,
    13 OPEN_CHORD "{" Open,
    14 CLOSE_SCOPE "" CloseScope,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    /// How it prints. Empty for what BP3 has no way to write.
    pub text: Arc<str>,
    pub kind: Kind,
    /// Depends on its spelling alone, so that it outlasts edits.
    pub key: Key,
}

/// What a symbol is. Every stage asks this of every token, so its tag is one byte.
#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Kind {
    Variable,
    /// A note or a terminal.
    Sound(Box<Sound>),
    /// One that takes no time.
    OutTime(Box<Sound>),
    Rest,
    Prolongation,
    UndeterminedRest,
    /// A rest, and whether it is written as a fraction.
    Number(Ratio, bool),
    /// `4+4/6`: the beats of a bar, and the speed.
    Meter(i64, Option<i64>),
    Speed(Ratio),
    /// `*n` or `**n`.
    Stretch(Ratio),
    Tempo(Ratio),
    TimePattern(Ratio),
    Order(Order),
    Period,
    /// After [`Sym::OPEN_CHORD`] the first field gives the length, and a `_` prolongs every field.
    Open,
    Close,
    Comma,
    Parenthesis,
    /// The label of the homomorphism with this index.
    Label(usize),
    /// Means something only to rules.
    Marker,
    SyncTag,
    TieStart,
    TieEnd,
    Controls(Vec<Control>),
    /// The controls hold up to the matching `CloseScope`.
    OpenScope(Vec<Control>),
    CloseScope,
    OpenConstruct(Construct),
    Clause(Clause),
    CloseConstruct,
}

impl Kind {
    pub fn sound(&self) -> Option<&Sound> {
        match self {
            Self::Sound(sound) | Self::OutTime(sound) => Some(sound),
            _ => None,
        }
    }

    pub fn controls(&self) -> &[Control] {
        match self {
            Self::Controls(controls) | Self::OpenScope(controls) => controls,
            _ => &[],
        }
    }

    /// Controls and marks of time say how an item is played, and analysis takes no account of them.
    pub fn is_of_performance(&self) -> bool {
        use Kind::*;
        matches!(self, Meter(..) | Speed(_) | Stretch(_) | Tempo(_) | Controls(_) | OpenScope(_) | CloseScope | SyncTag)
    }

    /// `S` aside, which no wildcard matches.
    pub fn suits_wildcard(&self) -> bool {
        use Kind::*;
        !matches!(
            self,
            Open | Close
                | Comma
                | Period
                | Number(..)
                | Meter(..)
                | Speed(_)
                | Stretch(_)
                | Label(_)
                | Marker
                | TieStart
                | TieEnd
        )
    }
}

#[derive(Clone, Debug)]
pub struct Sound {
    pub name: Arc<str>,
    /// An index into the grammar's actors.
    pub actor: usize,
    pub pitch: Option<WrittenPitch>,
    pub stroke: Option<Stroke>,
    /// Whether its name is that of the patch which it plays.
    pub is_patch: bool,
    pub prototype: Option<Arc<Prototype>>,
    pub csound: Option<Arc<CsoundObject>>,
    pub role: Role,
}

/// What a terminal does with its time.
#[derive(Clone, Debug)]
pub enum Role {
    Plays,
    /// It plays the child scene of this index.
    Child(usize),
    Cv(Arc<Cv>),
    Code(Arc<Code>),
}

impl Sound {
    pub fn plain(name: &str) -> Self {
        Self {
            name: name.into(),
            actor: 0,
            pitch: None,
            stroke: None,
            is_patch: false,
            prototype: None,
            csound: None,
            role: Role::Plays,
        }
    }
}
