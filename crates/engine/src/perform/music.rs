//! Music that is known from start to end, as files need it: by events, or by cues.

use std::sync::Arc;

use super::{Act, Cue, Ensemble, NoteId, Part, Recording, TempoMap};
use crate::arrange::Playable;
use crate::score::{Event, Note, Score, What};
use bpd_model::grammar::Role;
use bpd_model::units::{Beats, Bpm, Seconds};

pub enum Music {
    /// They follow one another, each at its own tempo. No cue is kept, so a million notes cost little.
    InTurn(Vec<Arc<Playable>>),
    Recorded(Recording),
}

/// A stretch with one tempo and one bar.
#[derive(Clone, Copy, Debug)]
pub struct Section {
    /// From its start.
    pub map: TempoMap,
    pub bar: Beats,
    pub end: Beats,
}

/// An event whose beats count from the start of the music.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub score: &'a Score,
    pub event: Event,
    /// The note that it is, or that it moves.
    pub note: Option<NoteId>,
    pub section: usize,
    pub start: Seconds,
    pub length: Seconds,
}

impl Music {
    /// Never none.
    pub fn sections(&self) -> Vec<Section> {
        let mut last = Section { map: TempoMap::from_zero(Bpm::DEFAULT), bar: Beats::whole(4), end: Beats::ZERO };
        let sections = match self {
            Self::Recorded(recording) => recording.sections.clone(),
            Self::InTurn(scores) => Vec::from_iter(scores.iter().map(|score| {
                let map = TempoMap { beat: last.end, time: last.map.time_of(last.end), tempo: score.tempo };
                last = Section { map, bar: score.bar, end: last.end + score.length };
                last
            })),
        };
        if sections.is_empty() { vec![last] } else { sections }
    }

    /// Final rests included.
    pub fn end(&self) -> (Beats, Seconds) {
        self.sections().last().map(|last| (last.end, last.map.time_of(last.end))).unwrap_or_default()
    }

    /// In the order of time.
    pub fn events(&self) -> Box<dyn Iterator<Item = Placed<'_>> + '_> {
        let scores = match self {
            Self::Recorded(recording) => return Box::new(recording.events().into_iter()),
            Self::InTurn(scores) => scores,
        };
        Box::new(scores.iter().zip(self.sections()).enumerate().flat_map(|(section, (score, Section { map, .. }))| {
            score.events.iter().map(move |event| {
                let serial = match event.what {
                    What::Note(note) => Some(note.serial),
                    What::Glide(glide) => glide.note.map(|(serial, _)| serial),
                    What::Message(_) => None,
                };
                let (start, length) = (map.beat + event.start, event.length());
                Placed {
                    score,
                    event: Event { start, end: start + length, ..*event },
                    note: serial.map(|serial| NoteId::new(section as u64, serial)),
                    section,
                    start: map.time_of(start),
                    length: map.tempo.time_of(length),
                }
            })
        }))
    }

    /// Code is no note, though it is cued like one.
    pub fn notes(&self) -> impl Iterator<Item = (Placed<'_>, Note)> {
        self.events().filter_map(|placed| match placed.event.what {
            What::Note(note) if !matches!(placed.score.sound(note.sym).role, Role::Code(_)) => Some((placed, note)),
            _ => None,
        })
    }

    /// Without `needs_fades`, they may be left out.
    pub fn play(&self, needs_fades: bool, mut hear: impl FnMut(&Cue)) {
        let scores = match self {
            Self::Recorded(recording) => return recording.for_files().for_each(|cue| hear(&cue)),
            Self::InTurn(scores) => scores,
        };
        let (mut ensemble, sink) = (Ensemble::new(None, false), &mut |cue: &Cue, _| hear(cue));
        ensemble.sequencer.cues_fades = needs_fades;
        ensemble.act(&Act::Play(Seconds(0.0)), sink);
        for score in scores {
            let origin = ensemble.horizon;
            ensemble.act(&Act::Item(Part::new(0, 0, score.clone(), None), origin), sink);
            ensemble.act(&Act::Tempo(score.tempo), sink);
            ensemble.advance(origin + score.length, sink);
        }
        ensemble.act(&Act::End, sink);
        ensemble.sequencer.settle(Beats::NEVER, sink);
    }
}
