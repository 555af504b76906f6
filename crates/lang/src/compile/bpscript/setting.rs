//! A key with its value, wherever a scene writes one.

use super::Lowering;
use crate::syntax::bpscript::ast::Pair;
use bpd_model::source::{Span, excerpt};
use bpd_model::units::Bpm;

/// A pair, with the arguments of macros put in.
pub struct Setting {
    pub key: String,
    pub value: Option<String>,
    pub span: Span,
}

impl Setting {
    pub fn new(key: &str, value: &str, span: Span) -> Self {
        Self { key: key.to_owned(), value: Some(value.to_owned()), span }
    }

    pub fn text(&self) -> &str {
        self.value.as_deref().unwrap_or_default()
    }

    /// Commas and spaces both part them.
    pub fn arguments(&self) -> Vec<&str> {
        self.text().split([',', ' ', '\t']).filter(|argument| !argument.is_empty()).collect()
    }
}

impl Lowering<'_> {
    pub fn setting(&self, pair: &Pair) -> Setting {
        Setting {
            key: pair.key.text.clone(),
            value: pair.value.as_ref().map(|value| self.substituted(&value.text)),
            span: pair.span(),
        }
    }

    pub fn refuse<T>(&mut self, setting: &Setting, expected: &str) -> Option<T> {
        let message = match &setting.value {
            Some(value) => format!("`{}` cannot take `{}`", setting.key, excerpt(value)),
            None => format!("`{}` needs a value", setting.key),
        };
        self.builder.error(setting.span, message, format!("it takes {expected}"));
        None
    }

    pub fn metronome(&mut self, setting: &Setting) -> Option<Bpm> {
        setting.text().parse().ok().or_else(|| self.refuse(setting, Bpm::RANGE))
    }
}
