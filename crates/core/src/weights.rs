//! How often each rule has been used in examples, and the `-wg` files in which BP3 keeps that.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use bpd_model::grammar::{Arrow, Grammar, Rule, WeightSite};
use bpd_model::source::{Diagnostic, SourceFile, excerpt};

/// The greatest weight that a rule can be written with.
const MOST: u64 = i32::MAX as u64;

/// A line of a file. Subgrammars and their rules count from 1, and BP3 writes any of these as a text.
#[derive(Serialize, Deserialize)]
struct Line {
    igram: Value,
    irul: Value,
    weight: Value,
}

/// A count for each rule of a grammar.
pub struct Counts<'a> {
    grammar: &'a Grammar,
    counts: Vec<u64>,
}

fn is_learnt(rule: &Rule) -> bool {
    rule.arrow == Arrow::Both && rule.expansion.as_ref().is_some_and(|rewrite| !rewrite.changes_nothing)
}

impl<'a> Counts<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        Self { grammar, counts: vec![0; grammar.rules.len()] }
    }

    pub fn read(grammar: &'a Grammar, file: &SourceFile) -> Result<Self, Diagnostic> {
        let mut own = Self::new(grammar);
        let lines = file.lines().filter(|(_, line)| !line.trim().is_empty() && !line.trim().starts_with("//"));
        for (start, text) in lines {
            let error = |message: String| Diagnostic::error(file.span(start..start + text.len()), message);
            let number = |value: &Value| value.as_u64().or_else(|| value.as_str()?.trim().parse().ok());
            let line = serde_json::from_str::<Line>(text).ok();
            let numbers =
                line.and_then(|line| Some([number(&line.igram)?, number(&line.irul)?, number(&line.weight)?]));
            let [subgrammar, rule, count] = numbers.ok_or_else(|| {
                error(format!("`{}` is not the weight of a rule", excerpt(text)))
                    .hint(r#"a line is {"igram":1,"irul":2,"weight":30}; the files of BP2 are not read"#)
            })?;
            let nth = |number: u64| usize::try_from(number).ok()?.checked_sub(1);
            let rules = nth(subgrammar).and_then(|index| grammar.subgrammars.get(index));
            let index = rules.zip(nth(rule)).and_then(|(own, rule)| own.rules.clone().nth(rule)).ok_or_else(|| {
                error(format!("the grammar has no rule {rule} in subgrammar {subgrammar}"))
                    .hint("these counts are for another text; delete the file to start again")
            })?;
            own.counts[index] = count.min(MOST);
        }
        Ok(own)
    }

    pub fn add(&mut self, rules: &[usize]) {
        for rule in rules {
            self.counts[*rule] = (self.counts[*rule] + 1).min(MOST);
        }
    }

    /// The text of a `-wg` file. A rule that learns nothing has its written weight there, since BP3 loads them all.
    pub fn as_file(&self, grammar_name: &str) -> String {
        let mut text = format!("// The weights of the rules of {grammar_name}\n");
        for (igram, subgrammar) in (1..).zip(&self.grammar.subgrammars) {
            for (irul, index) in (1..).zip(subgrammar.rules.clone()) {
                let rule = &self.grammar.rules[index];
                let weight = if is_learnt(rule) { self.counts[index].into() } else { rule.weight.initial.into() };
                let line = Line { igram: Value::from(igram), irul: Value::from(irul), weight };
                text += &serde_json::to_string(&line).expect("a line has only numbers");
                text.push('\n');
            }
        }
        text
    }

    /// The text of the grammar, with each rule that works both ways weighted by its count.
    pub fn as_grammar(&self, file: &SourceFile) -> String {
        let mut text = String::new();
        let mut copied = 0;
        for (rule, count) in self.grammar.rules.iter().zip(&self.counts).filter(|(rule, _)| is_learnt(rule)) {
            let WeightSite { span, before, after } = rule.weight_site;
            if span.file == file.id && span.start as usize >= copied {
                text.extend([&file.text[copied..span.start as usize], before, &count.to_string(), after]);
                copied = span.end as usize;
            }
        }
        text + &file.text[copied..]
    }
}
