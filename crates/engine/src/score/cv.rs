//! Lets each CV object move the notes that sound while it lasts, as glides that each output samples.
//!
//! Where several things move one value of a note, the object that began last decides. The glides of the others are
//! taken out for that time, so no output has to choose.

use rustc_hash::FxHashMap;

use super::evaluation::Evaluation;
use super::polyline::{self, Polyline, RATE};
use super::timeline::Timeline;
use super::{Event, Glide, Note, What};
use bpd_model::config::Limits;
use bpd_model::control::cv::{Curve, Cv};
use bpd_model::grammar::{Grammar, Role, Sound};
use bpd_model::param::{Level, Motion, Moving, Param, Value};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Bpm, Seconds};

const OPEN_FILTER: f64 = 20_000.0;

/// A note that a CV object may move.
struct Moved {
    index: usize,
    /// As it was before any object moved it.
    written: Note,
    /// Every glide that it has so far, with the number of the object that made it.
    glides: Vec<(Event, Option<usize>)>,
}

/// The events must be sorted, and are left so. Gives warnings of the objects that have no effect.
pub fn apply(
    timeline: &mut Timeline,
    grammar: &Grammar,
    tempo: Bpm,
    evaluation: &mut Evaluation,
    limits: &Limits,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let objects = objects(timeline, grammar);
    if objects.is_empty() {
        return Ok(Vec::new());
    }
    let mut notes = take_notes(timeline);
    // The notes that may still sound, and the first that has not been looked at.
    let mut sounding = Vec::new();
    let mut next = 0;
    let mut work = 0_usize;
    let mut reaches_a_note = vec![false; objects.len()];
    for (number, &(object, cv)) in objects.iter().enumerate() {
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

        while notes.get(next).is_some_and(|note| timeline.events[note.index].start < object.end) {
            sounding.push(next);
            next += 1;
        }
        sounding.retain(|note| timeline.events[notes[*note].index].end > object.start);
        let mover = Mover { number, object, cv, line };
        for note in &sounding {
            reaches_a_note[number] |= mover.move_note(&mut notes[*note], timeline, grammar);
            afford(1 + notes[*note].glides.iter().rev().take_while(|(_, by)| *by == Some(number)).count())?;
        }
    }
    let mut glides: Vec<_> = notes.into_iter().flat_map(|note| note.glides).collect();
    // An object that ends gives its value back before the next one takes it.
    glides.sort_by_key(|(_, object)| *object);
    timeline.events.extend(glides.into_iter().map(|(glide, _)| glide));
    timeline.sort();
    Ok(warnings(&objects, &reaches_a_note, grammar))
}

/// The notes, with their glides, which are taken out of the timeline.
fn take_notes(timeline: &mut Timeline) -> Vec<Moved> {
    let mut glides: FxHashMap<u32, Vec<(Event, Option<usize>)>> = FxHashMap::default();
    timeline.events.retain(|event| {
        let What::Glide(Glide { note: Some((serial, _)), .. }) = event.what else { return true };
        glides.entry(serial).or_default().push((*event, None));
        false
    });
    let mut notes = Vec::new();
    for (index, event) in timeline.events.iter().enumerate() {
        if let What::Note(written) = event.what {
            notes.push(Moved { index, written, glides: glides.remove(&written.serial).unwrap_or_default() });
        }
    }
    timeline.events.extend(glides.into_values().flatten().map(|(glide, _)| glide));
    notes
}

fn warnings(objects: &[(Event, &Cv)], reaches_a_note: &[bool], grammar: &Grammar) -> Vec<Diagnostic> {
    let warning = |object: &Event, message| Diagnostic::warning(grammar.origin(object.origin).span, message);
    let mut warnings = Vec::new();
    if grammar.voices.len() > 1 && !reaches_a_note.contains(&true) {
        let hint = "it moves only the notes of its own lane or voice; a signal can be shared by several";
        warnings.push(warning(&objects[0].0, "this CV object has no note to move").hint(hint));
    }
    let hides = |[(earlier, its), (later, own)]: &&[(Event, &Cv); 2]| {
        its.target == own.target && its.actors == own.actors && earlier.start == later.start && earlier.end <= later.end
    };
    if let Some([(hidden, _), _]) = objects.array_windows().find(hides) {
        let hint = "of two that move one value, the one that begins or is written later decides";
        warnings.push(warning(hidden, "this CV object has no effect").hint(hint));
    }
    warnings
}

