//! The cues of a performance that has no clock: a render of several voices, or a log.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Act, Action, Cue, Ensemble, Placed, Routes, Section, TempoMap};
use crate::arrange::Playable;
use crate::score::{Event, Glide, What};
use bpd_model::grammar::OriginId;
use bpd_model::units::{Beats, Seconds};

/// A cue that is due at the very time of a cut has been heard.
const ROUNDING: Seconds = Seconds(1e-9);

pub struct Recorded {
    pub cue: Cue,
    pub routes: Routes,
    /// A file has one line of beats, where the transport may have jumped. This leads from the second to the first.
    shift: Beats,
}

#[derive(Default)]
pub struct Recording {
    /// Their times count from the first beat.
    pub cues: Vec<Recorded>,
    pub(super) sections: Vec<Section>,
}

pub struct Recorder {
    pub ensemble: Ensemble,
    recording: Recording,
    shift: Beats,
    /// The time of the first beat.
    zero: Option<Seconds>,
}

impl Recorder {
    pub fn new(has_pulse: bool) -> Self {
        Self {
            ensemble: Ensemble::new(None, has_pulse),
            recording: Recording::default(),
            shift: Beats::ZERO,
            zero: None,
        }
    }

    pub fn cue_count(&self) -> usize {
        self.recording.cues.len()
    }

    fn record(&mut self, play: impl FnOnce(&mut Ensemble, &mut super::Sink)) {
        let (cues, shift) = (&mut self.recording.cues, self.shift);
        play(&mut self.ensemble, &mut |cue, routes| cues.push(Recorded { cue: cue.clone(), routes, shift }));
    }

    pub fn advance(&mut self, until: Beats) {
        self.record(|ensemble, sink| ensemble.advance(until, sink));
    }

    pub fn act(&mut self, act: &Act) {
        let (at, was_running) = (self.ensemble.horizon, self.ensemble.is_running);
        match *act {
            Act::Play(_) if was_running => return,
            Act::Cut(_) if self.zero.is_none() => return,
            Act::Play(time) => {
                let latest = self.recording.cues.last().map_or(Seconds(0.0), |last| last.cue.at);
                let time = (time - *self.zero.get_or_insert(time)).max(latest);
                self.shift = self.recording.sections.last().map_or(Beats::ZERO, |last| last.map.beat_at(time)) - at;
                self.record(|ensemble, sink| ensemble.act(&Act::Play(time), sink));
            }
            Act::Cut(time) => self.cut(time - self.zero.unwrap_or(time)),
            _ => self.record(|ensemble, sink| ensemble.act(act, sink)),
        }
        self.shift = self.shift + at - self.ensemble.horizon;
        let (map, bar) = (self.ensemble.map(), self.ensemble.bars().length);
        let is_new = |last: &Section| !was_running || (last.map.tempo, last.bar) != (map.tempo, bar);
        if self.ensemble.is_running && self.recording.sections.last().is_none_or(is_new) {
            let beat = self.ensemble.horizon;
            let map = TempoMap { beat: beat + self.shift, time: map.time_of(beat), tempo: map.tempo };
            self.recording.sections.pop_if(|last| last.map.beat >= map.beat);
            self.recording.sections.push(Section { map, bar, end: map.beat });
        }
    }

    fn cut(&mut self, time: Seconds) {
        let Recording { cues, sections } = &mut self.recording;
        let time = time.max(Seconds(0.0)).min(self.ensemble.map().time_of(self.ensemble.horizon));
        while cues.pop_if(|last| last.cue.at > time + ROUNDING).is_some() {}
        sections.truncate(sections.partition_point(|section| section.map.time <= time).max(1));
        let beat = sections.last().map_or(Beats::ZERO, |last| last.map.beat_at(time));
        cues.push(Recorded {
            cue: Cue { at: time, beat, action: Action::Silence },
            routes: Routes::ALL,
            shift: Beats::ZERO,
        });
        self.ensemble.act(&Act::Cut(time), &mut |_, _| {});
    }

    /// Notes that have begun are played to their ends.
    pub fn finish(mut self) -> Recording {
        let last = self.recording.cues.last().map_or(Beats::ZERO, |last| last.cue.beat + last.shift);
        let mut end = if self.ensemble.is_running { self.ensemble.horizon + self.shift } else { last };
        self.record(|ensemble, sink| ensemble.sequencer.settle(Beats::NEVER, sink));
        for section in self.recording.sections.iter_mut().rev() {
            (section.end, end) = (end.max(section.map.beat), section.map.beat);
        }
        self.recording
    }
}

impl Recording {
    /// On one line of beats.
    pub(super) fn for_files(&self) -> impl Iterator<Item = Cue> {
        self.cues.iter().map(|Recorded { cue, shift, .. }| {
            let mut cue = Cue { beat: cue.beat + *shift, ..cue.clone() };
            if let Action::Move(moved) = &mut cue.action {
                moved.until = moved.until + *shift;
            }
            cue
        })
    }

    pub(super) fn events(&self) -> Vec<Placed<'_>> {
        let (mut events, mut sounding, mut is_chasing) = (Vec::<Placed>::new(), FxHashMap::default(), false);
        let mut latest: Option<&Arc<Playable>> = None;
        for Recorded { cue, shift, .. } in &self.cues {
            let start = cue.beat + *shift;
            let section = self.sections.partition_point(|section| section.map.beat <= start).max(1) - 1;
            let end_note = |placed: &mut Placed| (placed.event.end, placed.length) = (start, cue.at - placed.start);
            let (what, end, note) = match &cue.action {
                Action::Attack(attack) => {
                    latest = Some(&attack.score);
                    sounding.insert(attack.id, events.len());
                    (What::Note(attack.note), start, Some(attack.id))
                }
                Action::Message(message) if !is_chasing => (What::Message(*message), start, None),
                &Action::Move(super::Move {
                    note,
                    channel,
                    moving,
                    controller,
                    value,
                    bound_for: Some(to),
                    until,
                    ..
                }) => {
                    let glide =
                        Glide { note: None, channel, moving, controller, from: value, to, rate: 0.0, is_cv: false };
                    (What::Glide(glide), until + *shift, note)
                }
                other => {
                    match other {
                        Action::Release(id) => sounding.remove(id).into_iter().for_each(|at| end_note(&mut events[at])),
                        Action::Silence => sounding.drain().for_each(|(_, at)| end_note(&mut events[at])),
                        Action::BeginChase | Action::EndChase => is_chasing = matches!(other, Action::BeginChase),
                        Action::Entry(part) => latest = Some(&part.score),
                        _ => {}
                    }
                    continue;
                }
            };
            let (Some(score), Some(Section { map, .. })) = (latest, self.sections.get(section)) else { continue };
            let event = Event { start, end, origin: OriginId::default(), what };
            events.push(Placed { score, event, note, section, start: cue.at, length: map.tempo.time_of(end - start) });
        }
        events
    }
}
