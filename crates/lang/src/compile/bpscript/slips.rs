//! Warns of what is legal in a scene, but does something other than a newcomer means by it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::compile::draft::Draft;
use crate::spelling::habits;
use crate::syntax::bpscript::ast::{AnyQualifier, Element, Kind, Qualifier, Rule, Scene};
use bpd_model::control::map::Port;
use bpd_model::grammar::{Grammar, Mode, Operand, Place, Weight};
use bpd_model::source::{Diagnostic, Diagnostics, Sources, Span, excerpt};

/// A weight up to this one was most likely meant as odds against 1.
const GREATEST_SMALL_WEIGHT: i64 = 9;

pub struct Slips<'a> {
    pub sources: &'a Sources,
    pub diagnostics: &'a mut Diagnostics,
}

impl Slips<'_> {
    fn warn(&mut self, span: Span, message: impl Into<String>, hint: &str) {
        self.diagnostics.push(Diagnostic::warning(span, message).hint(hint));
    }

    pub fn of_sequence(&mut self, elements: &[Element]) {
        for (index, element) in elements.iter().enumerate() {
            let after = || &self.sources.file(element.span.file).text[element.span.end as usize..];
            let is_spaced_mark = || self.sources.text(element.span).get(1..).is_some_and(|rest| rest.starts_with(' '));
            match &element.kind {
                Kind::Marker { text: "*" }
                    if index > 0
                        && elements[index - 1].span.end == element.span.start
                        && after().starts_with(|c: char| c.is_ascii_digit() || c == '<') =>
                {
                    let hint = "`kick!4` plays four beats, and `kick!4:1` plays four times in one beat";
                    self.warn(element.span, "`*` repeats nothing, and a number after it is a rest", hint);
                }
                Kind::Tie { closes: true, .. } if is_spaced_mark() => {
                    self.warn(element.span, "this `~` ties the note after it, and is no rest", habits::REST);
                }
                Kind::OutTimeObject { .. } if is_spaced_mark() => {
                    let message = "this `!` repeats nothing, and takes the time of the symbol after it away";
                    self.warn(element.span, message, "a repeat is glued on, with its number: `kick!2`");
                }
                Kind::TriggerIn { name, .. }
                    if after().strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) =>
                {
                    let message = format!("the number after `<!{}` is a rest, and no part of the trigger", name.text);
                    self.warn(element.span, message, "that is later BPscript; bpd has `@map note:60 -> <!go`");
                }
                _ => {}
            }
            for suffix in &element.suffix_qualifiers {
                if let AnyQualifier::Engine(bracket) = suffix {
                    self.of_repeat(bracket);
                }
            }
        }
    }

    /// For a bracket that is glued to an element, or ends a lane.
    fn of_repeat(&mut self, bracket: &Qualifier) {
        if let Some(pair) = bracket.pairs.iter().find(|pair| pair.0.key.text == "repeat") {
            let message = "`repeat` applies the rule to more of its left sides, and repeats no sound";
            self.warn(pair.0.span(), message, "`kick!4` plays a thing four times");
        }
    }

    pub fn of_rule(&mut self, rule: &Rule, draft: &Draft, mode: Mode) {
        let text = self.sources.text(rule.span);
        let is_number = |element: &Element| matches!(element.kind, Kind::NumericDuration { .. });
        if rule.lane.is_some() {
            for bracket in &rule.qualifiers {
                self.of_repeat(bracket);
            }
            if rule.rhs.len() > 1 && rule.rhs.iter().all(is_number) {
                let hint = "the degrees of a scale are written `^1 ^3 ^5`, and a sample of a folder `bd(n:2)`";
                self.warn(rule.span, "these numbers are rests of so many beats", hint);
            }
        } else if let [(Place::IsNot(spared), span)] = draft.left[..]
            && rule.contexts.is_empty()
        {
            let message = format!("`{}` matches every other symbol", excerpt(self.sources.text(span)));
            if never_ends(draft, mode, Place::Is(spared)) {
                let error = Diagnostic::error(span, format!("{message}, so this rule can never end"));
                self.diagnostics.push(error.hint(habits::COMMENT));
            } else if text.starts_with("# ") {
                self.warn(span, message, habits::COMMENT);
            }
        } else if text.starts_with("# ") {
            self.warn(
                rule.lhs.first().map_or(rule.span, |first| first.span),
                "this `#` means \"any symbol but\"",
                habits::COMMENT,
            );
        } else if text.starts_with("-- ")
            && let [_, _, only] = &rule.lhs[..]
            && only.name().is_some_and(|name| name.starts_with(char::is_uppercase))
        {
            self.warn(
                rule.lhs[0].span.to(rule.lhs[1].span),
                "`--` is two rests, which this rule looks for",
                habits::COMMENT,
            );
        }
    }

    /// For the rules of one subgrammar that draws them by their weights.
    pub fn of_weights(&mut self, drafts: &[Draft]) {
        let is_small = |draft: &&Draft| {
            let Weight { initial, change, is_infinite } = draft.weight;
            (1..=GREATEST_SMALL_WEIGHT).contains(&initial) && change == 0 && !is_infinite && draft.tests.is_empty()
        };
        if !drafts.iter().any(|draft| is_small(&draft)) {
            return;
        }
        let left = |draft: &Draft| -> Vec<Place> { draft.left.iter().map(|(place, _)| *place).collect() };
        let is_unweighted = |draft: &&Draft| draft.weight_site.span.range().is_empty() && draft.weight.initial > 0;
        let mut rivals: FxHashMap<Vec<Place>, i64> = FxHashMap::default();
        for draft in drafts.iter().filter(is_unweighted).filter(|draft| draft.tests.is_empty()) {
            *rivals.entry(left(draft)).or_default() += draft.weight.initial;
        }
        for draft in drafts.iter().filter(is_small) {
            if let Some(others) = rivals.remove(&left(draft)) {
                let message = format!(
                    "this rule has odds of {} against {others}, since a rule with no weight has 127",
                    draft.weight.initial
                );
                self.warn(draft.weight_site.span, message, "give each rule for this left side a weight");
            }
        }
    }

    /// A word alone in square brackets is a flag. `grammar` has its children.
    pub fn of_bare_flags(&mut self, scene: &Scene, grammar: &Grammar) {
        let mut read = FxHashSet::default();
        add_read_flags(grammar, &mut read);
        let terms = scene.rules().flat_map(|rule| &rule.flags).map(|flag| &flag.term);
        for term in terms.filter(|term| term.operator.is_none() && read.insert(&term.flag.text)) {
            let name = &term.flag.text;
            let message = format!("`{}` is taken for a flag, and nothing tests it", excerpt(name));
            self.warn(term.span, message, habits::of_function(name).unwrap_or(habits::GROUP));
        }
    }
}

