//! Several voices on one transport. It decides nothing: the same acts on the same beats give the same cues, whether
//! they come from the scheduler, a log or a render. Once made, it never allocates.

use std::sync::Arc;

use super::sequencer::Sequencer;
use super::{Action, Bars, Cue, Knob, KnobMove, Mix, Part, Playhead, Pulse, Routes, Sink, TempoMap};
use bpd_model::chance::Key;
use bpd_model::grammar::MOST_VOICES;
use bpd_model::units::{Beats, Bpm, Seconds};

/// One thing that an ensemble is told to do. It is done at the horizon.
#[derive(Clone, Debug)]
pub enum Act {
    /// The horizon is to be heard at this time.
    Play(Seconds),
    /// Halts at this time, which is earlier than the horizon's, so what has been cued for later is not heard.
    Cut(Seconds),
    Halt,
    /// Moves the horizon, and ends what sounds.
    Jump(Beats),
    Tempo(Bpm),
    Bars(Bars),
    /// An item takes the place of its voice's present one. The beat is that of its top, which may have passed.
    Item(Arc<Part>, Beats),
    Leave(Key),
    /// After items that took over in their middle.
    TakeUp,
    Wait(Key),
    Resume(Key),
    Mix(Mix),
    /// Synthesisers hear it at this time, which may be earlier than the horizon's. Whoever has them must tell them so.
    Knob(KnobMove, Seconds),
    /// All voices leave. Those in mid-item are cut short.
    End,
}

pub struct Ensemble {
    pub sequencer: Sequencer,
    /// First those of a piece that is being faded from, and then one for each voice, in the order of their ranks.
    heads: Vec<Playhead>,
    /// How many are of that piece.
    outgoing: usize,
    /// All before this beat has been cued.
    pub horizon: Beats,
    pub is_running: bool,
    /// Whether it cues the beats too.
    has_pulse: bool,
}

impl Ensemble {
    /// `room` is for the notes and glides at one time.
    pub fn new(room: Option<usize>, has_pulse: bool) -> Self {
        let heads = Vec::with_capacity(2 * MOST_VOICES);
        Self { sequencer: Sequencer::new(room), heads, outgoing: 0, horizon: Beats::ZERO, is_running: false, has_pulse }
    }

    pub fn head(&self, voice: Key) -> Option<&Playhead> {
        self.heads().iter().find(|head| head.part.voice == voice)
    }

    pub fn heads(&self) -> &[Playhead] {
        &self.heads[self.outgoing..]
    }

    /// Those of the piece that is being faded from.
    pub fn outgoing_heads(&self) -> &[Playhead] {
        &self.heads[..self.outgoing]
    }

    /// The beat of the next event of any voice that plays on.
    pub fn next_start(&self) -> Option<Beats> {
        self.heads
            .iter()
            .filter(|head| !head.is_waiting)
            .flat_map(|head| [head.next_start(), head.next_sweep()])
            .flatten()
            .min()
    }

    pub fn map(&self) -> &TempoMap {
        &self.sequencer.map
    }

    pub fn bars(&self) -> &Bars {
        &self.sequencer.bars
    }

    pub fn act(&mut self, act: &Act, sink: &mut Sink) {
        let at = self.horizon;
        match *act {
            Act::Play(time) => self.play(time, sink),
            Act::Cut(_) => {
                self.sequencer.clear();
                self.is_running = false;
                sink(&Cue::at_once(Action::Silence), Routes::ALL);
            }
            Act::Halt => {
                self.release(|_| true, sink);
                self.is_running = false;
            }
            Act::Jump(beat) => {
                self.release(|_| true, sink);
                let map = self.sequencer.map;
                self.sequencer.map = TempoMap { beat, time: map.time_of(at), ..map };
                self.horizon = beat;
                self.sequencer.stale_before = beat;
                for head in &mut self.heads {
                    if head.is_waiting {
                        head.origin = head.origin + beat - at;
                    }
                    head.move_to(beat);
                }
            }
            Act::Tempo(tempo) => self.sequencer.map.change(at, tempo),
            Act::Bars(bars) => self.sequencer.bars = bars,
            Act::Item(ref part, origin) if self.sequencer.knobs.is_outgoing(part.score.piece) => {
                self.enter_outgoing(part, origin, sink)
            }
            Act::Item(ref part, origin) => self.enter(part, origin, sink),
            Act::Leave(voice) => self.leave(voice, sink),
            Act::TakeUp if self.is_running => self.sequencer.take_up(&self.heads, at, sink),
            Act::TakeUp => {}
            Act::Wait(voice) | Act::Resume(voice) => {
                if let Some(head) = self.heads[self.outgoing..].iter_mut().find(|head| head.part.voice == voice) {
                    head.is_waiting = matches!(act, Act::Wait(_));
                }
            }
            Act::Mix(mix) => {
                self.sequencer.mixer.apply(mix);
                // A load lifts all mutes, but not for the piece that it fades from.
                if let Mix::Mute(_) | Mix::Unmute(Some(_)) = mix {
                    self.sequencer.outgoing_mixer.apply(mix);
                }
                if self.is_running {
                    self.sequencer.hush(at, sink);
                    self.sequencer.chase(&self.heads, at, sink);
                }
            }
            Act::Knob(moved, _) if let Knob::Crossfade(piece) = moved.knob => self.crossfade(piece, moved, sink),
            Act::Knob(moved, _) => self.sequencer.turn(moved, at, sink),
            Act::End => {
                self.dismiss_outgoing(sink);
                while let Some(ended) = self.heads.iter().find(|head| head.end() == at) {
                    self.leave(ended.part.voice, sink);
                }
                if !self.heads.is_empty() {
                    let heads = &self.heads;
                    self.sequencer.release(at, sink, |part| heads.iter().any(|head| head.part.voice == part.voice));
                    self.heads.clear();
                    self.sequencer.chase(&[], at, sink);
                }
            }
        }
    }

