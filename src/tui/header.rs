//! Where the music stands, large enough to read from across a stage.

use ratatui_core::buffer::Buffer;
use ratatui_core::layout::{Constraint, Layout, Rect};
use ratatui_core::style::{Color, Stylize};
use ratatui_core::text::{Line, Span, Text};
use ratatui_core::widgets::Widget;

use bpd_core::source::printable;
use bpd_core::units::Beats;
use bpd_live::status::View;

/// Five rows of three dots, each row an octal digit.
const DIGITS: [u16; 10] = [0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717];
const POINT: u16 = 0o00002;

/// In five rows each dot is two cells wide, and in three it is half a cell high.
fn large(text: &str, rows: u16) -> Vec<Line<'static>> {
    let row = |row: u16| {
        let glyph = |character: char| {
            let dots = character.to_digit(10).map_or(POINT, |digit| DIGITS[digit as usize]);
            let is_on = move |row: u16, column: u16| row < 5 && column < 3 && dots >> (14 - 3 * row - column) & 1 == 1;
            let columns = if character == '.' { 1..3 } else { 0..4 };
            columns.map(move |column| match rows {
                5 => ["  ", "██"][usize::from(is_on(row, column))],
                _ => [" ", "▀", "▄", "█"]
                    [usize::from(is_on(2 * row, column)) + 2 * usize::from(is_on(2 * row + 1, column))],
            })
        };
        Line::from(text.chars().flat_map(glyph).collect::<String>())
    };
    (0..rows).map(row).collect()
}

fn badge(text: String, colour: Color) -> [Span<'static>; 2] {
    [format!(" {text} ").fg(colour).reversed().bold(), " ".into()]
}

/// The bar within the phrase, counted from 1 as a band would, and a mark for each bar.
fn phrase(view: &View) -> Vec<Span<'static>> {
    const MOST_MARKS: i64 = 16;
    let (length, start) = view.phrase;
    let bar = view.bars.length.to_f64();
    let count = (length.to_f64() / bar).round().max(1.0) as i64;
    let present = (((view.status.beat - start.to_f64()) / bar).floor() as i64).rem_euclid(count);
    let mark = |number| if number <= present { "■".cyan() } else { "□".dim() };
    let marks = (0..if count <= MOST_MARKS { count } else { 0 }).map(mark);
    [format!(" phrase {}/{count} ", present + 1).bold()].into_iter().chain(marks).collect()
}

fn facts(view: &View, (bar, beat): (i64, i64)) -> Vec<Line<'static>> {
    let status = &view.status;
    let beats = view.bars.length.to_f64().ceil().min(16.0) as i64;
    let lamp = |number| {
        if number == beat {
            "███ ".fg(if beat == 0 { Color::Yellow } else { Color::Green })
        } else {
            "▁▁▁ ".dim()
        }
    };
    let held: Vec<_> =
        status.voices.iter().filter(|voice| voice.is_held).map(|voice| voice.name.as_deref().unwrap_or("")).collect();
    let badges = [
        (!status.is_playing).then(|| badge("PAUSED".to_owned(), Color::Yellow)),
        view.waiting.as_ref().map(|(what, beats)| {
            let count =
                if *beats < Beats::whole(1000) { format!("in {}", beats.to_f64().ceil()) } else { "waits".to_owned() };
            badge(format!("{} {count}", printable(what)), Color::Cyan)
        }),
        view.is_held_back.then(|| badge("SAVE HELD BACK: a accepts".to_owned(), Color::Red)),
        (!held.is_empty()).then(|| badge(format!("HOLD {}", held.join(" ")).trim_end().to_owned(), Color::Magenta)),
    ];
    let tempo = (status.tempo.get() * 10.0).round() / 10.0;
    vec![
        Line::from_iter([
            format!("{tempo} bpm").bold(),
            format!("  bar {bar} beat {beat}  item {}  seed {}", status.item, status.seed).into(),
        ]),
        (0..beats).map(lamp).chain(phrase(view)).collect(),
        badges.into_iter().flatten().flatten().collect(),
    ]
}

pub fn draw(view: &View, area: Rect, buffer: &mut Buffer) {
    let since = (view.status.beat - view.bars.start.to_f64()) / view.bars.length.to_f64();
    let bar = (view.bars.number + since.floor() as i64).max(0);
    let beat = (since.rem_euclid(1.0) * view.bars.length.to_f64()) as i64;
    let digits = large(&format!("{bar}.{beat}"), area.height);
    // Room for one more digit, so that the rest seldom moves.
    let width = large(&format!("{}.0", bar.max(10)), area.height)
        .first()
        .map_or(0, Line::width)
        .max(digits.first().map_or(0, Line::width));
    let [left, right] =
        Layout::horizontal([Constraint::Length(width as u16 + 1), Constraint::Fill(1)]).spacing(1).areas(area);
    let colour = if view.error.is_some() { Color::Red } else { Color::Reset };
    Text::from(digits).right_aligned().fg(colour).render(left, buffer);
    let gap = (area.height >= 5).then(Line::default);
    let lines = facts(view, (bar, beat)).into_iter().flat_map(|line| [Some(line), gap.clone()]).flatten();
    Text::from(lines.collect::<Vec<_>>()).render(right, buffer);
}
