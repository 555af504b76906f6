//! The tree of a BP3 file.

use compact_str::CompactString;
use serde::{Serialize, Serializer};

use bpd_model::grammar::{Arrow, Mode, Scan};
use bpd_model::source::Span;

#[derive(Clone, Debug, Default, Serialize)]
#[serde(tag = "type", rename = "BPFile")]
pub struct BpFile {
    pub span: Span,
    pub headers: Vec<Node<Header>>,
    pub grammars: Vec<GrammarBlock>,
    /// The lines of a data file.
    pub items: Vec<Item>,
    pub templates: Vec<Template>,
    pub time_patterns: Vec<TimePattern>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Node<Kind> {
    #[serde(flatten)]
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub enum Header {
    Comment { text: String },
    FileRef { prefix: String, name: String },
    InitDirective { text: String },
    Annotation { text: String },
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(tag = "type")]
pub struct GrammarBlock {
    pub span: Span,
    pub mode: Mode,
    pub index: usize,
    pub label: Option<String>,
    pub preamble: Vec<Element>,
    pub rules: Vec<Rule>,
    /// Whether a line was left out, so that rules can no longer be counted.
    #[serde(skip)]
    pub is_incomplete: bool,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Rule {
    pub span: Span,
    /// As written, which may be wrong; else by position.
    pub grammar_num: Option<usize>,
    pub rule_num: Option<usize>,
    pub weight: Option<Weight>,
    pub flags: Vec<Flag>,
    pub lhs: Vec<Element>,
    #[serde(serialize_with = "arrow")]
    pub arrow: Arrow,
    pub rhs: Vec<Element>,
    pub comment: Option<String>,
}

fn arrow<S: Serializer>(arrow: &Arrow, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(super::spell_arrow(*arrow))
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(tag = "type")]
pub struct Weight {
    pub span: Span,
    /// Absent in `<inf>` and `<K1>`.
    pub value: Option<i64>,
    pub decrement: Option<i64>,
    pub increment: Option<i64>,
    pub parameter: Option<i64>,
    pub infinite: bool,
}

impl Weight {
    /// What stands between the angle brackets, which BPscript writes after `weight:`.
    pub fn read(text: &str, span: Span) -> Option<Self> {
        let text: String = text.split_whitespace().collect();
        let number =
            |text: &str| text.bytes().all(|b| b.is_ascii_digit()).then(|| text.parse::<i32>().ok())?.map(i64::from);
        let mut weight = Self { span, ..Self::default() };
        if text == "∞" || text.eq_ignore_ascii_case("inf") {
            weight.infinite = true;
        } else if let Some(parameter) = text.strip_prefix('K') {
            let (index, value) = parameter.split_once('=').map_or((parameter, None), |(k, v)| (k, Some(v)));
            weight.parameter = Some(number(index)?);
            weight.value = value.map_or(Some(None), |value| number(value).map(Some))?;
        } else if let Some((value, by)) = text.split_once('-') {
            weight.value = Some(number(value)?);
            weight.decrement = Some(number(by)?);
        } else if let Some((value, by)) = text.split_once('+') {
            weight.value = Some(number(value)?);
            weight.increment = Some(number(by)?);
        } else {
            weight.value = Some(number(&text)?);
        }
        Some(weight)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Left,
    Right,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Flag {
    pub span: Span,
    pub name: String,
    /// Empty for a bare flag.
    pub op: &'static str,
    pub value: Option<String>,
    pub side: Side,
}

pub type Arguments = Vec<CompactString>;

pub type Element = Node<Kind>;

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub enum Kind {
    Note(Note),
    /// `-`, or the prolongation `_`.
    Rest {
        determined: bool,
    },
    UndeterminedRest,
    Terminal {
        name: CompactString,
    },
    NonTerminal {
        name: CompactString,
    },
    /// Written between bars.
    Variable {
        name: CompactString,
    },
    QuotedSymbol {
        text: String,
    },
    /// 0 for a plain `?`.
    Wildcard {
        index: u8,
    },
    Polymetric {
        tempo_ratio: Option<Number>,
        voices: Vec<Vec<Element>>,
    },
    SpecialFn {
        name: &'static str,
        args: Arguments,
    },
    GotoDirective {
        grammar: usize,
        rule: usize,
    },
    Lambda,
    HomoApply {
        kind: HomoApplyKind,
        elements: Vec<Element>,
    },
    TimeSig {
        text: String,
    },
    Annotation {
        text: String,
    },
    Tie {
        note: Box<Element>,
        is_start: bool,
    },
    ContextMarker(Box<Context>),
    Number {
        value: Number,
    },
    /// `/`, `\`, `*` or `**`, and its number.
    SpeedMark {
        operator: &'static str,
        value: i64,
    },
    OutTimeObject {
        symbol: Box<Element>,
    },
    SyncTag {
        name: String,
    },
    TimePatternRef {
        name: String,
    },
    /// Punctuation, a brace or parenthesis whose partner another rule writes included.
    Marker {
        text: &'static str,
    },
    /// `(@0 …)` in a template is a master, and `(@n )` a slave of the nth master back.
    TemplateGroup {
        back: usize,
        elements: Vec<Element>,
    },
}

#[derive(Clone, Debug, Serialize)]
pub struct Note {
    pub name: CompactString,
    pub octave: Option<i32>,
    pub key: i32,
    /// Whether a scale gave it its key, not the convention.
    #[serde(skip)]
    pub is_from_scale: bool,
}

/// A rest, as written: `4/2` is not `2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub above: i64,
    pub below: Option<i64>,
}

impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.below {
            Some(below) => write!(f, "{}/{below}", self.above),
            None => self.above.fmt(f),
        }
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.below.is_some() { serializer.collect_str(self) } else { serializer.serialize_i64(self.above) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum HomoApplyKind {
    Master,
    Slave,
    /// A homomorphism's label.
    Ref,
}

#[derive(Clone, Debug)]
pub enum Context {
    /// `(a b)` or `#(a b)`.
    Remote {
        is_negative: bool,
        symbols: Vec<Element>,
    },
    /// `#a`.
    Negative(Element),
    Scan(Scan),
}

impl Serialize for Context {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            kind: &'a str,
            symbol: Option<&'a Element>,
            symbols: &'a [Element],
            negative: bool,
        }
        let (symbols, negative) = match self {
            Self::Remote { is_negative, symbols } => (&symbols[..], *is_negative),
            Self::Negative(symbol) => (std::slice::from_ref(symbol), true),
            Self::Scan(_) => (&[][..], false),
        };
        let (kind, symbol) = match (self, negative, symbols) {
            (Self::Scan(scan), ..) => (scan.name(), None),
            (Self::Remote { .. }, true, [Node { kind: Kind::Marker { text: "{" }, .. }]) => ("open", None),
            (Self::Remote { .. }, true, [Node { kind: Kind::Marker { text: "}" }, .. }]) => ("close", None),
            (Self::Remote { .. }, ..) => ("distant", symbols.first()),
            (_, _, [Node { kind: Kind::Wildcard { index: 0 }, .. }]) => ("wild", None),
            _ => ("negative", symbols.first()),
        };
        Fields { kind, symbol, symbols, negative }.serialize(serializer)
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Item {
    pub span: Span,
    pub elements: Vec<Element>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Template {
    pub span: Span,
    pub index: usize,
    pub elements: Vec<Element>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct TimePattern {
    pub span: Span,
    pub name: String,
    pub ratio: Number,
}
