//! The tree of a scene.

mod json;
mod signal;
mod sound;

use serde::Serialize;

pub use signal::{Signal, SignalDirective, SignalKind, Step, StepKind, Steps};
pub use sound::{Argument, Effect, FxDirective, PatchDirective};

use bpd_model::grammar::Arrow;
use bpd_model::source::Span;

#[derive(Clone, Debug, Default, Serialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub struct Scene {
    pub span: Span,
    pub directives: Vec<Directive>,
    pub actors: Vec<ActorDirective>,
    pub scenes: Vec<SceneDirective>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub uses: Vec<UseDirective>,
    pub exposes: Vec<ExposeDirective>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub voices: Vec<VoicesDirective>,
    pub maps: Vec<MapDirective>,
    pub aliases: Vec<AliasDirective>,
    pub labels: Vec<LabelDirective>,
    pub declarations: Vec<Declaration>,
    pub macros: Vec<Macro>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub signals: Vec<SignalDirective>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub patches: Vec<PatchDirective>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fx: Vec<FxDirective>,
    pub cv_instances: Vec<CvInstance>,
    pub backticks: Vec<BacktickOrphan>,
    pub subgrammars: Vec<Subgrammar>,
    pub templates: Option<Vec<TemplateEntry>>,
    /// Whether a statement was left out, so that names may be missing and rules cannot be counted.
    #[serde(skip)]
    pub is_incomplete: bool,
}

/// A name or a value as written. It shows as its text alone.
#[derive(Clone, Debug)]
pub struct Word {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, Serialize)]
pub struct Pair {
    pub key: Word,
    /// Code keeps its backticks.
    #[serde(serialize_with = "json::typed")]
    pub value: Option<Word>,
    /// It stands in place of a value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signal: Option<Box<Signal>>,
}

