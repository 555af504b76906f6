//! The symbols of a rule's side or an item. Blanks are optional, so the order of trial decides what a text means.

use super::ast::{Arguments, Flag, Number, Side};
use super::lexer::{Lexer, remark};
use super::token::Token;
use crate::spelling::bp3::{self as controls, Form};
use crate::syntax::cursor::Cursor;
use crate::syntax::pairing::{Bracket, pair};
use bpd_model::source::{Diagnostic, excerpt};

const MOST_WILDCARDS: u8 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Rule(Side),
    Item,
    Template,
}

/// A fault that has been reported. The cursor is past it.
pub struct Reported;

pub fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || "'\"-_#@%$\\".contains(c)
}

impl<'a> Lexer<'a, '_, '_> {
    pub fn symbols(&mut self, text: Cursor<'a>, place: Place) -> Option<()> {
        let first = self.tokens.len();
        self.unpaired_symbols(text, place)?;
        self.pair_brackets(first, place)
    }

    /// Its brackets have yet to be paired.
    pub fn unpaired_symbols(&mut self, mut text: Cursor<'a>, place: Place) -> Option<()> {
        let first = self.tokens.len();
        loop {
            let is_glued = !text.skip_blanks() && self.tokens.len() > first;
            let start = text.at;
            if text.is_empty() || (text.rest.starts_with("//") && place != Place::Rule(Side::Left)) {
                return Some(());
            }
            let errors = self.reporter.diagnostics.error_count();
            match self.symbol(&mut text, place, is_glued) {
                Ok(token) => self.push(start, token, text.at),
                // Searching for each missing partner again would be quadratic.
                Err(Reported) if errors > bpd_model::source::Diagnostics::MOST_KEPT => return None,
                // Stands in for the fault, so that the parser does not report it again.
                Err(Reported) => self.push(start, Token::Rest, text.at),
            }
        }
    }

    pub fn pair_brackets(&mut self, first: usize, place: Place) -> Option<()> {
        let tokens = &mut self.tokens[first..];
        let role = |at: usize| {
            // On the left and in a template a brace is only ever a symbol to match, and so is what `#` negates.
            let is_negated = at > 0 && matches!(tokens[at - 1].1, Token::Not);
            tokens[at].1.bracket().filter(|bracket| match bracket {
                Bracket::OpenParen => !is_negated || matches!(tokens[at].1, Token::OpenContext),
                Bracket::CloseParen => !is_negated,
                _ => !is_negated && !matches!(place, Place::Rule(Side::Left) | Place::Template),
            })
        };
        if tokens.iter().all(|(_, token, _)| token.bracket().is_none()) {
            return Some(());
        }
        let brackets: Vec<_> = (0..tokens.len()).map(role).collect();
        let paired = pair(&brackets, self.deepest);
        let paired = paired.map_err(|at| self.reporter.too_deep(tokens[at].0, tokens[at].2, self.deepest)).ok()?;
        for ((_, token, _), is_paired) in tokens.iter_mut().zip(paired) {
            if !is_paired && let Some(plain) = token.unpaired() {
                *token = plain;
            }
        }
        Some(())
    }

    fn fault<T>(&mut self, start: usize, end: usize, message: String, hint: &str) -> Result<T, Reported> {
        self.reporter.error(start, end, message, hint);
        Err(Reported)
    }

