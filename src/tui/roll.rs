//! The piano roll: a stripe for each player, in which the notes move off to the left.

use ratatui_core::buffer::Buffer;
use ratatui_core::layout::{Constraint, Layout, Rect};
use ratatui_core::style::{Modifier, Style, Stylize};
use ratatui_core::text::Line;
use ratatui_core::widgets::Widget;

use super::screen::colour;
use super::state::{Heard, State};
use bpd_core::source::printable;
use bpd_host::live::View;

const LABEL_WIDTH: u16 = 14;

/// Notes are placed by their keys, and other sounds by their symbols.
fn height(note: &Heard) -> f64 {
    note.attack.note.pitch.map_or(-f64::from(note.attack.note.sym.0), |pitch| pitch.hz.to_key())
}

/// The beat at the left edge, and columns for each beat.
#[derive(Clone, Copy)]
struct Scale {
    first: f64,
    density: f64,
}

impl Scale {
    /// It moves by whole columns, so that notes keep their shapes.
    fn new(view: &View, width: u16) -> Self {
        let density = (960.0 / view.status.tempo.get()).log2().round().clamp(-4.0, 3.0).exp2();
        Self { first: ((view.status.beat * density).floor() + 1.0 - f64::from(width)) / density, density }
    }

    fn column(self, beat: f64) -> i64 {
        ((beat - self.first) * self.density + 1e-6).floor() as i64
    }
}

fn draw_stripe(notes: &[&Heard], scale: Scale, style: Style, area: Rect, buffer: &mut Buffer) {
    let mut heights: Vec<f64> = notes.iter().map(|note| height(note)).collect();
    heights.sort_by(f64::total_cmp);
    heights.dedup();
    let width = usize::from(area.width);
    let dots = 2 * usize::from(area.height);
    // A bit for each half of a cell.
    let mut cells = vec![0_u8; width * usize::from(area.height)];
    if dots > 0 {
        for note in notes.iter() {
            // By rank, since there are fewer dots than keys.
            let rank = heights.partition_point(|other| *other < height(note));
            let dot = dots - 1 - (2 * rank + 1) * dots / (2 * heights.len());
            let start = scale.column(note.start);
            for column in start.max(0)..(scale.column(note.end) - 1).max(start + 1).min(width as i64) {
                cells[dot / 2 * width + column as usize] |= 1 << (dot % 2);
            }
        }
    }
    for (position, bits) in area.positions().zip(cells).filter(|(_, bits)| *bits != 0) {
        buffer[position].set_symbol([" ", "▀", "▄", "█"][usize::from(bits)]).set_style(style);
    }
}

pub fn draw(state: &State, view: &View, area: Rect, buffer: &mut Buffer) {
    let [labels, roll] = Layout::horizontal([Constraint::Length(LABEL_WIDTH), Constraint::Fill(1)]).areas(area);
    let scale = Scale::new(view, roll.width);
    let bar = view.bars.length.to_f64();
    let bar_at = |column: u16| {
        ((scale.first + (f64::from(column) + 0.999) / scale.density - view.bars.start.to_f64()) / bar).floor()
    };
    let is_line = |column: u16| column > 0 && bar * scale.density >= 4.0 && bar_at(column) != bar_at(column - 1);
    for position in roll.positions().filter(|position| is_line(position.x - roll.x)) {
        buffer[position].set_symbol("┊").set_style(Style::new().dim());
    }
    let shown = state.stripes.len().min(area.height.into());
    let first = (state.stripe + 1).saturating_sub(shown);
    let rows = Layout::vertical(vec![Constraint::Fill(1); shown]).split(roll);
    for ((number, stripe), row) in state.stripes.iter().enumerate().skip(first).zip(&*rows) {
        let is_muted = state.is_muted(&stripe.name);
        let is_soloed = state.is_soloed(&stripe.name);
        let mark = if is_muted {
            " M ".red().reversed()
        } else if is_soloed {
            " S ".yellow().reversed()
        } else {
            "".into()
        };
        let name = format!(
            "{}{} {:<8.8}",
            if number == state.stripe { '▸' } else { ' ' },
            number + 1,
            printable(&stripe.name)
        );
        let label = Rect { y: row.y + row.height.saturating_sub(1) / 2, height: row.height.min(1), ..labels };
        Line::from_iter([name.fg(colour(Some(number))).bold(), mark]).render(label, buffer);
        let notes: Vec<_> =
            state.notes.iter().filter(|note| note.stripe == stripe.name && note.end >= scale.first - 16.0).collect();
        draw_stripe(&notes, scale, Style::new().fg(colour(Some(number))).remove_modifier(Modifier::DIM), *row, buffer);
    }
}
