//! The foot of the screen: flags, outputs, messages and the keys.

use ratatui_core::style::{Color, Stylize};
use ratatui_core::text::{Line, Span};

use super::messages::{error, news};
use super::state::{Page, State};
use bpd_core::source::printable;
use bpd_core::units::Seconds;
use bpd_live::output::OutputState;
use bpd_live::status::View;

const HINTS: &str = " space pause  m mute  s solo  r reseed  h hold  k keep  ! panic  q quit  ? help";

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

/// The values that have been set from outside.
fn values(view: &View, width: u16, height: u16) -> Vec<Line<'static>> {
    const HEADING: &str = " set  ";
    /// For the count of those that do not fit.
    const MARGIN: usize = 6;
    let most_lines = usize::from(height / 10).max(1);
    let mut lines: Vec<Line> = Vec::new();
    for (index, (name, value)) in view.values.iter().enumerate() {
        let entry = format!("  {}={}", printable(name), printable(value)).yellow().bold();
        let is_full = lines.len() == most_lines;
        match lines.last_mut() {
            Some(line) if line.width() + entry.width() + MARGIN <= width.into() => line.spans.push(entry),
            Some(line) if is_full => {
                line.spans.push(format!(" +{}", view.values.len() - index).dim());
                break;
            }
            _ => lines.push(Line::from_iter([HEADING.dim(), entry])),
        }
    }
    lines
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

pub fn lines(state: &State, view: &View, width: u16, height: u16) -> Vec<Line<'static>> {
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
    flags
        .into_iter()
        .chain(values(view, width, height))
        .chain(outputs(state, view, width).into_iter().take(3))
        .chain(told)
        .chain([last])
        .collect()
}
