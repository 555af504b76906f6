//! Keeps time. It neither allocates, frees, locks nor logs: only wait-free rings and atomics touch it.

use std::sync::Arc;
use std::sync::atomic::{
    AtomicBool, AtomicU64,
    Ordering::{Relaxed, Release},
};

use rtrb::{Consumer, Producer, RingBuffer};

use super::lane::{Bars, Lane, Take};
use crate::chance::Key;
use crate::config::Quantum;
use crate::out::Output;
use crate::perform::{Action, Cue, Pulse, Routes, Sequencer, TempoMap};
use crate::units::{Beats, Bpm, Seconds};

pub const MOST_OUTPUTS: usize = u32::BITS as usize;
/// Notes and glides at one time.
const LEDGER_ROOM: usize = 8192;
const RING_ROOM: usize = 1024;
/// An attack later than this is worse than none.
const STALE: Seconds = Seconds::from_millis(20.0);

pub enum Order {
    Attach(usize, Box<dyn Output>),
    Offer(Arc<Take>),
    /// This version replaces the one that plays, at the next boundary.
    Arm {
        version: u64,
        is_urgent: bool,
    },
    /// From where it was paused, or else from the top of the item.
    Play,
    Pause,
    Stop,
    ToggleLoop,
    Trigger(Key),
    /// Releases the notes of those who have been muted.
    Hush,
    Tempo(Bpm),
}

#[derive(Clone, Copy, Debug)]
pub enum News {
    Swapped {
        version: u64,
        number: u64,
        beat: Beats,
        bar: i64,
    },
    /// The next item was not ready, so this one is played again.
    Repeated,
    Waiting(Key),
}

/// What other threads may read at any time.
#[derive(Default)]
pub struct Gauges {
    pub is_playing: AtomicBool,
    pub is_finished: AtomicBool,
    pub item: AtomicU64,
    /// No version before this one will be swapped in any more.
    pub armed: AtomicU64,
    pub late: AtomicU64,
    /// These two hold the bits of floats.
    beat: AtomicU64,
    tempo: AtomicU64,
}

impl Gauges {
    pub fn beat(&self) -> f64 {
        f64::from_bits(self.beat.load(Relaxed))
    }

    pub fn tempo(&self) -> Bpm {
        Bpm::new(f64::from_bits(self.tempo.load(Relaxed))).unwrap_or(Bpm::DEFAULT)
    }
}

/// The conductor's end of the scheduler.
pub struct Baton {
    pub orders: Producer<Order>,
    pub news: Consumer<News>,
    pub gauges: Arc<Gauges>,
}

#[derive(Clone, Copy)]
pub struct Plan {
    pub quantum: Quantum,
    /// Beats the written one, until a save changes that.
    pub tempo: Option<Bpm>,
    pub items: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Stopped,
    Starting,
    /// At the horizon.
    Paused,
    Resuming,
    Playing,
    /// With looping off, an item has ended at this beat. Once all has been heard, it stops.
    Resting(Beats),
    /// The last item has been cued, and ends at this beat.
    Ending(Beats),
}

struct Outputs {
    slots: [Option<Box<dyn Output>>; MOST_OUTPUTS],
    refused: u64,
}

impl Outputs {
    fn send(&mut self, cue: &Cue, routes: Routes) {
        let routed = self.slots.iter_mut().enumerate().filter(|(slot, _)| routes.0 >> slot & 1 == 1);
        self.refused += u64::from(
            routed
                .filter_map(|(_, output)| output.as_mut())
                .fold(false, |is_refused, output| !output.send(cue) | is_refused),
        );
    }
}

pub struct Scheduler {
    orders: Consumer<Order>,
    news: Producer<News>,
    gauges: Arc<Gauges>,
    outputs: Outputs,
    sequencer: Sequencer,
    lane: Lane,
    plan: Plan,
    state: State,
    map: TempoMap,
    bars: Bars,
    /// All before this beat has been cued.
    horizon: Beats,
    /// The tempo of a save that was still waiting when a tempo came from outside. The last change wins.
    overruled: Option<Bpm>,
    /// Otherwise it pauses at the end of the item.
    loops: bool,
}

impl Scheduler {
    pub fn new(first: Arc<Take>, plan: Plan) -> (Self, Baton) {
        let ((order_sender, orders), (news, news_receiver)) = (RingBuffer::new(RING_ROOM), RingBuffer::new(RING_ROOM));
        let mut sequencer = Sequencer::with_room(LEDGER_ROOM);
        let scheduler = Self {
            orders,
            news,
            gauges: Arc::default(),
            outputs: Outputs { slots: Default::default(), refused: 0 },
            map: TempoMap { beat: Beats::ZERO, time: Seconds(0.0), tempo: plan.tempo.unwrap_or(first.score.tempo) },
            bars: Bars::new(first.score.bar),
            lane: Lane::new(first, &mut sequencer),
            sequencer,
            plan,
            state: State::Stopped,
            horizon: Beats::ZERO,
            overruled: None,
            loops: true,
        };
        let baton = Baton { orders: order_sender, news: news_receiver, gauges: scheduler.gauges.clone() };
        scheduler.publish(Seconds(0.0));
        (scheduler, baton)
    }

