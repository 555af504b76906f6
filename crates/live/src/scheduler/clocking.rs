//! Sends MIDI clock, start, stop and song position.

use super::outputs::Outputs;
use bpd_core::perform::{Act, Action, Clock, Cue, Ensemble, Routes};
use bpd_core::units::{Beats, Bpm, Seconds};

/// Instruments want this long between a start and its first tick.
const WARNING: Seconds = Seconds::from_millis(1.0);
/// Ticks that are later than this are not rushed out: the followers are told the new position instead.
const HOPELESS: Seconds = Seconds(0.5);
/// A song position has 14 bits.
const POSITIONS: i64 = 1 << 14;

#[derive(Default)]
pub struct ClockSender {
    pub routes: Routes,
    /// The beat of the next tick.
    next: Beats,
    /// Whether the followers have been told to play.
    has_started: bool,
    /// The next tick while the music is halted. It goes on, so that they keep the tempo.
    next_idle: Seconds,
}

fn tick_length() -> Beats {
    Beats::ONE.scaled(1, Clock::TICKS_A_BEAT)
}

fn sixteenth() -> Beats {
    tick_length().scaled(Clock::TICKS_A_SIXTEENTH, 1)
}

impl ClockSender {
    fn send(&self, clock: Clock, at: Seconds, beat: Beats, outputs: &mut Outputs) {
        outputs.send(&Cue { at, beat, action: Action::Clock(clock) }, self.routes);
    }

    /// Followers can only be started on a sixteenth.
    fn stop(&mut self, at: Seconds, resume_from: Beats, outputs: &mut Outputs) {
        if std::mem::take(&mut self.has_started) {
            self.send(Clock::Stop, at, resume_from, outputs);
        }
        self.next = resume_from.round_up_to(sixteenth());
        self.next_idle = at;
    }

    /// Tells the followers of an act that the ensemble has just done.
    pub fn heed(&mut self, act: &Act, was_running: bool, ensemble: &Ensemble, outputs: &mut Outputs) {
        let beat = ensemble.horizon;
        let time = ensemble.map().time_of(beat);
        match act {
            Act::Cut(_) => self.stop(Seconds(0.0), beat, outputs),
            Act::Play(_) | Act::Halt => self.stop(time, beat, outputs),
            Act::Jump(_) if was_running => self.stop(time - WARNING, beat, outputs),
            _ => {}
        }
    }

    /// Sends what falls on the horizon, and gives the beat of the next tick.
    pub fn tick(&mut self, ensemble: &Ensemble, outputs: &mut Outputs) -> Beats {
        if self.routes == Routes::default() {
            return Beats::NEVER;
        }
        let beat = ensemble.horizon;
        if beat < self.next {
            return self.next;
        }
        let time = ensemble.map().time_of(beat);
        let stale_before = ensemble.sequencer.stale_before;
        if ensemble.map().time_of(stale_before) - time > HOPELESS {
            self.stop(time, stale_before, outputs);
            return self.next;
        }
        if !self.has_started {
            self.start(time - WARNING, beat, outputs);
        }
        self.send(Clock::Tick, time, beat, outputs);
        self.next = beat + tick_length();
        self.next
    }

    fn start(&mut self, at: Seconds, beat: Beats, outputs: &mut Outputs) {
        self.has_started = true;
        if beat == Beats::ZERO {
            self.send(Clock::Start, at, beat, outputs);
        } else {
            self.send(Clock::Position((beat.count(sixteenth()) % POSITIONS) as u16), at, beat, outputs);
            self.send(Clock::Continue, at, beat, outputs);
        }
    }

    pub fn idle(&mut self, now: Seconds, reach: Seconds, tempo: Bpm, outputs: &mut Outputs) {
        self.next_idle = self.next_idle.max(now);
        while self.routes != Routes::default() && self.next_idle + WARNING < reach {
            self.send(Clock::Tick, self.next_idle, self.next, outputs);
            self.next_idle = self.next_idle + tempo.time_of(tick_length());
        }
    }
}
