//! The piano roll: a stripe for each player, in which the notes move off to the left. The next bar is grey.

use std::sync::Arc;

use ratatui_core::buffer::Buffer;
use ratatui_core::layout::{Constraint, Layout, Rect};
use ratatui_core::style::{Color, Modifier, Style, Stylize};
use ratatui_core::text::Line;
use ratatui_core::widgets::Widget;

use super::screen::colour;
use super::state::{Heard, State};
use bpd_core::grammar::Role;
use bpd_core::score::{Event, Note};
use bpd_core::source::printable;
use bpd_core::tree::stripe_of;
use bpd_live::status::{Coming, View};

const LABEL_WIDTH: u16 = 14;

/// Of each item that is to come, so many notes are drawn at most.
const MOST_COMING: usize = 256;

/// A note as it is drawn. Its times are beats.
struct Mark {
    stripe: Arc<str>,
    start: f64,
    end: f64,
    height: f64,
    is_coming: bool,
}

/// Notes are placed by their keys, and other sounds by their symbols.
fn height(note: &Note) -> f64 {
    note.pitch.map_or(-f64::from(note.sym.0), |pitch| pitch.hz.to_key())
}

fn heard(Heard { attack, start, end, stripe }: &Heard) -> Mark {
    Mark { stripe: stripe.clone(), start: *start, end: *end, height: height(&attack.note), is_coming: false }
}

/// The notes that start between the present and a beat.
fn coming(view: &View, until: f64) -> Vec<Mark> {
    let mut marks = Vec::new();
    for Coming { score, origin, within, .. } in &view.coming {
        let beat = |event: &Event| (*origin + event.start).to_f64();
        let first = within.start.to_f64().max(view.status.beat);
        let last = within.end.to_f64().min(until);
        let ahead = &score.events[score.events.partition_point(|event| beat(event) < first)..];
        let notes = ahead.iter().take_while(|event| beat(event) < last).filter_map(Event::note);
        let is_muted = |note: &Note| view.muted.iter().flatten().any(|name| score.players.goes_by(note.player, *name));
        let is_heard = |note: &Note| matches!(score.sound(note.sym).role, Role::Plays) && !is_muted(note);
        for (event, note) in notes.filter(|(_, note)| is_heard(note)).take(MOST_COMING) {
            let start = beat(event);
            marks.push(Mark {
                stripe: stripe_of(score, note),
                start,
                end: (*origin + event.end).to_f64(),
                height: height(note),
                is_coming: true,
            });
        }
    }
    marks
}

/// The beat at the left edge, and columns for each beat.
#[derive(Clone, Copy)]
struct Scale {
    first: f64,
    density: f64,
    /// The columns to the right of the present.
    ahead: u16,
}

impl Scale {
    /// It moves by whole columns, so that notes keep their shapes.
    fn new(view: &View, width: u16) -> Self {
        let density = (960.0 / view.status.tempo.get()).log2().round().clamp(-4.0, 3.0).exp2();
        let ahead = ((view.bars.length.to_f64() * density).ceil() as u16).min(width / 2);
        Self {
            first: ((view.status.beat * density).floor() + 1.0 - f64::from(width - ahead)) / density,
            density,
            ahead,
        }
    }

    fn column(self, beat: f64) -> i64 {
        ((beat - self.first) * self.density + 1e-6).floor() as i64
    }
}

fn draw_stripe(notes: &[&Mark], scale: Scale, style: Style, area: Rect, buffer: &mut Buffer) {
    let mut heights: Vec<f64> = notes.iter().map(|note| note.height).collect();
    heights.sort_by(f64::total_cmp);
    heights.dedup();
    let width = usize::from(area.width);
    let dots = 2 * usize::from(area.height);
    let grey = Style::new().fg(Color::DarkGray).dim();
    for (is_coming, style) in [(true, grey), (false, style)] {
        // A bit for each half of a cell.
        let mut cells = vec![0_u8; width * usize::from(area.height)];
        for note in notes.iter().filter(|note| note.is_coming == is_coming && dots > 0) {
            // By rank, since there are fewer dots than keys.
            let rank = heights.partition_point(|other| *other < note.height);
            let dot = dots - 1 - (2 * rank + 1) * dots / (2 * heights.len());
            let start = scale.column(note.start);
            for column in start.max(0)..(scale.column(note.end) - 1).max(start + 1).min(width as i64) {
                cells[dot / 2 * width + column as usize] |= 1 << (dot % 2);
            }
        }
        for (position, bits) in area.positions().zip(cells).filter(|(_, bits)| *bits != 0) {
            buffer[position].set_symbol([" ", "▀", "▄", "█"][usize::from(bits)]).set_style(style);
        }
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
    for position in roll.positions().filter(|position| position.x + 1 + scale.ahead == roll.right()) {
        buffer[position].set_symbol("│").set_style(Style::new().dim());
    }
    let past = state.notes.iter().filter(|note| note.end >= scale.first - 16.0).map(heard);
    let marks: Vec<Mark> =
        past.chain(coming(view, view.status.beat + f64::from(scale.ahead) / scale.density)).collect();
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
        let is_silent = is_muted || (!view.soloed.is_empty() && !is_soloed);
        let notes: Vec<_> =
            marks.iter().filter(|note| note.stripe == stripe.name && !(is_silent && note.is_coming)).collect();
        draw_stripe(&notes, scale, Style::new().fg(colour(Some(number))).remove_modifier(Modifier::DIM), *row, buffer);
    }
}
