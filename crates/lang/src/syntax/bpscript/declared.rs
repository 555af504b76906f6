//! Collects the names that change how the statements of a scene are read.

use super::statements::{Text, continues_name, find_arrow, find_lane, take_name};
use crate::syntax::cursor::Cursor;
use rustc_hash::FxHashSet;

/// The names that the scene gives a meaning of its own.
#[derive(Default)]
pub struct Declared<'a> {
    pub actors: FxHashSet<&'a str>,
    pub macros_with_parameters: FxHashSet<&'a str>,
    /// Left sides, declarations and macros. They are never controls, and only they may hold a hyphen.
    pub symbols: FxHashSet<&'a str>,
    /// Whether `D3'm7` is a chord, as it is in a scene with a lane or a key. Elsewhere it is one name.
    pub has_chords: bool,
}

impl<'a> Declared<'a> {
    /// Of a scene, and of the files that it uses.
    pub fn of(texts: impl IntoIterator<Item = &'a Text>) -> Self {
        let mut declared = Self::default();
        for statement in texts.into_iter().flat_map(|text| text.statements().map(|range| &text.skeleton[range])) {
            let mut text = Cursor::new(statement, 0);
            if find_lane(text.rest).is_some() {
                declared.has_chords = true;
                continue;
            }
            declared.has_chords |= text.rest.starts_with("@key");
            match find_arrow(text.rest) {
                Some((arrow, ..)) if !text.rest.starts_with('@') => declared.left_side(text.split(arrow)),
                _ => declared.definition(text),
            }
        }
        declared
    }

    fn left_side(&mut self, mut left: Cursor<'a>) {
        while !left.is_empty() {
            let start = left;
            if left.eat("[") {
                left.take_while(|c| c != ']');
            } else if take_name(&mut left).is_some() {
                while take_hyphenated_part(&mut left) {}
                self.symbols.insert(&start.rest[..left.at - start.at]);
            } else {
                left.take_char();
            }
        }
    }

    fn definition(&mut self, mut text: Cursor<'a>) {
        let is_directive = text.eat("@");
        let Some(first) = take_name(&mut text) else { return };
        let is_keyword = text.skip_blanks() && ["actor", "macro", "scene", "gate", "trigger", "cv"].contains(&first);
        let name = if is_keyword { take_name(&mut text) } else { (!is_directive).then_some(first) };
        let Some(name) = name else { return };
        if first == "actor" {
            self.actors.insert(name);
            return;
        }
        self.symbols.insert(name);
        if text.rest.starts_with('(') && (first == "macro" || !defines_cv(text)) {
            self.macros_with_parameters.insert(name);
        }
    }
}

/// `-11` in `Tr-11`.
pub fn take_hyphenated_part(text: &mut Cursor) -> bool {
    let mut after = *text;
    let has_part = after.eat("-") && after.sees(|c| c.is_ascii_alphanumeric());
    if has_part {
        text.take(1 + after.take_while(continues_name).trim_end_matches('_').len());
    }
    has_part
}

/// Whether `(a, b) = …` defines a CV object rather than a macro.
pub fn defines_cv(mut text: Cursor) -> bool {
    let Some(head) = text.take_bracketed('(', ')') else { return false };
    let mut body = Cursor::new(text.rest.trim_start().trim_start_matches('=').trim(), 0);
    let is_code = body.rest.starts_with('`') && body.rest.ends_with('`') && body.rest.matches('`').count() == 2;
    let is_object = take_name(&mut body).is_some() && body.eat(".") && take_name(&mut body).is_some() && body.eat("(");
    head.rest.matches(',').count() == 1 && (is_code || is_object)
}
