//! Offsets as the protocol has them. It counts columns in UTF-16.

use serde_json::{Value, json};

use bpd_core::source::{SourceFile, Span};

pub fn width(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.encode_utf16().count() }
}

/// A position beyond the end of its line, or of the text, is at that end.
pub fn offset(file: &SourceFile, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap_or(0) as usize);
    let Some((start, text)) = file.lines().nth(line) else { return file.text.len() };
    let before = text.chars().scan(0, |units, character| {
        *units += character.len_utf16();
        (*units <= column).then_some(character.len_utf8())
    });
    start + before.sum::<usize>()
}

pub fn range(file: &SourceFile, span: Span) -> Value {
    let [start, end] = [span.start, span.end].map(|offset| {
        let offset = file.text.floor_char_boundary(offset as usize);
        let line = file.line_index(offset);
        json!({ "line": line, "character": width(&file.text[file.line_range(line).start..offset]) })
    });
    json!({ "start": start, "end": end })
}
