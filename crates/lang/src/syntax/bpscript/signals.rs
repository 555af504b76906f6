//! The lexer's mode for a signal, where words and numbers are values and not symbols.

use super::lexer::Lexer;
use super::statements::take_name;
use super::token::Token;
use crate::syntax::cursor::Cursor;
use bpd_model::source::excerpt;

const ODDS: &str = "[odds:";

fn continues_value(c: char) -> bool {
    !c.is_whitespace() && !"{}<>[](),|!:\"`".contains(c)
}

impl<'a> Lexer<'a, '_, '_> {
    /// Reads all of `text`.
    pub fn signal(&mut self, mut text: Cursor<'a>) -> Option<()> {
        text = text.trimmed();
        let mut after_name = text;
        if let Some(name) = take_name(&mut after_name).filter(|_| after_name.rest.starts_with('(')) {
            self.emit(&mut text, name.len(), Token::SignalName(name));
            self.arguments(&mut text, Token::OpenArguments, false)?;
        }
        let mut depth = 0_usize;
        let mut ends_step = false;
        loop {
            let is_glued = !text.skip_blanks() && ends_step;
            let Some(next) = text.peek() else { return Some(()) };
            if is_glued && self.shorthand(&mut text)? {
                continue;
            }
            match next {
                '{' | '<' if depth == self.deepest => {
                    self.reporter.too_deep(text.at, text.at + 1, self.deepest);
                    return None;
                }
                '{' | '<' => depth += 1,
                '}' | '>' => depth = depth.saturating_sub(1),
                _ => {}
            }
            ends_step = !"{<,|[".contains(next);
            self.signal_token(&mut text, next)?;
        }
    }

    fn signal_token(&mut self, text: &mut Cursor<'a>, next: char) -> Option<()> {
        let start = text.at;
        match next {
            '{' => self.emit(text, 1, Token::OpenBrace),
            '}' => self.emit(text, 1, Token::CloseBrace),
            '<' => self.emit(text, 1, Token::OpenAngle),
            '>' => self.close_alternation(text)?,
            ',' => self.emit(text, 1, Token::Comma),
            '|' => self.emit(text, 1, Token::Or),
            '[' if text.rest.starts_with(ODDS) => self.emit(text, ODDS.len(), Token::Odds),
            '[' => {
                self.emit(text, 1, Token::OpenSquare);
                self.name(text)?;
            }
            ']' => self.emit(text, 1, Token::CloseSquare),
            '"' if let Some(length) = text.rest[1..].find('"') => {
                self.emit(text, length + 2, Token::Value(&text.rest[1..=length]));
            }
            _ => {
                let token = match text.take_while(continues_value) {
                    "" => {
                        let message = format!("`{}` cannot stand here in a signal", excerpt(text.take_char()));
                        let hint = "a signal is like `sine(200,2000,16)`, `{90 50 70}:2`, `<300 900>` or `[energy]`";
                        return self.fault(start..text.at, message, hint);
                    }
                    "-" => Token::Rest,
                    "_" => Token::Prolongation,
                    value => Token::Value(value),
                };
                self.push(start, token, text.at);
            }
        }
        Some(())
    }
}
