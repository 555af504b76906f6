//! Shares the screen out among the parts of the display.

use ratatui_core::buffer::Buffer;
use ratatui_core::layout::{Constraint, Layout, Rect};
use ratatui_core::style::{Color, Style, Stylize};
use ratatui_core::text::{Line, Span, Text};
use ratatui_core::widgets::Widget;

use super::state::{Page, State};
use super::{footer, header, keys, roll, source};
use bpd_core::source::printable;

/// From this width on, the source stands beside the roll.
const WIDE: u16 = 150;

/// The terminal's own, so that they suit its theme.
pub fn colour(stripe: Option<usize>) -> Color {
    use Color::*;
    stripe.map_or(Reset, |stripe| [Cyan, Yellow, Magenta, Green, LightBlue, LightRed][stripe % 6])
}

fn rule(title: &str, area: Rect, buffer: &mut Buffer) -> Rect {
    let [line, rest] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    Line::from(format!("─{}{}", printable(title), "─".repeat(area.width.into()))).dim().render(line, buffer);
    rest
}

pub fn draw(state: &State, area: Rect, buffer: &mut Buffer, has_colour: bool) {
    let Some(view) = &state.view else { return };
    let bottom = footer::lines(state, view, area.width, area.height);
    let heights = [
        Constraint::Length(if area.height >= 36 { 5 } else { 3 }),
        Constraint::Fill(1),
        Constraint::Length(bottom.len() as u16 + 1),
    ];
    let [top, middle, foot] = Layout::vertical(heights).areas(area);
    header::draw(view, top, buffer);
    Text::from(bottom).render(rule("", foot, buffer), buffer);
    match state.page {
        Page::Music => {
            let rows = (2 * state.stripes.len() as u16 + 1).clamp(middle.height * 2 / 5, middle.height / 2 + 1);
            let [left, right] = if area.width >= WIDE {
                Layout::horizontal([Constraint::Fill(1); 2]).spacing(1).areas(middle)
            } else {
                Layout::vertical([Constraint::Length(rows), Constraint::Fill(1)]).areas(middle)
            };
            roll::draw(state, view, rule("", left, buffer), buffer);
            let title = format!(" {} ", view.piece.path.file_name().unwrap_or_default().display());
            source::draw(state, view, rule(&title, right, buffer), buffer);
        }
        Page::Help => {
            let line = |(key, what): (&str, &'static str)| {
                Line::from_iter([Span::styled(format!(" {key:<8}"), Style::new().bold()), what.into()])
            };
            Text::from(Vec::from(keys::HELP.map(line))).render(rule(" keys ", middle, buffer), buffer);
        }
        Page::Log => {
            let area = rule(" log ", middle, buffer);
            let lines: Vec<_> = state
                .log
                .iter()
                .rev()
                .take(area.height.into())
                .rev()
                .flat_map(|entry| super::messages::wrapped(&entry.text, area.width))
                .collect();
            let last = lines.iter().skip(lines.len().saturating_sub(area.height.into()));
            Text::from(last.map(|line| Line::from(line.as_str())).collect::<Vec<_>>()).render(area, buffer);
        }
    }
    if !has_colour {
        for cell in buffer.content.iter_mut() {
            cell.fg = Color::Reset;
            cell.bg = Color::Reset;
        }
    }
}
