//! Alphabet files: terminals, and homomorphisms between them.

use super::lines::{self, Class, Header};
use crate::syntax::cursor::Cursor;
use crate::syntax::recovery::Reporter;
use bpd_model::source::{Diagnostic, Diagnostics, SourceFile, excerpt};

#[derive(Clone, Debug, Default)]
pub struct Alphabet {
    pub header: Header,
    /// Notes are among them: only the piece's convention can tell.
    pub terminals: Vec<String>,
    pub homomorphisms: Vec<Homomorphism>,
}

#[derive(Clone, Debug)]
pub struct Homomorphism {
    pub label: String,
    pub arrows: Vec<(String, String)>,
}

pub fn read(file: &SourceFile, diagnostics: &mut Diagnostics) -> Alphabet {
    let mut reporter = Reporter { file, diagnostics };
    let text = lines::without_comments(&mut reporter);
    let has_sections = lines::classed(&text).any(|(class, line)| class == Class::Body && line.rest.contains("-->"));
    let mut alphabet = Alphabet { header: lines::scan(file), ..Alphabet::default() };
    let mut is_section_start = true;
    for (class, line) in lines::classed(&text) {
        match class {
            Class::Patterns => drop(lines::time_patterns(line, &mut reporter)),
            Class::Body if line.rest.starts_with('[') => {}
            Class::Body if line.rest.bytes().all(|byte| byte == b'-') => is_section_start = true,
            Class::Body if is_section_start && (has_sections || line.rest == "*") => {
                if line.rest.contains("-->") {
                    let hint = "put its name, such as `*`, on the line above";
                    reporter.error(line.at, line.end(), "this homomorphism has no label", hint);
                }
                alphabet.homomorphisms.push(Homomorphism { label: line.rest.to_owned(), arrows: Vec::new() });
                is_section_start = false;
            }
            Class::Body => alphabet.read_line(line, &mut reporter),
            _ => {}
        }
    }
    alphabet
}

impl Alphabet {
    fn read_line(&mut self, mut line: Cursor, reporter: &mut Reporter) {
        let (mut previous, mut source): (Option<&str>, Option<&str>) = (None, None);
        while !line.is_empty() && !line.rest.starts_with('[') && !line.rest.starts_with("//") {
            let start = line.at;
            if previous.is_some() && line.eat("-->") {
                source = previous.take();
            } else if let Some(name) = line.attempt(terminal) {
                self.terminals.push(name.to_owned());
                if let (Some(source), Some(mapping)) = (source.take(), self.homomorphisms.last_mut()) {
                    let earlier = mapping.arrows.extract_if(.., |(from, _)| from == source).last();
                    if let Some((_, image)) = earlier.filter(|(_, image)| image != name) {
                        let message = format!("`{source}` already maps to `{image}` under `{}`", mapping.label);
                        let warning = Diagnostic::warning(reporter.span(start, line.at), message);
                        reporter.diagnostics.push(warning.hint("a symbol has one image, and the last holds"));
                    }
                    mapping.arrows.push((source.to_owned(), name.to_owned()));
                }
                previous = Some(name);
            } else {
                let word = line.take_while(|c| !c.is_whitespace());
                let hint = "a terminal is a letter followed by letters and digits, or is quoted, and is not `lambda`";
                return reporter.error(start, line.at, format!("`{}` cannot be a terminal", excerpt(word)), hint);
            }
            line.skip_blanks();
        }
        if source.is_some() {
            reporter.error(line.at, line.at, "this arrow leads nowhere", "write `a --> b`");
        }
    }
}

fn terminal<'a>(line: &mut Cursor<'a>) -> Option<&'a str> {
    if let Some(quoted) = line.rest.strip_prefix('\'') {
        return Some(line.take(quoted.find('\'').filter(|length| *length > 0)? + 2));
    }
    let name = line.take_while(|c| c.is_alphanumeric() || "'\"#@%`".contains(c));
    let is_whole = line.peek().is_none_or(char::is_whitespace) || line.rest.starts_with("-->");
    let is_allowed = name.starts_with(char::is_alphabetic) && !["lambda", "nil", "empty", "null"].contains(&name);
    (is_whole && is_allowed).then_some(name)
}