    fn symbol(&mut self, text: &mut Cursor<'a>, place: Place, is_glued: bool) -> Result<Token<'a>, Reported> {
        let start = text.at;
        let punctuation = match text.peek().unwrap_or_default() {
            'A'..='Z' | 'a'..='z' => return self.name(text),
            '0'..='9' => return self.number(text),
            '/' | '\\' | '*' if let Some(mark) = self.speed_mark(text) => return mark,
            '/' => return self.flag(text, place),
            '_' if let Some(control) = self.control(text) => return control,
            '<' if text.rest.starts_with("<<") => return self.out_time(text),
            '?' => return self.wildcard(text),
            '(' => return Ok(parenthesis(text, place)),
            '[' if place == Place::Rule(Side::Right) => {
                let inside = remark(text);
                text.take_rest();
                return Ok(Token::Remark(inside));
            }
            '[' if place == Place::Rule(Side::Left) => {
                remark(text);
                let message = "a remark cannot stand inside the left side".to_owned();
                return self.fault(start, text.at, message, "move it before the rule, or after it");
            }
            '[' => return Ok(Token::Remark(remark(text))),
            '.' if text.eat("...") => return Ok(Token::UndeterminedRest),
            '…' => Token::UndeterminedRest,
            '.' | '•' => Token::Marker("."),
            '-' => Token::Rest,
            '_' => Token::Prolongation,
            '{' => Token::OpenBrace,
            '}' => Token::CloseBrace,
            ',' => Token::Comma,
            ')' => Token::CloseParen,
            '#' => Token::Not,
            '&' => self.tie(text, is_glued),
            _ if let Some(text) = text.eat_one_of(&["+", ":", ";", "=", "!"]) => return Ok(Token::Marker(text)),
            _ => return self.name(text),
        };
        text.take_char();
        Ok(punctuation)
    }

    /// `&` belongs to the sound that it touches, the one before it first.
    fn tie(&self, text: &Cursor, is_glued: bool) -> Token<'a> {
        use Token::*;
        let follows_sound = matches!(
            self.tokens.last(),
            Some((
                _,
                Note(_) | Terminal(_) | Quoted(_) | Variable(_) | BarredVariable(_) | Prolongation | Wildcard(_),
                _
            ))
        );
        let touches_next = text.rest[1..].starts_with(|c: char| !c.is_whitespace() && !",}".contains(c));
        // A tie on a rest does nothing, but BP3's import of MusicXML writes such ties.
        let ends_rest = is_glued && !touches_next && matches!(self.tokens.last(), Some((_, Rest | Number(_), _)));
        if ends_rest || follows_sound && (is_glued || !touches_next) { TieStart } else { TieEnd }
    }

    fn whole(&mut self, text: &mut Cursor, least: i64) -> Result<i64, Reported> {
        let start = text.at;
        let digits = text.take_digits();
        match digits.parse() {
            Ok(number) if number >= least => Ok(number),
            _ => {
                let hint = format!("a number here is from {least} to {}", i64::MAX);
                self.fault(start, text.at, format!("{} is out of range", excerpt(digits)), &hint)
            }
        }
    }

