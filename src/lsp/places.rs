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

/// `None` for a text that has never been saved, or that is on another host.
pub fn path(uri: &str) -> Option<PathBuf> {
    let (_, rest) = uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let [host, path] = [host, path].map(|part| percent_decode_str(part).decode_utf8_lossy());
    let is_local = host.is_empty() || host.eq_ignore_ascii_case("localhost");
    bpd_host::platform::path_of_uri((!is_local).then_some(&host), &path)
}

pub fn uri(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_default().to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    match path.strip_prefix("//") {
        Some(host_and_path) if cfg!(windows) => format!("file://{}", utf8_percent_encode(host_and_path, ESCAPED)),
        _ => format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED)),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_local_file_is_its_path() {
        for uri in
            ["file:///a/b%20c.bps", "file://localhost/a/b%20c.bps", "file:/a/b%20c.bps", "FILE://LOCALHOST/a/b c.bps"]
        {
            assert_eq!(path(uri), Some("/a/b c.bps".into()), "{uri}");
        }
        assert_eq!(path("untitled:Untitled-1"), None);
        assert_eq!(path("file://elsewhere/a.bps"), None);
    }
}
