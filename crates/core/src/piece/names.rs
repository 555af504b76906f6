//! A name that nothing defines is taken for a folder of samples, in a lane or a patch. This finds those that are none.

use std::sync::Arc;

use bpd_engine::bank::Bank;
use bpd_lang::spelling::habits;
use bpd_library::{Chord, drums};
use bpd_model::config::{Config, Target};
use bpd_model::grammar::{Actor, Grammar, Route};
use bpd_model::instrument::INSTRUMENTS;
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

/// Errors for the patches that stand on nothing.
pub fn unknown_bases(grammar: &Grammar, bank: &dyn Bank, config: &Config) -> Vec<Diagnostic> {
    // SuperDirt and scsynth have sounds that bpd cannot see.
    let has_own_sounds = |output: &Target| matches!(output, Target::Dirt(_) | Target::Scsynth(_) | Target::Osc(_));
    let is_routed_there = |actor: &Actor| matches!(&actor.route, Route::To(output) if has_own_sounds(output));
    if grammar.patched_folders.is_empty()
        || config.outputs.iter().any(has_own_sounds)
        || grammar.actors.iter().any(is_routed_there)
    {
        return Vec::new();
    }
    let folders = bank.folders();
    let error = |(name, span): &(Arc<str>, Span)| {
        let message = format!("`{}` is no instrument, drum, folder of samples or patch", excerpt(name));
        let instruments: Vec<&str> = INSTRUMENTS.iter().map(|instrument| instrument.name).collect();
        let hint = format!("the instruments are {}; a folder is looked for in `samples`", instruments.join(", "));
        let patches = grammar.patches.iter().filter(|patch| patch.base != *name).map(|patch| &*patch.name);
        let kit: Vec<&str> = drums::of_kit().collect();
        let known = instruments.into_iter().chain(kit).chain(patches).chain(folders.iter().copied());
        Diagnostic::error(*span, message).suggest(name, known, hint)
    };
    grammar.patched_folders.iter().filter(|(name, _)| !folders.contains(&&**name)).map(error).collect()
}

pub fn warnings(grammar: &Grammar, bank: &dyn Bank, config: &Config) -> Vec<Diagnostic> {
    let warning = |(name, span): (Arc<str>, Span)| {
        let message = format!("`{}` is no note, rule, drum or folder of samples, so it is silent", excerpt(&name));
        let kit: Vec<&str> = drums::of_kit().collect();
        let mut hint = format!("the drums are {}; a note is written `C4`", kit.join(", "));
        if name.contains('\'') {
            hint = format!("the chords are {}", Chord::names().collect::<Vec<_>>().join(", "));
        }
        if let Some(drum) = drums::spelt_in_tidal(&name) {
            return Diagnostic::warning(span, message)
                .hint(format!("the built-in drum is `{drum}`; Tidal's own samples go in `samples`"));
        }
        if let Some(chord) = habits::of_chord(&name) {
            return Diagnostic::warning(span, message).hint(format!("a chord is written `{chord}`"));
        }
        if let Some(note) = habits::of_note(&name) {
            return Diagnostic::warning(span, message)
                .hint(format!("a note has a capital and an octave, as in `{note}`"));
        }
        if grammar.patches.iter().any(|patch| patch.name == name) {
            hint = format!("the patch of an instrument plays notes, as in `C3(ins:{name})`");
            return Diagnostic::warning(span, message).hint(hint);
        }
        let variables = grammar.variables().filter(|variable| !grammar.is_lane(&Some((*variable).clone())));
        let patches = grammar.patches.iter().filter(|patch| patch.is_terminal()).map(|patch| &patch.name);
        let known = kit.iter().copied().chain(variables.chain(patches).map(|name| &**name)).chain(bank.folders());
        Diagnostic::warning(span, message).suggest(&name, known.filter(|known| **known != *name), hint)
    };
    missing(grammar, bank, config).into_iter().map(warning).collect()
}