/// Whether a rule whose left side is any symbol but `spared` always applies, and always writes one that it matches.
fn never_ends(draft: &Draft, mode: Mode, spared: Place) -> bool {
    let lasts = draft.weight.initial > 0 && draft.weight.change >= 0 && draft.tests.is_empty();
    let feeds_itself = draft.right.iter().any(|(place, _)| *place != spared);
    let produces = draft.arrow != bpd_model::grammar::Arrow::Analyses;
    produces
        && lasts
        && feeds_itself
        && draft.procedures.goto.is_none()
        && matches!(mode, Mode::Rnd | Mode::Ord | Mode::Lin)
}

fn add_read_flags<'g>(grammar: &'g Grammar, read: &mut FxHashSet<&'g str>) {
    for test in grammar.rules.iter().flat_map(|rule| &rule.tests) {
        read.insert(&grammar.flags[test.flag]);
    }
    let tested = grammar.rules.iter().flat_map(|rule| &rule.tests).map(|test| test.operand);
    let changed = grammar.rules.iter().flat_map(|rule| &rule.changes).map(|change| change.operand);
    for operand in tested.chain(changed) {
        if let Operand::Flag(flag) = operand {
            read.insert(&grammar.flags[flag]);
        }
    }
    read.extend(grammar.followed_flags.iter().map(|(flag, _)| &*grammar.flags[*flag]));
    read.extend(grammar.exposed.iter().map(|flag| &**flag));
    for map in &grammar.maps {
        if let Port::Flag(flag) = &map.from {
            read.insert(flag);
        }
    }
    for child in &grammar.children {
        add_read_flags(&child.grammar, read);
    }
}
