//! Puts the messages of each sound-object in the place of its terminal. Times are in milliseconds.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lines::Element;
use super::pitch::{Pitches, Place};
use super::placement::{self, Placed};
use super::state::State;
use super::stretching::Stretched;
use super::timeline::Timeline;
use super::{Event, Glide, Note, What};
use bpd_model::config::Limits;
use bpd_model::control::{Message, Ramped};
use bpd_model::grammar::{Grammar, Settings};
use bpd_model::param::{Level, Moving};
use bpd_model::prototype::{Channel, Constraints, Content, Prototype, Stored};
use bpd_model::source::Diagnostic;
use bpd_model::tuning::WrittenPitch;
use bpd_model::units::{Beats, Bpm};

/// A terminal that has a prototype.
pub struct Instance {
    pub prototype: Arc<Prototype>,
    pub state: Rc<State>,
    /// What its length is multiplied by, once it is placed.
    pub articulation: f64,
}

/// The breaks of the tempo: for each date, the delay of all that is not earlier.
#[derive(Default)]
struct Breaks(Vec<(Beats, f64)>);

impl Breaks {
    fn add(&mut self, new: Vec<(Beats, f64)>) {
        let own =
            self.0.iter().scan(0.0, |before, (date, total)| Some((*date, total - std::mem::replace(before, *total))));
        let mut all: Vec<(Beats, f64)> = own.chain(new).collect();
        all.sort_by_key(|(date, _)| *date);
        self.0 = all
            .into_iter()
            .scan(0.0, |total, (date, delay)| Some((date, std::mem::replace(total, *total + delay) + delay)))
            .collect();
    }

    fn delay(&self, date: Beats) -> f64 {
        self.0[..self.0.partition_point(|(other, _)| *other <= date)].last().map_or(0.0, |(_, delay)| *delay)
    }
}

pub struct Placer<'a> {
    pub grammar: &'a Grammar,
    /// The sound-objects, by the index of their events.
    pub instances: &'a FxHashMap<usize, Instance>,
    pub event_of_token: &'a FxHashMap<usize, usize>,
    /// The events that only close a tie.
    pub closings: &'a FxHashMap<usize, usize>,
    /// The tempo that is heard, which may not be the written one.
    pub tempo: Bpm,
}

