//! What plays: it starts and stops the music, goes on to each next item, and swaps one version for another.

use std::sync::Arc;

use super::orders::{Armed, Feedback, Plan};
use super::outgoing::Outgoing;
use super::placement::Placement;
use super::stage::Stage;
use super::tempo::TempoPolicy;
use super::voices::{VoiceState, Voices};
use crate::ids::{JumpCount, VersionId};
use crate::take::{Opening, Take};
use crate::timing::Position;
use bpd_core::chance::Key;
use bpd_core::config::Quantum;
use bpd_core::perform::{Act, Bars, Mix, TempoMap};
use bpd_core::render::Length;
use bpd_core::units::{Beats, Bpm, Seconds};

/// An attack later than this is worse than none.
pub const STALE: Seconds = Seconds::from_millis(20.0);

/// When halted music is to start.
#[derive(Clone, Copy)]
pub enum Start {
    Soon,
    At(Seconds),
    /// As a followed clock has just done.
    With(TempoMap),
}

/// A hundredth of a second is a whole number of frames at every common rate, so onsets fall as they do in a file.
pub fn on_a_frame(soonest: Seconds) -> Seconds {
    Seconds((soonest.0 * 100.0).ceil() / 100.0)
}

pub struct Playback {
    pub stage: Stage,
    pub voices: Voices,
    outgoing: Outgoing,
    tempo: TempoPolicy,
    quantum: Quantum,
    start: Option<Start>,
    length: Option<Length>,
    /// Once the last item has been cued, the beat on which it ends.
    end: Option<Beats>,
    jumps: JumpCount,
}

impl Playback {
    pub fn new(stage: Stage, first: &[Arc<Take>], plan: Plan) -> Self {
        let mut playback = Self {
            stage,
            voices: Voices::new(),
            outgoing: Outgoing::new(),
            tempo: TempoPolicy::new(plan.tempo, plan.is_led),
            quantum: plan.quantum,
            start: None,
            length: plan.length,
            end: None,
            jumps: JumpCount::default(),
        };
        for take in first {
            playback.begin(take.clone(), Beats::ZERO);
        }
        playback
    }

    pub fn is_running(&self) -> bool {
        self.stage.ensemble.is_running
    }

    pub fn must_advance_for(&self, time: Seconds) -> bool {
        self.is_running() && self.stage.ensemble.horizon < self.stage.ensemble.map().beat_at(time)
    }

    pub fn position(&self, now: Seconds) -> Position {
        let ensemble = &self.stage.ensemble;
        let item = match ensemble.heads().first() {
            Some(head) if head.is_waiting => (head.origin, Beats::NEVER),
            Some(head) => (head.origin, head.end()),
            None => (Beats::NEVER, Beats::NEVER),
        };
        let has_sounded = |end| !ensemble.is_running || ensemble.map().beat_at(now - self.stage.outputs.lag()) > end;
        Position {
            now,
            heard: self.stage.heard(now),
            horizon: ensemble.horizon,
            map: *ensemble.map(),
            bars: *ensemble.bars(),
            item,
            jumps: self.jumps,
            quantum: self.quantum,
            is_running: ensemble.is_running,
            is_finished: self.end.is_some_and(has_sounded) && ensemble.sequencer.is_silent(),
            imposed: self.tempo.imposed(),
            is_tempo_ramping: self.tempo.is_ramping,
            late: ensemble.sequencer.dropped + self.stage.outputs.refused,
            lost_acts: self.stage.lost_acts(),
        }
    }

    /// The first beat, not before `beat`, on which a voice or the tempo needs attention.
    pub fn next_stop(&self, beat: Beats) -> Beats {
        let stop = self.voices.next_stop(&self.stage.ensemble).min(self.tempo.next_correction(beat));
        let stop = stop.min(Outgoing::next_stop(&self.stage.ensemble));
        match self.length {
            Some(Length::Beats(end)) if self.end.is_none() => stop.min(end),
            _ => stop,
        }
    }

    pub fn jumps(&self) -> JumpCount {
        self.jumps
    }

    pub fn offer(&mut self, take: Arc<Take>) {
        if !self.outgoing.offer(&take) {
            self.voices.offer(take);
        }
    }

    pub fn set_quantum(&mut self, quantum: Quantum) {
        self.quantum = quantum;
    }

    /// `waiting` is the written tempo of a save that has not been heard yet.
    pub fn impose_tempo(&mut self, tempo: Bpm, waiting: Option<Bpm>) {
        self.tempo.impose(tempo, waiting);
        self.stage.set_tempo(tempo);
    }

    /// Lets the tempo that plays lag behind the one that has been decided, unless a clock is followed.
    pub fn begin_tempo_ramp(&mut self) {
        self.tempo.is_ramping = !self.tempo.is_following();
    }

