//! Finds and reads the files of a piece, and lists them for the watcher.

mod companions;
mod files;
mod settings;

use std::path::Path;

pub use companions::Bp3Piece;
pub use files::{Files, Fingerprint, Watched};
pub use settings::configuration;

use crate::config::Config;
use crate::source::{Diagnostics, FileId};
use crate::syntax::bp3::{self, Content};
use crate::syntax::bpscript::{self, ast::Scene};

pub enum Parsed {
    Bp3(Box<Bp3Piece>),
    Scene(Box<Scene>),
}

/// `text` stands in for what the file holds. `None` if there is nothing to parse.
pub fn piece(
    path: &Path,
    text: Option<&str>,
    config: &Config,
    files: &mut Files,
    diagnostics: &mut Diagnostics,
) -> Option<(FileId, Parsed)> {
    let id = diagnostics.keep(files.main(path, text, &config.limits))?;
    let file = files.sources.file(id);
    let parsed = match bp3_content(path, &file.text) {
        Some(content) => Parsed::Bp3(Box::new(companions::load(id, content, config, files, diagnostics))),
        None => Parsed::Scene(Box::new(bpscript::parse(file, config.limits.nesting, diagnostics))),
    };
    Some((id, parsed))
}

/// `None` for a scene.
fn bp3_content(path: &Path, text: &str) -> Option<Content> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_scene_line =
        |line: &str| !line.starts_with("//") && (line.starts_with('@') || line.contains("->") || line.contains("<>"));
    if name.ends_with(".bps") {
        None
    } else if name.ends_with(".bpda") || name.starts_with("-da.") {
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
