//! Makes a position and a tempo of MIDI clock, start, stop and song position. It is told the time.

use super::estimate::{Estimate, Fit};
use bpd_core::perform::{Clock, TempoMap};
use bpd_core::units::{Beats, Bpm, Seconds};
use bpd_live::event::Signal;

/// A clock that has been silent for so long is lost. It is a tick at 5 beats a minute.
const SILENCE: Seconds = Seconds(0.5);
/// Fewer ticks than this say little about the tempo, so the last one that was known is kept.
const LEAST_TICKS: usize = 6;

pub struct Follower {
    estimate: Estimate,
    /// The estimate as of the last tick.
    map: TempoMap,
    /// The number of the next tick, if the sender plays.
    position: i64,
    is_playing: bool,
    /// Whether the next tick is the first since it was told to play.
    is_starting: bool,
    /// Counts on while the sender is stopped, so that bpd can still be started on its beat.
    idle_ticks: i64,
    last_tick: Option<Seconds>,
}

fn beats(ticks: i64) -> Beats {
    let a_beat = i64::from(Clock::TICKS_A_BEAT);
    Beats::whole(ticks / a_beat) + Beats::ONE.scaled((ticks % a_beat) as u32, Clock::TICKS_A_BEAT)
}

impl Follower {
    pub fn new(tempo: Bpm) -> Self {
        let estimate = Estimate::default();
        let map = TempoMap::from_zero(tempo);
        Self { estimate, map, position: 0, is_playing: false, is_starting: false, idle_ticks: 0, last_tick: None }
    }

    pub fn hear(&mut self, message: Clock, time: Seconds) -> Vec<Signal> {
        let was_playing = self.is_playing;
        let position = match message {
            Clock::Tick => return vec![self.tick(time)],
            Clock::Stop => {
                self.is_playing = false;
                self.is_starting = false;
                return vec![Signal::Halt];
            }
            Clock::Continue => {
                self.is_playing = true;
                self.is_starting |= !was_playing;
                return Vec::new();
            }
            Clock::Start => 0,
            Clock::Position(sixteenths) => i64::from(sixteenths) * i64::from(Clock::TICKS_A_SIXTEENTH),
        };
        self.is_playing |= message == Clock::Start;
        self.position = position;
        self.is_starting = self.is_playing;
        let locate = Signal::Locate(beats(position));
        if was_playing { vec![Signal::Halt, locate] } else { vec![locate] }
    }

    fn tick(&mut self, time: Seconds) -> Signal {
        let is_starting = std::mem::take(&mut self.is_starting);
        let gap = self.last_tick.replace(time).map_or(SILENCE, |last| time - last);
        // A sender starts its ticks afresh when it starts to play.
        if is_starting || gap >= SILENCE {
            self.estimate.restart();
        }
        // The music has gone on without the clock, and takes it up where it stands.
        if !is_starting && gap >= SILENCE && self.is_playing {
            self.position = self.map.beat_at(time).round_to(beats(1)).count(beats(1));
        }
        self.estimate.add(time);
        let ticks = self.position + if self.is_playing { 0 } else { self.idle_ticks };
        if self.is_playing {
            self.position += 1;
            self.idle_ticks = 0;
        } else {
            self.idle_ticks += 1;
        }
        self.map = match self.estimate.fit() {
            Some(Fit { latest, period }) if self.estimate.len() >= LEAST_TICKS => {
                let tempo = Bpm::clamped(60.0 / (period.0 * f64::from(Clock::TICKS_A_BEAT)));
                TempoMap { beat: beats(ticks), time: latest, tempo }
            }
            _ => TempoMap { beat: beats(ticks), time, ..self.map },
        };
        if is_starting { Signal::Run(self.map) } else { Signal::Beats(self.map) }
    }

    pub fn is_lost(&self, now: Seconds) -> bool {
        self.is_playing && self.last_tick.is_some_and(|last| now - last >= SILENCE)
    }
}