    /// Gives whether the ramp goes on. Any other change of the tempo has ended it.
    pub fn step_tempo(&mut self, tempo: Bpm, is_last: bool) -> bool {
        if self.tempo.is_ramping {
            self.stage.set_tempo(tempo);
        }
        self.tempo.is_ramping &= !is_last;
        self.tempo.is_ramping
    }

    pub fn follow(&mut self, clock: TempoMap) {
        let is_new_tempo = self.tempo.follow(clock);
        if is_new_tempo && self.is_running() {
            self.correct_tempo();
        }
    }

    pub fn join(&mut self, clock: TempoMap) {
        self.tempo.follow(clock);
        self.start = Some(Start::With(clock));
    }

    /// Leans on the tempo, if a clock is followed and it is time to.
    pub fn keep_in_step(&mut self) {
        let horizon = self.stage.ensemble.horizon;
        if self.tempo.next_correction(horizon) == horizon {
            self.correct_tempo();
        }
    }

    fn correct_tempo(&mut self) {
        if let Some(tempo) = self.tempo.correction(&self.stage.ensemble) {
            self.stage.set_tempo(tempo);
        }
    }

    pub fn play(&mut self, start: Start) {
        if !self.is_running() {
            self.start = Some(start);
        }
    }

    /// For halted music: starts it, if it has been told to and the time can be fixed.
    pub fn start_or_idle(&mut self, now: Seconds, reach: Seconds) {
        let time = match self.start {
            Some(Start::With(clock)) => Some(clock.time_of(self.stage.ensemble.horizon)),
            Some(_) if self.tempo.is_following() => self.tempo.time_to_join(reach, &self.stage.ensemble),
            Some(Start::At(time)) => Some(time.max(now + STALE)),
            Some(Start::Soon) => Some(on_a_frame(reach)),
            None => None,
        };
        let Some(time) = time else { return self.stage.idle(now, reach) };
        self.start = None;
        if let Some(tempo) = self.tempo.of_clock() {
            self.stage.set_tempo(tempo);
        }
        self.stage.act(Act::Play(time));
    }

    /// Stops at the horizon, so that all that has been cued is still heard.
    pub fn halt(&mut self) {
        self.start = None;
        if self.is_running() {
            self.stage.act(Act::Halt);
        }
    }

    /// Stops at once. It also acts on halted music, whose tails may still ring.
    pub fn cut(&mut self, now: Seconds) {
        let ensemble = &self.stage.ensemble;
        let playing = ensemble.heads().iter().filter(|head| !head.is_waiting);
        // What was cued and not yet heard is played after the pause, but an item that has been left is not gone back to.
        let resume_from = playing.map(|head| head.origin).fold(self.stage.heard(now), Beats::max).min(ensemble.horizon);
        self.start = None;
        self.stage.act(Act::Cut(now));
        self.stage.act(Act::Jump(resume_from));
    }

    /// Goes to beat 0, and to the top of each voice's present item.
    pub fn rewind(&mut self) {
        if self.end.is_none() {
            self.jump(Beats::ZERO);
            for index in 0..self.voices.all().len() {
                self.begin(self.voices.all()[index].take.clone(), Beats::ZERO);
            }
        }
    }

    fn jump(&mut self, beat: Beats) {
        self.jumps = self.jumps.next();
        self.stage.act(Act::Jump(beat));
        self.stage.set_bars(Bars::new(self.stage.ensemble.bars().length));
    }

    pub fn heed_waits(&mut self) {
        self.voices.heed_waits(&mut self.stage);
    }

    /// The first voice gives the tempo and the bar.
    fn begin(&mut self, take: Arc<Take>, origin: Beats) -> &mut VoiceState {
        self.stage.act(Act::Item(take.part.clone(), origin));
        if take.part.rank == 0 {
            if let Some(tempo) = self.tempo.for_item(&take.part.score) {
                self.stage.set_tempo(tempo);
            }
            self.stage.follow_meter(&take.part.score);
        }
        self.voices.begin(take)
    }

    /// Each voice whose item ends at the horizon goes on to its next, unless the music is over.
    pub fn change_items(&mut self) {
        let at = self.stage.ensemble.horizon;
        if self.has_played_enough() {
            self.stage.act(Act::End);
            self.voices.clear();
            self.end = Some(at);
        }
        self.outgoing.change_items(&mut self.stage);
        for index in 0..self.voices.all().len() {
            let voice = &self.voices.all()[index];
            if voice.has_ended(&self.stage.ensemble) {
                let next = self.voices.next(voice).unwrap_or_else(|| {
                    self.stage.tell(Feedback::Repeated);
                    voice.take.clone()
                });
                self.begin(next, at).played += 1;
            }
        }
    }

