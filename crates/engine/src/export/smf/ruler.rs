//! A file's bars and tempo marks, and the tick on which each beat of the music falls.

use super::chunk::{Chunk, TEMPO, TIME_SIGNATURE};
use crate::perform::{Clock, Music};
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
    ticks_a_beat: f64,
    quarter_micros: u32,
    meter: Meter,
}

impl Stretch {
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
                stretches.push(Stretch { beat, tick, ticks_a_beat, quarter_micros, meter });
            }
        }
        Self(stretches)
    }

    pub fn tick_of(&self, beat: Beats) -> u64 {
        self.0[self.0.partition_point(|stretch| stretch.beat <= beat).max(1) - 1].tick_of(beat)
    }

    /// The ticks on which the tempo or the meter changes.
    pub fn changes(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|stretch| stretch.tick)
    }

    /// `coarsen` leads from its own ticks to the file's.
    pub fn write(&self, chunk: &mut Chunk, coarsen: impl Fn(u64) -> u64) {
        let mut last: Option<&Stretch> = None;
        for stretch in &self.0 {
            let tick = coarsen(stretch.tick);
            if last.is_none_or(|last| last.quarter_micros != stretch.quarter_micros) {
                chunk.meta(tick, TEMPO, &stretch.quarter_micros.to_be_bytes()[1..]);
            }
            if last.is_none_or(|last| last.meter != stretch.meter)
                && let Some(signature) = time_signature(stretch.meter)
            {
                chunk.meta(tick, TIME_SIGNATURE, &signature);
            }
            last = Some(stretch);
        }
    }
}

/// The format has only units that are powers of two. Another meter is written as a bar of the same length, if one is.
fn time_signature(written: Meter) -> Option<[u8; 4]> {
    const THIRTY_SECONDS_A_QUARTER: u8 = 8;
    let fits = |meter: &Meter| meter.count() < 256 && meter.unit() <= 64 && meter.unit().count_ones() == 1;
    let same_length = Meter::nearest(written.bar().to_f64()).filter(|meter| meter.bar() == written.bar());
    let meter = Some(written).filter(fits).or(same_length).filter(fits)?;
    // In a compound meter such as 6/8, the metronome clicks on every third note.
    let notes_a_click = if meter.unit() >= 8 && meter.count() % 3 == 0 { 3 } else { 1 };
    let clocks_a_click = 4 * i64::from(Clock::TICKS_A_BEAT) * notes_a_click / meter.unit();
    Some([meter.count() as u8, meter.unit().ilog2() as u8, clocks_a_click as u8, THIRTY_SECONDS_A_QUARTER])
}
