//! Keeps time. It neither allocates, frees, locks nor logs: only wait-free rings touch it.

mod armed;
mod clocking;
mod handle;
mod orders;
mod outgoing;
mod outputs;
mod placement;
mod playback;
mod ramps;
mod stage;
mod tempo;
mod voices;

use std::sync::Arc;

use rtrb::{Consumer, RingBuffer};

pub use handle::SchedulerHandle;
pub use orders::{Armed, Feedback, Order, Plan, TransportAction};
pub use outputs::{MOST_OUTPUTS, Outputs};
pub use voices::SHELF_ROOM;

use super::alarm::Alarm;
use super::ids::VersionId;
use super::ramp::Ramp;
use super::take::Take;
use super::timing::{Due, Position};
use armed::ArmedVersions;
use bpd_core::perform::{Act, Action, Cue, Knob, KnobMove, Knobs, Mix, Routes};
use bpd_core::units::{Beats, Bpm, Seconds};
pub use playback::on_a_frame;
use playback::{Playback, STALE, Start};
use ramps::{Ramped, Ramps};
use stage::Stage;

/// Room for the actions that wait for their time.
pub const TIMED_ACTION_ROOM: usize = 1024;
const ORDER_ROOM: usize = 1024;
/// A clock that is followed gives no warning of its start, and a late first note is better than none.
const STALE_AT_START: Seconds = Seconds::from_millis(80.0);

/// It decides only when: each order is carried out as its moment reaches the horizon.
pub struct Scheduler {
    orders: Consumer<Order>,
    alarm: Alarm,
    playback: Playback,
    armed: ArmedVersions,
    timed_actions: Vec<(Due, TransportAction)>,
    /// The knobs that go back to the piece if a version takes over.
    releases: Vec<(VersionId, Knob)>,
    ramps: Ramps,
    now: Seconds,
}

impl Scheduler {
    /// It is halted at the top of `first`, which has one take for each voice.
    pub fn new(first: &[Arc<Take>], plan: Plan, alarm: Alarm) -> (Self, SchedulerHandle) {
        let (order_sender, orders) = RingBuffer::new(ORDER_ROOM);
        let (stage, feedback) = Stage::new();
        let scheduler = Self {
            orders,
            alarm,
            playback: Playback::new(stage, first, plan),
            armed: ArmedVersions::new(),
            timed_actions: Vec::with_capacity(TIMED_ACTION_ROOM),
            releases: Vec::with_capacity(Knobs::ROOM),
            ramps: Ramps::new(),
            now: Seconds(0.0),
        };
        let position = scheduler.position();
        (scheduler, SchedulerHandle::new(order_sender, feedback, position, first))
    }

    /// Cues all that is due within `lookahead` of `now`.
    pub fn tick(&mut self, now: Seconds, lookahead: Seconds) {
        self.now = now;
        while let Ok(order) = self.orders.pop() {
            // An alarm is raised before any later command is sent, so it never cuts what such a command starts.
            self.heed_alarm();
            self.obey(order);
        }
        self.heed_alarm();
        let reach = now + lookahead + self.playback.stage.outputs.lead();
        let mut stale = STALE;
        if !self.playback.is_running() {
            self.rest(reach);
            stale = STALE_AT_START;
        }
        if self.playback.is_running() {
            self.playback.stage.drop_attacks_before(now - stale);
            self.advance(reach);
        }
        self.report();
    }

    /// Silences the outputs, for the end of the process.
    pub fn close(&mut self) {
        self.playback.cut(self.now);
        self.report();
    }

    fn heed_alarm(&mut self) {
        if self.alarm.take() {
            self.playback.cut(self.now);
        }
    }

    fn position(&self) -> Position {
        self.playback.position(self.now)
    }

    fn report(&mut self) {
        self.playback.stage.outputs.flush();
        self.playback.stage.tell(Feedback::Position(self.position()));
    }

