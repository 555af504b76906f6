//! The ensemble with its outputs. Every act goes through here, so the conductor hears of each.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer, RingBuffer};

use super::clocking::ClockSender;
use super::orders::Feedback;
use super::outputs::Outputs;
use crate::output::Output;
use bpd_core::perform::{Act, Action, Bars, Cue, Ensemble, KnobMove, Routes, TempoMap};
use bpd_core::score::Score;
use bpd_core::units::{Beats, Bpm, Seconds};

/// Room for the notes and glides at one time.
const LEDGER_ROOM: usize = 8192;
/// Room for the changes of tempo within the lookahead.
const MAP_ROOM: usize = 256;
const FEEDBACK_ROOM: usize = 2048;
/// So much of that room is kept for feedback about versions, which must not be lost.
const RESERVE: usize = 256;

pub struct Stage {
    pub ensemble: Ensemble,
    pub outputs: Outputs,
    pub clock: ClockSender,
    /// The tempo maps since the last start or jump, oldest first. The newest may have been cued and not heard yet.
    maps: VecDeque<TempoMap>,
    feedback: Producer<Feedback>,
    lost_acts: u64,
    /// When the last knob is heard. No later one may be heard sooner, or the wrong value would stay.
    last_knob: Seconds,
}

impl Stage {
    pub fn new() -> (Self, Consumer<Feedback>) {
        let (feedback, receiver) = RingBuffer::new(FEEDBACK_ROOM);
        let stage = Self {
            ensemble: Ensemble::new(Some(LEDGER_ROOM), true),
            outputs: Outputs::default(),
            clock: ClockSender::default(),
            maps: VecDeque::with_capacity(MAP_ROOM),
            feedback,
            lost_acts: 0,
            last_knob: Seconds(0.0),
        };
        (stage, receiver)
    }

    pub fn attach(&mut self, slot: usize, output: Box<dyn Output>) {
        self.outputs.attach(slot, output);
        for moved in self.ensemble.sequencer.knobs.moves() {
            self.outputs.send(&Cue::at_once(Action::Knob(moved)), Routes(1 << slot));
        }
        for head in self.ensemble.heads() {
            let (announcement, routes) = head.part.zone_announcement();
            self.outputs.send(&announcement, Routes(routes.0 & 1 << slot));
        }
    }

    /// How many acts the conductor could not be told of, for want of room.
    pub fn lost_acts(&self) -> u64 {
        self.lost_acts
    }

    pub fn can_tell_of_swap(&self) -> bool {
        self.feedback.slots() > 2 * RESERVE
    }

    /// As the ring fills, what matters least is left out first.
    pub fn tell(&mut self, feedback: Feedback) {
        let reserve = match feedback {
            Feedback::Swapped { .. } | Feedback::Dropped(_) | Feedback::Panicked(_) => 0,
            Feedback::Did(..) => RESERVE,
            Feedback::Position(_) | Feedback::Repeated | Feedback::Waiting(_) => FEEDBACK_ROOM / 2,
        };
        if self.feedback.slots() > reserve {
            self.feedback.push(feedback).ok();
        } else if let Feedback::Did(..) = feedback {
            self.lost_acts += 1;
        }
    }

    /// The beat that sounds at a time.
    pub fn heard(&self, now: Seconds) -> Beats {
        let horizon = self.ensemble.horizon;
        if !self.ensemble.is_running {
            return horizon;
        }
        match self.maps.iter().rfind(|map| map.time <= now) {
            Some(in_force) => in_force.beat_at(now).min(horizon),
            None => self.maps.front().map_or(horizon, |first| first.beat.min(horizon)),
        }
    }

    pub fn drop_attacks_before(&mut self, time: Seconds) {
        self.ensemble.sequencer.stale_before = self.ensemble.map().beat_at(time);
    }

    pub fn time_at_horizon(&self) -> Seconds {
        self.ensemble.map().time_of(self.ensemble.horizon)
    }

    pub fn act(&mut self, act: Act) {
        let at = self.ensemble.horizon;
        let was_running = self.ensemble.is_running;
        self.ensemble.act(&act, &mut |cue, routes| self.outputs.send(cue, routes));
        self.clock.heed(&act, was_running, &self.ensemble, &mut self.outputs);
        if matches!(act, Act::Play(_) | Act::Jump(_) | Act::Tempo(_)) {
            if !matches!(act, Act::Tempo(_)) {
                self.maps.clear();
            } else if self.maps.len() == MAP_ROOM {
                self.maps.pop_front();
            }
            self.maps.push_back(*self.ensemble.map());
        }
        self.tell(Feedback::Did(at, act));
    }

    /// The soonest time at which every synthesiser can still hear a knob exactly, so that a replay gives the same samples.
    pub fn soonest_for_knob(&self, now: Seconds) -> Seconds {
        const MARGIN: Seconds = Seconds::from_millis(2.0);
        now + self.outputs.knob_lead() + MARGIN
    }

    /// Synthesisers hear it at `time`, and the other outputs at the horizon.
    pub fn turn(&mut self, moved: KnobMove, time: Seconds) {
        self.last_knob = self.last_knob.max(time);
        let cue = Cue { at: self.last_knob, beat: self.ensemble.horizon, action: Action::Knob(moved) };
        self.outputs.send(&cue, Routes::ALL);
        self.act(Act::Knob(moved, self.last_knob));
    }

    /// While the music is halted, it is heard right after the last knob.
    pub fn turn_at_horizon(&mut self, moved: KnobMove) {
        self.turn(moved, if self.ensemble.is_running { self.time_at_horizon() } else { self.last_knob });
    }

    pub fn set_tempo(&mut self, tempo: Bpm) {
        if tempo != self.ensemble.map().tempo {
            self.act(Act::Tempo(tempo));
        }
    }

    pub fn set_bars(&mut self, bars: Bars) {
        if bars != *self.ensemble.bars() {
            self.act(Act::Bars(bars));
        }
    }

    /// Takes the length of a bar from a score.
    pub fn follow_meter(&mut self, score: &Score) {
        let change = if score.grammar.follows_transport { Bars::counted_from_zero } else { Bars::changed };
        self.set_bars(change(self.ensemble.bars(), self.ensemble.horizon, score.meter.bar()));
    }

    /// It may stop short of `until`.
    pub fn advance(&mut self, until: Beats) {
        if self.ensemble.is_running {
            let until = until.min(self.clock.tick(&self.ensemble, &mut self.outputs));
            self.ensemble.advance(until, &mut |cue, routes| self.outputs.send(cue, routes));
        }
    }

    pub fn idle(&mut self, now: Seconds, reach: Seconds) {
        self.clock.idle(now, reach, self.ensemble.map().tempo, &mut self.outputs);
    }
}
