//! The statements of a scene as tokens: what kind each is, and the two sides of a rule.

use std::ops::Range;

use super::declared::Declared;
use super::statements::{Text, find_arrow, find_lane, is_separator};
use super::token::Token;
use crate::spelling::bpscript::keyword;
use crate::syntax::cursor::Cursor;
use crate::syntax::pairing::{Bracket, pair};
use crate::syntax::recovery::{Reporter, Spanned};
use bpd_model::source::excerpt;

pub struct Lexer<'a, 'l, 'r> {
    pub text: &'a Text,
    pub declared: &'l Declared<'l>,
    pub deepest: usize,
    pub reporter: &'l mut Reporter<'r>,
    pub tokens: Vec<Spanned<Token<'a>>>,
}

/// What the lexer must remember within a right side.
#[derive(Default)]
struct Stream {
    /// The depth of braces within each macro call that is open.
    calls: Vec<usize>,
    /// The place of each `<` that is open, and the depth of braces within it.
    alternations: Vec<(usize, usize)>,
    /// A spaced qualifier that only the end of a rule or voice may follow.
    trailer: Option<Range<usize>>,
    /// Whether the last token closed something to which nothing can be glued.
    is_closed: bool,
}

pub fn tokens<'a>(
    text: &'a Text,
    declared: &Declared,
    deepest: usize,
    reporter: &mut Reporter,
) -> Vec<Spanned<Token<'a>>> {
    let statements = text.statements();
    let mut lexer = Lexer { text, declared, deepest, reporter, tokens: Vec::new() };
    // The other errors in such a file would only mislead.
    if statements.clone().any(|range| lexer.refuse_later_dialect(range)) {
        return vec![(0, Token::BadLine, 0), (0, Token::EndOfLine, 0)];
    }
    let mut is_in_templates = false;
    for range in statements {
        let first = lexer.tokens.len();
        if lexer.statement(text.cursor(range.clone()), is_in_templates).is_none() {
            lexer.tokens.truncate(first);
            lexer.push(range.start, Token::BadLine, range.end);
        }
        is_in_templates |= matches!(lexer.tokens.get(first), Some((_, Token::AtTemplates, _)));
        lexer.push(range.end, Token::EndOfLine, range.end);
    }
    lexer.tokens
}

pub fn item_tokens<'a>(
    text: &'a Text,
    declared: &Declared,
    deepest: usize,
    reporter: &mut Reporter,
) -> Vec<Spanned<Token<'a>>> {
    let mut lexer = Lexer { text, declared, deepest, reporter, tokens: vec![(0, Token::Items, 0)] };
    for range in text.statements() {
        let first = lexer.tokens.len();
        match lexer.right_side(text.cursor(range.clone())) {
            Some(()) => lexer.push(range.end, Token::EndOfLine, range.end),
            None => lexer.tokens.truncate(first),
        }
    }
    lexer.tokens
}

/// Each method gives `None` for a statement that is beyond reading, which has then been reported.
impl<'a> Lexer<'a, '_, '_> {
    pub fn push(&mut self, start: usize, token: Token<'a>, end: usize) {
        self.tokens.push((start, token, end));
    }

    /// Takes so many bytes as a token.
    pub fn emit(&mut self, text: &mut Cursor<'a>, bytes: usize, token: Token<'a>) {
        self.push(text.at, token, text.at + bytes);
        text.take(bytes);
    }

    pub fn fault<T>(&mut self, range: Range<usize>, message: impl Into<String>, hint: &str) -> Option<T> {
        self.reporter.error(range.start, range.end, message, hint);
        None
    }

