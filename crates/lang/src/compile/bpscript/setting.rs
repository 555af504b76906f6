//! A key with its value, wherever a scene writes one.

use super::Lowering;
use crate::syntax::bpscript::ast::{Pair, Signal};
use bpd_model::source::{Span, excerpt};
use bpd_model::units::Bpm;

/// A pair, with the arguments of macros put in.
pub struct Setting {
    pub key: String,
    pub value: Option<String>,
    /// If it has one, the value is `~` and its text.
    pub signal: Option<Box<Signal>>,
    pub span: Span,
}

impl Setting {
    pub fn new(key: &str, value: &str, span: Span) -> Self {
        Self { key: key.to_owned(), value: Some(value.to_owned()), signal: None, span }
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
        let of_signal = |signal: &Signal| format!("~{}", self.substituted(self.builder.sources.text(signal.span)));
        Setting {
            key: pair.key.text.clone(),
            value: pair
                .value
                .as_ref()
                .map(|value| self.substituted(&value.text))
                .or(pair.signal.as_deref().map(of_signal)),
            signal: pair.signal.clone(),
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