    /// Cues all that is due within `lookahead` of `now`.
    pub fn tick(&mut self, now: Seconds, lookahead: Seconds) {
        while let Ok(order) = self.orders.pop() {
            self.obey(order, now);
        }
        if matches!(self.state, State::Starting | State::Resuming) {
            self.start(now + lookahead);
        }
        if self.is_running() {
            self.sequencer.stale_before = self.map.beat_at(now - STALE);
            self.advance(now + lookahead);
            if matches!(self.state, State::Resting(end) if self.map.beat_at(now - lookahead) > end)
                && self.sequencer.is_silent()
            {
                self.state = State::Stopped;
            }
        }
        self.outputs.slots.iter_mut().flatten().for_each(|output| output.flush());
        self.publish(now);
    }

    fn is_running(&self) -> bool {
        !matches!(self.state, State::Stopped | State::Paused)
    }

    fn publish(&self, now: Seconds) {
        let gauges = &self.gauges;
        let beat = if self.state == State::Stopped {
            Beats::ZERO
        } else if self.state == State::Paused {
            self.horizon
        } else {
            self.map.beat_at(now).clamp(Beats::ZERO, self.horizon)
        };
        gauges.beat.store(beat.to_f64().to_bits(), Relaxed);
        gauges.tempo.store(self.map.tempo.get().to_bits(), Relaxed);
        gauges.is_playing.store(self.is_running(), Relaxed);
        gauges
            .is_finished
            .store(matches!(self.state, State::Ending(end) if beat > end && self.sequencer.is_silent()), Relaxed);
        gauges.item.store(self.lane.take.number, Release);
        gauges.armed.store(self.lane.pending.unwrap_or(0), Release);
        gauges.late.store(self.sequencer.dropped + self.outputs.refused, Relaxed);
    }

    fn obey(&mut self, order: Order, now: Seconds) {
        match order {
            Order::Attach(slot, output) => self.outputs.slots[slot] = Some(output),
            Order::Offer(take) => self.lane.offer(take),
            Order::Arm { version, is_urgent } => (self.lane.pending, self.lane.is_urgent) = (Some(version), is_urgent),
            Order::Play if matches!(self.state, State::Stopped | State::Resting(_)) => self.state = State::Starting,
            Order::Play if self.state == State::Paused => self.state = State::Resuming,
            Order::Pause if self.state == State::Playing => {
                self.stop();
                self.state = State::Paused;
                // What was cued and not yet heard is played after the pause.
                if self.lane.hold.is_none() {
                    self.horizon = self.map.beat_at(now).max(self.lane.head.origin).max(Beats::ZERO).min(self.horizon);
                }
            }
            Order::Play | Order::Pause => {}
            Order::ToggleLoop => self.loops = !self.loops,
            Order::Trigger(trigger) => self.lane.fire(trigger, self.horizon, &self.bars),
            Order::Hush => self
                .sequencer
                .hush(&self.lane.head, self.horizon, &self.map, &mut |cue, routes| self.outputs.send(cue, routes)),
            Order::Stop => self.stop(),
            Order::Tempo(tempo) => {
                self.plan.tempo = Some(tempo);
                self.overruled = self.lane.replacement(self.lane.take.number).map(|take| take.score.tempo);
                self.map.change(self.horizon, tempo);
            }
        }
    }

    pub fn stop(&mut self) {
        self.state = State::Stopped;
        self.sequencer.clear();
        self.outputs.send(&Cue { at: Seconds(0.0), beat: self.horizon, action: Action::Silence }, Routes::ALL);
        self.outputs.slots.iter_mut().flatten().for_each(|output| output.flush());
    }

    /// From where it was paused, or else from the top of the present item, at beat 0.
    fn start(&mut self, soonest: Seconds) {
        // A hundredth of a second is a whole number of frames at every common rate, so onsets fall as they do in a file.
        let time = Seconds((soonest.0 * 100.0).ceil() / 100.0);
        if self.state == State::Resuming {
            (self.state, self.map, self.sequencer.stale_before) =
                (State::Playing, TempoMap { beat: self.horizon, time, ..self.map }, self.horizon);
            return self.sequencer.enter(&mut self.lane.head, self.horizon, &self.map, &mut |cue, routes| {
                self.outputs.send(cue, routes)
            });
        }
        (self.state, self.horizon, self.map) =
            (State::Playing, Beats::ZERO, TempoMap { beat: Beats::ZERO, time, ..self.map });
        self.bars = Bars::new(self.lane.take.score.bar);
        self.lane.begin(self.lane.take.clone(), Beats::ZERO, &mut self.sequencer);
    }

