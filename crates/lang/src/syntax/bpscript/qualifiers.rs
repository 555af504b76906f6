//! The lexer's mode inside brackets, where values are raw text.

use super::lexer::Lexer;
use super::statements::take_name;
use super::token::Token;
use crate::spelling::bpscript::{is_condition, keyword};
use crate::syntax::cursor::Cursor;
use bpd_model::source::excerpt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    Runtime,
    Engine,
    Guards,
}

impl<'a> Lexer<'a, '_, '_> {
    /// Standing on an opening bracket, emits it as `open`, lets `read` have the inside, and emits the closing one.
    fn bracketed(
        &mut self,
        text: &mut Cursor<'a>,
        open: Token<'a>,
        read: impl FnOnce(&mut Self, Cursor<'a>) -> Option<()>,
    ) -> Option<()> {
        let (opener, closer, close) =
            if text.rest.starts_with('(') { ('(', ')', Token::CloseParen) } else { ('[', ']', Token::CloseSquare) };
        let Some(inside) = self.skeleton(*text).take_bracketed(opener, closer) else {
            return self.fault(
                text.at..text.at + 1,
                format!("this `{opener}` is never closed"),
                &format!("add `{closer}`"),
            );
        };
        self.emit(text, 1, open);
        read(self, text.split(inside.rest.len()))?;
        self.emit(text, 1, close);
        Some(())
    }

    pub fn qualifier(&mut self, text: &mut Cursor<'a>, is_glued: bool) -> Option<()> {
        let (open, listing) = match (text.rest.starts_with('('), is_glued) {
            (true, true) => (Token::GluedParen, Listing::Runtime),
            (true, false) => (Token::OpenParen, Listing::Runtime),
            (false, true) => (Token::GluedSquare, Listing::Engine),
            (false, false) => (Token::OpenSquare, Listing::Engine),
        };
        self.bracketed(text, open, |lexer, inside| lexer.pairs(inside, listing))
    }

    /// A bracket before the left side is a guard unless it has a `:`.
    pub fn prefix(&mut self, text: &mut Cursor<'a>) -> Option<()> {
        if { *text }.take_while(|c| c != ']').contains(':') {
            return self.qualifier(text, false);
        }
        self.bracketed(text, Token::OpenGuard, |lexer, inside| lexer.pairs(inside, Listing::Guards))
    }

    /// The arguments of a control, or of a CV object, which may be named.
    pub fn arguments(&mut self, text: &mut Cursor<'a>, open: Token<'a>, may_be_named: bool) -> Option<()> {
        self.bracketed(text, open, |lexer, inside| {
            for (index, mut piece) in lexer.pieces(inside).into_iter().enumerate() {
                if index > 0 {
                    lexer.push(piece.at, Token::ListComma, piece.at);
                }
                if may_be_named && starts_pair(piece) {
                    lexer.key(&mut piece);
                }
                lexer.value(piece);
            }
            Some(())
        })
    }

    pub fn effect_arguments(&mut self, text: &mut Cursor<'a>) -> Option<()> {
        self.bracketed(text, Token::OpenArguments, |lexer, inside| {
            for (index, piece) in lexer.pieces(inside).into_iter().enumerate() {
                if index > 0 {
                    lexer.push(piece.at, Token::ListComma, piece.at);
                }
                let mut after_name = piece;
                if take_name(&mut after_name).is_some() && after_name.rest.trim_start().starts_with([':', '~']) {
                    lexer.pairs(piece, Listing::Runtime)?;
                } else {
                    lexer.value(piece);
                }
            }
            Some(())
        })
    }

    /// Trimmed, and cut at the commas that no inner bracket holds.
    fn pieces(&self, mut text: Cursor<'a>) -> Vec<Cursor<'a>> {
        let skeleton = self.skeleton(text);
        let mut depth = 0_usize;
        let mut pieces = Vec::new();
        for (at, byte) in skeleton.rest.bytes().enumerate() {
            match byte {
                b'(' | b'[' | b'{' => depth += 1,
                b')' | b']' | b'}' => depth = depth.saturating_sub(1),
                b',' if depth == 0 => {
                    pieces.push(text.split(skeleton.at + at - text.at).trimmed());
                    text.take(1);
                }
                _ => {}
            }
        }
        pieces.push(text.trimmed());
        pieces
    }

    pub fn pairs(&mut self, inside: Cursor<'a>, listing: Listing) -> Option<()> {
        let pieces = self.pieces(inside);
        let is_condition = |piece: &Cursor| starts_pair(*piece) && take_name(&mut { *piece }).is_some_and(is_condition);
        let has_condition = listing == Listing::Engine && pieces.iter().any(is_condition);
        for (index, mut piece) in pieces.into_iter().enumerate() {
            if has_condition && piece.rest.starts_with('(') {
                if index > 0 {
                    self.push(piece.at, Token::ListComma, piece.at);
                }
                self.qualifier(&mut piece, false)?;
                if !piece.is_empty() {
                    return self.not_an_entry(piece.trimmed(), listing);
                }
                continue;
            }
            let mut after_name = piece;
            let name = take_name(&mut after_name);
            if listing != Listing::Guards
                && let Some(name) = name
                && after_name.rest.trim_start().starts_with('~')
            {
                if index > 0 {
                    self.push(piece.at, Token::ListComma, piece.at);
                }
                self.emit(&mut piece, name.len(), Token::Key(name));
                piece.skip_blanks();
                self.emit(&mut piece, 1, Token::Follows);
                self.signal(piece)?;
                continue;
            }
            let is_bare_key = after_name.is_empty() && name.is_some_and(|name| keyword(name).is_some());
            let is_pair = listing != Listing::Guards && (starts_pair(piece) || is_bare_key);
            let is_flag = listing != Listing::Runtime && name.is_some();
            let is_tempo = listing == Listing::Engine && piece.rest.starts_with(['/', '*']);
            let follows_value = index > 0
                && matches!(
                    self.tokens[..],
                    [.., (_, Token::Colon | Token::TempoOperator(_), _), (_, Token::Value(_), _)]
                );
            if follows_value && !(is_pair || is_flag || is_tempo || piece.is_empty()) {
                let (start, ..) = self.tokens.pop()?;
                self.value(self.text.cursor(start..piece.end()));
                continue;
            }
            if index > 0 {
                self.push(piece.at, Token::ListComma, piece.at);
            }
            if is_pair || (listing == Listing::Runtime && name.is_some() && after_name.is_empty()) {
                self.key(&mut piece);
                self.value(piece);
            } else if is_flag {
                self.flag(piece, listing)?;
            } else if is_tempo {
                let operator = if piece.rest.starts_with('/') { "/" } else { "*" };
                self.emit(&mut piece, 1, Token::TempoOperator(operator));
                self.value(piece);
            } else {
                return self.not_an_entry(piece, listing);
            }
        }
        Some(())
    }

    fn not_an_entry(&mut self, piece: Cursor, listing: Listing) -> Option<()> {
        let hint = match listing {
            Listing::Runtime => "round brackets hold pairs, as in `(vel:80, wave:sine)`",
            Listing::Engine => "square brackets hold pairs and flags, as in `[weight:50]`, `[/2]` or `[count=3]`",
            Listing::Guards => "a guard is like `[count]`, `[count==3]`, `[count>0]` or `[count-1]`",
        };
        let message = match piece.rest {
            "" => "something is missing between these brackets".to_owned(),
            text => format!("`{}` cannot stand in these brackets", excerpt(text)),
        };
        self.fault(piece.at..piece.end(), message, hint)
    }

    /// Reads a key, and its colon if it has one.
    fn key(&mut self, piece: &mut Cursor<'a>) {
        let name = take_name(&mut { *piece }).unwrap_or_default();
        self.emit(piece, name.len(), Token::Key(name));
        piece.skip_blanks();
        if piece.rest.starts_with(':') {
            self.emit(piece, 1, Token::Colon);
        }
    }

    /// An empty one is left for the parser to miss.
    pub fn value(&mut self, piece: Cursor<'a>) {
        let piece = piece.trimmed();
        if !piece.is_empty() {
            self.push(piece.at, Token::Value(piece.rest), piece.end());
        }
    }

    fn flag(&mut self, whole: Cursor<'a>, listing: Listing) -> Option<()> {
        let mut piece = whole;
        self.name(&mut piece)?;
        piece.skip_blanks();
        if piece.is_empty() {
            return Some(());
        }
        let operators: &[&str] =
            if listing == Listing::Guards { &["==", "!=", "<=", ">=", "<", ">", "+", "-"] } else { &["=", "+", "-"] };
        let start = piece.at;
        let Some(operator) = piece.eat_one_of(operators) else { return self.not_an_entry(whole, listing) };
        self.push(start, Token::Operator(operator), piece.at);
        let operand = piece.trimmed();
        let token = match take_name(&mut { operand }) {
            Some(name) if name == operand.rest => Token::Name(name),
            _ if operand.rest.parse::<i64>().is_ok() => Token::Number(operand.rest),
            _ => return self.not_an_entry(whole, listing),
        };
        self.push(operand.at, token, operand.end());
        Some(())
    }
}

fn starts_pair(mut piece: Cursor) -> bool {
    take_name(&mut piece).is_some() && piece.rest.trim_start().starts_with(':')
}
