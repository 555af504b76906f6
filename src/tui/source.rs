//! The text with its sounding tokens lit, and below it why each stripe sounds.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use ratatui_core::buffer::Buffer;
use ratatui_core::layout::{Constraint, Layout, Rect};
use ratatui_core::style::{Style, Stylize};
use ratatui_core::text::{Line, Span as Run, Text};
use ratatui_core::widgets::Widget;

use super::screen::colour;
use super::state::{Heard, State};
use super::why::{self, call, left_side};
use bpd_core::source::{FileId, Sources, Span, printable};
use bpd_live::status::View;

const GUTTER: usize = 5;
/// Of the notes that sound, only the latest are traced.
const MOST_LIT: usize = 96;

/// A file, and the index of a line.
type Row = (FileId, usize);

fn row_of(sources: &Sources, span: Span) -> Row {
    (span.file, sources.file(span.file).line_index(span.start as usize))
}

/// The rows to show, each with the offset of its latest note. If not all fit, those that were edited last are taken,
/// and then those that were heard last.
fn choose(notes: &[&Heard], edited: &[usize], sources: &Sources, room: usize, width: usize) -> BTreeMap<Row, usize> {
    let mut rows = BTreeMap::new();
    let main = sources.main();
    let written = notes.iter().map(|note| note.span());
    let ruled = notes.iter().take(MOST_LIT).flat_map(|note| note.rules()).map(|rule| rule.span);
    let heard = written.chain(ruled).map(|span| (row_of(sources, span), span.start as usize));
    let lines = |rank: usize| {
        let rank_of = |text: &str| {
            if text.is_empty() {
                3
            } else if text.starts_with("//") {
                2
            } else {
                usize::from(!text.contains('>') && !text.contains(": "))
            }
        };
        let all = main.lines().enumerate().filter(move |(_, (_, text))| rank_of(text.trim()) == rank);
        all.map(|(index, (start, _))| ((main.id, index), start))
    };
    let fits = main.lines().map(|(_, text)| text.len().max(1).div_ceil(width)).sum::<usize>() <= room + 1;
    let edited =
        edited.iter().take(room.div_ceil(2)).filter_map(|index| Some(((main.id, *index), main.line(*index)?.0)));
    let edited: Vec<_> = edited.collect();
    let on_edited = heard.clone().filter(|(row, _)| edited.iter().any(|(own, _)| own == row));
    let others = heard.chain((0..if fits { 4 } else { 2 }).flat_map(lines));
    for (row, offset) in on_edited.chain(edited.iter().copied()).chain(others) {
        if rows.len() == room {
            break;
        }
        rows.entry(row).or_insert(offset);
    }
    rows
}

/// The parts of a line, each as wide as fits. They end at a blank or a mark, so that no name or number is split.
fn parts(text: &str, line: Range<usize>, width: usize) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut start = line.start;
    while let Some((length, _)) = text[start..line.end].char_indices().nth(width) {
        let fitting = &text[start..start + length];
        let end = start + fitting.rfind([' ', ',', '(', '[', '{']).map_or(length, |mark| mark + 1);
        parts.push(start..end);
        start = end;
    }
    parts.push(start..line.end);
    parts
}

fn styled(text: &str, range: Range<usize>, lights: &[(Range<usize>, Style)]) -> Vec<Run<'static>> {
    let mut cuts: Vec<_> =
        lights.iter().flat_map(|(lit, _)| [lit.start, lit.end]).filter(|cut| range.contains(cut)).collect();
    cuts.extend([range.start, range.end]);
    cuts.sort_unstable();
    cuts.dedup();
    let piece = |ends: &[usize]| {
        let style = lights.iter().rfind(|(lit, _)| lit.contains(&ends[0])).map_or(Style::new(), |(_, style)| *style);
        Run::styled(printable(&text.get(ends[0]..ends[1]).unwrap_or_default().replace('\t', " ")), style)
    };
    cuts.windows(2).map(piece).collect()
}

