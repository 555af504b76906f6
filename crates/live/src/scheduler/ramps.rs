//! Moves knobs, fades and the tempo in small steps. Each step is an act, so a replay needs to know nothing of ramps.

use super::playback::Playback;
use crate::ids::JumpCount;
use crate::ramp::Ramp;
use bpd_core::chance::Key;
use bpd_core::perform::{Act, Knob, KnobMove, Mix};
use bpd_core::units::{Beats, Bpm};

/// Any further one goes to its end at once.
const ROOM: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub enum Ramped {
    Knob(Knob),
    Tempo,
}

impl Ramped {
    /// That of the tempo is a tick of MIDI's clock.
    fn step(self) -> Beats {
        Beats::ONE.scaled(1, if self == Self::Tempo { 24 } else { 48 })
    }
}

#[derive(Clone, Copy)]
struct Running {
    ramped: Ramped,
    ramp: Ramp,
    start: Beats,
    next_step: Beats,
    /// After a jump of the transport, it goes to its end.
    jumps: JumpCount,
}

pub struct Ramps(Vec<Running>);

impl Ramps {
    pub fn new() -> Self {
        Self(Vec::with_capacity(ROOM))
    }

    /// It takes the place of any other for the same thing, and makes its first step.
    pub fn start(&mut self, ramped: Ramped, mut ramp: Ramp, playback: &mut Playback) {
        self.end(|other| other == ramped);
        if self.0.len() == ROOM {
            ramp.length = Beats::ZERO;
        }
        let start = playback.stage.ensemble.horizon;
        let mut running = Running { ramped, ramp, start, next_step: start, jumps: playback.jumps() };
        if running.step(playback) {
            self.0.push(running);
        }
    }

    pub fn fade(&mut self, name: Key, is_in: bool, over: Beats, playback: &mut Playback) {
        let sequencer = &playback.stage.ensemble.sequencer;
        let is_muted = sequencer.mixer.muted.contains(&Some(name));
        let present = if is_muted { Some(0.0) } else { sequencer.knobs.get(Knob::Fade(name)) };
        let ramp = Ramp::straight(present.map_or(f64::from(!is_in), f64::from), f64::from(is_in), over);
        self.start(Ramped::Knob(Knob::Fade(name)), ramp, playback);
        if is_in && is_muted {
            playback.stage.act(Act::Mix(Mix::Unmute(Some(name))));
            playback.stage.act(Act::TakeUp);
        }
    }

    /// Leaves them where they are.
    pub fn end(&mut self, is_ended: impl Fn(Ramped) -> bool) {
        self.0.retain(|running| !is_ended(running.ramped));
    }

    pub fn next_step(&self) -> Beats {
        self.0.iter().map(|running| running.next_step).fold(Beats::NEVER, Beats::min)
    }

    pub fn step(&mut self, playback: &mut Playback) {
        let (horizon, jumps) = (playback.stage.ensemble.horizon, playback.jumps());
        self.0.retain_mut(|running| (running.next_step > horizon && running.jumps == jumps) || running.step(playback));
    }
}

impl Running {
    /// Gives whether it goes on.
    fn step(&mut self, playback: &mut Playback) -> bool {
        let Self { ramped, ramp, start, jumps, .. } = *self;
        let horizon = playback.stage.ensemble.horizon;
        let since = if jumps == playback.jumps() { horizon - start } else { ramp.length };
        let is_over = since >= ramp.length;
        self.next_step = (horizon + Beats::LEAST).round_up_to(ramped.step()).min(start + ramp.length);
        let Ramped::Knob(knob) = ramped else {
            // The tempo of a step is that of its middle, so the ramp takes the time that a smooth one would.
            let middle = if is_over { since } else { since + (self.next_step - horizon).scaled(1, 2) };
            return playback.step_tempo(Bpm::clamped(ramp.at(middle)), is_over);
        };
        let has_faded_in = is_over && matches!(knob, Knob::Fade(_)) && ramp.to > 0.0;
        playback.stage.turn_at_horizon(KnobMove { knob, value: (!has_faded_in).then_some(ramp.at(since) as f32) });
        // The gain stays at 0, so that no tail comes back.
        if is_over
            && !has_faded_in
            && let Knob::Fade(name) = knob
        {
            playback.stage.act(Act::Mix(Mix::Mute(Some(name))));
        }
        !is_over
    }
}
