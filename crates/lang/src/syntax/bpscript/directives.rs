//! The lexer's modes for all that is not a rule.

use std::ops::Range;

use super::ast::TemporalType;
use super::declared::defines_cv;
use super::lexer::Lexer;
use super::qualifiers::Listing;
use super::statements::{find_arrow, take_name};
use super::token::Token;
use crate::syntax::cursor::Cursor;
use bpd_model::source::excerpt;

fn temporal_type(word: &str) -> Option<TemporalType> {
    match word {
        "gate" => Some(TemporalType::Gate),
        "trigger" => Some(TemporalType::Trigger),
        "cv" => Some(TemporalType::Cv),
        _ => None,
    }
}

impl<'a> Lexer<'a, '_, '_> {
    /// Reports a statement that only a later BPscript has, and says whether this is one.
    pub fn refuse_later_dialect(&mut self, range: Range<usize>) -> bool {
        const STARTS: [&str; 8] = ["alphabet.", "tuning.", "tempo:", "mode:", "actor ", "flag ", "def ", "in."];
        let line = &self.text.skeleton[range.clone()];
        let word = line.split_whitespace().next().unwrap_or_default();
        let is_dotted = |word: &str| word.split([':', '(']).next().is_some_and(|name| name.contains('.'));
        let is_later = match word.split(['.', ':']).next().unwrap_or_default() {
            "@sound" | "@template" => true,
            "@actor" => line.split('(').next().unwrap_or(line).split_whitespace().any(is_dotted),
            _ => (line == "core" || STARTS.iter().any(|start| line.starts_with(start))) && find_arrow(line).is_none(),
        };
        if is_later {
            let message =
                format!("`{}` belongs to a later BPScript than v0.7, which is the one that bpd reads", excerpt(word));
            let hint = "in v0.7 a directive starts with `@`, and an actor's properties are written `alphabet:western`";
            self.reporter.error(range.start, range.start + word.len(), message, hint);
        }
        is_later
    }

    pub fn directive(&mut self, mut text: Cursor<'a>) -> Option<()> {
        let name = take_name(&mut Cursor::new(&text.rest[1..], 0)).unwrap_or_default();
        let keyword = match name {
            "actor" => Token::AtActor,
            "scene" => Token::AtScene,
            "expose" => Token::AtExpose,
            "voices" => Token::AtVoices,
            "map" => Token::AtMap,
            "alias" => Token::AtAlias,
            "label" => Token::AtLabel,
            "templates" => Token::AtTemplates,
            "use" if text.rest.contains('"') => Token::AtUse,
            "macro" => {
                self.emit(&mut text, 1 + name.len(), Token::AtMacro);
                self.head(&mut text)?;
                return self.right_side(text);
            }
            // With a colon it sets a controller that `@cc` has named so.
            "signal" if text.rest.contains('=') => {
                let first = self.tokens.len();
                self.emit(&mut text, 1 + name.len(), Token::AtSignal);
                self.head(&mut text)?;
                self.signal(text)?;
                return self.pair_brackets(first, true);
            }
            "patch" if text.rest.contains('=') => {
                self.emit(&mut text, 1 + name.len(), Token::AtPatch);
                self.head(&mut text)?;
                // The name of a folder may start with a digit.
                self.value(text.split(text.rest.find('(').unwrap_or(text.rest.len())));
                return self.words(text, char::is_whitespace);
            }
            "fx" if text.rest.contains('=') => {
                self.emit(&mut text, 1 + name.len(), Token::AtFx);
                self.head(&mut text)?;
                return self.effects(text);
            }
            "patch" | "fx" if !text.rest.contains(':') => {
                let hint = "write `@patch short = pad(decay:200)`, or `@fx master = hpf(40) compress`";
                return self.fault(
                    text.at..text.end(),
                    format!("`@{name}` needs a name, `=`, and what that stands for"),
                    hint,
                );
            }
            "cc" | "timepatterns" => {
                self.emit(&mut text, 1 + name.len(), Token::AtList(name));
                text.skip_blanks();
                text.eat(":");
                return self.list(text);
            }
            _ if let Some(kind) = temporal_type(name) => Token::Declare(kind),
            _ => {
                self.emit(&mut text, 1, Token::At);
                if text.rest.starts_with('+') {
                    self.emit(&mut text, 1, Token::Name("+"));
                }
                return self.words(text, |c| c == '(');
            }
        };
        self.emit(&mut text, 1 + name.len(), keyword);
        self.words(text, |c| c == '(' || c.is_whitespace())
    }

    /// A statement with neither `@` nor an arrow.
    pub fn definition(&mut self, mut text: Cursor<'a>) -> Option<()> {
        let mut after_name = self.skeleton(text);
        let name = take_name(&mut after_name).unwrap_or_default();
        if text.rest.starts_with('`') {
            self.push(text.at, Token::Orphan, text.at);
            self.code(&mut text)?;
            self.words(text, char::is_whitespace)
        } else if let Some(kind) = temporal_type(name) {
            self.emit(&mut text, name.len(), Token::Declare(kind));
            self.words(text, char::is_whitespace)
        } else if !name.is_empty() && defines_cv(after_name) {
            self.push(text.at, Token::Cv, text.at);
            self.head(&mut text)?;
            text.skip_blanks();
            match text.rest.find('(') {
                Some(object) if !text.rest.starts_with('`') => {
                    self.words(text.split(object), char::is_whitespace)?;
                    self.arguments(&mut text, Token::OpenParen, true)?;
                    self.words(text, char::is_whitespace)
                }
                _ => {
                    self.value(text);
                    Some(())
                }
            }
        } else if !name.is_empty() && after_name.take_bracketed('(', ')').is_some() && after_name.trimmed().eat("=") {
            self.push(text.at, Token::AtMacro, text.at);
            self.head(&mut text)?;
            self.right_side(text)
        } else {
            let message = format!("`{}` is neither a rule nor a directive", excerpt(text.rest));
            self.fault(
                text.at..text.end(),
                message,
                "a rule needs an arrow, as in `S -> C4 D4`; a lane has a blank after its colon, as in `bass: C2`; a directive starts with `@`",
            )
        }
    }