    fn obey(&mut self, order: Order) {
        let playback = &mut self.playback;
        match order {
            Order::Attach(slot, output) => playback.stage.attach(slot, output),
            Order::SendClock(routes) => playback.stage.clock.routes = routes,
            Order::Offer(take) => {
                let (announcement, routes) = take.part.zone_announcement();
                playback.stage.outputs.send(&announcement, routes);
                playback.offer(take);
            }
            Order::Arm(armed) => self.armed.add(armed, playback),
            Order::Disarm(version) => self.armed.remove(|armed| armed.version == version, playback),
            Order::ReleaseWith(version, knob) => {
                // The oldest are those of versions that never came to play.
                self.releases.drain(..self.releases.len().saturating_sub(Knobs::ROOM - 1));
                self.releases.push((version, knob));
            }
            Order::Transport(due, action) if due != Due::Now && self.timed_actions.len() < TIMED_ACTION_ROOM => {
                self.timed_actions.push((due, action));
            }
            Order::Transport(_, action) => self.carry_out(action, None),
            Order::Follow(clock) => playback.follow(clock),
            Order::Join(clock) => playback.join(clock),
        }
    }

    /// An action that has waited for `due` is done at the horizon. Any other that halts the music does so at once.
    fn carry_out(&mut self, action: TransportAction, due: Option<Due>) {
        match action {
            TransportAction::Play => match due {
                Some(Due::Time(time)) => self.playback.play(Start::At(time)),
                _ => self.playback.play(Start::Soon),
            },
            TransportAction::Pause => self.pause(due),
            TransportAction::Stop => {
                self.pause(due);
                self.playback.rewind();
            }
            TransportAction::Panic => self.panic(due),
            TransportAction::Trigger(trigger) => self.playback.voices.fire(trigger, &self.playback.stage.ensemble),
            TransportAction::Mix(mix) => self.mix(mix, due.is_some()),
            TransportAction::Knob(moved) => self.turn(moved, due.is_some()),
            TransportAction::Ramp(knob, ramp) => {
                let from = self.playback.stage.ensemble.sequencer.knobs.get(knob).map_or(ramp.from, f64::from);
                self.ramps.start(Ramped::Knob(knob), Ramp { from, ..ramp }, &mut self.playback);
            }
            TransportAction::Fade { name, is_in, over } => self.ramps.fade(name, is_in, over, &mut self.playback),
            TransportAction::Tempo(tempo) => self.impose_tempo(tempo),
            TransportAction::TempoRamp(tempo, over) => {
                let from = self.tempo();
                self.impose_tempo(tempo);
                self.ramp_tempo(from, over);
            }
            TransportAction::Quantum(quantum) => self.playback.set_quantum(quantum),
            TransportAction::Delay(routes, delay) => self.playback.stage.outputs.delay(routes, delay),
        }
    }

    fn tempo(&self) -> Bpm {
        self.playback.stage.ensemble.map().tempo
    }

    fn impose_tempo(&mut self, tempo: Bpm) {
        let waiting = self.armed.latest_tempo(&self.playback.voices, self.playback.stage.ensemble.horizon);
        self.playback.impose_tempo(tempo, waiting);
    }

    /// Makes the tempo that has just been set the end of a ramp.
    fn ramp_tempo(&mut self, from: Bpm, over: Beats) {
        if from != self.tempo() {
            self.playback.begin_tempo_ramp();
            self.ramps.start(Ramped::Tempo, Ramp::straight(from.get(), self.tempo().get(), over), &mut self.playback);
        }
    }

    /// An unmute also undoes a fade.
    fn mix(&mut self, mix: Mix, is_at_horizon: bool) {
        let is_undone = |knob: &Knob| matches!((mix, knob), (Mix::Unmute(whom), Knob::Fade(name)) if whom.is_none_or(|whom| whom == *name));
        loop {
            let knobs = &self.playback.stage.ensemble.sequencer.knobs;
            let Some(knob) = knobs.moves().map(|moved| moved.knob).find(is_undone) else { break };
            self.turn(KnobMove { knob, value: None }, is_at_horizon);
        }
        self.playback.stage.act(Act::Mix(mix));
    }

    fn turn(&mut self, moved: KnobMove, is_at_horizon: bool) {
        self.ramps.end(|ramped| ramped == Ramped::Knob(moved.knob));
        let stage = &mut self.playback.stage;
        let time = if is_at_horizon && stage.ensemble.is_running {
            stage.time_at_horizon()
        } else {
            stage.soonest_for_knob(self.now)
        };
        stage.turn(moved, time);
    }

    fn pause(&mut self, due: Option<Due>) {
        match due {
            Some(_) => self.playback.halt(),
            None => self.playback.cut(self.now),
        }
    }

