//! The track of tempo and meter.

use super::chunk::{Chunk, TEMPO, TIME_SIGNATURE};
use crate::export::ruler::Ruler;
use crate::perform::Clock;
use bpd_model::units::Meter;

/// `coarsen` leads from the ruler's ticks to the file's.
pub fn write(ruler: &Ruler, chunk: &mut Chunk, coarsen: impl Fn(u64) -> u64) {
    let mut last = None;
    for (beat, quarter_micros, meter) in ruler.marks() {
        let tick = coarsen(ruler.tick_of(beat));
        if last.is_none_or(|(micros, _)| micros != quarter_micros) {
            chunk.meta(tick, TEMPO, &quarter_micros.to_be_bytes()[1..]);
        }
        if last.is_none_or(|(_, last)| last != meter)
            && let Some(signature) = time_signature(meter)
        {
            chunk.meta(tick, TIME_SIGNATURE, &signature);
        }
        last = Some((quarter_micros, meter));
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
