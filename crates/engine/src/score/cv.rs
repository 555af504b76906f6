//! Lets each CV object move the notes that sound while it lasts, as glides that each output samples.

use std::sync::Arc;

use super::evaluation::Evaluation;
use super::{Event, Glide, Note, Score, What};
use bpd_model::config::Limits;
use bpd_model::control::cv::{Curve, Cv};
use bpd_model::grammar::Role;
use bpd_model::param::{Level, Motion, Moving, Param, Value};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Bpm, Seconds};

/// Values a second: with the outputs' own smoothing, no step is heard.
pub const RATE: f32 = 200.0;
/// A point that a straight line passes this closely, as a share of the curve's span, is left out.
const TOLERANCE: f64 = 0.002;
const OPEN_FILTER: f64 = 20_000.0;
const BRIGHTNESS_CONTROLLER: u8 = 74;

/// The corners of a line, in the units of its target.
struct Polyline(Vec<(Beats, f64)>);

impl Polyline {
    fn through(points: &[(Beats, f64)]) -> Self {
        let (least, most) =
            points.iter().fold((f64::MAX, f64::MIN), |(least, most), (_, value)| (least.min(*value), most.max(*value)));
        let (slack, mut corners) = (TOLERANCE * (most - least), vec![points[0]]);
        // The slopes from the last corner that pass close to every point since.
        let mut slopes = (f64::MIN, f64::MAX);
        for pair in points.windows(2) {
            let slope = |corners: &[(Beats, f64)], off: f64| {
                let corner = corners[corners.len() - 1];
                (pair[1].1 + off - corner.1) / (pair[1].0 - corner.0).to_f64()
            };
            if !(slopes.0..=slopes.1).contains(&slope(&corners, 0.0)) {
                corners.push(pair[0]);
                slopes = (f64::MIN, f64::MAX);
            }
            slopes = (slopes.0.max(slope(&corners, -slack)), slopes.1.min(slope(&corners, slack)));
        }
        corners.extend(points.last());
        Self(corners)
    }

    fn at(&self, date: Beats) -> f64 {
        let next = self.0.partition_point(|(corner, _)| *corner <= date).clamp(1, self.0.len() - 1);
        let ((start, from), (end, to)) = (self.0[next - 1], self.0[next]);
        from + (to - from) * (date - start).to_f64() / (end - start).to_f64().max(f64::MIN_POSITIVE)
    }

    fn between(&self, start: Beats, end: Beats) -> Vec<(Beats, f64)> {
        let inner =
            self.0[self.0.partition_point(|(date, _)| *date <= start)..].iter().take_while(|(date, _)| *date < end);
        [(start, self.at(start))].into_iter().chain(inner.copied()).chain([(end, self.at(end))]).collect()
    }
}

/// The events must be in order, and are left so.
pub fn apply(score: &mut Score, tempo: Bpm, evaluation: &mut Evaluation, limits: &Limits) -> Result<(), Diagnostic> {
    if !score.grammar.has_kind(|kind| kind.sound().is_some_and(|sound| matches!(sound.role, Role::Cv(_)))) {
        return Ok(());
    }
    let cv_of = |(event, note): (&Event, &Note)| match &score.sound(note.sym).role {
        Role::Cv(cv) if event.end > event.start => Some((*event, cv.clone())),
        _ => None,
    };
    let (objects, written): (Vec<(Event, Arc<Cv>)>, _) =
        (score.events.iter().filter_map(Event::note).filter_map(cv_of).collect(), score.events.len());
    let (mut sounding, mut next, mut work) = (Vec::new(), 0, 0_usize);
    for (object, cv) in objects {
        let (span, duration) = (score.grammar.origin(object.origin).span, tempo.time_of(object.length()));
        let mut afford = |more: usize| {
            work = work.saturating_add(more);
            let refusal = || {
                Diagnostic::error(span, "the CV objects of this item pass the limit `symbols`")
                    .hint(Limits::how_to_raise("symbols"))
            };
            if work > limits.symbols { Err(refusal()) } else { Ok(()) }
        };
        let steps = (duration.0 * f64::from(RATE)).ceil().max(1.0) as usize;
        afford(steps)?;
        let times: Vec<Seconds> = (0..=steps).map(|step| Seconds(duration.0 * step as f64 / steps as f64)).collect();
        let values = match &cv.curve {
            Curve::Code(code) => evaluation.curve(code, span, &times, duration),
            curve => times.iter().map(|time| curve.at(*time, duration)).collect(),
        };
        let Some(values) = values else { continue };
        let point = |(step, value): (usize, &f64)| {
            (object.start + object.length().scaled(step as u32, steps as u32), cv.scaled(*value))
        };
        let line = Polyline::through(&values.iter().enumerate().map(point).collect::<Vec<_>>());
        while next < written && score.events[next].start < object.end {
            sounding.push(next);
            next += 1;
        }
        sounding.retain(|index| score.events[*index].note().is_some() && score.events[*index].end > object.start);
        let before = score.events.len();
        sounding.iter().for_each(|index| move_note(score, *index, &object, &cv, &line));
        afford(sounding.len() + score.events.len() - before)?;
    }
    if score.events.len() > written {
        super::event::sort(&mut score.events);
    }
    Ok(())
}

