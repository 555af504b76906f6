//! A flag concerns its rule wherever it stands, so each is moved from its bracket to the rule.

use super::ast::{AnyQualifier, Element, FlagExpr, Kind, Voice};
use crate::syntax::recovery::Reporter;
use bpd_model::source::Diagnostic;

pub fn gather(voice: &mut Voice, flags: &mut Vec<FlagExpr>, reporter: &mut Reporter) {
    for element in voice.elements.iter_mut() {
        of_element(element, flags, reporter);
    }
    for qualifier in voice.qualifiers.iter_mut() {
        of_qualifier(qualifier, flags);
    }
}

fn of_qualifier(qualifier: &mut AnyQualifier, flags: &mut Vec<FlagExpr>) {
    if let AnyQualifier::Engine(qualifier) = qualifier {
        flags.append(&mut qualifier.flags);
    }
}

fn of_element(element: &mut Element, flags: &mut Vec<FlagExpr>, reporter: &mut Reporter) {
    let earlier = flags.len();
    match &mut element.kind {
        Kind::InstantControl { qualifier } => of_qualifier(qualifier, flags),
        Kind::Polymetric { voices, .. } | Kind::MacroCall { args: voices, .. } => {
            for voice in voices {
                gather(voice, flags, reporter);
            }
        }
        Kind::Choice { alternatives } => {
            for alternative in alternatives {
                gather(&mut alternative.voice, flags, reporter);
            }
        }
        Kind::Alternation { members: elements, .. }
        | Kind::TemplateMaster { elements }
        | Kind::TemplateSlave { elements } => {
            for element in elements {
                of_element(element, flags, reporter);
            }
        }
        Kind::SimultaneousGroup { primary: first, secondaries: others }
        | Kind::SymbolWithTriggerIn { symbol: first, triggers: others } => {
            for element in std::iter::once(&mut **first).chain(others) {
                of_element(element, flags, reporter);
            }
        }
        _ => {}
    }
    if let (Kind::Choice { .. } | Kind::Alternation { .. }, Some(flag)) = (&element.kind, flags.get(earlier)) {
        let message = format!("`{}` changes whichever alternative is taken", flag.term.flag.text);
        let warning = Diagnostic::warning(flag.term.span, message);
        reporter
            .diagnostics
            .push_once(warning.hint("a flag concerns its whole rule; give this alternative a rule of its own"));
    }
    for qualifier in element.suffix_qualifiers.iter_mut() {
        of_qualifier(qualifier, flags);
    }
}
