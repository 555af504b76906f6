//! The tree of a signal.

use serde::Serialize;

use super::{Shorthand, Word, json};
use bpd_model::source::Span;

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct SignalDirective {
    pub span: Span,
    pub name: Word,
    pub signal: Signal,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Signal {
    pub span: Span,
    #[serde(flatten)]
    pub kind: SignalKind,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum SignalKind {
    Shape {
        name: Word,
        #[serde(serialize_with = "json::as_values")]
        args: Vec<Word>,
    },
    Flag {
        flag: Word,
    },
    /// A lone word is the name of an `@signal`.
    Pattern {
        step: Step,
    },
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename = "SignalStep")]
pub struct Step {
    pub span: Span,
    #[serde(flatten)]
    pub kind: StepKind,
    #[serde(serialize_with = "json::null_if_empty")]
    pub shorthands: Vec<Shorthand>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum StepKind {
    Value {
        #[serde(serialize_with = "json::as_value")]
        value: Word,
    },
    Unset,
    Prolongation,
    Group {
        length: Option<Word>,
        alternatives: Vec<Steps>,
    },
    #[serde(rename_all = "camelCase")]
    Alternation {
        members: Vec<Step>,
        per_bar: bool,
    },
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename = "SignalSteps")]
pub struct Steps {
    pub span: Span,
    pub steps: Vec<Step>,
    #[serde(serialize_with = "json::typed_or_null")]
    pub odds: Option<Word>,
}
