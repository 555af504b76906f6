//! What the scheduler has done, and what has been heard of it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use rosc::OscType;

use super::Conductor;
use crate::live::audience::Topic;
use crate::live::log::Note;
use crate::live::protocol::{text, whole};
use crate::live::scheduler::Feedback;
use crate::live::setting::Change;
use crate::live::take::{Opening, Take};
use crate::live::timing::Due;
use crate::out::pairs;
use bpd_core::derive::{ImposedTempo, Request};
use bpd_core::grammar::Voice;
use bpd_core::perform::{Act, Action, Cue, Part, voice_key};
use bpd_core::units::{Beats, Seconds};

/// How many items of each voice can be gone back to.
pub const RECENT: usize = 256;
/// A log that is cut short replays up to the last of these.
const HEARTBEAT: Seconds = Seconds(0.25);

pub struct Track {
    /// The take that the scheduler plays, with the beat of its top.
    pub cued: (Arc<Take>, Beats),
    pub heard: Arc<Take>,
    /// Oldest first.
    pub recent: VecDeque<Request>,
}

#[derive(Default)]
pub struct Hearing {
    pub tracks: BTreeMap<Voice, Track>,
    is_starved: bool,
    heartbeat: (Seconds, Beats),
    lost_acts: u64,
}

impl Conductor {
    pub(super) fn hear_scheduler(&mut self) {
        while let Ok(news) = self.baton.feedback.pop() {
            match news {
                Feedback::Position(position) => self.baton.position = position,
                Feedback::Did(beat, act) => self.note_act(beat, act),
                Feedback::Swapped { first, beat, bar } => self.note_swap(&first, beat, bar),
                Feedback::Dropped(version) => self.pending.retain(|pending| pending.id != version),
                Feedback::Panicked(due) => self.drop_timed(due),
                Feedback::Repeated if !std::mem::replace(&mut self.hearing.is_starved, true) => {
                    tracing::warn!("the next item is not ready in time, so this one is played again");
                }
                Feedback::Repeated => {}
                Feedback::Waiting(trigger) => {
                    let mut waits = self.supply.issued.iter().flat_map(|take| &take.part.score.waits);
                    if let Some(wait) = waits.find(|wait| wait.trigger == trigger) {
                        tracing::info!("waiting for the trigger `{}`", wait.name);
                    }
                }
            }
        }
        self.note_position();
    }

    fn take_of(&self, part: &Arc<Part>) -> Option<Arc<Take>> {
        self.supply.issued.iter().rfind(|take| Arc::ptr_eq(&take.part, part)).cloned()
    }

    fn note_act(&mut self, beat: Beats, act: Act) {
        let take = if let Act::Item(part, _) = &act { self.take_of(part) } else { None };
        match (&act, &take) {
            (Act::Item(part, origin), Some(take)) => {
                let (voice, cued) = (&part.score.voice, (take.clone(), *origin));
                let versions = std::iter::once(&mut self.playing).chain(&mut self.pending);
                versions.for_each(|version| version.forget_before(voice, take.turn));
                let new = || Track { cued: cued.clone(), heard: take.clone(), recent: VecDeque::new() };
                let track = self.hearing.tracks.entry(voice.clone()).or_insert_with(new);
                track.cued = cued;
                track.recent.retain(|old| old.number != take.request.number);
                track.recent.drain(..track.recent.len().saturating_sub(RECENT - 1));
                track.recent.push_back(Request { outside: <_>::default(), ..take.request.clone() });
            }
            (Act::Mix(mix), _) => self.mixer.apply(*mix),
            (Act::Leave(gone), _) => self.hearing.tracks.retain(|voice, _| voice_key(voice) != *gone),
            _ => {}
        }
        self.log(|| Note::Act(beat, act, take));
    }

    fn note_swap(&mut self, first: &Take, beat: Beats, bar: i64) {
        let Some(index) = self.pending.iter().position(|pending| pending.id == first.version) else { return };
        let old = std::mem::replace(&mut self.playing, self.pending.remove(index));
        // It may have been told to stand down too late.
        self.playing.standing = old.standing;
        self.agenda.land(&self.playing.goal);
        self.hearing.is_starved = false;
        let passing = self.supply.passing_error.take();
        self.error.take_if(|error| Some(error.summary()) == passing);
        if Arc::ptr_eq(&old.goal.setting.piece, &self.playing.goal.setting.piece) {
            return;
        }
        let (path, number, length) = (&first.piece.path, first.part.number, first.part.score.length);
        let is_load = first.opening == Opening::Load && *path != old.goal.setting.piece.path;
        let (verb, whose) = (if is_load { "loaded" } else { "reloaded" }, first.request.voice.as_ref());
        let whose = whose.map(|voice| format!(" of {voice}")).unwrap_or_default();
        tracing::info!(
            "{verb} {} at beat {beat}, in bar {bar}: item {number}{whose} lasts {length} beats",
            path.display()
        );
        self.staff.audience.tell(Topic::Reloaded, || {
            let beats = |beats: Beats| OscType::Double(beats.to_f64());
            let file = text(&path.to_string_lossy());
            pairs([("file", file), ("beat", beats(beat)), ("item", whole(number)), ("length", beats(length))])
        });
    }

    fn note_position(&mut self) {
        /// A followed tempo is never quite steady.
        const SAME_TEMPO: f64 = 0.002;
        let position = self.baton.position;
        let (time, beat) = self.hearing.heartbeat;
        let reached = position.horizon - position.horizon.modulo(Beats::ONE.scaled(1, 4));
        if position.is_running && position.now - time >= HEARTBEAT && reached != beat {
            self.hearing.heartbeat = (position.now, reached);
            self.log(|| Note::Beat(reached));
        }
        if std::mem::replace(&mut self.hearing.lost_acts, position.lost_acts) != position.lost_acts {
            self.log(|| Note::Gap(position.horizon));
        }
        // What is placed in milliseconds is placed again at a new tempo.
        let Some(written) = self.playing.made().next().map(|made| made.take.part.score.tempo) else { return };
        let (wanted, known) =
            (position.imposed.map(|tempo| ImposedTempo { tempo, written }), self.agenda.latest.outside.tempo);
        let is_near = |(one, other): (ImposedTempo, ImposedTempo)| {
            one.written == other.written && (one.tempo.get() / other.tempo.get() - 1.0).abs() < SAME_TEMPO
        };
        let is_settled = self.due_of_piece().is_none() && self.waiting.rescored.replace(wanted) != Some(wanted);
        if wanted != known && !wanted.zip(known).is_some_and(is_near) && is_settled {
            self.agenda.add(Due::Quantum, Change::Tempo(wanted));
        }
    }

    pub(super) fn hear(&mut self, cue: &Cue) {
        match &cue.action {
            Action::Pulse(pulse) => self.echo_pulse(pulse, cue.beat),
            Action::Entry(part) => {
                if let Some((take, track)) = self.take_of(part).zip(self.hearing.tracks.get_mut(&part.score.voice)) {
                    track.heard = take;
                }
                self.echo_flags(&part.score);
            }
            _ => {}
        }
    }
}
