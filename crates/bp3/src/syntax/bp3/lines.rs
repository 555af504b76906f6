//! What each line of a BP3 file is, as far as that can be told without knowing its symbols.

use std::borrow::Cow;

use super::ast::{Number, TimePattern};
use crate::syntax::cursor::Cursor;
use crate::syntax::recovery::Reporter;
use bpd_model::grammar::Arrow;
use bpd_model::source::{Diagnostics, SourceFile, Span, excerpt};

const FILE_PREFIXES: [&str; 17] =
    ["se", "al", "ho", "gl", "so", "mi", "to", "cs", "in", "tb", "kb", "md", "or", "wg", "da", "gr", "sc"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Comment,
    FileName,
    Init,
    Template,
    Patterns,
    /// Rules, items, modes and separators.
    Body,
}

/// The text with `/* … */` blanked and the lines that end in `¬` joined. Offsets stay as they were.
pub fn without_comments<'a>(reporter: &mut Reporter<'a>) -> Cow<'a, str> {
    let text = &reporter.file.text;
    if !text.contains("/*") && !text.contains('¬') {
        return Cow::Borrowed(text);
    }
    let mut kept = String::with_capacity(text.len());
    let mut cursor = Cursor::new(text, 0);
    while !cursor.is_empty() {
        let line = cursor.rest.split_inclusive('\n').next().unwrap_or_default();
        let is_line_start = kept.is_empty() || kept.ends_with('\n');
        let is_comment = is_line_start && line.trim_start().starts_with("//");
        if is_line_start && is_end(line.trim()) {
            kept.push_str(cursor.take_rest());
        } else if let Some(start) = line.find("/*")
            && !is_comment
        {
            kept.push_str(cursor.take(start));
            let length = cursor.rest[2..].find("*/").map(|end| end + 4).unwrap_or_else(|| {
                reporter.error(cursor.at, cursor.at + 2, "this comment is never closed", "end it with `*/`");
                cursor.rest.len()
            });
            kept.extend(cursor.take(length).bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        } else if let Some(start) = line.trim_end().strip_suffix('¬')
            && !is_comment
        {
            kept.push_str(cursor.take(start.len()));
            kept.extend(cursor.take(line.len() - start.len()).bytes().map(|_| ' '));
        } else {
            kept.push_str(cursor.take(line.len()));
        }
    }
    Cow::Owned(kept)
}

fn is_end(line: &str) -> bool {
    matches!(line, "COMMENT:" | "DATA:")
}

/// The trimmed lines that say something.
pub fn classed(text: &str) -> impl Iterator<Item = (Class, Cursor<'_>)> {
    let mut at = 0;
    let lines = text.split('\n').map(move |line| {
        let start = at;
        at += line.len() + 1;
        Cursor::new(line, start).trimmed()
    });
    let is_old_heading = |line: &Cursor| {
        line.rest.starts_with("Date:")
            || line.rest == "$$date-time$$"
            || line.rest.strip_prefix("V.").is_some_and(|v| v.starts_with(char::is_numeric))
    };
    let mut section = Class::Body;
    lines.filter(|line| !line.is_empty()).skip_while(is_old_heading).take_while(|line| !is_end(line.rest)).filter_map(
        move |line| {
            let class = match line.rest {
                text if text.starts_with("//") => Class::Comment,
                "TEMPLATES:" | "TIMEPATTERNS:" => {
                    section = if line.rest == "TEMPLATES:" { Class::Template } else { Class::Patterns };
                    return None;
                }
                text if section != Class::Body && text.starts_with("--") => {
                    section = Class::Body;
                    return None;
                }
                text if is_file_name(without_remark(text)) => {
                    return Some((Class::FileName, Cursor::new(without_remark(text), line.at)));
                }
                text if text.starts_with("INIT:") => Class::Init,
                _ => section,
            };
            Some((class, line))
        },
    )
}

fn without_remark(line: &str) -> &str {
    line.split_once("//").map_or(line, |(before, _)| before.trim_end())
}

/// The day on which BP3 last saved a file, as year, month and day. Some things mean more in later files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SaveDate(u16, u8, u8);

