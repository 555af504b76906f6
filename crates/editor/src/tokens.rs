//! Semantic tokens: the colours that only the parser can know.

use serde_json::{Value, json};

use super::document::{Document, Meaning};
use super::places::width;
use bpd_core::syntax::lexeme::Class;

pub const TYPES: [&str; 12] = [
    "comment",
    "keyword",
    "function",
    "enumMember",
    "class",
    "macro",
    "variable",
    "parameter",
    "property",
    "string",
    "number",
    "operator",
];
pub const MODIFIERS: [&str; 1] = ["definition"];

fn type_of(class: Class, meaning: Option<Meaning>) -> &'static str {
    match (class, meaning) {
        (Class::Comment, _) => "comment",
        (Class::Keyword | Class::Arrow, _) => "keyword",
        (Class::Name | Class::Definition, Some(Meaning::Terminal)) | (Class::Note(_), _) => "enumMember",
        (Class::Name | Class::Definition, Some(Meaning::Actor)) => "class",
        (Class::Name | Class::Definition, Some(Meaning::Macro | Meaning::Signal)) => "macro",
        (Class::Name | Class::Definition, _) => "function",
        (Class::Lane, _) => "class",
        (Class::Chord, _) => "enumMember",
        (Class::Flag, _) => "variable",
        (Class::Parameter, _) => "parameter",
        (Class::Control, _) => "property",
        (Class::Value | Class::Code | Class::File, _) => "string",
        (Class::Number | Class::Weight, _) => "number",
        (Class::Operator, _) => "operator",
    }
}

/// Each is placed from the one before, and none may span lines.
pub fn all(document: &Document) -> Value {
    let file = document.file();
    let meanings = document.meanings();
    let mut data = Vec::new();
    let mut last_line = 0;
    let mut last_start = 0;
    let mut last_end = 0;
    for lexeme in &document.lexemes {
        let text = document.spelling(lexeme);
        let mut start = lexeme.span.start as usize;
        let name = type_of(lexeme.class, meanings.get(text).copied());
        let kind = TYPES.iter().position(|known| *known == name).unwrap_or(0);
        for part in text.split('\n') {
            if start >= last_end && !part.is_empty() {
                let line = file.line_index(start);
                let from = if line == last_line { last_start } else { file.line_range(line).start };
                data.extend([
                    line - last_line,
                    width(&file.text[from..start]),
                    width(part),
                    kind,
                    (lexeme.class == Class::Definition).into(),
                ]);
                last_line = line;
                last_start = start;
                last_end = start + part.len();
            }
            start += part.len() + 1;
        }
    }
    json!({ "data": data })
}
