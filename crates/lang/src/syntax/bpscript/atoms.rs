//! The single words and marks of a rule.

use super::ast::Code;
use super::declared::take_hyphenated_part;
use super::lexer::Lexer;
use super::statements::take_name;
use super::token::Token;
use crate::syntax::cursor::Cursor;
use bpd_library::Chord;

const MOST_WILDCARDS: u8 = 32;

impl<'a> Lexer<'a, '_, '_> {
    /// What may stand on either side of a rule.
    pub fn atom(&mut self, text: &mut Cursor<'a>) -> Option<()> {
        let start = text.at;
        if let Some(degree) = text.attempt(|text| self.degree(text)) {
            self.push(start, degree, text.at);
            if text.rest.starts_with('\'') {
                let quality = { *text }.take_while(|c| c == '\'' || c.is_ascii_alphanumeric());
                self.emit(text, quality.len(), Token::Chord(&quality[1..]));
            }
            return Some(());
        }
        let token = match self.symbol(text) {
            Some(symbol) if let Some((root, quality)) = self.chord(&symbol) => {
                let root_end = text.at - quality.len() - 1;
                self.push(start, root, root_end);
                self.push(root_end, Token::Chord(quality), text.at);
                return Some(());
            }
            Some(symbol) => symbol,
            None => match text.take_char() {
                "-" => Token::Rest,
                "_" => Token::Prolongation,
                "#" => Token::Not,
                "{" => Token::OpenBrace,
                "}" => Token::CloseBrace,
                "," => Token::Comma,
                ")" => Token::CloseParen,
                "*" => Token::Marker("*"),
                "+" => Token::Marker("+"),
                "|" if let Some(name) = text.attempt(|text| {
                    let name = self.hyphenated(text)?;
                    text.eat("|").then_some(name)
                }) =>
                {
                    Token::BarredName(name)
                }
                "?" => match text.take_digits() {
                    "" => Token::Wildcard(0),
                    digits if let Ok(index @ 1..=MOST_WILDCARDS) = digits.parse() => Token::Wildcard(index),
                    _ => {
                        return self.fault(
                            start..text.at,
                            "this wildcard is out of range",
                            "wildcards are `?` and `?1` to `?32`",
                        );
                    }
                },
                other => {
                    let hint = match other {
                        ">" | "<" => "a rule has one arrow, and the next rule starts a line of its own",
                        "^" => "a degree has a number, as in `^1`, `^-1` or `^7b`",
                        "]" => "its `[` is missing",
                        ":" => "a length is glued on, as in `C4:2`, and a value stands in brackets, as in `C4(vel:80)`",
                        "|" => {
                            "between alternatives it has a blank on each side, as in `C4 | E4`; a variable is written `|name|`"
                        }
                        _ => "a name starts with a letter from A to Z, in either case",
                    };
                    return self.fault(start..text.at, format!("`{other}` cannot stand here"), hint);
                }
            },
        };
        self.push(start, token, text.at);
        Some(())
    }

    fn symbol(&self, text: &mut Cursor<'a>) -> Option<Token<'a>> {
        let name = self.hyphenated(text)?;
        let of_actor = |text: &mut Cursor<'a>| {
            (self.declared.actors.contains(name) && text.eat(".")).then(|| self.hyphenated(text))?
        };
        Some(match text.attempt(of_actor) {
            Some(symbol) => Token::QualifiedName((name, symbol)),
            None if name == "lambda" => Token::Lambda,
            None => Token::Name(name),
        })
    }

