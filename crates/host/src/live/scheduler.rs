//! Keeps time. It neither allocates, frees, locks nor logs: only wait-free rings touch it.

mod clocking;
mod following;
mod lanes;
mod orders;
mod outputs;
mod stage;
mod swapping;

use std::sync::Arc;

use rtrb::{Consumer, RingBuffer};

pub use lanes::SHELF_ROOM;
pub use orders::{Armed, Baton, Gesture, News, Order, Plan};
pub use outputs::{MOST_OUTPUTS, Outputs};

use super::take::Take;
use super::timing::{Due, Position};
use bpd_core::perform::{Act, Action, Bars, Cue, Routes, TempoMap};
use bpd_core::units::{Beats, Bpm, Seconds};
use lanes::Lanes;
use stage::Stage;

/// For gestures that wait for their time.
pub const GESTURE_ROOM: usize = 1024;
/// For versions that wait for theirs.
const ARMED_ROOM: usize = 32;
const ORDER_ROOM: usize = 1024;
/// An attack later than this is worse than none.
const STALE: Seconds = Seconds::from_millis(20.0);
/// A clock that is followed gives no warning of its start, and a late first note is better than none.
const STALE_AT_START: Seconds = Seconds::from_millis(80.0);

#[derive(Clone, Copy)]
enum Start {
    Soon,
    At(Seconds),
    /// As a followed clock has done.
    With(TempoMap),
}

/// A hundredth of a second is a whole number of frames at every common rate, so onsets fall as they do in a file.
pub fn on_a_frame(soonest: Seconds) -> Seconds {
    Seconds((soonest.0 * 100.0).ceil() / 100.0)
}

pub struct Scheduler {
    orders: Consumer<Order>,
    stage: Stage,
    lanes: Lanes,
    armed: Vec<Armed>,
    /// Of the version that plays.
    landmarks: u64,
    gestures: Vec<(Due, Gesture)>,
    plan: Plan,
    /// The beats of a followed clock.
    lead: Option<TempoMap>,
    start: Option<Start>,
    /// The last item has been cued, and ends at this beat.
    end: Option<Beats>,
    jumps: u64,
    now: Seconds,
    /// The tempo of a save that was still waiting when a tempo came from outside. The last change wins.
    overruled: Option<Bpm>,
}

impl Scheduler {
    /// It is halted at the top of `first`, which has one take for each voice.
    pub fn new(first: &[Arc<Take>], plan: Plan) -> (Self, Baton) {
        let ((order_sender, orders), (stage, news)) = (RingBuffer::new(ORDER_ROOM), Stage::new());
        let mut scheduler = Self {
            orders,
            stage,
            lanes: Lanes::new(),
            armed: Vec::with_capacity(ARMED_ROOM),
            landmarks: 0,
            gestures: Vec::with_capacity(GESTURE_ROOM),
            plan,
            lead: None,
            start: None,
            end: None,
            jumps: 0,
            now: Seconds(0.0),
            overruled: None,
        };
        for take in first {
            scheduler.begin(take.clone(), Beats::ZERO);
        }
        let position = scheduler.position();
        (scheduler, Baton { orders: order_sender, news, position })
    }

    /// Cues all that is due within `lookahead` of `now`.
    pub fn tick(&mut self, now: Seconds, lookahead: Seconds) {
        self.now = now;
        while let Ok(order) = self.orders.pop() {
            self.obey(order);
        }
        let (reach, mut stale) = (now + lookahead + self.stage.outputs.lead(), STALE);
        if !self.stage.ensemble.is_running {
            self.rest(reach);
            stale = STALE_AT_START;
        }
        if self.stage.ensemble.is_running {
            self.stage.ensemble.sequencer.stale_before = self.stage.ensemble.map().beat_at(now - stale);
            self.advance(reach);
        }
        self.stage.outputs.flush();
        self.stage.tell(News::Position(self.position()));
    }

    /// For the end of the process.
    pub fn close(&mut self) {
        self.make(Gesture::Pause, None);
        self.stage.outputs.flush();
        self.stage.tell(News::Position(self.position()));
    }

