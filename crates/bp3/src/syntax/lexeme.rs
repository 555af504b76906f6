//! What each token of either language is, for an editor.

use bpd_model::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Comment,
    /// A directive, a mode, or a word such as `lambda`.
    Keyword,
    /// A variable, a terminal, an actor or a macro: only the compiled piece can tell which.
    Name,
    /// A name where it is given its meaning: on a rule's left side, or in a declaration.
    Definition,
    /// A parameter of a macro.
    Parameter,
    /// The name of a lane, which is no symbol.
    Lane,
    /// The quality of a chord.
    Chord,
    Flag,
    /// A note, with its MIDI key.
    Note(i32),
    /// The key of a value, or a control.
    Control,
    Value,
    Number,
    Weight,
    Code,
    File,
    Arrow,
    Operator,
}

#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub span: Span,
    pub class: Class,
}

impl Lexeme {
    /// The lexeme of the first `word` in a span whose text is given, since a token may also hold bars or colons.
    pub fn of_word(span: Span, text: &str, word: &str, class: Class) -> Option<Self> {
        let start = span.start + text.find(word)? as u32;
        Some(Self { span: Span { start, end: start + word.len() as u32, ..span }, class })
    }
}