    fn degree(&self, text: &mut Cursor<'a>) -> Option<Token<'a>> {
        let mut actor = None;
        if !text.rest.starts_with('^') {
            if self.declared.actors.is_empty() {
                return None;
            }
            actor = Some(take_name(text).filter(|name| self.declared.actors.contains(name) && text.eat("."))?);
        }
        let start = *text;
        text.eat("^").then_some(())?;
        text.eat("-");
        text.take_digits().chars().next()?;
        text.take_while(|c| c == '#' || c == 'b');
        Some(Token::Degree((actor, &start.rest[..text.at - start.at])))
    }

    /// The root and the quality of a name such as `D3'm7`, where that is a chord.
    fn chord(&self, symbol: &Token<'a>) -> Option<(Token<'a>, &'a str)> {
        let (&Token::Name(name) | &Token::QualifiedName((_, name))) = symbol else { return None };
        if !self.declared.has_chords || self.declared.symbols.contains(name) {
            return None;
        }
        let (root, quality) = name.rsplit_once('\'').filter(|(_, quality)| Chord::named(quality).is_some())?;
        Some(match symbol {
            Token::QualifiedName((actor, _)) => (Token::QualifiedName((actor, root)), quality),
            _ => (Token::Name(root), quality),
        })
    }

    /// A name, with as many hyphenated parts as some left side gives it.
    fn hyphenated(&self, text: &mut Cursor<'a>) -> Option<&'a str> {
        /// Bounds the work on `a-a-a-…`.
        const MOST_PARTS: usize = 16;
        let start = *text;
        take_name(text)?;
        let mut longer = *text;
        for _ in 0..MOST_PARTS {
            if take_hyphenated_part(&mut longer) && self.declared.symbols.contains(&start.rest[..longer.at - start.at])
            {
                *text = longer;
            } else if !longer.rest.starts_with('-') {
                break;
            }
        }
        Some(&start.rest[..text.at - start.at])
    }

    pub fn name(&mut self, text: &mut Cursor<'a>) -> Option<()> {
        let start = text.at;
        match take_name(text) {
            Some(name) => self.push(start, Token::Name(name), text.at),
            None => {
                return self.fault(
                    start..start + text.take_char().len(),
                    "a name is missing here",
                    "a name starts with a letter",
                );
            }
        }
        Some(())
    }

    /// `3`, `1.5` or `3/2`.
    pub fn number(&mut self, text: &mut Cursor<'a>) {
        let start = text.at;
        let number = take_number(text);
        self.push(start, Token::Number(number), text.at);
    }

    /// Reads `!3`, `:3/2` or `(3,8)`, and says whether one of them stood here.
    pub fn shorthand(&mut self, text: &mut Cursor<'a>) -> Option<bool> {
        let start = text.at;
        match text.rest.as_bytes() {
            [mark @ (b'!' | b':'), b'0'..=b'9', ..] => {
                text.take(1);
                let number = take_number(text);
                self.push(start, if *mark == b'!' { Token::Repeat(number) } else { Token::Length(number) }, text.at);
            }
            [b'(', ..] if text.rest[1..].trim_start().starts_with(|c: char| c.is_ascii_digit()) => {
                self.arguments(text, Token::OpenEuclid, false)?;
            }
            _ => return Some(false),
        }
        Some(true)
    }

    /// Whether the next character has a blank on each side.
    pub fn stands_alone(&self, text: &Cursor) -> bool {
        self.text.plain[..text.at].ends_with(char::is_whitespace)
            && text.rest[1..].chars().next().is_none_or(char::is_whitespace)
    }

    /// `>`, and the `/bar` that may follow.
    pub fn close_alternation(&mut self, text: &mut Cursor<'a>) -> Option<()> {
        self.emit(text, 1, Token::CloseAngle);
        let start = text.at;
        if text.eat("/") {
            if text.take_while(|c| c.is_ascii_alphanumeric()) != "bar" {
                let hint = "`<a b>/bar` moves on with each bar, and `<a!2 b!2>` with every second item";
                return self.fault(start..text.at, "only `/bar` can follow an alternation", hint);
            }
            self.push(start, Token::PerBar, text.at);
        }
        Some(())
    }

    pub fn code(&mut self, text: &mut Cursor<'a>) -> Option<()> {
        let start = text.at;
        text.take(1);
        let mut inside = Cursor::new(text.take_while(|c| c != '`'), 0);
        text.eat("`");
        let tag = take_name(&mut inside);
        let has_colon = inside.eat(":");
        let (Some(tag), true) = (tag, has_colon) else {
            return self.fault(
                start..text.at,
                "this code does not say what runs it",
                "start it with a tag, such as `sc:` or `js:`",
            );
        };
        self.push(
            start,
            Token::Code(Box::new(Code { tag: tag.to_owned(), code: inside.rest.trim().to_owned() })),
            text.at,
        );
        Some(())
    }
}

fn take_number<'a>(text: &mut Cursor<'a>) -> &'a str {
    let mut after = *text;
    after.take_digits();
    after.attempt(|after| {
        after.eat_one_of(&[".", "/"])?;
        after.take_digits().chars().next()
    });
    text.take(after.at - text.at)
}