    fn advance(&mut self, time: Seconds) {
        while self.horizon < self.map.beat_at(time) {
            if self.state == State::Playing {
                self.change_items();
            }
            let at = self.horizon;
            if self.state == State::Playing && self.bars.next_beat(at) == at && at >= self.sequencer.stale_before {
                let (bar, within) = self.bars.locate(at);
                let pulse = Pulse {
                    bar,
                    beat_in_bar: within.count(Beats::ONE),
                    item: self.lane.take.number,
                    version: self.lane.take.version,
                    tempo: self.map.tempo,
                };
                self.outputs
                    .send(&Cue { at: self.map.time_of(at), beat: at, action: Action::Pulse(pulse) }, Routes::ALL);
            }
            let mut until = self.map.beat_at(time).max(at + Beats::LEAST);
            if self.state == State::Playing {
                let has_boundary = self.lane.pending.is_some()
                    && (self.lane.hold.is_none() || matches!(self.plan.quantum, Quantum::Beats(_)));
                let boundary = if has_boundary { self.boundary(at + Beats::LEAST) } else { Beats::NEVER };
                until = until.min(self.lane.next_turn()).min(self.bars.next_beat(at + Beats::LEAST)).min(boundary);
            }
            let sink = &mut |cue: &Cue, routes| self.outputs.send(cue, routes);
            if self.lane.hold.is_some() || matches!(self.state, State::Resting(_)) {
                self.lane.head.origin = self.lane.head.origin + (until - at);
                self.sequencer.settle(until, &self.map, sink);
            } else {
                self.sequencer.play(&mut self.lane.head, until, &self.map, sink);
            }
            self.horizon = until;
        }
    }

    /// The first beat of the quantum that is not before `beat`.
    fn boundary(&self, beat: Beats) -> Beats {
        match self.plan.quantum {
            Quantum::Now if beat == self.horizon => beat,
            Quantum::Beats(step) => beat.round_up_to(step),
            Quantum::Bar => self.bars.next_line(beat),
            Quantum::Item if beat == self.lane.head.origin => beat,
            Quantum::Item | Quantum::Now => self.lane.head.end(),
        }
    }

    /// At the horizon, goes on to the next item if this one has ended, and to the pending version if it is time.
    fn change_items(&mut self) {
        let at = self.horizon;
        self.heed_waits();
        if at == self.lane.head.end() && self.lane.hold.is_none() {
            self.sequencer.finish(&mut self.lane.head, &self.map, &mut |cue, routes| self.outputs.send(cue, routes));
            if self.plan.items.is_some_and(|items| self.lane.take.number + 1 >= items) {
                self.state = State::Ending(at);
                return;
            }
            let next = self.lane.next().unwrap_or_else(|| {
                self.tell(News::Repeated);
                self.lane.take.clone()
            });
            self.map.change(at, self.plan.tempo.unwrap_or(next.score.tempo));
            self.bars.change(at, next.score.bar);
            self.lane.begin(next, at, &mut self.sequencer);
            if !self.loops {
                self.state = State::Resting(at);
                return;
            }
        }
        if let Some(take) = self
            .lane
            .replacement(self.lane.take.number)
            .filter(|_| (self.lane.is_urgent || self.boundary(at) == at) && !self.news.is_full())
        {
            self.swap(take);
        }
        self.heed_waits();
    }

    fn heed_waits(&mut self) {
        if let Some(trigger) = self.lane.heed_waits(self.horizon, &self.bars, &self.map) {
            self.tell(News::Waiting(trigger));
        }
    }

    fn swap(&mut self, take: Arc<Take>) {
        let (at, score) = (self.horizon, &take.score);
        if ![Some(self.lane.take.score.tempo), self.overruled.take()].contains(&Some(score.tempo)) {
            self.plan.tempo = None;
            self.map.change(at, score.tempo);
        }
        self.bars.change(at, score.bar);
        self.tell(News::Swapped { version: take.version, number: take.number, beat: at, bar: self.bars.locate(at).0 });
        self.lane.swap(take, at, &self.bars, &mut self.sequencer);
        self.sequencer.enter(&mut self.lane.head, at, &self.map, &mut |cue, routes| self.outputs.send(cue, routes));
    }

    /// A swap waits for room to be told; other news may be lost.
    fn tell(&mut self, news: News) {
        if matches!(news, News::Swapped { .. }) || self.news.slots() > RING_ROOM / 2 {
            self.news.push(news).ok();
        }
    }
}
