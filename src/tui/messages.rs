//! The error that stands, or else the latest warning and news.

use super::state::State;
use bpd_core::source::{Report, printable};
use ratatui_core::style::Stylize;
use ratatui_core::text::Line;
use std::time::Duration;

/// For so long, a warning is not pushed aside by news.
const WARNING_STAYS: Duration = Duration::from_secs(12);

/// Of a message, and of its hint. That holds the longest of them at 80 columns.
const MOST_LINES: usize = 3;

/// Broken at blanks, where there are any.
pub fn wrapped(text: &str, width: u16) -> Vec<String> {
    let mut lines = Vec::new();
    for mut rest in text.lines().map(printable).filter(|line| !line.is_empty()) {
        while let Some((end, _)) = rest.char_indices().nth(width.max(1).into()) {
            let next = rest.split_off(rest[..end].rfind(' ').map_or(end, |blank| blank + 1));
            lines.push(std::mem::replace(&mut rest, next));
        }
        lines.push(rest);
    }
    lines
}

/// The first, with its line and its hint.
pub fn error(report: &Report, width: u16) -> Vec<Line<'static>> {
    let Some(error) = report.diagnostics().iter().find(|diagnostic| diagnostic.is_error()) else { return Vec::new() };
    let placed = error.span.map(|span| (span, report.sources().file(span.file)));
    let place = placed.map(|(span, file)| {
        let position = file.position(span.start as usize);
        format!("{}:{}:{}: ", file.path.file_name().unwrap_or_default().display(), position.line, position.column)
    });
    let heading = wrapped(&format!("ERROR {}{}", place.unwrap_or_default(), error.message), width);
    let quoted = placed.map(|(span, file)| {
        let index = file.line_index(span.start as usize);
        let text = &file.text;
        let line = file.line_range(index);
        let [start, end] = [span.start, span.end].map(|at| text.floor_char_boundary((at as usize).min(line.end)));
        let from = text.floor_char_boundary(start.saturating_sub(usize::from(width) / 2).max(line.start));
        let fault = if start < end { printable(&text[start..end]) } else { " ".to_owned() };
        let after = printable(&text[end..text.floor_char_boundary(line.end.min(end + usize::from(width)))]);
        Line::from_iter([
            format!("{:>4} ", index + 1).dim(),
            printable(&text[from..start]).into(),
            fault.red().reversed(),
            after.into(),
        ])
    });
    let hint = error.hints.first().map(|hint| wrapped(hint, width.saturating_sub(5))).unwrap_or_default();
    let hint = hint.into_iter().take(MOST_LINES).map(|line| Line::from(format!("     {line}")));
    heading.into_iter().take(MOST_LINES).map(|line| Line::from(line).red().bold()).chain(quoted).chain(hint).collect()
}

/// A report without the frame and the marks around its quotation.
fn brief(text: &str) -> String {
    let lines =
        text.lines().map(|line| line.trim_start_matches([' ', '┌', '─', '='])).filter(|line| !line.starts_with('│'));
    lines.collect::<Vec<_>>().join("\n")
}

/// Whether a message says that a text was refused. Code that only lacks `--allow-code` is no refusal.
fn is_refusal(text: &str) -> bool {
    text.contains("is not played") || text.contains("the save is held back")
}

pub fn news(state: &State, width: u16) -> Vec<Line<'static>> {
    let is_warning = |text: &str| text.starts_with("warning") || text.starts_with("error");
    let recent = state.log.iter().rev().take_while(|entry| entry.time.elapsed() < WARNING_STAYS);
    // News is shown only while there is no error, so a refusal and all before it no longer hold.
    // The warnings about a text come before its reload, so those before the last reload but one are about an older text.
    let mut reloads = 0;
    let warning = recent
        .take_while(|entry| {
            reloads += usize::from(entry.text.contains("loaded "));
            reloads < 2 && !is_refusal(&entry.text)
        })
        .find(|entry| entry.text.starts_with("warning") || entry.text.starts_with("error: the recording"));
    let warned = warning
        .into_iter()
        .flat_map(|entry| wrapped(&brief(&entry.text), width).into_iter().take(2 * MOST_LINES + 1))
        .map(|line| Line::from(line).yellow());
    let latest = state.log.back().filter(|entry| !is_warning(&entry.text));
    let told =
        latest.map(|entry| Line::from(format!(" {}", printable(entry.text.lines().next().unwrap_or_default()))).dim());
    let lines: Vec<_> = warned.chain(told).collect();
    if lines.is_empty() { vec![Line::default()] } else { lines }
}

#[cfg(test)]
mod tests {
    use super::is_refusal;

    #[test]
    fn a_warning_about_trust_is_no_refusal() {
        assert!(is_refusal("warning: the save is held back, because `X` is a new unknown name"));
        assert!(!is_refusal("warning: `osc:far.invalid:9` is on another host, so it is held back"));
    }
}
