//! Definitions, references, renaming and the outline.

use serde_json::{Value, json};

use super::document::{Document, Meaning};
use super::places;
use bpd_core::source::{SourceFile, Span};
use bpd_core::syntax::lexeme::{Class, Lexeme};

fn location(document: &Document, span: Span) -> Value {
    let file = document.report.sources().file(span.file);
    let uri = if file.id == document.file().id { document.uri.clone() } else { document.workspace.uri(&file.path) };
    json!({ "uri": uri, "range": places::range(file, span) })
}

fn word_in(file: &SourceFile, word: &str) -> Option<Span> {
    let is_apart = |beside: Option<char>| beside.is_none_or(|beside| !beside.is_alphanumeric());
    let stands_alone = |at: &usize| {
        is_apart(file.text[..*at].chars().next_back()) && is_apart(file.text[at + word.len()..].chars().next())
    };
    file.text.match_indices(word).map(|(at, _)| at).find(stands_alone).map(|at| file.span(at..at + word.len()))
}

/// Every rule for a variable, the first mention of a flag, a terminal's place in its alphabet, or the file that is named.
pub fn definitions(document: &Document, offset: usize) -> Value {
    let Some(lexeme) = document.lexeme_at(offset) else { return Value::Null };
    let name = document.spelling(lexeme).trim_matches(['"', ' ']);
    let mut others = document.report.sources().files()[1..].iter();
    let own: Vec<_> =
        document.namesakes(lexeme).filter(|other| other.class == Class::Definition).map(|other| other.span).collect();
    let elsewhere = match lexeme.class {
        Class::File => others.find(|file| file.path.ends_with(name)).map(|file| file.span(0..0)),
        Class::Flag => document.namesakes(lexeme).next().map(|first| first.span),
        Class::Name | Class::Value if own.is_empty() => others.find_map(|file| word_in(file, name)),
        _ => None,
    };
    own.into_iter().chain(elsewhere).map(|span| location(document, span)).collect()
}

pub fn references(document: &Document, offset: usize, with_definitions: bool) -> Value {
    let all = document.lexeme_at(offset).into_iter().flat_map(|lexeme| document.namesakes(lexeme));
    all.filter(|other| with_definitions || other.class != Class::Definition)
        .map(|other| location(document, other.span))
        .collect()
}

fn renamed(document: &Document, offset: usize) -> Result<&Lexeme, String> {
    let lexeme = document.lexeme_at(offset).filter(|lexeme| document.namesakes(lexeme).next().is_some());
    let lexeme = lexeme.ok_or("there is no name here")?;
    let name = document.spelling(lexeme);
    let is_own = document.namesakes(lexeme).any(|other| other.class == Class::Definition)
        && !document.sounds().any(|sound| &*sound.name == name && (sound.pitch.is_some() || sound.stroke.is_some()));
    match lexeme.class {
        Class::Flag if document.grammar.exposed.iter().any(|flag| &**flag == name) => {
            Err(format!("`{name}` is exposed, so another scene may use it"))
        }
        Class::Flag => Ok(lexeme),
        _ if name == "S" => Err("every item starts from `S`".to_owned()),
        _ if is_own => Ok(lexeme),
        _ => Err(format!("`{name}` does not get its meaning from this file")),
    }
}

pub fn prepare_rename(document: &Document, offset: usize) -> Result<Value, String> {
    renamed(document, offset).map(|lexeme| document.range(lexeme.span))
}

/// The new text is read too, and must have the same tokens.
pub fn rename(document: &Document, offset: usize, name: &str) -> Result<Value, String> {
    let lexeme = renamed(document, offset)?;
    let spans: Vec<_> = document.namesakes(lexeme).map(|other| other.span).collect();
    let mut text = document.file().text.clone();
    for span in spans.iter().rev() {
        text.replace_range(span.range(), name);
    }
    let new = Document::new(document.workspace, &document.uri, text, document.language.clone(), Value::Null);
    let classes = |document: &Document| document.lexemes.iter().map(|lexeme| lexeme.class).collect::<Vec<_>>();
    let faults = |document: &Document| document.report.diagnostics().iter().filter(|fault| fault.is_error()).count();
    let first = new.lexeme_at(spans[0].start as usize + 1).filter(|first| new.spelling(first) == name);
    let is_alike = classes(&new) == classes(document) && faults(&new) <= faults(document);
    let meaning = |document: &Document, name: &str| {
        if lexeme.class == Class::Flag { None } else { document.meanings().get(name).copied() }
    };
    match first {
        Some(first) if is_alike && new.namesakes(first).count() != spans.len() => {
            Err(format!("`{name}` is in use already"))
        }
        Some(_) if is_alike && meaning(&new, name) == meaning(document, document.spelling(lexeme)) => {
            let edits: Vec<_> =
                spans.iter().map(|span| json!({ "range": document.range(*span), "newText": name })).collect();
            Ok(json!({ "changes": { &document.uri: edits } }))
        }
        _ => Err(format!("`{name}` would not be read as the same kind of name")),
    }
}

/// Each name that the file defines, at its first line.
pub fn outline(document: &Document) -> Value {
    let file = document.file();
    let mut meanings = document.meanings();
    let mut lanes = rustc_hash::FxHashSet::default();
    let entry = |lexeme: &Lexeme| {
        let name = document.spelling(lexeme);
        // The protocol's numbers for a class, a method, a constant and a function.
        let (kind, detail) = match lexeme.class {
            Class::Lane => lanes.insert(name).then_some((5, "lane"))?,
            _ => match meanings.remove(name)? {
                Meaning::Actor => (5, "actor"),
                Meaning::Macro => (6, "macro"),
                Meaning::Signal => (14, "signal"),
                Meaning::Terminal => (14, "terminal"),
                Meaning::Variable => (12, "rules"),
            },
        };
        let line = document.range(file.span(file.line_range(file.line_index(lexeme.span.start as usize))));
        Some(
            json!({ "name": name, "detail": detail, "kind": kind, "range": line, "selectionRange": document.range(lexeme.span) }),
        )
    };
    document
        .lexemes
        .iter()
        .filter(|lexeme| matches!(lexeme.class, Class::Definition | Class::Lane))
        .filter_map(entry)
        .collect()
}