    /// `name(a, b) =`, of a macro or a CV object.
    fn head(&mut self, text: &mut Cursor<'a>) -> Option<()> {
        loop {
            text.skip_blanks();
            match text.peek() {
                Some('(') => self.emit(text, 1, Token::OpenParen),
                Some(')') => self.emit(text, 1, Token::CloseParen),
                Some(',') => self.emit(text, 1, Token::ListComma),
                Some('=') => break self.emit(text, 1, Token::Equals),
                Some(_) => self.name(text)?,
                None => break,
            }
        }
        Some(())
    }

    /// Names and punctuation. After a colon comes a raw value, up to where `ends_value` holds.
    fn words(&mut self, mut text: Cursor<'a>, ends_value: fn(char) -> bool) -> Option<()> {
        loop {
            text.skip_blanks();
            let skeleton = self.skeleton(text).rest;
            match skeleton.as_bytes() {
                [] => return Some(()),
                [b'<', b'!', ..] => self.emit(&mut text, 2, Token::Wait),
                [b'<' | b'-', ..] if let Some((0, length, arrow)) = find_arrow(skeleton) => {
                    self.emit(&mut text, length, Token::Arrow(arrow));
                }
                [b'.', ..] => self.emit(&mut text, 1, Token::Period),
                [b'=', ..] => self.emit(&mut text, 1, Token::Equals),
                [b'[', ..] => self.emit(&mut text, 1, Token::OpenSquare),
                [b']', ..] => self.emit(&mut text, 1, Token::CloseSquare),
                [b'(', ..] => self.qualifier(&mut text, false)?,
                [b'"', ..] if let Some(length) = skeleton[1..].find('"') => {
                    let inside = &text.rest[1..=length];
                    self.emit(&mut text, length + 2, Token::Text(inside));
                }
                [b':', ..] => {
                    self.emit(&mut text, 1, Token::Colon);
                    text.skip_blanks();
                    let value = self.skeleton(text).take_while(|c| !ends_value(c));
                    self.value(text.split(find_arrow(value).map_or(value.len(), |(at, ..)| at)));
                }
                _ => self.name(&mut text)?,
            }
        }
    }

    /// `hpf(300) delay(beats:3/4) chorus`.
    fn effects(&mut self, mut text: Cursor<'a>) -> Option<()> {
        let first = self.tokens.len();
        loop {
            text.skip_blanks();
            match text.peek() {
                None => return self.pair_brackets(first, true),
                Some('(') => self.effect_arguments(&mut text)?,
                Some(c) if c.is_ascii_alphabetic() => self.name(&mut text)?,
                Some(c) => {
                    let hint = "blanks part the effects of a chain, as in `@fx chords = hpf(300) delay(beats:3/4)`";
                    return self.fault(
                        text.at..text.at + c.len_utf8(),
                        format!("`{c}` cannot stand between effects"),
                        hint,
                    );
                }
            }
        }
    }

    /// `breath:2, foot:4` or `t1=1/1, t2=3/2`.
    fn list(&mut self, mut text: Cursor<'a>) -> Option<()> {
        if text.rest.contains(':') || !text.rest.contains('=') {
            return self.pairs(text, Listing::Runtime);
        }
        loop {
            let mut entry = text.split(text.rest.find(',').unwrap_or(text.rest.len())).trimmed();
            let name = take_name(&mut { entry }).unwrap_or_default();
            self.emit(&mut entry, name.len(), Token::Key(name));
            entry.skip_blanks();
            if name.is_empty() || !entry.rest.starts_with('=') {
                return self.fault(entry.at..entry.end(), "this is not a time pattern", "write `t1=1/1, t2=3/2`");
            }
            self.emit(&mut entry, 1, Token::Colon);
            self.value(entry);
            if text.is_empty() {
                return Some(());
            }
            self.emit(&mut text, 1, Token::ListComma);
        }
    }

    pub fn shape(&mut self, mut text: Cursor<'a>) -> Option<()> {
        let first = self.tokens.len();
        self.push(text.at, Token::Shape, text.at);
        while let Some(next) = text.peek() {
            let token = match next {
                '0'..='9' => {
                    self.number(&mut text);
                    text.skip_blanks();
                    continue;
                }
                '[' => Token::OpenSquare,
                ']' => Token::CloseSquare,
                '(' => Token::OpenParen,
                ')' => Token::CloseParen,
                '/' => Token::TempoOperator("/"),
                '*' => Token::TempoOperator("*"),
                '$' => Token::Master,
                '?' => Token::Wildcard(0),
                '.' => Token::Period,
                _ => {
                    let hint = "only shapes such as `[1] /1 ($0 ??)($1 )` follow `@templates`; rules come before it";
                    return self.fault(text.at..text.end(), format!("`{next}` cannot stand in a template"), hint);
                }
            };
            self.emit(&mut text, 1, token);
            text.skip_blanks();
        }
        self.pair_brackets(first, false)
    }
}
