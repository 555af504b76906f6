//! Finds the tempo marks and the meters that notation would show.
//!
//! To bpd, `_tempo(2)` only makes notes half as long. But where it does so for whole bars, a musician means that the
//! bars go by twice as fast, and a DAW's bar lines must follow. No note's time depends on what is found here.

use bpd_model::grammar::{Grammar, Kind};
use bpd_model::units::{Beats, Meter};

use super::dates::Slot;
use crate::derive::Token;

/// Beyond this, `_tempo` makes ornaments or drones, and is no tempo mark.
const TEMPO_MARKS: std::ops::RangeInclusive<f64> = 0.125..=8.0;
/// Groups that are mostly shorter than so many beats are tuplets, and no measures.
const SHORTEST_USUAL_MEASURE: f64 = 1.5;
const FEWEST_MEASURES: usize = 4;
/// In bars.
const ROUNDING: f64 = 1e-6;

/// A stretch of a score with one tempo and one meter. It starts on a bar line, if its meter is new.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Passage {
    pub start: Beats,
    /// How many beats of notation pass in one beat of the score.
    pub speed: f64,
    pub meter: Meter,
}

/// A stretch of the leading line under one factor of `_tempo`.
#[derive(Clone, Copy)]
struct Run {
    start: Beats,
    end: Beats,
    speed: f64,
}

impl Run {
    /// In beats of notation.
    fn length(self) -> f64 {
        (self.end - self.start).to_f64() * self.speed
    }
}

/// The line that leads: the item's own, and in braces their first field, which gives them their length.
struct LeadingLine {
    runs: Vec<Run>,
    /// Each pair of braces at the top, if the item has nothing else and each states its length, as in `{3/2, …}`.
    /// That is how BP3 writes the measures of a score that it imports.
    measures: Option<Vec<Run>>,
}

pub fn find(tokens: &[Token], slots: &[Slot], grammar: &Grammar, written: Option<Meter>) -> Vec<Passage> {
    let line = leading_line(tokens, slots, grammar);
    let measured = line.measures.as_deref().filter(|_| written.is_none()).and_then(|own| of_measures(own, &line.runs));
    let mut passages = measured.unwrap_or_else(|| of_runs(&line.runs, written.unwrap_or(Meter::COMMON)));
    passages.dedup_by(|later, earlier| later.meter == earlier.meter && (later.speed - earlier.speed).abs() < 1e-9);
    passages
}

fn leading_line(tokens: &[Token], slots: &[Slot], grammar: &Grammar) -> LeadingLine {
    let mut line = LeadingLine { runs: Vec::new(), measures: Some(Vec::new()) };
    // The speed outside each pair of braces that is open.
    let mut outer_speeds: Vec<f64> = Vec::new();
    let mut speed = 1.0;
    // While a later field is being passed over, the depth of its braces.
    let mut passing_over = None;
    for (token, slot) in tokens.iter().zip(slots) {
        let kind = grammar.kind(token.sym);
        let outer_speed = outer_speeds.last().copied().unwrap_or(1.0);
        match kind {
            Kind::Open => {
                if outer_speeds.is_empty()
                    && slot.end > slot.start
                    && let Some(measures) = &mut line.measures
                {
                    measures.push(Run { start: slot.start, end: slot.end, speed: 0.0 });
                }
                outer_speeds.push(speed);
            }
            Kind::Close => {
                passing_over = passing_over.filter(|depth| *depth < outer_speeds.len());
                speed = outer_speeds.pop().unwrap_or(1.0);
            }
            _ if passing_over.is_some() => {}
            Kind::Comma => passing_over = Some(outer_speeds.len()),
            Kind::Tempo(factor) => speed = outer_speed * factor.to_f64(),
            Kind::Period => speed = outer_speed,
            Kind::Speed(_) | Kind::Stretch(_) | Kind::Meter(_, Some(_)) => speed = 1.0,
            _ if slot.end > slot.start => {
                let states_a_length = matches!(kind, Kind::Number(..)) && !outer_speeds.is_empty();
                line.add(Run { start: slot.start, end: slot.end, speed }, states_a_length);
            }
            _ => {}
        }
    }
    line
}

impl LeadingLine {
    fn add(&mut self, run: Run, states_a_length: bool) {
        match self.runs.last_mut() {
            Some(last) if last.speed == run.speed => last.end = run.end,
            _ => self.runs.push(run),
        }
        if !states_a_length {
            self.measures = None;
        } else if let Some(measure) = self.measures.as_mut().and_then(|measures| measures.last_mut()) {
            measure.speed += run.length() / (measure.end - measure.start).to_f64();
        }
    }
}

/// `None` if the groups do not look like measures.
fn of_measures(measures: &[Run], runs: &[Run]) -> Option<Vec<Passage>> {
    let long_ones = measures.iter().filter(|measure| measure.length() > SHORTEST_USUAL_MEASURE - ROUNDING).count();
    let has_tempo = measures.iter().any(|measure| (measure.speed - 1.0).abs() > ROUNDING);
    if 2 * long_ones <= measures.len() || measures.len() < FEWEST_MEASURES && !has_tempo {
        return None;
    }
    let mut passages = Vec::new();
    for measure in measures {
        let meter = Meter::nearest(measure.length())?;
        let mean_speed = meter.bar().to_f64() / (measure.end - measure.start).to_f64();
        // Under one tempo for all its runs, the notes of a measure that slows down would leave their beats.
        let first = runs.partition_point(|run| run.end <= measure.start);
        for run in runs[first..].iter().take_while(|run| run.start < measure.end) {
            let fills_measure = run.start <= measure.start && run.end >= measure.end;
            let speed = if fills_measure { mean_speed } else { mean_speed * run.speed / measure.speed };
            passages.push(Passage { start: run.start.max(measure.start), speed, meter });
        }
    }
    Some(passages)
}

fn of_runs(runs: &[Run], meter: Meter) -> Vec<Passage> {
    let bar = meter.bar().to_f64();
    let is_on_a_line = |beats: f64| (beats / bar - (beats / bar).round()).abs() < ROUNDING;
    let is_mark = |run: &Run| run.speed != 1.0 && TEMPO_MARKS.contains(&run.speed);
    let mut passages = vec![Passage { start: Beats::ZERO, speed: 1.0, meter }];
    let mut add = |start, speed| {
        passages.pop_if(|last| last.start >= start);
        passages.push(Passage { start, speed, meter });
    };
    // In beats of notation.
    let mut position = 0.0;
    let mut rest = runs;
    while let [first, ..] = rest {
        // The marks from here on count if they lead from one bar line to another, or to the end.
        let mut count = 0;
        let mut length = 0.0;
        while rest.get(count).is_some_and(is_mark) && (count == 0 || !is_on_a_line(length)) {
            length += rest[count].length();
            count += 1;
        }
        let reaches_the_end = count == rest.len() && (length >= bar || count == runs.len());
        let (taken, later) = rest.split_at(count.max(1));
        if count > 0 && is_on_a_line(position) && (is_on_a_line(length) || reaches_the_end) {
            for run in taken {
                add(run.start, run.speed);
            }
            position += length;
        } else {
            add(first.start, 1.0);
            position += (taken[taken.len() - 1].end - first.start).to_f64();
        }
        rest = later;
    }
    passages
}
