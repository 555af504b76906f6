//! What each line of a BP3 grammar defines.

use super::lines::{Class, classed, find_arrow, is_separator, without_comments};
use crate::syntax::recovery::Reporter;
use crate::syntax::statement::{Statement, Subject, bare_symbols};
use bpd_model::grammar::Mode;
use bpd_model::source::{Diagnostics, SourceFile};

pub fn statements(file: &SourceFile) -> Vec<Statement> {
    let mut reporter = Reporter { file, diagnostics: &mut Diagnostics::default() };
    let text = without_comments(&mut reporter);
    let mut found = Vec::new();
    for (class, line) in classed(&text) {
        let subject = match class {
            Class::Comment | Class::Template | Class::Patterns => continue,
            Class::FileName | Class::Init => Subject::Named(line.rest[.."-se.".len()].to_owned()),
            Class::Body => subject(line.rest),
        };
        found.push(Statement { subject, range: line.at..line.end() });
    }
    let is_end = |line: &str| ["TEMPLATES:", "TIMEPATTERNS:", "COMMENT:", "DATA:"].contains(&line.trim());
    let last_rule = found.iter().rfind(|own| matches!(own.subject, Subject::Rule(_))).map_or(0, |own| own.range.end);
    if let Some((start, line)) = file.lines().find(|(start, line)| *start >= last_rule && is_end(line)) {
        found.push(Statement { subject: Subject::End, range: start..start + line.len() });
    }
    found
}

fn subject(line: &str) -> Subject {
    let first_word = line.split(|c: char| c.is_whitespace() || "([".contains(c)).next().unwrap_or_default();
    match find_arrow(line) {
        Some((arrow, _)) => {
            let bare = bare_symbols(&line[..arrow], &[('[', ']'), ('<', '>'), ('/', '/')]);
            let is_symbol =
                |word: &&str| !word.to_lowercase().starts_with("gram#") && !["LEFT", "RIGHT", "RND"].contains(word);
            Subject::Rule(bare.split(' ').filter(is_symbol).collect::<Vec<_>>().join(" "))
        }
        None if is_separator(line) => Subject::Separator,
        None if Mode::named(&first_word.to_lowercase()).is_some() => Subject::Mode,
        None => Subject::Named(first_word.to_owned()),
    }
}
