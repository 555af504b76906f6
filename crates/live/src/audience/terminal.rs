//! Notices as lines for the terminal.

use crate::notice::Notice;
use bpd_core::source::Diagnostic;

pub fn print(notice: &Notice) {
    match notice {
        // The display draws these from the cues and from its views.
        Notice::Beat { .. }
        | Notice::Event { .. }
        | Notice::Note { .. }
        | Notice::Flag { .. }
        | Notice::Ready { .. } => {}
        Notice::Reloaded { first, is_another_piece, beat, bar } => {
            let verb = if *is_another_piece { "loaded" } else { "reloaded" };
            let file = first.piece.path.display();
            let number = first.part.number;
            let whose = first.request.voice.as_ref().map(|voice| format!(" of {voice}")).unwrap_or_default();
            let length = first.part.score.length;
            let unit = if length.to_string() == "1" { "beat" } else { "beats" };
            tracing::info!("{verb} {file} at beat {beat}, in bar {bar}: item {number}{whose} lasts {length} {unit}");
        }
        Notice::Diagnostics(report) => {
            if report.diagnostics().iter().any(Diagnostic::is_error) {
                tracing::error!(target: "report", "{report}");
            } else if !report.is_empty() {
                tracing::warn!(target: "report", "{report}");
            }
        }
        Notice::HeldBack(report) => {
            tracing::warn!("{}. Mend it and save again, or play it as it is with `bpd ctl accept`", report.summary());
        }
        Notice::TextRefused { is_save } => {
            let what = if *is_save { "save" } else { "text" };
            tracing::warn!("the {what} is not played; the music goes on as it was");
        }
        Notice::ChangeDropped => tracing::warn!("the change is not played; the music goes on as it was"),
        Notice::ItemReplaced(item) => {
            tracing::warn!("item {} of seed {} failed, so the last good one takes its place", item.number, item.seed);
        }
        Notice::ItemLate => tracing::warn!("the next item is not ready in time, so this one is played again"),
        Notice::Waiting(trigger) => tracing::info!("waiting for the trigger `{trigger}`"),
        Notice::Kept(file) => tracing::info!("kept the item as {file}"),
        Notice::Warning(warning) => tracing::warn!("{warning}"),
    }
}
