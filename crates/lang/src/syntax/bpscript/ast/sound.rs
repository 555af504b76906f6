//! The trees of a patch and of a chain of effects.

use serde::Serialize;

use super::{Pair, Word, json};
use bpd_model::source::Span;

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct PatchDirective {
    pub span: Span,
    pub name: Word,
    pub base: Word,
    pub pairs: Vec<Pair>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct FxDirective {
    pub span: Span,
    pub name: Word,
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
pub struct Effect {
    pub span: Span,
    pub name: Word,
    pub args: Vec<Argument>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Argument {
    InOrder(#[serde(serialize_with = "json::as_value")] Word),
    Named(Pair),
}
