//! What each statement of a scene defines.

use super::statements::{Text, find_arrow, find_lane, is_separator, take_name};
use crate::syntax::cursor::Cursor;
use crate::syntax::recovery::Reporter;
use crate::syntax::statement::{Statement, Subject, bare_symbols};
use bpd_model::source::{Diagnostics, SourceFile};

pub fn statements(file: &SourceFile) -> Vec<Statement> {
    let text = Text::new(&mut Reporter { file, diagnostics: &mut Diagnostics::default() });
    let statement = |range: std::ops::Range<usize>| Statement {
        subject: subject(&text.skeleton[range.clone()], &text.plain[range.clone()]),
        range,
    };
    text.statements().map(statement).collect()
}

fn subject(skeleton: &str, plain: &str) -> Subject {
    if is_separator(skeleton) {
        Subject::Separator
    } else if let Some(directive) = skeleton.strip_prefix('@') {
        of_definition(directive, plain)
    } else if let Some(head) = find_lane(skeleton) {
        let name = &skeleton[head.guards + usize::from(head.is_muted)..][..head.name_length];
        Subject::Rule(format!("{name}:"))
    } else if let Some((arrow, ..)) = find_arrow(skeleton) {
        Subject::Rule(bare_symbols(&skeleton[..arrow], &[('[', ']')]))
    } else if skeleton.starts_with('`') {
        Subject::Named(plain.to_owned())
    } else {
        of_definition(skeleton, plain)
    }
}

/// `text` is without any `@`.
fn of_definition(text: &str, plain: &str) -> Subject {
    let mut rest = Cursor::new(text, 0);
    let word = take_name(&mut rest).unwrap_or_default();
    let defines_name = rest.skip_blanks();
    let name = take_name(&mut { rest }).filter(|_| defines_name).unwrap_or_default();
    Subject::Named(match word {
        "mode" => return Subject::Mode,
        "templates" => return Subject::End,
        "mm" | "tempo" | "qclock" => "@mm".to_owned(),
        "a4" | "baseHz" => "@a4".to_owned(),
        "gate" | "trigger" | "cv" | "macro" if !name.is_empty() => name.to_owned(),
        "actor" | "scene" | "alias" | "label" | "signal" | "patch" | "fx" => format!("@{word} {name}"),
        "map" => {
            let source = &rest.rest[..find_arrow(rest.rest).map_or(0, |(arrow, ..)| arrow)];
            format!("@map {}", bare_symbols(source, &[('(', ')')]))
        }
        "swing" => {
            let actor =
                text.split_once("actor:").and_then(|(_, actor)| take_name(&mut Cursor::new(actor.trim_start(), 0)));
            format!("@swing {}", actor.unwrap_or_default())
        }
        // A scene may have several of each, which add up.
        "use" | "alphabet" | "cc" | "expose" | "carry" | "transcription" | "timepatterns" | "" => plain.to_owned(),
        _ if plain.starts_with('@') => format!("@{word}"),
        // A macro or a CV object.
        _ => word.to_owned(),
    })
}
