//! The file beside a scene that holds what has been captured from a keyboard. The scene uses it without naming it.

use std::path::{Path, PathBuf};

const HEADING: &str = "// Captured as ";

/// `set.bps` has `set.captured.bps`.
pub fn path(scene: &Path) -> PathBuf {
    scene.with_extension("captured.bps")
}

/// The file's text with these rules in place of an earlier capture of the name. That reaches from its heading to the
/// next blank line, so that what the musician has added elsewhere stays.
pub fn with_rules(old: &str, name: &str, rules: &str) -> String {
    let heading = format!("{HEADING}{name}");
    let mut is_replaced = false;
    let mut text = String::new();
    for line in old.lines() {
        if line.trim().is_empty() || line.starts_with(HEADING) {
            is_replaced = line.trim_end() == heading;
        }
        if !is_replaced {
            text.extend([line, "\n"]);
        }
    }
    format!("{}\n\n{heading}\n{}\n", text.trim(), rules.trim_end()).trim_start().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capture_replaces_only_its_namesake() {
        let both = with_rules(&with_rules("", "Riff", "Riff -> C4"), "Riff2", "Riff2 -> D4") + "\nMine -> E4\n";
        assert_eq!(
            with_rules(&both, "Riff", "Riff -> G4"),
            "// Captured as Riff2\nRiff2 -> D4\n\nMine -> E4\n\n// Captured as Riff\nRiff -> G4\n"
        );
    }
}
