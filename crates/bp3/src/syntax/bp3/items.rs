//! Which lines of a data file make up each item.

use std::ops::Range;

use super::Lexicon;
use super::lines::{self, Class, SaveDate};
use crate::syntax::cursor::Cursor;
use crate::syntax::recovery::Reporter;
use bpd_model::grammar::DataItem;
use bpd_model::source::{Diagnostics, SourceFile};

pub enum Entry<'a> {
    /// A line that is no part of an item.
    Line(Class, Cursor<'a>),
    /// Each line of an item, or of some remarks that stand alone.
    Item(Vec<Cursor<'a>>),
    /// A line of a Csound score, which BP3's users paste below the item that it came from.
    Csound(Cursor<'a>),
}

pub fn entries<'a>(text: &'a str, lexicon: &Lexicon) -> Vec<Entry<'a>> {
    let has_paragraphs = SaveDate::of(text).has_paragraphs();
    let mut entries = Vec::new();
    // The index of the item that the next line may belong to, and the braces that it has left open.
    let mut open: Option<(usize, isize)> = None;
    let mut last_end = 0;
    for (class, line) in lines::classed(text) {
        if text[last_end..line.at].matches('\n').count() > 1 {
            open = None;
        }
        last_end = line.end();
        if class != Class::Body {
            open = open.filter(|_| class == Class::Comment);
            entries.push(Entry::Line(class, line));
        } else if is_csound(line.rest, lexicon) {
            open = None;
            entries.push(Entry::Csound(line));
        } else {
            let (index, braces) = open.unwrap_or_else(|| {
                entries.push(Entry::Item(Vec::new()));
                (entries.len() - 1, 0)
            });
            if let Entry::Item(lines) = &mut entries[index] {
                lines.push(line);
            }
            let braces = if has_paragraphs { 0 } else { braces + braces_opened(line) };
            open = (has_paragraphs || braces > 0).then_some((index, braces));
        }
    }
    entries
}

/// How many more braces a line opens than it closes.
fn braces_opened(mut line: Cursor) -> isize {
    let mut count = 0;
    while let Some(at) = line.rest.find(['{', '}', '[', '/']) {
        line.take(at);
        if line.rest.starts_with("//") {
            break;
        }
        if line.rest.starts_with('[') {
            super::lexer::remark(&mut line);
            continue;
        }
        count += match line.take(1) {
            "{" => 1,
            "}" => -1,
            _ => 0,
        };
    }
    count
}

fn is_csound(line: &str, lexicon: &Lexicon) -> bool {
    let mut words = line.split(';').next().unwrap_or_default().split_whitespace();
    let first = words.next().unwrap_or_default();
    let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit()) && word.parse::<f64>().is_ok();
    let has_form = match first {
        "s" | "e" => words.next().is_none(),
        "t" => words.next().is_some_and(is_number),
        _ => first.strip_prefix(['i', 'f']).is_some_and(is_number) && words.next().is_some_and(is_number),
    };
    has_form && lexicon.terminals.longest(first) != Some(first.len())
}

/// The first of the remarks with which some lines start, and whether there is anything after those.
fn opening<'a>(lines: &[Cursor<'a>]) -> (Option<&'a str>, bool) {
    let mut title = None;
    for mut line in lines.iter().copied() {
        while line.rest.starts_with('[') {
            title.get_or_insert(super::lexer::remark(&mut line).trim());
            line.skip_blanks();
        }
        if !line.is_empty() && !line.rest.starts_with("//") {
            return (title, true);
        }
    }
    (title, false)
}

pub fn extent(lines: &[Cursor]) -> Range<usize> {
    lines.first().map_or(0, |first| first.at)..lines.last().map_or(0, Cursor::end)
}

/// The comment on the line before the one that starts at `at`, unless it is BP3's heading or only a ruled line.
fn comment_above(text: &str, at: usize) -> Option<&str> {
    let line = text[..at].rsplit('\n').nth(1)?;
    let comment = line.trim().strip_prefix("//")?.trim_start_matches('/').trim();
    let is_heading = comment.starts_with("Bol Processor") || comment.contains("saved as");
    (!is_heading && comment.contains(char::is_alphanumeric)).then_some(comment)
}

/// Every item of a file, whether it can be read or not. Its title is the remark that starts it, or stands above it,
/// or else the comment just above it.
pub fn list(file: &SourceFile, lexicon: &Lexicon) -> Vec<DataItem> {
    let mut reporter = Reporter { file, diagnostics: &mut Diagnostics::default() };
    let text = lines::without_comments(&mut reporter);
    let mut items = Vec::new();
    let mut above = None;
    for entry in entries(&text, lexicon) {
        let Entry::Item(lines) = entry else { continue };
        match opening(&lines) {
            (title, false) => above = title,
            (title, true) => {
                let title = title.or(above.take()).or_else(|| comment_above(&text, extent(&lines).start));
                let title = title.filter(|title| !title.is_empty()).map(Into::into);
                items.push(DataItem { number: items.len() + 1, title, span: file.span(extent(&lines)), start: None });
                above = None;
            }
        }
    }
    items
}
