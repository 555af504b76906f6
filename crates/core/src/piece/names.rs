//! In a scene with lanes, a name that nothing defines is taken for a folder of samples. This finds those that are none.

use std::sync::Arc;

use bpd_engine::bank::Bank;
use bpd_library::{Chord, drums};
use bpd_model::config::{Config, Target};
use bpd_model::grammar::Grammar;
use bpd_model::source::{Diagnostic, Diagnostics, Span, excerpt};

pub fn missing(grammar: &Grammar, bank: &dyn Bank, config: &Config) -> Vec<(Arc<str>, Span)> {
    if grammar.sample_names.is_empty() {
        return Vec::new();
    }
    // SuperDirt has folders that bpd cannot see. Their names start with a small letter, as those of variables do not.
    let goes_by_name =
        config.outputs.iter().any(|output| matches!(output, Target::Dirt(_) | Target::Osc(_) | Target::OscNow(_)));
    let folders = bank.folders();
    let is_known = |name: &str| folders.contains(&name) || (goes_by_name && name.starts_with(char::is_lowercase));
    grammar.sample_names.iter().filter(|(name, _)| !is_known(name)).take(Diagnostics::MOST_KEPT).cloned().collect()
}

pub fn warnings(grammar: &Grammar, bank: &dyn Bank, config: &Config) -> Vec<Diagnostic> {
    let warning = |(name, span): (Arc<str>, Span)| {
        let message = format!("`{}` is no note, rule, drum or folder of samples, so it is silent", excerpt(&name));
        let kit: Vec<&str> = drums::of_kit().collect();
        let mut hint = format!("the drums are {}; a note is written `C4`", kit.join(", "));
        if name.contains('\'') {
            hint = format!("the chords are {}", Chord::names().collect::<Vec<_>>().join(", "));
        }
        let known = kit.iter().copied().chain(grammar.variables().map(|name| &**name)).chain(bank.folders());
        Diagnostic::warning(span, message).suggest(&name, known.filter(|known| **known != *name), hint)
    };
    missing(grammar, bank, config).into_iter().map(warning).collect()
}
