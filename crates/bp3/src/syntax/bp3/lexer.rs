//! The lines of a BP3 file as tokens. Each kind of line has a mode of its own.

use super::ast::{Side, Weight};
use super::items::{self, Entry};
use super::lines::{self, Class};
use super::symbols::Place;
use super::token::Token;
use super::tonality::NamedScale;
use super::{Content, Lexicon};
use crate::syntax::cursor::Cursor;
use crate::syntax::recovery::{Reporter, Spanned};
use bpd_model::config::Convention;
use bpd_model::grammar::{Arrow, Mode, Scan};
use bpd_model::source::{Diagnostic, excerpt};

pub struct Lexer<'a, 'l, 'r> {
    pub lexicon: &'l Lexicon,
    pub convention: Convention,
    /// That of the last `_scale` so far.
    pub scale: Option<&'l NamedScale>,
    pub deepest: usize,
    pub reporter: &'l mut Reporter<'r>,
    pub tokens: Vec<Spanned<Token<'a>>>,
}

pub fn tokens<'a>(
    text: &'a str,
    content: Content,
    lexicon: &Lexicon,
    deepest: usize,
    reporter: &mut Reporter,
) -> Vec<Spanned<Token<'a>>> {
    let mut lexer = Lexer {
        lexicon,
        convention: lexicon.convention,
        scale: None,
        deepest,
        reporter,
        tokens: Vec::with_capacity(text.len() / 2),
    };
    let entries = match content {
        Content::Items => items::entries(text, lexicon),
        Content::Rules | Content::Glossary => {
            lines::classed(text).map(|(class, line)| Entry::Line(class, line)).collect()
        }
    };
    for entry in entries {
        if lexer.reporter.diagnostics.is_cancelled() {
            break;
        }
        let first = lexer.tokens.len();
        let (read, extent) = match entry {
            Entry::Line(class, line) => (lexer.line(class, content, line), line.at..line.end()),
            Entry::Item(lines) => (lexer.item(&lines), items::extent(&lines)),
            Entry::Csound(line) => {
                lexer.csound_line(line);
                (Some(()), line.at..line.end())
            }
        };
        if read.is_none() {
            lexer.tokens.truncate(first);
            lexer.push(extent.start, Token::BadLine, extent.end);
        }
        if lexer.tokens.len() > first {
            lexer.push(extent.end, Token::EndOfLine, extent.end);
        }
    }
    lexer.tokens
}

impl<'a> Lexer<'a, '_, '_> {
    pub fn push(&mut self, start: usize, token: Token<'a>, end: usize) {
        self.tokens.push((start, token, end));
    }

    /// `None` if the line is beyond reading, which has then been reported.
    fn line(&mut self, class: Class, content: Content, line: Cursor<'a>) -> Option<()> {
        let whole = match (class, content) {
            (Class::Comment, _) => Token::Comment(line.rest[2..].trim_start()),
            (Class::FileName, _) => Token::FileName(line.rest),
            (Class::Init, _) => Token::Init(line.rest["INIT:".len()..].trim_start()),
            (Class::Template, _) => return self.template(line),
            (Class::Patterns, _) => {
                for pattern in lines::time_patterns(line, self.reporter) {
                    let range = pattern.span.range();
                    self.push(range.start, Token::PatternDefinition(Box::new(pattern)), range.end);
                }
                return Some(());
            }
            (Class::Body, Content::Items) => return self.item(&[line]),
            (Class::Body, Content::Rules) if lines::is_separator(line.rest) => Token::Separator,
            (Class::Body, Content::Rules) => return self.rule_or_preamble(line),
            (Class::Body, Content::Glossary) => return self.glossary_entry(line),
        };
        self.push(line.at, whole, line.end());
        Some(())
    }

    fn csound_line(&mut self, line: Cursor<'a>) {
        let warning = Diagnostic::warning(self.reporter.span(line.at, line.end()), "lines of Csound are not played");
        self.reporter.diagnostics.push_once(warning.hint("`bpd render -o NAME.sco` writes the score of an item"));
        self.push(line.at, Token::Comment(line.rest), line.end());
    }

