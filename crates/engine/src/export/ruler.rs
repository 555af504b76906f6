//! A file's bars and tempo marks, and the tick on which each beat of the music falls.

use crate::perform::Music;
use crate::score::Passage;
use bpd_model::units::{Beats, Meter};

/// The most ticks that a quarter note is given: 960 × 16.
pub const FINEST: u16 = 15_360;
/// The format cannot say a longer quarter note, so the file then has several to the beat.
const LONGEST_QUARTER_MICROS: f64 = 16_000_000.0;

/// A stretch of the file with one tempo and one meter.
struct Stretch {
    beat: Beats,
    tick: u64,
    /// The same date, not rounded.
    quarters: f64,
    ticks_a_beat: f64,
    quarter_micros: u32,
    meter: Meter,
}

impl Stretch {
    fn quarters_of(&self, beat: Beats) -> f64 {
        self.quarters + (beat - self.beat).to_f64() * self.ticks_a_beat / f64::from(FINEST)
    }

    fn tick_of(&self, beat: Beats) -> u64 {
        self.tick + ((beat - self.beat).to_f64() * self.ticks_a_beat + 0.5) as u64
    }
}

/// Its ticks are the finest. It has at least one stretch.
pub struct Ruler(Vec<Stretch>);

/// The passages of the first voice, on the file's beats.
fn passages(music: &Music) -> Vec<Passage> {
    // One voice's `_tempo` does not move the bars of the others.
    let is_alone = music.parts().all(|(_, part)| part.rank == 0);
    let mut all: Vec<Passage> = Vec::new();
    for (top, part) in music.parts().filter(|(_, part)| part.rank == 0) {
        while all.pop_if(|last| last.start >= top).is_some() {}
        let own = part.score.passages.iter().map(|passage| Passage { start: top + passage.start, ..*passage });
        if is_alone {
            all.extend(own);
        } else {
            all.push(Passage { start: top, speed: 1.0, meter: part.score.meter });
        }
    }
    all
}

impl Ruler {
    pub fn of(music: &Music) -> Self {
        let passages = passages(music);
        let sections = music.sections();
        let mut starts: Vec<Beats> = sections.iter().map(|section| section.map.beat).collect();
        starts.extend(passages.iter().map(|passage| passage.start.max(Beats::ZERO)));
        starts.sort();
        starts.dedup();
        let mut stretches: Vec<Stretch> = Vec::new();
        for beat in starts {
            let section = &sections[sections.partition_point(|section| section.map.beat <= beat).max(1) - 1];
            let passage = passages.get(passages.partition_point(|passage| passage.start <= beat).max(1) - 1);
            let (speed, meter) = passage.map_or((1.0, Meter::COMMON), |passage| (passage.speed, passage.meter));
            let beat_micros = section.map.tempo.time_of(Beats::ONE).0 * 1e6;
            let split = (beat_micros / speed / LONGEST_QUARTER_MICROS).ceil();
            let quarter_micros = (beat_micros / speed / split).round().max(1.0) as u32;
            let ticks_a_beat = speed * split * f64::from(FINEST);
            let last = stretches.last();
            if last.is_none_or(|last| {
                last.quarter_micros != quarter_micros || last.ticks_a_beat != ticks_a_beat || last.meter != meter
            }) {
                let tick = last.map_or(0, |last| last.tick_of(beat));
                let quarters = last.map_or(0.0, |last| last.quarters_of(beat));
                stretches.push(Stretch { beat, tick, quarters, ticks_a_beat, quarter_micros, meter });
            }
        }
        Self(stretches)
    }

    pub fn tick_of(&self, beat: Beats) -> u64 {
        self.stretch_at(beat).tick_of(beat)
    }

    /// Where a beat lies in the notation, in quarter notes. No tuplet is rounded to a tick.
    pub fn quarters_of(&self, beat: Beats) -> f64 {
        self.stretch_at(beat).quarters_of(beat)
    }

    fn stretch_at(&self, beat: Beats) -> &Stretch {
        &self.0[self.0.partition_point(|stretch| stretch.beat <= beat).max(1) - 1]
    }

    /// The beat on which each stretch starts, how many microseconds its quarter note lasts, and its meter.
    pub fn marks(&self) -> impl Iterator<Item = (Beats, u32, Meter)> {
        self.0.iter().map(|stretch| (stretch.beat, stretch.quarter_micros, stretch.meter))
    }
}