    fn number(&mut self, text: &mut Cursor<'a>) -> Result<Token<'a>, Reported> {
        let before = *text;
        let above = self.whole(text, 0)?;
        let mut is_sum = false;
        while eat_before_digit(text, "+") {
            self.whole(text, 0)?;
            is_sum = true;
        }
        let below = if eat_before_digit(text, "/") { Some(self.whole(text, 1)?) } else { None };
        Ok(if is_sum {
            Token::TimeSignature(&before.rest[..text.at - before.at])
        } else {
            Token::Number(Number { above, below })
        })
    }

    fn speed_mark(&mut self, text: &mut Cursor<'a>) -> Option<Result<Token<'a>, Reported>> {
        let operator = ["/", "\\", "**", "*"].into_iter().find(|operator| eat_before_digit(text, operator))?;
        Some(self.whole(text, 1).map(|value| Token::SpeedMark((operator, value))))
    }

    fn wildcard(&mut self, text: &mut Cursor<'a>) -> Result<Token<'a>, Reported> {
        let start = text.at;
        text.take(1);
        match text.take_digits() {
            "" => Ok(Token::Wildcard(0)),
            digits => match digits.parse() {
                Ok(index @ 1..=MOST_WILDCARDS) => Ok(Token::Wildcard(index)),
                _ => {
                    let hint = format!("wildcards are `?` and `?1` to `?{MOST_WILDCARDS}`");
                    self.fault(start, text.at, format!("`?{}` is out of range", excerpt(digits)), &hint)
                }
            },
        }
    }

    fn flag(&mut self, text: &mut Cursor<'a>, place: Place) -> Result<Token<'a>, Reported> {
        const OPERATORS: [&str; 11] = [">=", "<=", "!=", "=", "+", "-", "<", ">", "≠", "≤", "≥"];
        const HINT: &str = "write `/count/`, `/count = 3/`, `/count - 1/` or `/count > 2/`";
        let start = text.at;
        text.take(1);
        let mut inside = Cursor::new(text.take_while(|c| c != '/'), 0).trimmed();
        if !text.eat("/") {
            return self.fault(start, text.at, "this flag is never closed".to_owned(), HINT);
        }
        let whole = inside.rest;
        let is_name = |c: char| !c.is_whitespace() && !"+-=<>≠≤≥!".contains(c);
        let name = inside.take_while(is_name);
        inside.skip_blanks();
        let op = inside.eat_one_of(&OPERATORS).unwrap_or_default();
        let value = inside.rest.trim();
        let is_value =
            value.parse::<i64>().is_ok() || (value.chars().all(is_name) && !value.starts_with(char::is_numeric));
        if name.is_empty() || op.is_empty() != value.is_empty() || !is_value {
            return self.fault(start, text.at, format!("`/{}/` is not a flag", excerpt(whole)), HINT);
        }
        let side = if place == Place::Rule(Side::Left) { Side::Left } else { Side::Right };
        let value = (!value.is_empty()).then(|| value.to_owned());
        Ok(Token::Flag(Box::new(Flag {
            span: self.reporter.span(start, text.at),
            name: name.to_owned(),
            op,
            value,
            side,
        })))
    }

    /// `None` if this is no control, but a prolongation or something else.
    pub fn control(&mut self, text: &mut Cursor<'a>) -> Option<Result<Token<'a>, Reported>> {
        let start = text.at;
        let mut after = Cursor::new(text.rest.strip_prefix('_')?, start + 1);
        let known = controls::longest(after.rest);
        let word = after.take_while(|c| c.is_ascii_alphabetic());
        let has_arguments = after.rest.strip_prefix('(').is_some_and(|inside| !inside.starts_with(['=', ':', '@']));
        if has_arguments && !word.is_empty() && known.is_none_or(|(name, _)| name.len() < word.len()) {
            let names = controls::FORMS.iter().map(|(name, _)| *name);
            let error = Diagnostic::error(self.reporter.span(start, after.at), format!("`_{word}` is not a control"));
            let hint = bpd_model::source::nearest(word, names).map(|meant| format!("did you mean `_{meant}`?"));
            self.reporter
                .diagnostics
                .push(error.hint(hint.as_deref().unwrap_or("the manual's page on BP3 lists the controls")));
            after.take_bracketed('(', ')');
            *text = after;
            return Some(Err(Reported));
        }
        let (name, form) = known?;
        text.take(1 + name.len());
        Some(match form {
            Form::Rest => Ok(Token::UndeterminedRest),
            _ => self.arguments(text, start, name, form).map(|arguments| Token::Control((name, arguments))),
        })
    }

    fn arguments(&mut self, text: &mut Cursor, start: usize, name: &str, form: &Form) -> Result<Arguments, Reported> {
        if form.arity() == 0 {
            return Ok(Vec::new());
        }
        let inside = text.attempt(|text| {
            text.skip_blanks();
            text.take_bracketed('(', ')')
        });
        let arguments: Arguments = match (inside, form) {
            (None, _) => Vec::new(),
            (Some(inside), Form::Script) => vec![inside.rest.into()],
            (Some(inside), _) if !inside.rest.contains(',') => vec![inside.rest.trim().into()],
            (Some(inside), _) => inside.rest.split(',').map(|argument| argument.trim().into()).collect(),
        };
        if arguments.len() != form.arity() {
            if inside.is_none() && text.rest.starts_with('(') {
                text.take_while(|c| !c.is_whitespace());
            }
            let plural = if form.arity() == 1 { "" } else { "s" };
            let hint = format!("write `_{name}({})`", vec!["…"; form.arity()].join(","));
            return self.fault(start, text.at, format!("`_{name}` takes {} argument{plural}", form.arity()), &hint);
        }
        if matches!(form, Form::Scale) {
            self.scale = self.lexicon.scale(&arguments[0]).or(self.scale);
        }
        Ok(arguments)
    }

    fn out_time(&mut self, text: &mut Cursor<'a>) -> Result<Token<'a>, Reported> {
        let start = text.at;
        text.take(2);
        let mut inside = text.split(text.rest.find(">>").unwrap_or(text.rest.len())).trimmed();
        if !text.eat(">>") || inside.is_empty() {
            return self.fault(start, text.at, "`<<` needs a name and `>>`".to_owned(), "write `<<C4>>` or `<<chik>>`");
        }
        if inside.rest.strip_prefix('W').is_some_and(|number| number.parse::<u8>().is_ok()) {
            return Ok(Token::SyncTag(inside.rest));
        }
        let note =
            self.lexicon.note(inside.rest, self.convention, self.scale).filter(|note| note.1 == inside.rest.len());
        self.push(start, Token::OpenOutTime, inside.at);
        let at = inside.at;
        let name = inside.take_rest();
        self.push(at, note.map_or(Token::Terminal(name), |(note, _)| Token::Note(note)), inside.at);
        Ok(Token::CloseOutTime)
    }

    fn name(&mut self, text: &mut Cursor<'a>) -> Result<Token<'a>, Reported> {
        let is_nothing = |text: &mut Cursor, is_end: fn(char) -> bool| {
            let word = |text: &mut Cursor| text.eat_one_of(&["lambda", "nil", "empty", "null"]);
            text.sees(|c| c.is_ascii_lowercase())
                && text
                    .attempt(|text| {
                        let word = word(text)?;
                        text.peek().is_none_or(is_end).then_some(word)
                    })
                    .is_some()
        };
        let lexicon = self.lexicon;
        Ok(if is_nothing(text, char::is_whitespace) {
            Token::Lambda
        } else if let Some((note, length)) = lexicon.note(text.rest, self.convention, self.scale) {
            text.take(length);
            Token::Note(note)
        } else if let Some(length) = lexicon.terminals.longest(text.rest) {
            let name = text.take(length);
            name.strip_prefix('\'')
                .and_then(|name| name.strip_suffix('\''))
                .map_or(Token::Terminal(name), Token::Quoted)
        } else if let Some(length) = lexicon.time_patterns.longest(text.rest) {
            Token::TimePattern(text.take(length))
        } else if let Some(length) = lexicon.labels.longest(text.rest) {
            Token::Label(text.take(length))
        } else if text.rest.starts_with('\'') {
            Token::Quoted(self.between(text, "'")?)
        } else if text.rest.starts_with('|') {
            Token::BarredVariable(self.between(text, "|")?)
        } else if text.sees(char::is_uppercase) {
            let name = { *text }.take_while(continues_name).trim_end_matches('_');
            Token::Variable(text.take(name.len()))
        } else if is_nothing(text, |c| !c.is_alphanumeric()) {
            Token::Lambda
        } else {
            return self.unknown(text);
        })
    }

    fn between(&mut self, text: &mut Cursor<'a>, mark: &str) -> Result<&'a str, Reported> {
        let start = text.at;
        text.take(1);
        let inside = text.take(text.rest.find(mark).unwrap_or(text.rest.len()));
        if text.eat(mark) && !inside.is_empty() {
            return Ok(inside);
        }
        let message = format!("this `{mark}` needs a name and a second `{mark}`");
        self.fault(start, text.at, message, &format!("write {mark}name{mark}"))
    }

    fn unknown(&mut self, text: &mut Cursor<'a>) -> Result<Token<'a>, Reported> {
        let is_word = |c: char| c.is_alphanumeric() || "#'\"_".contains(c);
        let source = &self.reporter.file.text;
        // Terminals may have been read off the front of a misspelt word: name all of it.
        let start = source[..text.at].char_indices().rev().take(32).take_while(|(_, c)| is_word(*c)).last();
        let start = start.map_or(text.at, |(at, _)| at);
        text.take_char();
        text.take_while(is_word);
        let word = &source[start..text.at];
        let error =
            Diagnostic::error(self.reporter.span(start, text.at), format!("`{}` is not a known symbol", excerpt(word)));
        let hint =
            "a terminal is listed in the alphabet file (`-al.NAME`) or quoted, and a variable starts with a capital";
        self.reporter.diagnostics.push(error.suggest(word, self.lexicon.terminals.iter(), hint));
        Err(Reported)
    }
}

/// Takes `sign` and the blanks around it, if a digit follows.
fn eat_before_digit(text: &mut Cursor, sign: &str) -> bool {
    let read = |text: &mut Cursor| {
        text.skip_blanks();
        text.eat(sign).then(|| sign.starts_with('*') || text.skip_blanks())?;
        text.sees_digit().then_some(())
    };
    text.attempt(read).is_some()
}

fn parenthesis<'a>(text: &mut Cursor, place: Place) -> Token<'a> {
    text.take(1);
    let opener = text.attempt(|text| {
        text.skip_blanks();
        match text.eat_one_of(&["=", ":", "@"])? {
            "=" => Some(Token::OpenMaster),
            ":" => Some(Token::OpenSlave),
            _ if place == Place::Template => text.take_digits().parse().ok().map(Token::OpenTemplateGroup),
            _ => None,
        }
    });
    opener.unwrap_or(Token::OpenContext)
}
