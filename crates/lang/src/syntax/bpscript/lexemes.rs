//! The tokens of a scene, classed by where they stand in their statements.

use super::declared::Declared;
use super::lexer;
use super::statements::Text;
use super::token::Token;
use crate::syntax::lexeme::{Class, Lexeme};
use crate::syntax::recovery::{Reporter, Spanned};
use bpd_model::source::{Diagnostics, SourceFile};

/// In order. A statement that cannot be read has none.
pub fn lexemes(file: &SourceFile, deepest: usize) -> Vec<Lexeme> {
    let mut reporter = Reporter { file, diagnostics: &mut Diagnostics::default() };
    let text = Text::new(&mut reporter);
    let tokens = lexer::tokens(&text, &Declared::of([&text]), deepest, &mut reporter);
    let comments = file.lines().filter_map(|(start, line)| {
        let (at, _) = line.match_indices("//").find(|(at, _)| text.plain.as_bytes().get(start + at) == Some(&b' '))?;
        Some(Lexeme { span: file.span(start + at..start + line.len()), class: Class::Comment })
    });
    let mut all: Vec<_> = comments.collect();
    for tokens in tokens.split(|(_, token, _)| matches!(token, Token::EndOfLine)) {
        statement(tokens, file, &mut all);
    }
    all.sort_by_key(|lexeme| lexeme.span.start);
    all
}

fn statement(tokens: &[Spanned<Token>], file: &SourceFile, all: &mut Vec<Lexeme>) {
    use Token::*;
    let token = |index: usize| tokens.get(index).map(|(_, token, _)| token);
    let Some(first) = token(0) else { return };
    let arrow =
        if matches!(first, AtMap) { None } else { tokens.iter().position(|(_, token, _)| matches!(token, Arrow(_))) };
    let equals = tokens.iter().position(|(_, token, _)| matches!(token, Equals)).unwrap_or(0);
    let mut is_in_brackets = false;
    let mut is_in_context = false;
    let mut parameters = Vec::new();
    for (index, (start, own, end)) in tokens.iter().enumerate() {
        let span = file.span(*start..*end);
        let before = index.checked_sub(1).and_then(token);
        let written = file.text.get(*start..*end).unwrap_or_default();
        match own {
            OpenSquare | GluedSquare | OpenGuard | CloseSquare => is_in_brackets = !matches!(own, CloseSquare),
            OpenContext | CloseParen => is_in_context = matches!(own, OpenContext),
            _ => {}
        }
        let class_of = |name: &str| match (first, index) {
            _ if is_in_brackets => Class::Flag,
            (At, 1) => Class::Keyword,
            (At, _) => Class::Value,
            (AtActor | AtScene | AtAlias | AtLabel | AtMacro | AtSignal | AtPatch | Declare(_) | Cv, 1) => {
                Class::Definition
            }
            (AtActor, _) | (Cv, 3 | 8..) => Class::Control,
            (AtMacro, _) if index < equals || parameters.contains(&name) => Class::Parameter,
            (AtMap | AtAlias, _) if matches!(before, Some(Period)) || matches!(token(index + 1), Some(Colon)) => {
                Class::Control
            }
            _ if arrow.is_some_and(|arrow| index < arrow) && !is_in_context && !matches!(before, Some(Not)) => {
                Class::Definition
            }
            _ => Class::Name,
        };
        let key = index.checked_sub(2).and_then(token);
        let class = match own {
            // What follows the name of its track is an effect.
            Name(_) if matches!(first, AtFx) && !matches!(before, Some(AtFx | OpenSquare)) => Class::Control,
            Name(name) | BarredName(name) | MacroName(name) | GroupLabel(name) => {
                let class = class_of(name);
                if class == Class::Parameter {
                    parameters.push(*name);
                }
                all.extend(Lexeme::of_word(span, written, name, class));
                continue;
            }
            QualifiedName((actor, name)) => {
                let parts = [*start..start + actor.len(), end - name.len()..*end];
                all.extend(parts.map(|part| Lexeme { span: file.span(part), class: Class::Name }));
                continue;
            }
            Value(_) if matches!(first, Declare(_)) || matches!(key, Some(Key("actor"))) => Class::Name,
            Value(text) if matches!(before, Some(Follows)) && text.starts_with(char::is_alphabetic) => Class::Name,
            Value(name) if parameters.contains(name) => Class::Parameter,
            Value(_) | Key(_) if matches!((own, key), (Key("weight"), _) | (_, Some(Key("weight")))) => Class::Weight,
            Value(text) if text.starts_with('`') => Class::Code,
            Value(text) if text.starts_with(|c: char| c.is_ascii_digit() || c == '-') => Class::Number,
            Value(_) => Class::Value,
            Key(_) | ControlName(_) | SignalName(_) => Class::Control,
            LaneName(_) => Class::Lane,
            Degree(_) => Class::Name,
            Chord(_) => Class::Chord,
            Number(_) | Repeat(_) | Length(_) => Class::Number,
            Text(_) => Class::File,
            Code(_) => Class::Code,
            Arrow(_) => Class::Arrow,
            At | AtActor | AtScene | AtExpose | AtVoices | AtMap | AtAlias | AtLabel | AtMacro | AtSignal | AtPatch
            | AtFx | AtUse | AtList(_) | AtTemplates => Class::Keyword,
            Declare(_) | Lambda | Separator => Class::Keyword,
            BadLine => continue,
            _ => Class::Operator,
        };
        if start < end {
            all.push(Lexeme { span, class });
        }
    }
}