impl Placer<'_> {
    fn millis(&self, beats: Beats) -> f64 {
        self.tempo.time_of(beats).0 * 1000.0
    }

    fn beats(&self, millis: f64) -> Beats {
        Beats::from_f64((millis * self.tempo.get() / 60_000.0).clamp(-Beats::LONGEST.to_f64(), Beats::LONGEST.to_f64()))
    }

    fn stretched(&self, index: usize, event: &Event) -> Option<Stretched<'_>> {
        Some(Stretched::new(
            &self.instances.get(&index)?.prototype,
            (event.end > event.start).then(|| self.millis(event.end - event.start)),
        ))
    }

    /// For each event on a line, how far it is moved and how much is cut from each end.
    fn solve(&self, lines: &[Vec<Element>], events: &[Event]) -> (FxHashMap<usize, Placed>, Breaks) {
        let mut placed = FxHashMap::default();
        let mut breaks = Breaks::default();
        for line in lines {
            let members = line.iter().map(|element| (element, self.event_of_token.get(&element.token).copied()));
            let members: Vec<_> =
                members.filter(|(_, event)| event.is_none_or(|event| !self.closings.contains_key(&event))).collect();
            let place = |(element, event): &(&Element, Option<usize>)| {
                let date = element.span.start;
                let duration = self.millis(event.map_or(element.span.end, |index| events[index].end) - date);
                let plain = Placed {
                    date,
                    start: self.millis(date) + breaks.delay(date),
                    duration,
                    constraints: Constraints::NONE,
                    shift: 0.0,
                    truncated: [0.0; 2],
                };
                let Some((index, object)) =
                    event.and_then(|index| Some((index, self.stretched(index, &events[index])?)))
                else {
                    return plain;
                };
                Placed {
                    start: plain.start - object.pivot(),
                    duration: object.duration,
                    constraints: self.instances[&index].prototype.constraints,
                    ..plain
                }
            };
            let mut line: Vec<Placed> = members.iter().map(place).collect();
            breaks.add(placement::solve(&mut line));
            placed.extend(members.iter().zip(line).filter_map(|((_, event), placed)| Some(((*event)?, placed))));
        }
        (placed, breaks)
    }

    /// Moves the events in place, and gives the objects' own. Their terminals are left for the caller to take out.
    pub fn place(
        &self,
        lines: &[Vec<Element>],
        timeline: &mut Timeline,
        limits: &Limits,
    ) -> Result<Vec<Event>, Diagnostic> {
        let (placed, breaks) =
            self.solve(if self.grammar.settings.ignores_constraints { &[] } else { lines }, &timeline.events);
        let mut inner = Vec::new();
        for index in (0..timeline.events.len()).filter(|index| !self.closings.contains_key(index)) {
            let event = timeline.events[index];
            let (shift, [cut_start, cut_end]) =
                placed.get(&index).map_or((0.0, [0.0; 2]), |placed| (placed.shift, placed.truncated));
            let delay = breaks.delay(event.start) + shift;
            let moved = &mut timeline.events[index];
            moved.start = event.start + self.beats(delay + cut_start);
            if event.end != Beats::NEVER {
                moved.end =
                    (event.end + self.beats(breaks.delay(event.end - Beats::LEAST) + shift - cut_end)).max(moved.start);
            }
            let (Some(object), What::Note(note)) = (self.stretched(index, &event), event.what) else { continue };
            if inner.len() + object.size() > limits.symbols {
                let message =
                    format!("the sound-objects hold over {} messages, which is the limit `symbols`", limits.symbols);
                return Err(Diagnostic::error(self.grammar.origin(event.origin).span, message)
                    .hint(Limits::how_to_raise("symbols")));
            }
            let instance = &self.instances[&index];
            let first = if cut_start > 0.0 { cut_start } else { f64::MIN };
            let last = if cut_end > 0.0 { object.duration - cut_end } else { f64::MAX };
            let date_of = |time: f64| {
                event.start
                    + self.beats(delay - object.pivot() + time.clamp(first.min(last), last) * instance.articulation)
            };
            if let Some((number, channel)) = instance.prototype.announces_ratio
                && object.ratio > 0.0
            {
                let value = (32.0 * object.ratio.log10() + 64.0).clamp(0.0, 127.0) as u8;
                inner.push(Event {
                    start: date_of(0.0),
                    end: Beats::NEVER,
                    what: What::Message(Message::Controller { channel, number, value }),
                    ..event
                });
            }
            timeline.objects.push(((timeline.events.len() + inner.len()) as u32, note.serial));
            for stored in object.messages().filter(|stored| {
                stored.date < last && !matches!(stored.content, Content::Note { end, .. } if end <= first)
            }) {
                let serial = (timeline.events.len() + inner.len()) as u32;
                let Some(what) = instance.heard(&stored, Note { serial, ..note }, event.start, &self.grammar.settings)
                else {
                    continue;
                };
                let end = match (stored.content, what) {
                    (Content::Note { end, .. }, _) => date_of(end),
                    (_, What::Message(_)) => Beats::NEVER,
                    _ => date_of(stored.date),
                };
                inner.push(Event { start: date_of(stored.date), end, what, ..event });
            }
        }
        timeline.length = timeline.length + self.beats(breaks.delay(timeline.length));
        Ok(inner)
    }
}

impl Instance {
    /// A stored message under the controls that the object accepts.
    fn heard(&self, stored: &Stored, mut note: Note, date: Beats, settings: &Settings) -> Option<What> {
        let accepts = self.prototype.accepts;
        let channel = match self.prototype.channel {
            Channel::Current => note.channel.clamp(1, 16) as u8,
            Channel::AsStored => stored.channel,
            Channel::Fixed(channel) => channel,
        };
        let level = |level, value: f32| {
            What::Glide(Glide {
                is_cv: false,
                note: None,
                channel: channel.into(),
                moving: Moving::Level(level),
                controller: 0,
                from: value,
                to: value,
                rate: 0.0,
            })
        };
        Some(match stored.content {
            Content::Controller { number, value } => What::Message(Message::Controller { channel, number, value }),
            Content::Program(program) => What::Message(Message::Program { channel, program }),
            Content::Pressure(value) => level(Level::Pressure, value.into()),
            Content::Bend(value) => level(Level::Bend, value.into()),
            Content::Note { key, velocity, .. } => {
                let mut state = State::clone(&self.state);
                state.courses.retain(|(ramped, _)| {
                    if *ramped == Ramped::Transpose { accepts.transposition } else { accepts.key_changes }
                });
                if !accepts.key_changes {
                    state.expansion = None;
                }
                let written = WrittenPitch::Key(key.into());
                let mut pitches = Pitches::new(settings.concert_a);
                let transposition = state.whole_transposition(date);
                let place = Place { periods: 0, state: &state, date, transposition, channel: channel.into() };
                note.pitch = Some(pitches.pitch(&written, place)?);
                note.velocity = if accepts.velocity {
                    (f32::from(velocity) * note.velocity / 127.0).floor()
                } else {
                    velocity.into()
                };
                for (level, is_accepted, usual) in
                    [(Level::Volume, accepts.volume, settings.volume), (Level::Pan, accepts.pan, settings.pan)]
                {
                    note.levels[level] = if is_accepted { note.levels[level] } else { usual as f32 };
                }
                What::Note(Note {
                    channel: channel.into(),
                    strikes_again: self.prototype.strikes_again.unwrap_or(note.strikes_again),
                    ..note
                })
            }
        })
    }
}
