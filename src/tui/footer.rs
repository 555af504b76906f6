//! Flags, outputs, what went wrong, and the keys.

use std::time::Duration;

use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

use super::state::{Page, State};
use crate::live::View;
use crate::out::OutputState;
use crate::source::{Report, printable};
use crate::units::Seconds;

/// For so long, a warning is not pushed aside by news.
const WARNING_STAYS: Duration = Duration::from_secs(12);
const HINTS: &str = " space pause  m mute  s solo  r reseed  h hold  k keep  ! panic  q quit  ? help";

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

/// The chosen one is always among those that are shown.
fn flags(state: &State, view: &View, width: u16) -> Line<'static> {
    let flag = |(index, (name, value, is_imposed)): (usize, &(std::sync::Arc<str>, i64, bool))| {
        let text = Span::from(format!("{}{}={value} ", if index == state.flag { '▸' } else { ' ' }, printable(name)));
        if *is_imposed { text.yellow().bold() } else { text }
    };
    let all: Vec<_> = view.flags.iter().enumerate().map(flag).collect();
    let fits = |first: &usize| all[*first..=state.flag].iter().map(Span::width).sum::<usize>() + 7 <= width.into();
    let first = (0..state.flag).find(fits).unwrap_or(state.flag);
    [" flags ".dim()].into_iter().chain(all.into_iter().skip(first)).collect()
}

fn output(output: &OutputState, (level, lateness): (f32, Seconds)) -> Vec<Span<'static>> {
    /// Each is 6 dB.
    const STEPS: usize = 7;
    let name = format!(" {} ", printable(&output.name)).bold();
    if !output.is_up {
        return vec![name, " DOWN ".red().reversed(), " ".into()];
    }
    let lit = (STEPS as f32 + level.max(1e-6).log2()).ceil().clamp(0.0, STEPS as f32) as usize;
    let late = Span::from(format!(" +{:.1} ms ", lateness.0 * 1000.0));
    let xruns = if output.xruns > 0 { format!("{} xruns ", output.xruns) } else { String::new() };
    let meter =
        "█".repeat(lit).fg(if level > 0.94 && output.name.starts_with("audio") { Color::Yellow } else { Color::Green });
    vec![
        name,
        meter,
        "·".repeat(STEPS - lit).dim(),
        if lateness.0 > 0.005 { late.red() } else { late.dim() },
        xruns.red(),
    ]
}

fn outputs(state: &State, view: &View, width: u16) -> Vec<Line<'static>> {
    let each = view.status.outputs.iter().zip(&state.meters).map(|(own, meter)| output(own, *meter));
    let late = (view.status.late > 0).then(|| vec![format!(" {} notes too late", view.status.late).red()]);
    let mut lines: Vec<Line> = Vec::new();
    for spans in each.chain(late) {
        match lines
            .last_mut()
            .filter(|line| line.width() + spans.iter().map(Span::width).sum::<usize>() <= width.into())
        {
            Some(line) => line.spans.extend(spans),
            None => lines.push(spans.into()),
        }
    }
    lines
}

/// The first, with its line and its hint.
fn error(report: &Report, width: u16) -> Vec<Line<'static>> {
    let Some(error) = report.diagnostics().iter().find(|diagnostic| diagnostic.is_error()) else { return Vec::new() };
    let placed = error.span.map(|span| (span, report.sources().file(span.file)));
    let place = placed.map(|(span, file)| {
        let position = file.position(span.start as usize);
        format!("{}:{}:{}: ", file.path.file_name().unwrap_or_default().display(), position.line, position.column)
    });
    let heading = wrapped(&format!("ERROR {}{}", place.unwrap_or_default(), error.message), width);
    let quoted = placed.map(|(span, file)| {
        let (index, text) = (file.line_index(span.start as usize), &file.text);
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
    let hint = error.hints.first().map(|hint| Line::from(format!("     {}", printable(hint))));
    heading.into_iter().take(2).map(|line| Line::from(line).red().bold()).chain(quoted).chain(hint).collect()
}

/// A report without the frame and the marks around its quotation.
fn brief(text: &str) -> String {
    let lines =
        text.lines().map(|line| line.trim_start_matches([' ', '┌', '─', '='])).filter(|line| !line.starts_with('│'));
    lines.collect::<Vec<_>>().join("\n")
}

fn news(state: &State, width: u16) -> Vec<Line<'static>> {
    let is_warning = |text: &str| text.starts_with("warning") || text.starts_with("error");
    let recent = state.log.iter().rev().take_while(|entry| entry.time.elapsed() < WARNING_STAYS);
    // News is shown only while there is no error, so a refusal and all before it no longer hold.
    let is_refusal = |text: &str| text.contains("is not played") || text.contains("is held back");
    let warning = recent
        .take_while(|entry| !is_refusal(&entry.text))
        .find(|entry| entry.text.starts_with("warning") || entry.text.starts_with("error: the recording"));
    let warned = warning
        .into_iter()
        .flat_map(|entry| wrapped(&brief(&entry.text), width).into_iter().take(4))
        .map(|line| Line::from(line).yellow());
    let latest = state.log.back().filter(|entry| !is_warning(&entry.text));
    let told =
        latest.map(|entry| Line::from(format!(" {}", printable(entry.text.lines().next().unwrap_or_default()))).dim());
    let lines: Vec<_> = warned.chain(told).collect();
    if lines.is_empty() { vec![Line::default()] } else { lines }
}

pub fn lines(state: &State, view: &View, width: u16) -> Vec<Line<'static>> {
    let last = match &state.prompt {
        Some(typed) => Line::from_iter([format!(":{}", printable(typed)).bold(), " ".reversed()]),
        None if state.is_asked_to_quit => Line::from(" press q again to quit").yellow().bold(),
        None => Line::from(HINTS).dim(),
    };
    if state.page == Page::Help {
        return vec![last];
    }
    let told = view.error.as_ref().map_or_else(|| news(state, width), |report| error(report, width));
    let flags = (!view.flags.is_empty()).then(|| flags(state, view, width));
    flags.into_iter().chain(outputs(state, view, width).into_iter().take(3)).chain(told).chain([last]).collect()
}