impl SaveDate {
    /// A file that has none counts as the oldest. BP3 writes each new heading above the earlier ones.
    pub fn of(text: &str) -> Self {
        let mut comments = text.lines().map(str::trim).take_while(|line| line.is_empty() || line.starts_with("//"));
        let read = |line: &str| {
            let mut numbers = line.split_once("Date:")?.1.split_whitespace().next()?.split('-');
            Some(Self(numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
        };
        comments.find(|line| line.contains("saved as")).and_then(read).unwrap_or_default()
    }

    /// Whether an item of data runs on to the next blank line.
    pub fn has_paragraphs(self) -> bool {
        self >= Self(2026, 4, 9)
    }

    /// Whether a variable that is left in an item is a silent beat.
    pub fn has_silent_variables(self) -> bool {
        self >= Self(2026, 3, 1)
    }
}

pub fn is_file_name(line: &str) -> bool {
    let prefix = line.strip_prefix('-').and_then(|rest| rest.split_once('.'));
    prefix.is_some_and(|(prefix, _)| FILE_PREFIXES.contains(&prefix)) && find_arrow(line).is_none()
}

pub fn is_separator(line: &str) -> bool {
    line.starts_with('-') && line.ends_with('-') && find_arrow(line).is_none()
}

/// The first arrow that a blank follows; or else, as in `X -->{a}`, the first that is not quoted.
pub fn find_arrow(line: &str) -> Option<(usize, Arrow)> {
    let arrows = || {
        line.as_bytes().windows(3).enumerate().filter_map(|(at, bytes)| match bytes {
            b"-->" => Some((at, Arrow::Produces)),
            b"<--" => Some((at, Arrow::Analyses)),
            b"<->" => Some((at, Arrow::Both)),
            _ => None,
        })
    };
    let is_spaced = |(at, _): &(usize, Arrow)| line[at + 3..].chars().next().is_none_or(char::is_whitespace);
    let is_quoted = |(at, _): &(usize, Arrow)| line[..*at].ends_with('\'') && line[at + 3..].starts_with('\'');
    arrows().find(is_spaced).or_else(|| arrows().find(|arrow| !is_quoted(arrow)))
}

/// Whether a text has more than a header and comments.
pub fn has_body(text: &str) -> bool {
    classed(text).any(|(class, _)| class == Class::Body)
}

/// Whether a text of unknown kind is a grammar, not data.
pub fn has_rules(text: &str) -> bool {
    classed(text).any(|(class, line)| class == Class::Body && find_arrow(line.rest).is_some())
}

/// `t1 = 3/2`, several to a line.
pub fn time_patterns(mut line: Cursor, reporter: &mut Reporter) -> Vec<TimePattern> {
    let mut patterns = Vec::new();
    while !line.is_empty() {
        let start = line.at;
        let pattern = line.attempt(|line| {
            let name = Some(line.take_while(|c| c != '=' && !c.is_whitespace())).filter(|name| !name.is_empty())?;
            line.skip_blanks();
            line.eat("=").then(|| line.skip_blanks())?;
            let above = line.take_digits().parse().ok()?;
            let below = if line.eat("/") { Some(line.take_digits().parse().ok().filter(|n| *n > 0)?) } else { None };
            Some((name.to_owned(), Number { above, below }))
        });
        let Some((name, ratio)) = pattern else {
            let message = format!("`{}` is not a time pattern", excerpt(line.rest));
            reporter.error(start, line.end(), message, "write `t1 = 3/2`, and end the section with a line of hyphens");
            break;
        };
        patterns.push(TimePattern { span: reporter.span(start, line.at), name, ratio });
        line.skip_blanks();
    }
    patterns
}

/// What must be known of a file before its symbols can be read.
#[derive(Clone, Debug, Default)]
pub struct Header {
    /// Each line such as `-se.name`.
    pub files: Vec<(String, Span)>,
    pub time_patterns: Vec<TimePattern>,
}

/// Faults are left to the parser, which reads the same lines.
pub fn scan(file: &SourceFile) -> Header {
    let mut reporter = Reporter { file, diagnostics: &mut Diagnostics::default() };
    let mut header = Header::default();
    for (class, line) in classed(&without_comments(&mut reporter)) {
        match class {
            Class::FileName => header.files.push((line.rest.to_owned(), file.span(line.at..line.end()))),
            Class::Patterns => header.time_patterns.extend(time_patterns(line, &mut reporter)),
            _ => {}
        }
    }
    header
}
