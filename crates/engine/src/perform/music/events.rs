//! Joins cues up into events that have a length, for the formats that list notes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Music, Section, StepKind};
use crate::arrange::Playable;
use crate::perform::{Act, Action, Cue, Move, NoteId};
use crate::score::{Event, Glide, Note, Score, What};
use bpd_model::grammar::OriginId;
use bpd_model::param::{Dials, Moving, Param, Value};
use bpd_model::units::{Beats, Seconds};

/// An event as it was played. Its beats and its time count from the start of the music.
#[derive(Clone)]
pub struct Placed<'a> {
    pub score: &'a Score,
    pub event: Event,
    /// The note that it is, or that it moves.
    pub id: Option<NoteId>,
    /// The index of the section in which it starts.
    pub section: usize,
    pub start: Seconds,
    pub length: Seconds,
    /// What knobs gave its note, if any did.
    turned: Option<Box<Dials>>,
}

impl Placed<'_> {
    /// The values in force at its note.
    pub fn params(&self, note: &Note) -> Vec<(Param, Value)> {
        self.score.params_under(note, &self.turned.as_deref().copied().unwrap_or_default())
    }

    /// Code is no note, though it is cued like one.
    pub fn note(&self) -> Option<(&Self, &Note)> {
        match &self.event.what {
            What::Note(note) if !self.score.is_code(note) => Some((self, note)),
            _ => None,
        }
    }
}

struct Collector<'a> {
    sections: &'a [Section],
    /// The music's scores by their addresses. A cue lends its score only for a moment, and these outlive the events.
    scores: FxHashMap<*const Playable, &'a Score>,
    events: Vec<Placed<'a>>,
    /// For each note that has not ended, the index of its event.
    sounding: FxHashMap<NoteId, usize>,
    /// That of the last attack or entry. Glides and messages are taken to belong to it.
    present_score: Option<&'a Score>,
    /// The messages of a chase only say again what is in force.
    is_chasing: bool,
}

pub fn collect(music: &Music) -> Vec<Placed<'_>> {
    let mut scores = FxHashMap::default();
    for step in &music.steps {
        if let StepKind::Act(Act::Item(part, _)) = &step.kind {
            let score: &Score = &part.score;
            scores.insert(Arc::as_ptr(&part.score), score);
        }
    }
    let mut collector = Collector {
        sections: &music.sections,
        scores,
        events: Vec::new(),
        sounding: FxHashMap::default(),
        present_score: None,
        is_chasing: false,
    };
    music.play(|cue| collector.hear(cue));
    collector.events
}

impl Collector<'_> {
    fn hear(&mut self, cue: &Cue) {
        match &cue.action {
            Action::Entry(part) => self.turn_to(&part.score),
            Action::Attack(attack) => {
                self.turn_to(&attack.score);
                self.sounding.insert(attack.id, self.events.len());
                self.add(cue, What::Note(attack.note), attack.origin, cue.beat, Some(attack.id));
                if let Some(placed) = self.events.last_mut().filter(|_| !attack.turned.is_empty()) {
                    placed.turned = Some(attack.turned.into());
                }
            }
            Action::Release(id) => {
                if let Some(index) = self.sounding.remove(id) {
                    self.end_note(index, cue);
                }
            }
            Action::Silence => {
                for index in std::mem::take(&mut self.sounding).into_values() {
                    self.end_note(index, cue);
                }
            }
            Action::Message(message) if !self.is_chasing => {
                self.add(cue, What::Message(*message), OriginId::default(), cue.beat, None);
            }
            // The note has such a value among its own already, and only a synthesiser follows it further.
            Action::Move(Move { moving: Moving::Dial(_), .. }) => {}
            // The first value of a glide stands for all of it.
            &Action::Move(Move { note, channel, moving, controller, value, bound_for: Some(to), until, .. }) => {
                let glide = Glide { note: None, channel, moving, controller, from: value, to, rate: 0.0, is_cv: false };
                self.add(cue, What::Glide(glide), OriginId::default(), until, note);
            }
            Action::BeginChase => self.is_chasing = true,
            Action::EndChase => self.is_chasing = false,
            Action::Message(_) | Action::Move(_) | Action::Fade(..) | Action::Choke(_) | Action::Remix(..) => {}
            Action::Panic | Action::Pulse(_) | Action::AnnounceZone(_) | Action::Clock(_) => {}
            Action::Knob(_) | Action::Sweep(_) | Action::Onset(_) => {}
        }
    }

    fn turn_to(&mut self, score: &Arc<Playable>) {
        self.present_score = self.scores.get(&Arc::as_ptr(score)).copied();
    }

    fn add(&mut self, cue: &Cue, what: What, origin: OriginId, end: Beats, id: Option<NoteId>) {
        let Some(score) = self.present_score else { return };
        let section = self.sections.partition_point(|section| section.map.beat <= cue.beat).saturating_sub(1);
        let length = self.sections[section].map.tempo.time_of(end - cue.beat);
        let event = Event { start: cue.beat, end, origin, what };
        self.events.push(Placed { score, event, id, section, start: cue.at, length, turned: None });
    }

    fn end_note(&mut self, index: usize, cue: &Cue) {
        let placed = &mut self.events[index];
        let section = &self.sections[placed.section];
        placed.event.end = cue.beat;
        // Within one tempo, equal notes get equal lengths. A difference of two times has a rounding error.
        placed.length = if cue.beat <= section.end {
            section.map.tempo.time_of(cue.beat - placed.event.start)
        } else {
            cue.at - placed.start
        };
    }
}
