//! When a change is heard.

use super::ids::JumpCount;
use bpd_core::config::Quantum;
use bpd_core::perform::{Bars, TempoMap};
use bpd_core::units::{Beats, Bpm, Seconds};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Due {
    Now,
    /// At the first boundary for which it is ready.
    Quantum,
    /// On a beat, or at once if the transport has jumped since that beat was worked out.
    Beat(Beats, JumpCount),
    Time(Seconds),
}

/// Where the scheduler stands.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub now: Seconds,
    /// The beat that sounds.
    pub heard: Beats,
    /// All before this beat has been cued.
    pub horizon: Beats,
    pub map: TempoMap,
    pub bars: Bars,
    /// The top and the end of the first voice's item. While that voice waits, it has no end.
    pub item: (Beats, Beats),
    pub jumps: JumpCount,
    pub quantum: Quantum,
    pub is_running: bool,
    pub is_finished: bool,
    /// A tempo that plays in place of the written one.
    pub imposed: Option<Bpm>,
    /// Whether the tempo of the map is still on its way there.
    pub is_tempo_ramping: bool,
    /// Attacks that have been dropped.
    pub late: u64,
    /// Acts of which the conductor could not be told, for want of room.
    pub lost_acts: u64,
}

impl Due {
    pub fn is_timed(self) -> bool {
        matches!(self, Self::Beat(..) | Self::Time(_))
    }
}

impl Position {
    /// The first beat of a quantum that is not before `beat`.
    pub fn boundary(&self, quantum: Quantum, beat: Beats) -> Beats {
        match quantum {
            Quantum::Beats(step) => beat.round_up_to(step),
            Quantum::Bar => self.bars.next_line(beat),
            Quantum::Item if beat != self.item.0 => self.item.1,
            Quantum::Item | Quantum::Now => beat,
        }
    }

    /// The beat on which something is due, which is never before `from`. While the music is halted, only a time and a beat yet to come are waited for.
    pub fn beat_of(&self, due: Due, from: Beats) -> Beats {
        let beat = match due {
            Due::Quantum if self.is_running => self.boundary(self.quantum, from),
            Due::Beat(beat, jumps) if jumps == self.jumps => beat,
            Due::Time(time) if self.is_running => self.beat_of_tag(time),
            Due::Time(time) => self.horizon + self.map.tempo.beats_in(time - self.now),
            _ => from,
        };
        beat.max(from)
    }

    pub fn is_at_horizon(&self, due: Due) -> bool {
        self.beat_of(due, self.horizon) == self.horizon
    }

    pub fn is_later(&self, one: Due, other: Due) -> bool {
        self.beat_of(one, self.horizon) > self.beat_of(other, self.horizon)
    }

    /// A tag that aims at a note must not miss it by a rounding error.
    fn beat_of_tag(&self, time: Seconds) -> Beats {
        const TOLERANCE: Seconds = Seconds::from_millis(1.0);
        let beat = self.map.beat_at(time);
        let round = beat.round_to(Beats::ONE.scaled(1, 24));
        if self.map.tempo.time_of(round - beat).0.abs() < TOLERANCE.0 { round } else { beat }
    }

    /// Whether its moment has sounded.
    pub fn has_passed(&self, due: Due) -> bool {
        match due {
            Due::Time(time) => time <= self.now,
            _ => self.beat_of(due, self.heard) <= self.heard,
        }
    }
}
