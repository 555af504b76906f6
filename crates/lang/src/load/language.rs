//! Which language a file is in.

use std::path::Path;

use crate::syntax::bp3::{self, Content};
use bpd_phrase::import::Format;

/// What a file's name says that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Scene,
    Grammar,
    Data,
}

impl FileKind {
    /// `None` if the name does not say.
    pub fn of_name(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        if name.ends_with(".bps") {
            Some(Self::Scene)
        } else if name.ends_with(".bpda") || name.starts_with("-da.") {
            Some(Self::Data)
        } else if name.ends_with(".bpgr") || name.starts_with("-gr.") {
            Some(Self::Grammar)
        } else {
            None
        }
    }
}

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
    let is_scene_line =
        |line: &str| !line.starts_with("//") && (line.starts_with('@') || line.contains("->") || line.contains("<>"));
    match FileKind::of_name(path) {
        _ if Format::of(path).is_some() => Some(Content::Items),
        Some(FileKind::Scene) => None,
        Some(FileKind::Data) => Some(Content::Items),
        Some(FileKind::Grammar) => Some(Content::Rules),
        None if text.lines().any(|line| line.starts_with('@')) => None,
        None if bp3::has_rules(text) => Some(Content::Rules),
        None => (!text.lines().map(str::trim).any(is_scene_line)).then_some(Content::Items),
    }
}
