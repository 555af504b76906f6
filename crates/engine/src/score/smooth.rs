//! Smooth time, in which time patterns bend the dates, one line after another.

use std::collections::BTreeMap;

use super::dates::Dates;
use super::lines::{self, Element};
use crate::derive::Token;
use bpd_model::grammar::{Grammar, Kind};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Ratio};

/// A rising function, straight between the dates at which it is known.
#[derive(Default)]
struct Curve(BTreeMap<Beats, Beats>);

impl Curve {
    fn around(&self, date: Beats) -> Option<[(Beats, Beats); 2]> {
        let (before, from) = self.0.range(..=date).next_back()?;
        let (after, to) = self.0.range(date..).next()?;
        Some([(*before, *from), (*after, *to)])
    }

    /// The value at `date`, if the share of the way between its neighbours is taken along `measure`.
    fn along(&self, date: Beats, measure: impl Fn(Beats) -> Beats) -> Beats {
        let Some([(before, from), (after, to)]) = self.around(date) else { return date };
        let whole = (measure(after) - measure(before)).to_f64();
        if whole > 0.0 {
            (from + Beats::from_f64((to - from).to_f64() * (measure(date) - measure(before)).to_f64() / whole)).min(to)
        } else {
            from
        }
    }

    fn at(&self, date: Beats) -> Beats {
        self.along(date, |date| date)
    }
}

/// The weight of a line up to each date. An element weighs its length, times its ratio if it is a pattern, and so
/// does a gap. `None` if it is too heavy.
fn weights<'a>(line: &[Element], length: Beats, ratio: impl Fn(&Element) -> Option<&'a Ratio>) -> Option<Curve> {
    let mut curve = Curve::default();
    let mut date = Beats::ZERO;
    let mut weight = Beats::ZERO;
    curve.0.insert(date, weight);
    for element in line {
        let start = element.span.start.max(date);
        let own = element.span.end.max(start) - start;
        let gap = start - date;
        curve.0.insert(start, weight + gap);
        date = start + own;
        weight = weight + gap + ratio(element).map_or(Some(own), |ratio| own.times(ratio))?;
        curve.0.insert(date, Some(weight).filter(|weight| *weight <= Beats::LONGEST)?);
    }
    curve.0.insert(length.max(date), weight + (length.max(date) - date));
    Some(curve)
}

pub fn bend(dates: &mut Dates, tokens: &[Token], grammar: &Grammar) -> Result<(), Diagnostic> {
    let ratio =
        |at: usize| if let Kind::TimePattern(ratio) = grammar.kind(tokens[at].sym) { Some(ratio) } else { None };
    let Some(first_pattern) = (0..tokens.len()).find(|at| ratio(*at).is_some()) else { return Ok(()) };
    let mut pinned = Curve::default();
    for line in lines::elements(tokens, &dates.slots, dates.length, grammar) {
        let weights = weights(&line, dates.length, |element| ratio(element.token)).ok_or_else(|| {
            let span = grammar.origin(tokens[first_pattern].origin).span;
            Diagnostic::error(span, format!("the time patterns make this item last over {} beats", Beats::LONGEST))
                .hint("look for a very large ratio")
        })?;
        if pinned.0.is_empty() {
            pinned = weights;
        } else {
            let own = line.iter().flat_map(|element| [element.span.start, element.span.end]);
            let pins: Vec<(Beats, Beats)> =
                own.map(|date| (date, pinned.along(date, |date| weights.at(date)))).collect();
            pinned.0.extend(pins);
        }
    }
    dates.length = pinned.at(dates.length);
    for slot in &mut dates.slots {
        slot.start = pinned.at(slot.start);
        slot.end = pinned.at(slot.end).max(slot.start);
    }
    Ok(())
}