    fn position(&self) -> Position {
        let ensemble = &self.stage.ensemble;
        let end_of = |head: &bpd_core::perform::Playhead| if head.is_waiting { Beats::NEVER } else { head.end() };
        let has_ended = |end| !ensemble.is_running || ensemble.map().beat_at(self.now - self.stage.outputs.lag()) > end;
        Position {
            now: self.now,
            heard: self.stage.heard(self.now),
            horizon: ensemble.horizon,
            map: *ensemble.map(),
            bars: *ensemble.bars(),
            item: ensemble.heads().first().map_or((Beats::NEVER, Beats::NEVER), |head| (head.origin, end_of(head))),
            jumps: self.jumps,
            quantum: self.plan.quantum,
            is_running: ensemble.is_running,
            is_finished: self.end.is_some_and(has_ended) && ensemble.sequencer.is_silent(),
            imposed: self.lead.map(|lead| lead.tempo).or(self.plan.tempo),
            late: ensemble.sequencer.dropped + self.stage.outputs.refused,
            untold: self.stage.untold,
        }
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Attach(slot, output) => self.stage.outputs.attach(slot, output),
            Order::SendClock(routes) => self.stage.clock.routes = routes,
            Order::Offer(take) => self.lanes.offer(take),
            Order::Arm(armed) if self.armed.len() < ARMED_ROOM => self.armed.push(armed),
            Order::Arm(Armed { version, .. }) => self.stage.tell(News::Dropped(version)),
            Order::Disarm(version) => self.disarm(|armed| armed.version == version),
            Order::Make(due, gesture) if due != Due::Now && self.gestures.len() < GESTURE_ROOM => {
                self.gestures.push((due, gesture))
            }
            Order::Make(_, gesture) => self.make(gesture, None),
            Order::Lead(lead) => self.take_lead(lead),
            Order::Join(lead) => (self.lead, self.start) = (Some(lead), Some(Start::With(lead))),
        }
    }

    /// One that was `due` is made at the horizon. Any other that halts the music does so at once.
    fn make(&mut self, gesture: Gesture, due: Option<Due>) {
        match gesture {
            Gesture::Play if self.stage.ensemble.is_running => {}
            Gesture::Play => {
                self.start = Some(if let Some(Due::Time(time)) = due { Start::At(time) } else { Start::Soon })
            }
            Gesture::Pause => self.halt(due.is_none()),
            Gesture::Stop => {
                self.halt(due.is_none());
                self.rewind();
            }
            Gesture::Panic => {
                self.halt(due.is_none());
                let at = if due.is_some() { self.stage.time_at_horizon() } else { Seconds(0.0) };
                self.stage.outputs.send(&Cue { at, ..Cue::at_once(Action::Panic) }, Routes::ALL);
                self.gestures.clear();
                due.into_iter().for_each(|due| self.stage.tell(News::Panicked(due)));
                self.disarm(|armed| armed.is_timed);
                self.rewind();
            }
            Gesture::Trigger(trigger) => self.lanes.fire(trigger, &self.stage.ensemble),
            Gesture::Mix(mix) => self.stage.act(Act::Mix(mix)),
            Gesture::Tempo(tempo) => {
                self.plan.tempo = Some(tempo);
                let waiting = self.armed.iter().rev().find_map(|armed| self.lanes.replacement(armed.version, 0));
                self.overruled = waiting.map(|take| take.part.score.tempo);
                self.stage.set_tempo(tempo);
            }
            Gesture::Quantum(quantum) => self.plan.quantum = quantum,
            Gesture::Delay(routes, delay) => self.stage.outputs.delay(routes, delay),
        }
    }

    fn halt(&mut self, is_sudden: bool) {
        let (position, ensemble) = (self.position(), &self.stage.ensemble);
        let playing = ensemble.heads().iter().filter(|head| !head.is_waiting);
        let heard = playing.map(|head| head.origin).fold(position.heard, Beats::max);
        self.start = None;
        if is_sudden {
            // Even when halted, since tails may still ring.
            self.stage.act(Act::Cut(self.now));
            // What was cued and not yet heard is played after the pause.
            self.stage.act(Act::Jump(heard.min(position.horizon)));
        } else if position.is_running {
            self.stage.act(Act::Halt);
        }
    }

    /// To beat 0, and the top of each voice's present item.
    fn rewind(&mut self) {
        if self.end.is_none() {
            self.jump(Beats::ZERO);
            for lane in 0..self.lanes.len() {
                self.begin(self.lanes.take(lane), Beats::ZERO);
            }
        }
    }

    fn jump(&mut self, beat: Beats) {
        self.jumps += 1;
        self.stage.act(Act::Jump(beat));
        self.stage.set_bars(Bars::new(self.stage.ensemble.bars().length));
    }

    fn make_gestures(&mut self, is_due: impl Fn(&Position, Due) -> bool) {
        loop {
            let position = self.position();
            let Some(index) = self.gestures.iter().position(|(due, _)| is_due(&position, *due)) else { return };
            let (due, gesture) = self.gestures.remove(index);
            self.make(gesture, Some(due));
        }
    }

    /// While nothing plays, there is no boundary to wait for.
    fn rest(&mut self, reach: Seconds) {
        let is_due = move |position: &Position, due| match due {
            Due::Time(time) => time <= reach,
            _ => position.beat_of(due, position.horizon) == position.horizon,
        };
        self.swap_if(is_due);
        self.make_gestures(is_due);
        let time = match self.start {
            Some(Start::With(lead)) => Some(lead.time_of(self.stage.ensemble.horizon)),
            Some(_) if self.plan.is_led => self.entry_into_lead(reach),
            Some(Start::At(time)) => Some(time.max(self.now + STALE)),
            Some(Start::Soon) => Some(on_a_frame(reach)),
            None => None,
        };
        match time {
            Some(time) => {
                self.start = None;
                self.lead.into_iter().for_each(|lead| self.stage.set_tempo(lead.tempo));
                self.stage.act(Act::Play(time));
            }
            None => self.stage.idle(self.now, reach),
        }
    }

    fn advance(&mut self, reach: Seconds) {
        while self.stage.ensemble.is_running && self.stage.ensemble.horizon < self.stage.ensemble.map().beat_at(reach) {
            self.turn();
            let position = self.position();
            let after = position.horizon + Beats::LEAST;
            // What is due and not ready is tried again at the next tick.
            let waiting = self.armed.iter().map(|armed| armed.due).chain(self.gestures.iter().map(|(due, _)| *due));
            let dues = waiting.map(|due| position.beat_of(due, after)).filter(|beat| *beat > after);
            let steps = [self.lanes.next_turn(&self.stage.ensemble), self.next_steering(after)];
            self.stage.advance(dues.chain(steps).fold(position.map.beat_at(reach), Beats::min).max(after));
        }
    }

    /// Does all that falls on the horizon.
    fn turn(&mut self) {
        let is_due = |position: &Position, due| position.beat_of(due, position.horizon) == position.horizon;
        self.lanes.heed_waits(&mut self.stage);
        self.change_items();
        self.swap_if(is_due);
        self.lanes.heed_waits(&mut self.stage);
        self.make_gestures(is_due);
        self.lanes.heed_waits(&mut self.stage);
        if self.next_steering(self.stage.ensemble.horizon) == self.stage.ensemble.horizon {
            self.steer();
        }
    }
}
