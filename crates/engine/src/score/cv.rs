//! Lets each CV object move the notes that sound while it lasts, as glides that each output samples.

use super::evaluation::Evaluation;
use super::polyline::{self, Polyline, RATE};
use super::timeline::Timeline;
use super::{Event, Note, What};
use bpd_model::config::Limits;
use bpd_model::control::cv::{Curve, Cv};
use bpd_model::grammar::{Grammar, Role, Sound};
use bpd_model::param::{Level, Motion, Moving, Param, Value};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Bpm, Seconds};

const OPEN_FILTER: f64 = 20_000.0;

/// The events must be sorted, and are left so.
pub fn apply(
    timeline: &mut Timeline,
    grammar: &Grammar,
    tempo: Bpm,
    evaluation: &mut Evaluation,
    limits: &Limits,
) -> Result<(), Diagnostic> {
    let written = timeline.events.len();
    // The notes that may still sound, and the first event that has not been looked at.
    let mut sounding = Vec::new();
    let mut next = 0;
    let mut work = 0_usize;
    for (object, cv) in objects(timeline, grammar) {
        let span = grammar.origin(object.origin).span;
        let mut afford = |more: usize| {
            work = work.saturating_add(more);
            if work > limits.symbols {
                let error = Diagnostic::error(span, "the CV objects of this item pass the limit `symbols`");
                return Err(error.hint(Limits::how_to_raise("symbols")));
            }
            Ok(())
        };
        let duration = tempo.time_of(object.length());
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

        while next < written && timeline.events[next].start < object.end {
            sounding.push(next);
            next += 1;
        }
        sounding.retain(|index| timeline.events[*index].note().is_some_and(|(event, _)| event.end > object.start));
        let before = timeline.events.len();
        let mover = Mover { object, cv, line };
        for index in &sounding {
            mover.move_note(*index, timeline, grammar);
        }
        afford(sounding.len() + timeline.events.len() - before)?;
    }
    if timeline.events.len() > written {
        timeline.sort();
    }
    Ok(())
}

/// The CV objects that take time, each with its event.
fn objects<'g>(timeline: &Timeline, grammar: &'g Grammar) -> Vec<(Event, &'g Cv)> {
    let mut objects = Vec::new();
    for (event, note) in timeline.events.iter().filter_map(Event::note) {
        if let Some(Sound { role: Role::Cv(cv), .. }) = grammar.kind(note.sym).sound()
            && event.end > event.start
        {
            objects.push((*event, &**cv));
        }
    }
    objects
}

/// One CV object at its place in time.
struct Mover<'a> {
    object: Event,
    cv: &'a Cv,
    line: Polyline,
}

impl Mover<'_> {
    fn move_note(&self, index: usize, timeline: &mut Timeline, grammar: &Grammar) {
        let event = timeline.events[index];
        let What::Note(written) = event.what else { return };
        let plays = grammar.kind(written.sym).sound().is_some_and(|sound| matches!(sound.role, Role::Plays));
        if event.start >= self.object.end || !plays || !self.cv.actors.contains(&written.player.actor()) {
            return;
        }
        timeline.events[index].what = What::Note(self.at_onset(event.start, written, timeline));
        if let Motion::WhileSounding(moving) = self.cv.target.row().motion {
            self.write_glides(&event, &written, moving, timeline);
        }
    }

    /// A value of the line as a note or a glide holds it.
    fn for_note(&self, value: f64, written: &Note) -> f64 {
        match self.cv.target.row().motion {
            _ if self.cv.target == Param::Gain => (f64::from(written.levels[Level::Volume]) * value).min(127.0),
            Motion::WhileSounding(Moving::Level(level)) => level.in_midi(value),
            _ => value,
        }
    }

    /// The note as it starts. One that starts while the object lasts takes the line's value.
    fn at_onset(&self, start: Beats, mut note: Note, timeline: &mut Timeline) -> Note {
        let target = &self.cv.target;
        let starts_within = start >= self.object.start;
        let value = self.for_note(self.line.at(start), &note);
        if let Motion::WhileSounding(Moving::Level(level)) = target.row().motion {
            timeline.sets_level[level] = true;
            if starts_within {
                note.levels[level] = value as f32;
            }
        } else if starts_within && *target == Param::Velocity {
            note.velocity = value.round() as f32;
        } else if starts_within {
            note.style = timeline.add_style(timeline.style(&note).with(target, value));
        } else if *target == Param::Cutoff && timeline.style(&note).timbre.cutoff.is_none() {
            // A synthesiser's voice can only move a filter that it was made with.
            note.style = timeline.add_style(timeline.style(&note).with(target, OPEN_FILTER));
        }
        note
    }

    fn write_glides(&self, event: &Event, written: &Note, moving: Moving, timeline: &mut Timeline) {
        let style = timeline.style(written);
        // What the note goes back to when the object ends. With no filter of its own it keeps the last one, and does
        // not snap open.
        let own = match moving {
            Moving::Level(level) => Some(written.levels[level].into()),
            Moving::Controller => style.values.get(&self.cv.target).and_then(Value::number),
            Moving::Cutoff => style.timbre.cutoff.map(|cutoff| cutoff.0).filter(|hz| *hz < OPEN_FILTER),
        };
        let mut glide = |start, end, from: f64, to: f64| {
            let glide = polyline::glide(written, timeline.style(written), &self.cv.target, moving, from, to);
            timeline.events.push(Event { start, end, origin: self.object.origin, what: What::Glide(glide) });
        };
        let corners = self.line.between(event.start.max(self.object.start), event.end.min(self.object.end));
        for &[(start, from), (end, to)] in corners.array_windows() {
            glide(start, end, self.for_note(from, written), self.for_note(to, written));
        }
        if let Some(own) = own
            && event.end > self.object.end
        {
            glide(self.object.end, self.object.end, own, own);
        }
    }
}
