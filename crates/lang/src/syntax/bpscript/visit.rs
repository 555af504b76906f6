//! A walk over every value that the rules, macros and patches of a scene write.

use super::ast::*;

type Visitor<'v> = dyn FnMut(&Word) + 'v;

impl Scene {
    pub fn visit_values(&self, visit: &mut Visitor) {
        for definition in self.macros.iter() {
            voice(&definition.body, visit);
        }
        pairs(self.patches.iter().flat_map(|patch| &patch.pairs), visit);
        for rule in self.rules() {
            elements(&rule.rhs, visit);
            let engine = rule.qualifiers.iter().flat_map(|qualifier| &qualifier.pairs).map(|pair| &pair.0);
            pairs(engine.chain(rule.runtime_qualifier.iter().flat_map(|qualifier| &qualifier.pairs)), visit);
        }
    }
}

fn pairs<'a>(pairs: impl Iterator<Item = &'a Pair>, visit: &mut Visitor) {
    pairs.filter_map(|pair| pair.value.as_ref()).for_each(visit);
}

fn qualifier(qualifier: &AnyQualifier, visit: &mut Visitor) {
    match qualifier {
        AnyQualifier::Engine(engine) => {
            let conditional = engine.values.iter().flat_map(|values| &values.pairs);
            pairs(engine.pairs.iter().map(|pair| &pair.0).chain(conditional), visit)
        }
        AnyQualifier::Runtime(runtime) => pairs(runtime.pairs.iter(), visit),
        AnyQualifier::Label(_) | AnyQualifier::Shorthand(_) => {}
    }
}

fn voice(voice: &Voice, visit: &mut Visitor) {
    elements(&voice.elements, visit);
    for trailer in voice.qualifiers.iter() {
        qualifier(trailer, visit);
    }
}

fn elements(list: &[Element], visit: &mut Visitor) {
    for element in list {
        match &element.kind {
            Kind::Control { args, .. } => args.iter().for_each(&mut *visit),
            Kind::InstantControl { qualifier: instant } => qualifier(instant, visit),
            Kind::Polymetric { voices, .. } | Kind::MacroCall { args: voices, .. } => {
                for each in voices.iter() {
                    voice(each, visit);
                }
            }
            Kind::Choice { alternatives } => {
                for alternative in alternatives {
                    voice(&alternative.voice, visit);
                }
            }
            Kind::Alternation { members: inner, .. }
            | Kind::TemplateMaster { elements: inner }
            | Kind::TemplateSlave { elements: inner } => elements(inner, visit),
            Kind::SimultaneousGroup { primary: first, secondaries: others }
            | Kind::SymbolWithTriggerIn { symbol: first, triggers: others } => {
                elements(std::slice::from_ref(first), visit);
                elements(others, visit);
            }
            _ => {}
        }
        for suffix in element.suffix_qualifiers.iter() {
            qualifier(suffix, visit);
        }
    }
}
