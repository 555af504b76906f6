//! Offsets and paths as the protocol has them. It counts columns in UTF-16.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use bpd_core::source::{SourceFile, Span};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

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

/// `None` for a text that has never been saved.
pub fn path(uri: &str) -> Option<PathBuf> {
    Some(bpd_host::platform::path_of_uri(&percent_decode_str(uri.strip_prefix("file://")?).decode_utf8_lossy()))
}

pub fn uri(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_default().to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}
