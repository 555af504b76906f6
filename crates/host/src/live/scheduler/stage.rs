//! The ensemble with its outputs. Every act goes through here, so the conductor hears of each.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer, RingBuffer};

use super::clocking::ClockSender;
use super::{News, Outputs};
use bpd_core::perform::{Act, Bars, Ensemble, TempoMap};
use bpd_core::units::{Beats, Bpm, Seconds};

/// Notes and glides at one time.
const LEDGER_ROOM: usize = 8192;
/// Changes of tempo within the lookahead.
const MAP_ROOM: usize = 256;
const NEWS_ROOM: usize = 2048;
/// Kept for the news of versions, which must not be lost.
const RESERVE: usize = 256;

pub struct Stage {
    pub ensemble: Ensemble,
    pub outputs: Outputs,
    pub clock: ClockSender,
    /// The latest of those in force since the last start or jump. Some have been cued and not heard yet.
    maps: VecDeque<TempoMap>,
    news: Producer<News>,
    pub untold: u64,
}

impl Stage {
    pub fn new() -> (Self, Consumer<News>) {
        let ((news, receiver), ensemble) = (RingBuffer::new(NEWS_ROOM), Ensemble::new(Some(LEDGER_ROOM), true));
        (
            Self {
                ensemble,
                outputs: Outputs::default(),
                clock: ClockSender::default(),
                maps: VecDeque::with_capacity(MAP_ROOM),
                news,
                untold: 0,
            },
            receiver,
        )
    }

    pub fn can_tell_of_swap(&self) -> bool {
        self.news.slots() > 2 * RESERVE
    }

    pub fn tell(&mut self, news: News) {
        let reserve = match news {
            News::Swapped(..) | News::Dropped(_) | News::Panicked(_) => 0,
            News::Did(..) => RESERVE,
            News::Position(_) | News::Repeated | News::Waiting(_) => NEWS_ROOM / 2,
        };
        match self.news.slots() > reserve {
            true => drop(self.news.push(news)),
            false => self.untold += u64::from(matches!(news, News::Did(..))),
        }
    }

    pub fn heard(&self, now: Seconds) -> Beats {
        let in_force = self.maps.iter().rfind(|map| map.time <= now).map(|map| map.beat_at(now));
        let beat = in_force.or(self.maps.front().map(|first| first.beat)).filter(|_| self.ensemble.is_running);
        beat.unwrap_or(Beats::NEVER).min(self.ensemble.horizon)
    }

    pub fn time_at_horizon(&self) -> Seconds {
        self.ensemble.map().time_of(self.ensemble.horizon)
    }

    pub fn act(&mut self, act: Act) {
        let (at, was_running) = (self.ensemble.horizon, self.ensemble.is_running);
        self.ensemble.act(&act, &mut |cue, routes| self.outputs.send(cue, routes));
        self.clock.heed(&act, was_running, &self.ensemble, &mut self.outputs);
        if matches!(act, Act::Play(_) | Act::Jump(_) | Act::Tempo(_)) {
            let forgotten =
                if let Act::Tempo(_) = act { self.maps.len().saturating_sub(MAP_ROOM - 1) } else { self.maps.len() };
            self.maps.drain(..forgotten);
            self.maps.push_back(*self.ensemble.map());
        }
        self.tell(News::Did(at, act));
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
