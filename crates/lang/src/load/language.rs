//! Which language a file is in.

use std::path::Path;

use crate::syntax::bp3::{self, Content};
use bpd_phrase::import::Format;

pub fn is_scene(path: &Path, text: &str) -> bool {
    bp3_content(path, text).is_none()
}

pub fn is_data(path: &Path, text: &str) -> bool {
    bp3_content(path, text) == Some(Content::Items)
}

/// What the name of another file with such a text must end in.
pub fn suffix(path: &Path, text: &str) -> &'static str {
    match bp3_content(path, text) {
        None => "bps",
        Some(Content::Rules) => "bpgr",
        Some(_) => "bpda",
    }
}

/// `None` for a scene.
pub fn bp3_content(path: &Path, text: &str) -> Option<Content> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_scene_line =
        |line: &str| !line.starts_with("//") && (line.starts_with('@') || line.contains("->") || line.contains("<>"));
    if name.ends_with(".bps") {
        None
    } else if name.ends_with(".bpda") || name.starts_with("-da.") || Format::of(path).is_some() {
        Some(Content::Items)
    } else if name.ends_with(".bpgr") || name.starts_with("-gr.") {
        Some(Content::Rules)
    } else if text.lines().any(|line| line.starts_with('@')) {
        None
    } else if bp3::has_rules(text) {
        Some(Content::Rules)
    } else {
        (!text.lines().map(str::trim).any(is_scene_line)).then_some(Content::Items)
    }
}
