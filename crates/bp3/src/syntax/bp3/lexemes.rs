//! The tokens of a BP3 file, classed by where they stand in their lines.

use super::token::Token;
use super::{Content, Lexicon, lexer, lines};
use crate::syntax::lexeme::{Class, Lexeme};
use crate::syntax::recovery::Reporter;
use bpd_model::source::{Diagnostics, SourceFile};

/// In order. A line that cannot be read has none.
pub fn lexemes(file: &SourceFile, content: Content, lexicon: &Lexicon, deepest: usize) -> Vec<Lexeme> {
    use Token::*;
    let mut reporter = Reporter { file, diagnostics: &mut Diagnostics::default() };
    let text = lines::without_comments(&mut reporter);
    let mut all = Vec::new();
    let mut is_left = false;
    let mut is_in_context = false;
    let mut is_negated = false;
    for (start, token, end) in lexer::tokens(&text, content, lexicon, deepest, &mut reporter) {
        let span = file.span(start..end);
        let written = text.get(start..end).unwrap_or_default();
        let is_defined = is_left && !is_in_context && !std::mem::replace(&mut is_negated, matches!(token, Not));
        match token {
            RuleNumber(_) | Arrow(_) | EndOfLine => is_left = matches!(token, RuleNumber(_)),
            OpenContext | CloseParen => is_in_context = matches!(token, OpenContext),
            _ => {}
        }
        let class = match token {
            Variable(name) | BarredVariable(name) => {
                all.extend(Lexeme::of_word(
                    span,
                    written,
                    name,
                    if is_defined { Class::Definition } else { Class::Name },
                ));
                continue;
            }
            Flag(flag) => {
                let own = Lexeme::of_word(span, written, &flag.name, Class::Flag);
                let operand = flag.value.as_deref().filter(|value| value.starts_with(char::is_alphabetic));
                let other = operand
                    .and_then(|name| Some(start + written.rfind(name)?).map(|at| file.span(at..at + name.len())));
                all.extend(own.into_iter().chain(other.map(|span| Lexeme { span, class: Class::Flag })));
                continue;
            }
            Terminal(_) | Quoted(_) | TimePattern(_) => Class::Name,
            Note(note) => Class::Note(note.key),
            Comment(_) | Remark(_) => Class::Comment,
            FileName(_) => Class::File,
            Init(_) | Separator | Mode(_) | Scan(_) | Lambda | Label(_) | RuleNumber(_) => Class::Keyword,
            Weight(_) => Class::Weight,
            Control(_) => Class::Control,
            Number(_) | SpeedMark(_) | TimeSignature(_) | TemplateNumber(_) | PatternDefinition(_) => Class::Number,
            Arrow(_) => Class::Arrow,
            BadLine | EndOfLine => continue,
            _ => Class::Operator,
        };
        if start < end {
            all.push(Lexeme { span, class });
        }
    }
    // A comment within an item is read after that.
    all.sort_by_key(|lexeme| lexeme.span);
    all
}