    /// Stops, and forgets all that waits for a beat or a time.
    fn panic(&mut self, due: Option<Due>) {
        self.pause(due);
        let stage = &mut self.playback.stage;
        let mut cue = Cue::at_once(Action::Panic);
        if let Some(due) = due {
            cue.at = stage.time_at_horizon();
            stage.tell(Feedback::Panicked(due));
        }
        stage.outputs.send(&cue, Routes::ALL);
        self.timed_actions.clear();
        // Two pieces cannot stay half mixed, so the jump ends a crossfade.
        self.ramps.end(|ramped| !matches!(ramped, Ramped::Knob(Knob::Crossfade(_))));
        if self.position().is_tempo_ramping {
            self.impose_tempo(self.tempo());
        }
        self.armed.remove(|armed| armed.is_timed, &mut self.playback);
        self.playback.rewind();
    }

    fn carry_out_timed(&mut self, is_due: impl Fn(&Position, Due) -> bool) {
        loop {
            // An action may move the transport, and so change what is due.
            let position = self.position();
            let Some(index) = self.timed_actions.iter().position(|(due, _)| is_due(&position, *due)) else { return };
            let (due, action) = self.timed_actions.remove(index);
            self.carry_out(action, Some(due));
        }
    }

    fn swap_if_due(&mut self, is_due: impl Fn(&Position, Due) -> bool) {
        let position = self.position();
        if let Some(armed) = self.armed.take_best(|due| is_due(&position, due), &mut self.playback) {
            let load = self.playback.load_in(&armed);
            if let Some(over) = load {
                self.leave_piece(over);
            }
            while let Some(index) = self.releases.iter().position(|(version, _)| *version == armed.version) {
                let (_, knob) = self.releases.remove(index);
                self.turn(KnobMove { knob, value: None }, true);
            }
            let old_tempo = self.tempo();
            self.playback.swap(armed);
            if let Some(over) = load.filter(|over| *over > Beats::ZERO) {
                self.ramp_tempo(old_tempo, over);
            }
        }
    }

    /// Ends what is left of an earlier crossfade, and begins one if it is to take any beats.
    fn leave_piece(&mut self, over: Beats) {
        if let Some(earlier) = self.playback.stage.ensemble.sequencer.knobs.outgoing() {
            self.turn(KnobMove { knob: Knob::Crossfade(earlier), value: None }, true);
        }
        if over > Beats::ZERO
            && let Some(piece) = self.playback.see_off()
        {
            self.ramps.start(Ramped::Knob(Knob::Crossfade(piece)), Ramp::straight(0.0, 1.0, over), &mut self.playback);
        }
    }

    /// A tick while the music is halted. There is then no boundary to wait for.
    fn rest(&mut self, reach: Seconds) {
        let is_due = move |position: &Position, due| match due {
            Due::Time(time) => time <= reach,
            _ => position.is_at_horizon(due),
        };
        self.swap_if_due(is_due);
        self.carry_out_timed(is_due);
        self.ramps.step(&mut self.playback);
        self.playback.start_or_idle(self.now, reach);
    }

    /// Moves the horizon up to `reach`, and stops wherever something is due.
    fn advance(&mut self, reach: Seconds) {
        while self.playback.must_advance_for(reach) {
            self.do_what_is_due();
            let position = self.position();
            let after = position.horizon + Beats::LEAST;
            let mut until = position.map.beat_at(reach).min(self.playback.next_stop(after)).min(self.ramps.next_step());
            for due in self.armed.dues().chain(self.timed_actions.iter().map(|(due, _)| *due)) {
                let beat = position.beat_of(due, after);
                // What is due and not ready is tried again at the next tick.
                if beat > after {
                    until = until.min(beat);
                }
            }
            self.playback.stage.advance(until.max(after));
        }
    }

    /// Each step may bring a voice to a wait, or free it from one.
    fn do_what_is_due(&mut self) {
        self.playback.heed_waits();
        self.playback.change_items();
        self.swap_if_due(Position::is_at_horizon);
        self.playback.heed_waits();
        self.carry_out_timed(Position::is_at_horizon);
        self.ramps.step(&mut self.playback);
        self.playback.heed_waits();
        self.playback.keep_in_step();
    }
}
