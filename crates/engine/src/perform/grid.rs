//! Where beats lie in time, and in bars.

use bpd_model::units::{Beats, Bpm, Seconds};

/// Beats become seconds here and nowhere else, each from its absolute position, so no error adds up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TempoMap {
    pub beat: Beats,
    pub time: Seconds,
    pub tempo: Bpm,
}

impl TempoMap {
    pub const fn from_zero(tempo: Bpm) -> Self {
        Self { beat: Beats::ZERO, time: Seconds(0.0), tempo }
    }

    pub fn time_of(&self, beat: Beats) -> Seconds {
        self.time + self.tempo.time_of(beat - self.beat)
    }

    pub fn beat_at(&self, time: Seconds) -> Beats {
        self.beat + self.tempo.beats_in(time - self.time)
    }

    pub fn change(&mut self, beat: Beats, tempo: Bpm) {
        if tempo != self.tempo {
            *self = Self { beat, time: self.time_of(beat), tempo };
        }
    }
}

/// The bar lines. A change of meter starts them afresh from the last one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bars {
    pub start: Beats,
    pub length: Beats,
    /// The number of the bar at `start`.
    pub number: i64,
}

impl Bars {
    pub fn new(length: Beats) -> Self {
        Self { start: Beats::ZERO, length, number: 0 }
    }

    /// The number of the bar that holds a beat, and how far into it the beat is.
    pub fn locate(&self, beat: Beats) -> (i64, Beats) {
        (self.number + (beat - self.start).count(self.length), (beat - self.start).modulo(self.length))
    }

    pub fn next_line(&self, beat: Beats) -> Beats {
        self.start + (beat - self.start).round_up_to(self.length)
    }

    pub fn next_beat(&self, beat: Beats) -> Beats {
        let (_, within) = self.locate(beat);
        beat - within + within.round_up_to(Beats::ONE).min(self.length)
    }

    pub fn changed(&self, beat: Beats, length: Beats) -> Self {
        let (number, within) = self.locate(beat);
        if length == self.length { *self } else { Self { start: beat - within, length, number } }
    }

    /// The same for music that counts its bars from beat 0, whenever it was saved. The numbers still go on.
    pub fn counted_from_zero(&self, beat: Beats, length: Beats) -> Self {
        let is_so_already = length == self.length && self.start.modulo(length) == Beats::ZERO;
        if is_so_already {
            *self
        } else {
            Self { start: beat - beat.modulo(length), length, number: self.locate(beat).0 }
        }
    }

    /// Where an item of this length starts, when at `beat` it takes over from one that started at `origin`.
    /// The position is kept, and wraps; an item of whole bars moves to the nearest bar line.
    pub fn origin_after_swap(&self, origin: Beats, length: Beats, beat: Beats) -> Beats {
        let is_whole_bars = length.modulo(self.length) == Beats::ZERO;
        let wrapped = |origin: Beats| beat - (beat - origin).modulo(length);
        if is_whole_bars {
            wrapped(self.start + (wrapped(origin) - self.start).round_to(self.length))
        } else {
            wrapped(origin)
        }
    }
}