fn move_note(score: &mut Score, index: usize, object: &Event, cv: &Cv, line: &Polyline) {
    let event = score.events[index];
    let What::Note(mut note) = event.what else { return };
    let sound = score.sound(note.sym);
    if event.start >= object.end || !matches!(sound.role, Role::Plays) || !cv.actors.contains(&sound.actor) {
        return;
    }
    let patch = score.patch(&note);
    // With the value to go back to when the object ends. A note with no filter of its own keeps the last one, and does not snap open.
    let moving = match (cv.target.row().motion, &cv.target) {
        (Motion::WhileSounding(moving @ Moving::Level(level)), _) => {
            Some((moving, patch.level_controllers[level], Some(note.levels[level].into())))
        }
        (Motion::WhileSounding(moving), Param::Controller(number)) => {
            Some((moving, *number, patch.values.get(&cv.target).and_then(Value::number)))
        }
        (Motion::WhileSounding(moving), _) => Some((
            moving,
            BRIGHTNESS_CONTROLLER,
            patch.timbre.cutoff.map(|cutoff| cutoff.0).filter(|hz| *hz < OPEN_FILTER),
        )),
        (Motion::AtOnset | Motion::Fixed, _) => None,
    };
    let level = if let Some((Moving::Level(level), ..)) = moving { Some(level) } else { None };
    let volume = f64::from(note.levels[Level::Volume]);
    let raw = |value: f64| {
        if cv.target == Param::Gain {
            (volume * value).min(127.0)
        } else {
            level.map_or(value, |level| level.in_midi(value))
        }
    };
    let (is_struck_within, first) = (event.start >= object.start, raw(line.at(event.start)));
    match level {
        Some(level) => {
            score.sets_level[level] = true;
            if is_struck_within {
                note.levels[level] = first as f32;
            }
        }
        None if is_struck_within && cv.target == Param::Velocity => note.velocity = first.round() as f32,
        None if is_struck_within => note.patch = score.patched(&note, &cv.target, first),
        // A voice can only move a filter that it was made with.
        None if cv.target == Param::Cutoff && patch.timbre.cutoff.is_none() => {
            note.patch = score.patched(&note, &cv.target, OPEN_FILTER)
        }
        None => {}
    }
    score.events[index].what = What::Note(note);
    let Some((moving, controller, own)) = moving else { return };
    let glide = |start, end, from: f64, to: f64| {
        let (from, to, rate) = (from as f32, to as f32, if from == to { 0.0 } else { RATE });
        let glide = Glide {
            note: Some((note.serial, note.player())),
            channel: note.channel,
            moving,
            controller,
            from,
            to,
            rate,
            is_cv: true,
        };
        Event { start, end, origin: object.origin, what: What::Glide(glide) }
    };
    let corners = line.between(event.start.max(object.start), event.end.min(object.end));
    score.events.extend(corners.windows(2).map(|pair| glide(pair[0].0, pair[1].0, raw(pair[0].1), raw(pair[1].1))));
    score.events.extend(own.filter(|_| event.end > object.end).map(|own| glide(object.end, object.end, own, own)));
}