fn text_lines(state: &State, sources: &Arc<Sources>, area: Rect) -> Vec<Line<'static>> {
    let own = state.notes.iter().rev().filter(|note| Arc::ptr_eq(&note.attack.score.sources, sources));
    let (notes, mut lit): (Vec<_>, _) = (own.take(1000).collect(), Vec::new());
    for note in notes.iter().filter(|note| note.sounds_at(state.beat())).take(MOST_LIT) {
        let style = Style::new().fg(colour(state.stripes.iter().position(|stripe| stripe.name == note.stripe))).bold();
        let rules = note.rules();
        let path =
            rules.iter().map(|rule| left_side(rule)).chain(rules.windows(2).filter_map(|pair| call(pair[0], pair[1])));
        lit.splice(0..0, path.map(|span| (span, style.underlined())));
        lit.push((note.span(), style.reversed()));
        lit.extend(note.signal_reads().iter().map(|read| (read.span, style)));
    }
    let width = usize::from(area.width).saturating_sub(GUTTER).max(1);
    let mut rows = choose(&notes, state.edits.lines(), sources, area.height.into(), width);
    // Each other file has a heading.
    let headings = |rows: &BTreeMap<Row, usize>| {
        rows.keys().map(|(file, _)| *file).filter(|file| *file != sources.main().id).collect::<BTreeSet<_>>()
    };
    rows = choose(
        &notes,
        state.edits.lines(),
        sources,
        usize::from(area.height).saturating_sub(headings(&rows).len()),
        width,
    );
    let mut unnamed = headings(&rows);
    let mut spare = usize::from(area.height).saturating_sub(rows.len() + unnamed.len());
    let mut lines = Vec::new();
    let mut long_ones = rows.keys().filter(|(file, line)| sources.file(*file).line_range(*line).len() > width).count();
    for ((file, line), latest) in rows {
        let source = sources.file(file);
        let lights = lit.iter().filter(|(span, _)| span.file == file);
        let range = source.line_range(line);
        let lights = lights.map(|(span, style)| (span.range(), *style)).collect::<Vec<_>>();
        if unnamed.remove(&file) {
            lines.push(
                Line::from(printable(&format!("─ {}", source.path.file_name().unwrap_or_default().display()))).dim(),
            );
        }
        // A long line gets what rows are to spare, and turns its pages as the music moves along it.
        let parts = parts(&source.text, range.clone(), width);
        let more = (parts.len() - 1).min(spare / long_ones.max(1));
        spare -= more;
        long_ones -= usize::from(range.len() > width);
        let page = parts.chunks(more + 1).rfind(|page| page[0].start <= latest).unwrap_or(&parts[..=more]);
        let is_edited = file == sources.main().id && state.edits.lines().first() == Some(&line);
        for (index, part) in page.iter().enumerate() {
            let mark = if part.start > range.start {
                '…'
            } else if is_edited {
                '•'
            } else {
                ' '
            };
            let number = if index == 0 { format!("{:>4}{mark}", line + 1) } else { " ".repeat(GUTTER) };
            let is_comment = source.text[range.clone()].trim_start().starts_with("//");
            let text = Line::from_iter([number.dim()].into_iter().chain(styled(&source.text, part.clone(), &lights)));
            lines.push(if is_comment { text.dim() } else { text });
        }
    }
    lines
}

pub fn draw(state: &State, view: &View, area: Rect, buffer: &mut Buffer) {
    let count = state.stripes.len().min(usize::from(area.height / 4).max(1));
    let stripes = state.stripes.iter().enumerate().skip((state.stripe + 1).saturating_sub(count)).take(count);
    let chains = stripes.map(|(number, stripe)| {
        let latest = state.notes.iter().rfind(|note| note.stripe == stripe.name);
        latest.map(|note| why::line(note, number, area.width.into())).unwrap_or_default()
    });
    let chains: Vec<_> = if view.piece.grammar().rules.is_empty() { Vec::new() } else { chains.collect() };
    let [text, below] = Layout::vertical([Constraint::Fill(1), Constraint::Length(chains.len() as u16)]).areas(area);
    Text::from(text_lines(state, &view.piece.sources, text)).render(text, buffer);
    Text::from(chains).render(below, buffer);
}
