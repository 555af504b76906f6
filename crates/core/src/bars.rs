//! An item laid out by beats and cycles, as a drummer would write it.

use std::collections::BTreeMap;
use std::fmt::Write;

use bpd_engine::derive::Item;
use bpd_engine::score::{DatedSymbol, dated_symbols};
use bpd_model::config::Limits;
use bpd_model::grammar::{Grammar, Kind, Sym};
use bpd_model::source::Diagnostic;
use bpd_model::units::Beats;

/// A beat that is cut finer shows its symbols without the gaps between them.
const FINEST: u32 = 24;
/// A longer bar that has no sections is broken into rows of so many beats.
const LONGEST_ROW: usize = 8;

/// A row for each section of a cycle, which starts with the numbers of its cycle and of its first beat.
pub fn lay_out(item: &Item, grammar: &Grammar, limits: &Limits) -> Result<String, Diagnostic> {
    let (mut symbols, length) = dated_symbols(item, grammar, limits)?;
    let sections = sections(&symbols, grammar);
    join_ties(&mut symbols, grammar);
    symbols.retain(|(sym, _)| {
        let kind = grammar.kind(*sym);
        kind.sound().is_some()
            || matches!(kind, Kind::Rest | Kind::Prolongation | Kind::Number(..) | Kind::UndeterminedRest)
    });
    symbols.sort_by_key(|(_, time)| time.start);
    let count = length.round_up_to(Beats::ONE).count(Beats::ONE);
    if count as u64 > limits.symbols as u64 {
        let error = Diagnostic::error(None, format!("an item of {count} beats passes the limit `symbols`"));
        return Err(error.hint(Limits::how_to_raise("symbols")));
    }
    let mut rest = &symbols[..];
    let mut sounds_until = Beats::ZERO;
    let beats: Vec<String> = (0..count)
        .map(|beat| {
            let start = Beats::whole(beat);
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|(_, time)| time.start < start + Beats::ONE));
            beat_text(own, start..length.min(start + Beats::ONE), &mut sounds_until, grammar)
        })
        .collect();
    Ok(rows(&beats, &sections))
}

/// A tied note is struck once: its first part gets the whole length, and the later ones become prolongations.
/// As in playing, a tie starts earlier in the text than it ends, and an end that has no start is silent.
fn join_ties(symbols: &mut [DatedSymbol], grammar: &Grammar) {
    // For each note, the first parts of its ties that are still open.
    let mut open = BTreeMap::<Sym, Vec<usize>>::new();
    for at in 0..symbols.len() {
        let (sym, time) = symbols[at].clone();
        if grammar.kind(sym).sound().is_none() {
            continue;
        }
        let mut first = Some(at);
        if at > 0 && symbols[at - 1].0 == Sym::TIE_END {
            first = open.entry(sym).or_default().pop_if(|first| symbols[*first].1.start < time.end);
            symbols[at].0 = Sym::REST;
            if let Some(first) = first {
                symbols[first].1.end = time.end;
                symbols[at].0 = Sym::PROLONGATION;
            }
        }
        let is_skipped =
            |sym: &Sym| matches!(grammar.kind(*sym), Kind::OpenScope(_) | Kind::CloseScope | Kind::Prolongation);
        if symbols[at + 1..].iter().map(|(sym, _)| *sym).find(|sym| !is_skipped(sym)) == Some(Sym::TIE_START) {
            open.entry(sym).or_default().extend(first);
        }
    }
}

/// The beats of each section of a cycle: `4+4+4+4/4` has four sections.
fn sections(symbols: &[DatedSymbol], grammar: &Grammar) -> Vec<usize> {
    let signature =
        symbols.iter().map(|(sym, _)| grammar.symbol(*sym)).find(|own| matches!(own.kind, Kind::Meter(1.., _)));
    let sum = signature.and_then(|signature| signature.text.split('/').next());
    let sections = sum.map(|sum| sum.split('+').filter_map(|beats| beats.parse().ok()).filter(|beats| *beats > 0));
    sections.map_or_else(|| vec![grammar.bar().to_f64().ceil() as usize], Iterator::collect)
}

/// `sounds_until` is the end of the latest sound so far.
fn beat_text(
    symbols: &[DatedSymbol],
    beat: std::ops::Range<Beats>,
    sounds_until: &mut Beats,
    grammar: &Grammar,
) -> String {
    let is_on = |step: &Beats| symbols.iter().all(|(_, time)| (time.start - beat.start).modulo(*step) == Beats::ZERO);
    let mut dates: Vec<Beats> = match (1..=FINEST).map(|parts| Beats::ONE.scaled(1, parts)).find(is_on) {
        Some(step) => {
            (0..FINEST).map(|part| beat.start + step.scaled(part, 1)).filter(|date| *date < beat.end).collect()
        }
        None => symbols.iter().map(|(_, time)| time.start).collect(),
    };
    dates.dedup();
    let mut rest = symbols;
    let word = |date: Beats| {
        let own;
        (own, rest) = rest.split_at(rest.partition_point(|(_, time)| time.start <= date));
        let mut names = Vec::new();
        for (sym, time) in own {
            let symbol = grammar.symbol(*sym);
            let prolongs_a_sound = matches!(symbol.kind, Kind::Prolongation) && *sounds_until >= time.start;
            if symbol.kind.sound().is_some() || prolongs_a_sound {
                *sounds_until = time.end.max(*sounds_until);
            }
            names.extend(symbol.kind.sound().map(|_| &*symbol.text));
        }
        match names[..] {
            [] if *sounds_until > date => "_".to_owned(),
            [] => "-".to_owned(),
            [only] => only.to_owned(),
            _ => format!("{{{}}}", names.join(",")),
        }
    };
    dates.into_iter().map(word).collect::<Vec<_>>().join(" ")
}

fn rows(beats: &[String], sections: &[usize]) -> String {
    let width = beats.iter().map(|beat| beat.chars().count()).max().unwrap_or(0);
    let cycle_length: usize = sections.iter().sum();
    let mut text = String::new();
    for (cycle, mut rest) in beats.chunks(cycle_length).enumerate() {
        if cycle > 0 && cycle_length > sections[0].min(LONGEST_ROW) {
            text.push('\n');
        }
        let mut first = 1;
        for section in sections {
            let own;
            (own, rest) = rest.split_at(rest.len().min(*section));
            for row in own.chunks(LONGEST_ROW) {
                let cells: Vec<String> = row.iter().map(|beat| format!("{beat:width$}")).collect();
                writeln!(text, "{:>3}.{first:<2} | {}", cycle + 1, cells.join(" | ").trim_end()).ok();
                first += row.len();
            }
        }
    }
    text
}
