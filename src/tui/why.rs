//! Why a note sounds: the rules that led to it, the constructs that it lies in, and the signals that it reads.

use ratatui_core::style::Stylize;
use ratatui_core::text::Line;

use super::screen::colour;
use super::state::Heard;
use bpd_core::control::Control;
use bpd_core::grammar::{Construct, Kind, Place, Rule};
use bpd_core::score::Score;
use bpd_core::source::{Span, excerpt, printable};

const HEADING: &str = " why ";

pub fn left_side(rule: &Rule) -> Span {
    bpd_core::tree::left_side(rule).unwrap_or(Span { end: rule.span.start, ..rule.span })
}

/// Where a rule writes the symbol that the next one rewrites.
pub fn call(rule: &Rule, next: &Rule) -> Option<Span> {
    let mut calls = rule.sides.right.iter().filter(|(place, _)| next.sides.left.iter().any(|(own, _)| own == place));
    // Of several, nothing tells which it was, unless they are repeats of one.
    let (_, span) = calls.next()?;
    calls.all(|(_, other)| other == span).then_some(*span)
}

/// The constructs and rearrangements of a rule that lie around what is written at a span, the outermost first.
fn shapers(rule: &Rule, written: Span, score: &Score) -> Vec<String> {
    // Each that is open, with its span and the number of its present clause.
    let mut open: Vec<(&Kind, Span, usize)> = Vec::new();
    for &(place, span) in &rule.sides.right {
        let Place::Is(sym) = place else { continue };
        match score.grammar.kind(sym) {
            kind @ (Kind::OpenConstruct(_) | Kind::OpenScope(_)) => open.push((kind, span, 0)),
            Kind::Clause(_) if let Some((.., clause)) = open.last_mut() => *clause += 1,
            Kind::CloseConstruct | Kind::CloseScope => drop(open.pop()),
            Kind::Variable | Kind::Sound(_) | Kind::OutTime(_) if span == written => break,
            _ => {}
        }
    }
    let describe = |(kind, span, clause): (&Kind, Span, usize)| match kind {
        Kind::OpenConstruct(Construct::Choice) => Some(format!("|{clause}")),
        Kind::OpenConstruct(Construct::Alternation(_)) => Some(format!("<{clause}>")),
        Kind::OpenConstruct(Construct::Conditional | Construct::Memory(_)) => Some(excerpt(score.sources.text(span))),
        _ if matches!(kind.controls(), [Control::Rearrange(_)]) => Some(excerpt(score.sources.text(span))),
        _ => None,
    };
    let mut described: Vec<String> = open.into_iter().filter_map(describe).collect();
    described.dedup();
    described
}

/// For a stripe's latest note, as in `S:9 → Tune:12 |2 → E4 vel~90`. If it is too long, it loses its start.
pub fn line(note: &Heard, stripe: usize, width: usize) -> Line<'static> {
    let score = &note.attack.score;
    let sources = &score.sources;
    let rules = note.rules();
    let mut links = String::new();
    for (index, rule) in rules.iter().enumerate() {
        let line = sources.file(rule.span.file).line_index(rule.span.start as usize) + 1;
        links += &format!("{}:{line} ", sources.text(left_side(rule)));
        let written = rules.get(index + 1).map_or(Some(note.span()), |next| call(rule, next));
        // The rule of a child scene has symbols of its own.
        let is_own = score.grammar.rules.as_ptr_range().contains(&std::ptr::from_ref(*rule));
        for shaper in written.filter(|_| is_own).map(|written| shapers(rule, written, score)).unwrap_or_default() {
            links += &format!("{shaper} ");
        }
        links += "→ ";
    }
    let links = printable(&links);
    let name = printable(&score.sound(note.attack.note.sym).name);
    let reads = note.signal_reads().iter().map(|read| format!(" {}~{}", read.param, excerpt(sources.text(read.span))));
    let excess = (HEADING.len() + links.chars().count() + name.chars().count()).saturating_sub(width);
    let kept: String = links.chars().skip(excess).collect();
    let heading = if excess > 0 { " why…" } else { HEADING };
    Line::from_iter([heading.dim(), kept.into(), name.bold(), printable(&reads.collect::<String>()).into()])
        .fg(colour(Some(stripe)))
}