    pub fn skeleton(&self, text: Cursor) -> Cursor<'a> {
        Cursor::new(&self.text.skeleton[text.at..text.end()], text.at)
    }

    fn statement(&mut self, mut text: Cursor<'a>, is_in_templates: bool) -> Option<()> {
        let length = text.rest.len();
        if is_separator(text.rest) {
            self.emit(&mut text, length, Token::Separator);
            return Some(());
        }
        if text.rest.starts_with('@') {
            return self.directive(text);
        }
        if is_in_templates {
            return self.shape(text);
        }
        if let Some(head) = find_lane(self.skeleton(text).rest) {
            self.left_side(text.split(head.guards))?;
            if head.is_muted {
                self.emit(&mut text, 1, Token::Prolongation);
            }
            let name = &text.rest[..head.name_length];
            self.emit(&mut text, name.len(), Token::LaneName(name));
            self.emit(&mut text, 1, Token::Colon);
            return self.right_side(text);
        }
        let Some((at, length, arrow)) = find_arrow(self.skeleton(text).rest) else { return self.definition(text) };
        if text.rest[..at].ends_with('-') && text.rest[at..].starts_with('-') {
            let hint = "write `->`, or name the file `.bpgr` if it is a BP3 grammar";
            return self.fault(text.at + at - 1..text.at + at + length, "`-->` is not an arrow of BPscript", hint);
        }
        self.left_side(text.split(at))?;
        self.emit(&mut text, length, Token::Arrow(arrow));
        self.right_side(text)
    }

    fn left_side(&mut self, mut text: Cursor<'a>) -> Option<()> {
        let first = self.tokens.len();
        while !text.trimmed().is_empty() {
            text.skip_blanks();
            match text.peek()? {
                '[' => self.prefix(&mut text)?,
                '(' => self.emit(&mut text, 1, Token::OpenContext),
                _ => self.atom(&mut text)?,
            }
        }
        self.pair_brackets(first, false)
    }

    pub fn right_side(&mut self, mut text: Cursor<'a>) -> Option<()> {
        let first = self.tokens.len();
        let mut stream = Stream::default();
        loop {
            let is_spaced = text.skip_blanks() || std::mem::take(&mut stream.is_closed);
            let Some(next) = text.peek() else { break };
            if self.reporter.diagnostics.is_cancelled() {
                return None;
            }
            if let Some(trailer) = stream.trailer.take()
                && !"([,})|".contains(next)
            {
                let message = format!("`{}` stands between elements", excerpt(&self.text.plain[trailer.clone()]));
                let hint =
                    "glue it to the element that it is for, write `!` before it, or move it to the end of the rule";
                return self.fault(trailer, message, hint);
            }
            let is_glued = !is_spaced && self.tokens.last().is_some_and(|(_, last, _)| last.ends_element());
            stream.is_closed = false;
            self.element_token(&mut text, is_glued, &mut stream)?;
        }
        if let Some((open, _)) = stream.alternations.pop() {
            let hint =
                "an alternation is written `<C4 E4>`; a rule has one arrow, and the next rule starts a line of its own";
            return self.fault(open..open + 1, "this `<` is never closed", hint);
        }
        self.pair_brackets(first, true)
    }

    fn element_token(&mut self, text: &mut Cursor<'a>, is_glued: bool, stream: &mut Stream) -> Option<()> {
        if is_glued && self.shorthand(text)? {
            return Some(());
        }
        let start = text.at;
        let last = self.tokens.last().map(|(_, token, _)| token);
        let touches_name =
            is_glued && matches!(last, Some(Token::Name(_) | Token::QualifiedName(_) | Token::Degree(_)));
        let is_in_call = stream.calls.last() == Some(&0);
        match text.rest.as_bytes() {
            [b'(' | b'[', ..] => {
                let is_speed =
                    matches!(last, Some(Token::CloseBrace)) && text.rest[1..].trim_start().starts_with("speed:");
                let belongs_to_element = is_glued || is_speed;
                self.qualifier(text, belongs_to_element)?;
                stream.trailer = (!belongs_to_element).then_some(start..text.at);
                stream.is_closed = !belongs_to_element;
            }
            [b'!', b'(' | b'[', ..] => {
                self.emit(text, 1, Token::Bang);
                self.qualifier(text, false)?;
                stream.is_closed = true;
            }
            [b'!', ..] => self.emit(text, 1, if is_glued { Token::GluedBang } else { Token::Bang }),
            [b'<', b'!', ..] => {
                let is_chained = matches!(
                    self.tokens[..],
                    [.., (_, Token::Wait, _), _] | [.., (_, Token::Wait, _), _, (_, Token::Timeout, _), _, _]
                );
                self.emit(text, 2, if is_glued && !is_chained { Token::GluedWait } else { Token::Wait });
                self.name(text)?;
                self.timeout(text);
            }
            [b'<', ..] => {
                stream.alternations.push((start, 0));
                self.emit(text, 1, Token::OpenAngle);
            }
            [b'>', ..] if stream.alternations.pop().is_some() => self.close_alternation(text)?,
            [b',', ..] if !is_in_call && matches!(stream.alternations.last(), Some((_, 0))) => {
                let hint = "blanks part the members of an alternation; notes that sound together go in braces";
                return self.fault(start..start + 1, "`,` cannot stand here", hint);
            }
            [b'|', ..] if self.stands_alone(text) => self.emit(text, 1, Token::Or),
            [b'@', ..] if is_glued => {
                self.emit(text, 1, Token::GluedAt);
                self.name(text)?;
            }
            [b'~', after @ ..] => {
                if touches_name {
                    self.push(start, Token::TieOpens, start + 1);
                }
                if !touches_name || after.first().is_some_and(|next| next.is_ascii_alphabetic() || *next == b'^') {
                    self.push(start, Token::TieCloses, start + 1);
                }
                text.take(1);
            }
            [b'.', b'.', b'.', ..] => self.emit(text, 3, Token::UndeterminedRest),
            [b'.', ..] => self.emit(text, 1, Token::Period),
            [b'$', ..] => self.emit(text, 1, Token::Master),
            [b'&', ..] => self.emit(text, 1, Token::Slave),
            [b'`', ..] => self.code(text)?,
            [b'0'..=b'9', ..] => self.number(text),
            [b',', ..] if is_in_call => self.emit(text, 1, Token::ListComma),
            [bracket @ (b'{' | b'}' | b')'), ..] => {
                match (bracket, stream.alternations.last_mut()) {
                    (b'{', Some((_, depth))) => *depth += 1,
                    (b'}', Some((_, depth))) => *depth = depth.saturating_sub(1),
                    _ => {}
                }
                match (bracket, stream.calls.last_mut()) {
                    (b'{', Some(depth)) => *depth += 1,
                    (b'}', Some(depth)) => *depth = depth.saturating_sub(1),
                    _ => drop(stream.calls.pop()),
                }
                self.atom(text)?;
            }
            _ => {
                self.atom(text)?;
                self.call(text, stream)?;
            }
        }
        Some(())
    }

    /// Turns the name just read into a macro call, a control or a label, if it is one.
    fn call(&mut self, text: &mut Cursor<'a>, stream: &mut Stream) -> Option<()> {
        let [.., (_, before, _), (_, last @ Token::Name(_), _)] = &mut self.tokens[..] else { return Some(()) };
        let Token::Name(name) = *last else { return Some(()) };
        if matches!(
            before,
            Token::Master | Token::Slave | Token::Bang | Token::GluedBang | Token::TieCloses | Token::Not
        ) {
            return Some(());
        }
        let has_arguments = text.rest.starts_with('(');
        if text.rest.starts_with(":{") {
            *last = Token::GroupLabel(name);
            text.take(1);
        } else if has_arguments && self.declared.macros_with_parameters.contains(name) {
            *last = Token::MacroName(name);
            self.emit(text, 1, Token::OpenArguments);
            stream.calls.push(0);
        } else if !self.declared.symbols.contains(name)
            && keyword(name).is_some_and(|known| has_arguments || known.takes_no_argument())
        {
            *last = Token::ControlName(name);
            if has_arguments {
                self.arguments(text, Token::OpenArguments, false)?;
            }
        }
        Some(())
    }

    fn timeout(&mut self, text: &mut Cursor<'a>) {
        const OPENING: &str = "[timeout:";
        if text.rest.starts_with(OPENING) {
            self.emit(text, OPENING.len(), Token::Timeout);
            text.skip_blanks();
            if text.sees_digit() {
                self.number(text);
            }
            if text.rest.starts_with(']') {
                self.emit(text, 1, Token::CloseSquare);
            }
        }
    }

    /// On the left a brace is only ever a symbol to match, and so is what `#` negates.
    pub fn pair_brackets(&mut self, first: usize, has_groups: bool) -> Option<()> {
        let tokens = &mut self.tokens[first..];
        let role = |at: usize| {
            let is_negated = at > 0 && matches!(tokens[at - 1].1, Token::Not);
            tokens[at].1.bracket().filter(|bracket| match bracket {
                Bracket::OpenParen => true,
                Bracket::CloseParen => !is_negated,
                _ => has_groups && !is_negated,
            })
        };
        let brackets: Vec<_> = (0..tokens.len()).map(role).collect();
        let paired = pair(&brackets, self.deepest);
        let paired = paired.map_err(|at| self.reporter.too_deep(tokens[at].0, tokens[at].2, self.deepest)).ok()?;
        // The braces of `${a, b}` only delimit a copy, so the comma is a plain symbol of it.
        let mut delimits_copy = Vec::new();
        for at in 0..tokens.len() {
            let mut is_plain = !paired[at];
            match tokens[at].1 {
                Token::OpenBrace if paired[at] => {
                    delimits_copy.push(at > 0 && matches!(tokens[at - 1].1, Token::Master | Token::Slave))
                }
                Token::CloseBrace if paired[at] => drop(delimits_copy.pop()),
                Token::Comma => is_plain |= delimits_copy.last() == Some(&true),
                _ => {}
            }
            if is_plain && let Some(plain) = tokens[at].1.unpaired() {
                tokens[at].1 = plain;
            }
        }
        Some(())
    }
}