impl Pair {
    pub fn span(&self) -> Span {
        let last = self.value.as_ref().unwrap_or(&self.key).span;
        self.key.span.to(self.signal.as_ref().map_or(last, |signal| signal.span))
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Directive {
    pub span: Span,
    pub name: Word,
    pub subkey: Option<Word>,
    #[serde(serialize_with = "json::typed_or_null")]
    pub value: Option<Word>,
    pub pairs: Vec<Pair>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct ActorDirective {
    pub span: Span,
    pub name: Word,
    pub properties: ActorProperties,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct ActorProperties {
    pub alphabet: Option<Word>,
    pub scale: Option<Word>,
    pub sounds: Option<Word>,
    pub transport: Option<TransportRef>,
    pub eval: Option<Word>,
    /// Its instrument, and its place in the mix.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<(Word, Word)>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct TransportRef {
    pub span: Span,
    pub key: Word,
    #[serde(serialize_with = "json::as_map")]
    pub params: Vec<Pair>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct SceneDirective {
    pub span: Span,
    pub name: Word,
    pub file: Word,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct UseDirective {
    pub span: Span,
    pub file: Word,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct VoicesDirective {
    pub span: Span,
    pub names: Vec<Word>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct ExposeDirective {
    pub span: Span,
    pub flags: Vec<Word>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct MapDirective {
    pub span: Span,
    pub source: Endpoint,
    #[serde(serialize_with = "json::arrow")]
    pub arrow: Arrow,
    pub target: Endpoint,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename = "MapEndpoint")]
pub struct Endpoint {
    pub span: Span,
    #[serde(flatten)]
    pub kind: EndpointKind,
    #[serde(serialize_with = "json::as_map")]
    pub params: Vec<Pair>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum EndpointKind {
    /// `cc:N` or `osc:/a/b`.
    Port {
        protocol: Word,
        address: Word,
    },
    Flag {
        name: Word,
    },
    Trigger {
        name: Word,
    },
    /// From `@cc` or `@alias`.
    Named {
        name: Word,
    },
    /// `sys.play`, `child.play`, `label.key` or `track.effect.argument`.
    Member {
        owner: Word,
        name: Word,
    },
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct AliasDirective {
    pub span: Span,
    pub name: Word,
    pub endpoint: Endpoint,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct LabelDirective {
    pub span: Span,
    pub name: Word,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TemporalType {
    Gate,
    Trigger,
    Cv,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub struct Declaration {
    pub span: Span,
    pub temporal_type: TemporalType,
    pub name: Word,
    /// An actor or a transport.
    pub runtime: Word,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Macro {
    pub span: Span,
    pub name: Word,
    pub params: Vec<Word>,
    pub body: Voice,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename = "CVInstance", rename_all = "camelCase")]
pub struct CvInstance {
    pub span: Span,
    pub name: Word,
    pub target: Word,
    pub transport: Word,
    pub lib: Option<Word>,
    /// `backtick` for code.
    pub object_type: Word,
    #[serde(serialize_with = "json::as_values")]
    pub args: Vec<Word>,
    #[serde(serialize_with = "json::as_map")]
    pub named_args: Vec<Pair>,
    pub code: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct BacktickOrphan {
    pub span: Span,
    #[serde(flatten)]
    pub code: Code,
}

#[derive(Clone, Debug, Serialize)]
pub struct Code {
    pub tag: String,
    pub code: String,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Subgrammar {
    pub span: Span,
    pub rules: Vec<Rule>,
    pub index: usize,
    pub mode: Option<Word>,
    #[serde(serialize_with = "json::null_if_empty")]
    pub modifiers: Vec<ModeModifier>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct ModeModifier {
    pub span: Span,
    #[serde(flatten)]
    pub pair: Pair,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub struct Rule {
    pub span: Span,
    #[serde(serialize_with = "json::null_if_empty")]
    pub guard: Vec<Guard>,
    /// A lane has no left side.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lane: Option<Lane>,
    pub contexts: Vec<Context>,
    pub lhs: Vec<Element>,
    #[serde(serialize_with = "json::arrow")]
    pub arrow: Arrow,
    pub rhs: Vec<Element>,
    /// Gathered from every bracket of the rule, in the order written.
    pub flags: Vec<FlagExpr>,
    pub qualifiers: Vec<Qualifier>,
    pub runtime_qualifier: Option<RuntimeQualifier>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub struct Lane {
    pub span: Span,
    pub name: Word,
    pub is_muted: bool,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Guard {
    #[serde(flatten)]
    pub term: FlagTerm,
    pub mutates: bool,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct FlagExpr {
    #[serde(flatten)]
    pub term: FlagTerm,
}

#[derive(Clone, Debug, Serialize)]
pub struct FlagTerm {
    pub span: Span,
    pub flag: Word,
    pub operator: Option<&'static str>,
    #[serde(serialize_with = "json::typed_or_null")]
    pub value: Option<Word>,
}

/// `(X Y)` or `#(X Y)`, before or after the left side's symbols.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Context {
    pub span: Span,
    pub positive: bool,
    pub symbols: Vec<Element>,
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub struct Qualifier {
    pub span: Span,
    pub pairs: Vec<QualPair>,
    pub tempo_op: Option<TempoOp>,
    /// Round brackets within it, which hold under its condition.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<RuntimeQualifier>,
    /// In a rule they are moved to the rule's own.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub flags: Vec<FlagExpr>,
}

#[derive(Clone, Debug)]
pub struct QualPair(pub Pair);

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct TempoOp {
    pub span: Span,
    /// `/` is faster, `*` slower.
    pub operator: &'static str,
    #[serde(serialize_with = "json::typed")]
    pub value: Option<Word>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct RuntimeQualifier {
    pub span: Span,
    pub pairs: Vec<Pair>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum AnyQualifier {
    Engine(Qualifier),
    Runtime(RuntimeQualifier),
    Label(LabelSuffix),
    Shorthand(Shorthand),
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub enum Shorthand {
    /// `X!3`.
    Repeat {
        span: Span,
        #[serde(serialize_with = "json::as_value")]
        times: Word,
    },
    /// `X:3/2`.
    Length { span: Span, beats: Word },
    /// `X(3,8)`, with its onsets, its steps, and perhaps a rotation.
    Euclid {
        span: Span,
        #[serde(serialize_with = "json::as_values")]
        args: Vec<Word>,
    },
}

/// `X@name`: a macro if there is one of that name.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct LabelSuffix {
    pub span: Span,
    pub name: Word,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Voice {
    pub span: Span,
    pub elements: Vec<Element>,
    pub qualifiers: Vec<AnyQualifier>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Alternative {
    pub span: Span,
    pub voice: Voice,
    #[serde(serialize_with = "json::typed_or_null")]
    pub odds: Option<Word>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Element {
    #[serde(flatten)]
    pub kind: Kind,
    pub span: Span,
    #[serde(serialize_with = "json::null_if_empty")]
    pub suffix_qualifiers: Vec<AnyQualifier>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub enum Kind {
    Symbol {
        name: String,
        actor: Option<String>,
    },
    Degree {
        name: String,
        actor: Option<String>,
    },
    Chord {
        root: Box<Element>,
        quality: Word,
    },
    /// Written between bars.
    Variable {
        name: String,
    },
    Wildcard {
        index: u8,
    },
    Rest,
    Prolongation,
    UndeterminedRest,
    Period,
    NumericDuration {
        value: String,
    },
    Lambda,
    /// Punctuation, a brace whose partner another rule writes included.
    Marker {
        text: &'static str,
    },
    NegativeContext {
        symbol: Box<Element>,
    },
    Tie {
        symbol: Box<Element>,
        closes: bool,
        opens: bool,
    },
    OutTimeObject {
        symbol: Box<Element>,
    },
    BacktickInline(Code),
    Control {
        name: Word,
        args: Vec<Word>,
    },
    InstantControl {
        qualifier: Box<AnyQualifier>,
    },
    MacroCall {
        name: Word,
        args: Vec<Voice>,
    },
    Polymetric {
        label: Option<Word>,
        voices: Vec<Voice>,
    },
    Choice {
        alternatives: Vec<Alternative>,
    },
    #[serde(rename_all = "camelCase")]
    Alternation {
        members: Vec<Element>,
        per_bar: bool,
    },
    TemplateMaster {
        elements: Vec<Element>,
    },
    TemplateSlave {
        elements: Vec<Element>,
    },
    SimultaneousGroup {
        primary: Box<Element>,
        secondaries: Vec<Element>,
    },
    TriggerIn {
        name: Word,
        timeout: Option<Word>,
    },
    SymbolWithTriggerIn {
        symbol: Box<Element>,
        triggers: Vec<Element>,
    },
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct TemplateEntry {
    pub span: Span,
    #[serde(serialize_with = "json::typed")]
    pub index: Option<Word>,
    /// `/1` or `*1/2`.
    pub scale: Option<String>,
    pub body: Vec<Slot>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub enum Slot {
    #[serde(rename = "TemplateWildcard")]
    Wildcard { span: Span },
    #[serde(rename = "TemplatePeriod")]
    Period { span: Span },
    #[serde(rename = "TemplateBracket")]
    Bracket {
        span: Span,
        #[serde(serialize_with = "json::typed")]
        index: Option<Word>,
        body: Vec<Slot>,
    },
}

impl Scene {
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.subgrammars.iter().flat_map(|subgrammar| &subgrammar.rules)
    }

    /// One for each line of a lane.
    pub fn lanes(&self) -> impl Iterator<Item = &Lane> {
        self.rules().filter_map(|rule| rule.lane.as_ref())
    }

    /// Whether a name stands on the left side of a rule.
    pub fn rewrites(&self, name: &str) -> bool {
        self.rules().flat_map(|rule| &rule.lhs).any(|element| element.name() == Some(name))
    }
}

impl Element {
    /// The name of a symbol that no actor is named for, or of a variable.
    pub fn name(&self) -> Option<&str> {
        match &self.kind {
            Kind::Symbol { name, actor: None } | Kind::Variable { name } => Some(name),
            _ => None,
        }
    }
}