/// What is left of a glide outside a stretch of time.
fn outside(event: Event, start: Beats, end: Beats) -> Vec<Event> {
    let What::Glide(glide) = event.what else { return vec![event] };
    if event.start >= end || event.end <= start {
        return vec![event];
    }
    let value = |date: Beats| {
        glide.from + (glide.to - glide.from) * ((date - event.start).to_f64() / event.length().to_f64()) as f32
    };
    let part = |(start, end)| Event {
        start,
        end,
        what: What::Glide(Glide { from: value(start), to: value(end), ..glide }),
        ..event
    };
    [(event.start, start), (end, event.end)].into_iter().filter(|(start, end)| start < end).map(part).collect()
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
    number: usize,
    object: Event,
    cv: &'a Cv,
    line: Polyline,
}

impl Mover<'_> {
    /// Gives whether the note is one that it moves.
    fn move_note(&self, moved: &mut Moved, timeline: &mut Timeline, grammar: &Grammar) -> bool {
        let event = timeline.events[moved.index];
        let What::Note(note) = event.what else { return false };
        let plays = grammar.kind(note.sym).sound().is_some_and(|sound| matches!(sound.role, Role::Plays));
        if event.start >= self.object.end || !plays || !self.cv.actors.contains(&note.player.actor()) {
            return false;
        }
        timeline.events[moved.index].what = What::Note(self.at_onset(event.start, note, &moved.written, timeline));
        if let Motion::WhileSounding(moving) = self.cv.target.row().motion {
            self.write_glides(&event, moved, moving, timeline);
        }
        true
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
    fn at_onset(&self, start: Beats, mut note: Note, written: &Note, timeline: &mut Timeline) -> Note {
        let target = &self.cv.target;
        let starts_within = start >= self.object.start;
        let value = self.for_note(self.line.at(start), written);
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

    fn write_glides(&self, event: &Event, moved: &mut Moved, moving: Moving, timeline: &Timeline) {
        let Moved { written, glides, .. } = moved;
        let style = timeline.style(written);
        // What the note goes back to when the object ends. With no filter of its own it keeps the last one, and does
        // not snap open.
        let own = match moving {
            Moving::Level(level) => Some(written.levels[level].into()),
            Moving::Controller | Moving::Dial(_) => style.values.get(&self.cv.target).and_then(Value::number),
            Moving::Cutoff => style.timbre.cutoff.map(|cutoff| cutoff.0).filter(|hz| *hz < OPEN_FILTER),
        };
        let glide = |start, end, from: f64, to: f64| {
            let glide = polyline::glide(written, style, &self.cv.target, moving, from, to);
            (Event { start, end, origin: self.object.origin, what: What::Glide(glide) }, Some(self.number))
        };
        let controller = polyline::glide(written, style, &self.cv.target, moving, 0.0, 0.0).controller;
        let is_rival = |other: &Event| match other.what {
            What::Glide(other) => {
                other.moving == moving && (moving != Moving::Controller || other.controller == controller)
            }
            _ => false,
        };
        let Event { start, end, .. } = self.object;
        let rivals: Vec<_> = glides.extract_if(.., |(other, _)| other.end > start && is_rival(other)).collect();
        let is_taken_up = rivals.iter().any(|(other, _)| other.start <= end && end < other.end);
        for (rival, by) in rivals {
            glides.extend(outside(rival, start, end).into_iter().map(|part| (part, by)));
        }
        for &[(start, from), (end, to)] in self.line.between(event.start.max(start), event.end.min(end)).array_windows()
        {
            glides.push(glide(start, end, self.for_note(from, written), self.for_note(to, written)));
        }
        if let Some(own) = own.filter(|_| event.end > end && !is_taken_up) {
            glides.push(glide(end, end, own, own));
        }
    }
}