    fn item(&mut self, lines: &[Cursor<'a>]) -> Option<()> {
        let first = self.tokens.len();
        let start = items::extent(lines).start;
        self.push(start, Token::Item, start);
        for line in lines {
            self.unpaired_symbols(*line, Place::Item)?;
        }
        self.pair_brackets(first + 1, Place::Item)?;
        if self.tokens[first + 1..].iter().all(|(_, token, _)| matches!(token, Token::Remark(_))) {
            self.tokens[first].1 = Token::Preamble;
        }
        Some(())
    }

    fn template(&mut self, mut line: Cursor<'a>) -> Option<()> {
        let start = line.at;
        let Some(number) = line.take_bracketed('[', ']').and_then(|number| number.rest.trim().parse().ok()) else {
            let hint = "write `[1] *1/1 (@0 _)(@1 )`, and end the section with a line of hyphens";
            self.reporter.error(start, line.end(), "a template starts with its number", hint);
            return None;
        };
        self.push(start, Token::TemplateNumber(number), line.at);
        self.symbols(line, Place::Template)
    }

    fn glossary_entry(&mut self, mut line: Cursor<'a>) -> Option<()> {
        skip_remarks(&mut line);
        if line.is_empty() || lines::is_separator(line.rest) {
            return Some(());
        }
        if line.eat_any_case("Note convention") {
            let name = line.rest.trim_start_matches([' ', '\t', '=']).to_lowercase();
            match name.replace("key numbers", "keys").parse() {
                Ok(convention) => self.convention = convention,
                Err(message) => self.reporter.error(line.at, line.end(), message, "write `Note convention = English`"),
            }
            return Some(());
        }
        if !line.eat_any_case("Define ") {
            return self.rule_or_preamble(line);
        }
        line.skip_blanks();
        self.push(line.at, Token::RuleNumber((None, None)), line.at);
        let name = line.split(line.rest.find(char::is_whitespace).unwrap_or(line.rest.len()));
        self.symbols(name, Place::Rule(Side::Left))?;
        self.push(line.at, Token::Arrow(Arrow::Produces), line.at);
        self.symbols(line, Place::Rule(Side::Right))
    }

    fn rule_or_preamble(&mut self, whole: Cursor<'a>) -> Option<()> {
        let mut line = whole;
        let number = rule_number(&mut line);
        skip_remarks(&mut line);
        if line.rest.starts_with('[') || lines::find_arrow(line.rest).is_none() {
            return self.preamble(whole);
        }
        self.push(whole.at, Token::RuleNumber(number), line.at);
        self.weight(&mut line);
        skip_remarks(&mut line);
        let start = line.at;
        let scan = Scan::NAMES.iter().find_map(|(name, scan)| {
            line.attempt(|line| {
                (line.eat_any_case(name) && !line.sees(super::symbols::continues_name)).then_some(*scan)
            })
        });
        // `Left --> a` is a rule for a variable of that name.
        match scan {
            Some(scan) if lines::find_arrow(line.trimmed().rest).is_some_and(|(at, _)| at > 0) => {
                self.push(start, Token::Scan(scan), line.at)
            }
            _ => line = Cursor::new(&whole.rest[start - whole.at..], start),
        }
        skip_remarks(&mut line);
        let Some((length, arrow)) = lines::find_arrow(line.rest) else { return self.preamble(whole) };
        self.symbols(line.split(length), Place::Rule(Side::Left))?;
        self.push(line.at, Token::Arrow(arrow), line.at + 3);
        line.take(3);
        self.symbols(line, Place::Rule(Side::Right))
    }

    fn weight(&mut self, line: &mut Cursor<'a>) {
        if !line.rest.starts_with('<') || ["<<", "<--", "<->"].iter().any(|other| line.rest.starts_with(other)) {
            return;
        }
        let start = line.at;
        let before_arrow = &line.rest[..lines::find_arrow(line.rest).map_or(0, |(at, _)| at)];
        let length = before_arrow.find('>').map(|end| end + 1).or(before_arrow.find(char::is_whitespace));
        let text = line.take(length.unwrap_or(1));
        let inside = text[1..].strip_suffix('>');
        match inside.and_then(|inside| Weight::read(inside, self.reporter.span(start, line.at))) {
            Some(weight) => self.push(start, Token::Weight(Box::new(weight)), line.at),
            None => {
                let message = format!("`{}` is not a weight", excerpt(text));
                self.reporter.error(start, line.at, message, "write `<50>`, `<50-12>`, `<K1=3>` or `<inf>`");
            }
        }
    }

    /// A line with no arrow: a mode, procedures and remarks.
    fn preamble(&mut self, whole: Cursor<'a>) -> Option<()> {
        let mut line = whole;
        self.push(line.at, Token::Preamble, line.at);
        while !line.is_empty() {
            let start = line.at;
            let token = if line.rest.starts_with('[') {
                Token::Remark(remark(&mut line))
            } else if let Some(control @ Token::Control(_)) = self.control(&mut line).transpose().ok()? {
                control
            } else if let Some(mode) = Mode::named(line.take_while(|c| c.is_alphanumeric())) {
                Token::Mode(mode)
            } else if line.at == start && line.rest.starts_with("//") {
                break;
            } else {
                self.not_a_rule(whole);
                return None;
            };
            self.push(start, token, line.at);
            line.skip_blanks();
        }
        Some(())
    }

    fn not_a_rule(&mut self, line: Cursor) {
        let span = self.reporter.span(line.at, line.end());
        let error = if line.rest.contains("->") {
            Diagnostic::error(span, "`->` is not an arrow of BP3")
                .hint("write `-->`, or name the file `.bps` if it is a scene")
        } else {
            let modes = Mode::NAMES.iter().map(|(name, _)| *name);
            Diagnostic::error(span, format!("`{}` is neither a rule nor a mode", excerpt(line.rest))).suggest(
                line.rest,
                modes,
                "a rule needs an arrow, as in `S --> C4 D4`",
            )
        };
        self.reporter.diagnostics.push(error);
    }
}

/// `gram#1[2]`, `gram#1 [2]` or `[2]`.
fn rule_number(line: &mut Cursor) -> (Option<usize>, Option<usize>) {
    let grammar = line.eat_any_case("gram#").then(|| line.take_digits().parse().ok()).flatten();
    line.skip_blanks();
    (grammar, line.attempt(|line| line.take_bracketed('[', ']')?.rest.trim().parse().ok()))
}

/// Standing on `[`. A remark that is never closed runs to the end of the line.
pub fn remark<'a>(line: &mut Cursor<'a>) -> &'a str {
    line.take_bracketed('[', ']').map_or_else(|| &line.take_rest()[1..], |inside| inside.rest)
}

fn skip_remarks(line: &mut Cursor) {
    line.skip_blanks();
    while line.take_bracketed('[', ']').is_some() {
        line.skip_blanks();
    }
}