    fn has_played_enough(&self) -> bool {
        let ensemble = &self.stage.ensemble;
        match self.length {
            None => false,
            Some(Length::Beats(end)) => self.end.is_none() && ensemble.horizon >= end,
            Some(Length::Items(items)) => {
                // A lane that has been silent throughout counts only if all are.
                let counts =
                    |voice: &&VoiceState| voice.has_sounded || self.voices.all().iter().all(|other| !other.has_sounded);
                let played = |voice: &VoiceState| voice.played + u64::from(voice.has_ended(ensemble));
                self.voices.all().iter().filter(counts).map(played).min().is_some_and(|least| least >= items)
            }
        }
    }

    /// Forgets a version that will never play, and tells the conductor.
    pub fn drop_version(&mut self, version: VersionId) {
        self.voices.forget_version(version);
        self.stage.tell(Feedback::Dropped(version));
    }

    pub fn can_swap(&self) -> bool {
        self.end.is_none() && self.stage.can_tell_of_swap()
    }

    /// If a version brings another piece, gives the beats of its crossfade.
    pub fn load_in(&self, armed: &Armed) -> Option<Beats> {
        let first = self.voices.replacement(armed.version, 0, self.stage.ensemble.horizon)?;
        if let (Opening::Load(over), true) = (first.opening, self.voices.starts_a_run(first)) {
            Some(over)
        } else {
            None
        }
    }

    /// Lets the voices that play go on beside those of the next piece. Gives the name of their own.
    pub fn see_off(&mut self) -> Option<Key> {
        self.outgoing.begin(&self.voices);
        Some(self.voices.all().first()?.take.part.score.piece)
    }

    pub fn swap(&mut self, armed: Armed) {
        let beat = self.stage.ensemble.horizon;
        let Some(first) = self.voices.replacement(armed.version, 0, beat).cloned() else { return };
        let Some(old_version) = self.voices.all().first().map(|voice| voice.take.version) else { return };
        let opening = self.voices.starts_a_run(&first).then_some(first.opening);
        let (bar, _) = self.stage.ensemble.bars().locate(beat);
        self.stage.tell(Feedback::Swapped { first: first.clone(), beat, bar });
        self.tempo.note_swap(&first.part.score, opening, &self.stage.ensemble);
        while let Some(gone) = self.voices.remove_one_not_in(&armed, beat) {
            self.stage.act(Act::Leave(gone));
        }
        match opening {
            Some(Opening::Seek { beat, .. }) => self.seek(beat),
            Some(Opening::Load(_)) => {
                self.stage.act(Act::Mix(Mix::Unmute(None)));
                self.stage.act(Act::Mix(Mix::Unsolo(None)));
            }
            Some(Opening::Top) | None => {}
        }
        let jumped_by = self.stage.ensemble.horizon - beat;
        self.stage.follow_meter(&first.part.score);
        for rank in 0..armed.voices {
            if let Some(take) = self.voices.replacement(armed.version, rank, self.stage.ensemble.horizon).cloned() {
                self.take_over(take, armed.voices > 1, jumped_by);
            }
        }
        self.end_solos_not_in(&first);
        self.stage.act(Act::TakeUp);
        self.voices.forget_version(old_version);
    }

    /// Under a followed clock, the music waits until that stands at the same place in its bar.
    fn seek(&mut self, beat: Beats) {
        if self.tempo.is_following() && self.is_running() {
            self.stage.act(Act::Halt);
            self.start = Some(Start::Soon);
        }
        self.jump(beat);
    }

    fn take_over(&mut self, take: Arc<Take>, has_other_voices: bool, jumped_by: Beats) {
        let ensemble = &self.stage.ensemble;
        let placement = match self.voices.get(take.part.voice) {
            _ if let Some(origin) = take.origin => Placement { origin, next_wait: 0, waits_until: None },
            Some(voice) if !self.voices.starts_a_run(&take) => {
                // A voice that a seek leaves out keeps its place in its item. The ensemble has moved one that waits.
                let shift = if voice.waits_until.is_some() { Beats::ZERO } else { jumped_by };
                Placement::in_place_of(voice, voice.origin(ensemble) + shift, &take, has_other_voices, ensemble)
            }
            _ => Placement::of_new_run(&take, ensemble),
        };
        let voice = self.begin(take, placement.origin);
        voice.next_wait = placement.next_wait;
        voice.waits_until = placement.waits_until;
        if voice.waits_until.is_some() {
            let key = voice.key();
            self.stage.act(Act::Wait(key));
        }
    }

    /// A solo of somebody who has gone would silence everybody.
    fn end_solos_not_in(&mut self, take: &Take) {
        let has_gone = |player: &&Key| !take.piece.has_player(**player);
        while let Some(&gone) = self.stage.ensemble.sequencer.mixer.soloed.iter().find(has_gone) {
            self.stage.act(Act::Mix(Mix::Unsolo(Some(gone))));
        }
    }
}
