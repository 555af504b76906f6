//! The actions of the grammar, and the gathering of its lines into a file.

use super::ast::*;
use crate::syntax::recovery::Reporter;
use bpd_model::grammar::{Arrow, Mode};
use bpd_model::source::{Diagnostic, Span};

pub enum Line {
    Header(Header),
    Separator,
    Preamble(Vec<Node<Setting>>),
    Rule(Box<Rule>),
    Item(Vec<Element>),
    Template(usize, Vec<Element>),
    #[expect(clippy::vec_box, reason = "tokens carry them boxed, to stay small")]
    Patterns(Vec<Box<TimePattern>>),
    Bad,
}

pub enum Setting {
    Mode(Mode),
    Procedure(Kind),
    Remark(String),
}

pub enum Part {
    Element(Element),
    Flag(Box<Flag>),
}

/// `-se.name`.
pub fn file_ref(line: &str) -> Header {
    Header::FileRef { prefix: line[1..3].to_owned(), name: line[4..].to_owned() }
}

pub fn control((name, args): (&'static str, Arguments)) -> Kind {
    if let ("goto", [grammar, rule]) = (name, &args[..])
        && let (Ok(grammar), Ok(rule)) = (grammar.parse(), rule.parse())
    {
        return Kind::GotoDirective { grammar, rule };
    }
    Kind::SpecialFn { name, args }
}

pub fn polymetric(first: Vec<Element>, mut voices: Vec<Vec<Element>>) -> Kind {
    if let ([Node { kind: Kind::Number { value }, .. }], 1) = (&first[..], voices.len()) {
        return Kind::Polymetric { tempo_ratio: Some(*value), voices };
    }
    voices.insert(0, first);
    Kind::Polymetric { tempo_ratio: None, voices }
}

pub fn rule(
    span: Span,
    (grammar_num, rule_num): (Option<usize>, Option<usize>),
    weight: Option<Box<Weight>>,
    scan: Option<Element>,
    left: Vec<Part>,
    arrow: Arrow,
    right: Vec<Part>,
) -> Rule {
    let mut flags = Vec::new();
    let mut without_flags = |parts: Vec<Part>, mut elements: Vec<Element>| {
        elements.reserve_exact(parts.len());
        for part in parts {
            match part {
                Part::Element(element) => elements.push(element),
                Part::Flag(flag) => flags.push(*flag),
            }
        }
        elements
    };
    let lhs = without_flags(left, Vec::from_iter(scan));
    let rhs = without_flags(right, Vec::new());
    let comment = match rhs.last() {
        Some(Node { kind: Kind::Annotation { text }, .. }) => Some(text.clone()),
        _ => None,
    };
    Rule { span, grammar_num, rule_num, weight: weight.map(|weight| *weight), flags, lhs, arrow, rhs, comment }
}

pub fn file(lines: Vec<Node<Line>>, reporter: &mut Reporter) -> BpFile {
    let mut file = BpFile { span: reporter.span(0, reporter.file.text.len()), ..BpFile::default() };
    let mut block: Option<GrammarBlock> = None;
    for Node { kind, span } in lines {
        let index = file.grammars.len() + 1;
        let fresh = || GrammarBlock { span, index, ..GrammarBlock::default() };
        match kind {
            Line::Header(kind) => file.headers.push(Node { kind, span }),
            Line::Item(elements) => file.items.push(Item { span, elements }),
            Line::Template(index, elements) => file.templates.push(Template { span, index, elements }),
            Line::Patterns(patterns) => file.time_patterns.extend(patterns.into_iter().map(|pattern| *pattern)),
            Line::Separator => file.grammars.push(block.take().unwrap_or_else(fresh)),
            Line::Bad => block.get_or_insert_with(fresh).is_incomplete = true,
            Line::Rule(mut rule) => {
                let block = block.get_or_insert_with(fresh);
                rule.grammar_num.get_or_insert(index);
                rule.rule_num.get_or_insert(block.rules.len() + 1);
                block.span = block.span.to(span);
                block.rules.push(*rule);
            }
            Line::Preamble(settings) => {
                let mut follows_mode = false;
                for Node { kind, span } in settings {
                    match kind {
                        Setting::Remark(text) if follows_mode => block.get_or_insert_with(fresh).label = Some(text),
                        Setting::Remark(text) => file.headers.push(Node { kind: Header::Annotation { text }, span }),
                        _ if block.as_ref().is_some_and(|block| !block.rules.is_empty()) => reporter.diagnostics.push(
                            Diagnostic::error(span, "a mode or procedure on its own line must come before the rules")
                                .hint(
                                    "move it to the top of the subgrammar, or start a new one with a line of hyphens",
                                ),
                        ),
                        Setting::Mode(mode) => (block.get_or_insert_with(fresh).mode, follows_mode) = (mode, true),
                        Setting::Procedure(kind) => block.get_or_insert_with(fresh).preamble.push(Node { kind, span }),
                    }
                }
            }
        }
    }
    file.grammars.extend(block);
    file
}