    /// At its first move the voices that play become the outgoing ones, and at its last they end.
    fn crossfade(&mut self, piece: Key, moved: KnobMove, sink: &mut Sink) {
        let is_new = !self.sequencer.knobs.is_outgoing(piece);
        let goes_on = moved.value.is_some_and(|share| share < 1.0);
        if is_new || !goes_on {
            self.dismiss_outgoing(sink);
        }
        if is_new && goes_on {
            self.outgoing = self.heads.len();
            self.sequencer.outgoing_mixer.become_like(&self.sequencer.mixer);
        }
        self.sequencer.knobs.apply(moved);
    }

    fn dismiss_outgoing(&mut self, sink: &mut Sink) {
        let Some(piece) = self.outgoing_heads().first().map(|head| head.part.score.piece) else { return };
        self.heads.drain(..std::mem::take(&mut self.outgoing));
        if self.is_running {
            self.sequencer.dismiss(piece, self.horizon, sink);
            self.sequencer.chase(&self.heads, self.horizon, sink);
        }
    }

    fn enter_outgoing(&mut self, part: &Arc<Part>, origin: Beats, sink: &mut Sink) {
        let Some(head) = self.heads[..self.outgoing].iter_mut().find(|head| head.part.voice == part.voice) else {
            return;
        };
        if self.is_running && head.end() == self.horizon {
            self.sequencer.finish(head, sink);
        }
        *head = self.sequencer.place(part.clone(), origin);
        head.move_to(self.horizon);
    }

    fn play(&mut self, time: Seconds, sink: &mut Sink) {
        let at = self.horizon;
        self.is_running = true;
        self.sequencer.stale_before = at;
        self.sequencer.map = TempoMap { beat: at, time, ..self.sequencer.map };
        for head in self.heads() {
            sink(&self.sequencer.cue(at, Action::Entry(head.part.clone())), Routes::ALL);
        }
        if self.heads.iter().any(|head| head.origin < at) {
            self.sequencer.take_up(&self.heads, at, sink);
        }
    }

    fn release(&mut self, is_ended: impl Fn(&Part) -> bool, sink: &mut Sink) {
        if self.is_running {
            self.sequencer.release(self.horizon, sink, is_ended);
            self.sequencer.chase(&[], self.horizon, sink);
        }
    }

    fn enter(&mut self, part: &Arc<Part>, origin: Beats, sink: &mut Sink) {
        self.leave(part.voice, sink);
        let mut head = self.sequencer.place(part.clone(), origin);
        head.move_to(self.horizon);
        self.heads.truncate(self.outgoing + MOST_VOICES - 1);
        self.heads.insert(self.outgoing + self.heads().partition_point(|other| other.part.rank <= part.rank), head);
        if self.is_running {
            sink(&self.sequencer.cue(self.horizon, Action::Entry(part.clone())), Routes::ALL);
        }
    }

    fn leave(&mut self, voice: Key, sink: &mut Sink) {
        let Some(index) = self.heads().iter().position(|head| head.part.voice == voice) else { return };
        let mut head = self.heads.remove(self.outgoing + index);
        if self.is_running && head.end() == self.horizon {
            self.sequencer.finish(&mut head, sink);
        }
    }

    /// Cues all that is due before a beat.
    pub fn advance(&mut self, until: Beats, sink: &mut Sink) {
        while self.is_running && self.horizon < until {
            let next_pulse = self.pulse(sink);
            let next_sweep = self.sweep(sink);
            self.read_to(next_pulse.min(next_sweep).min(until), sink);
        }
    }

    /// Cues what signals do to the effects at the horizon. Gives the beat on which they next do something.
    fn sweep(&mut self, sink: &mut Sink) -> Beats {
        let mut next = Beats::NEVER;
        for head in self.heads[self.outgoing..].iter_mut().filter(|head| !head.is_waiting) {
            while head.next_sweep().is_some_and(|due| due <= self.horizon) {
                for moved in head.take_sweeps() {
                    sink(&self.sequencer.cue(self.horizon, Action::Sweep(moved)), Routes::ALL);
                }
            }
            next = next.min(head.next_sweep().unwrap_or(Beats::NEVER));
        }
        next
    }

    /// Cues the pulse that falls on the horizon, if one does. Gives the beat of the next.
    fn pulse(&self, sink: &mut Sink) -> Beats {
        let (true, Some(first_voice)) = (self.has_pulse, self.heads().first()) else { return Beats::NEVER };
        let at = self.horizon;
        let next = self.bars().next_beat(at.max(self.sequencer.stale_before));
        if next > at {
            return next;
        }
        let (bar, within) = self.bars().locate(at);
        let pulse = Pulse {
            bar,
            beat_in_bar: within.count(Beats::ONE),
            item: first_voice.part.number,
            tempo: self.map().tempo,
        };
        sink(&self.sequencer.cue(at, Action::Pulse(pulse)), Routes::ALL);
        self.bars().next_beat(at + Beats::LEAST)
    }

    fn read_to(&mut self, until: Beats, sink: &mut Sink) {
        let due = |head: &Playhead| head.next_start().filter(|start| *start < until && !head.is_waiting);
        while let Some((_, head)) =
            self.heads.iter_mut().filter_map(|head| Some((due(head)?, head))).min_by_key(|(start, _)| *start)
        {
            self.sequencer.start_next(head, sink);
        }
        self.sequencer.settle(until, sink);
        let passed = until - std::mem::replace(&mut self.horizon, until);
        for head in self.heads.iter_mut().filter(|head| head.is_waiting) {
            head.origin = head.origin + passed;
        }
    }
}
