//! Ranks scales for a piece by how purely they tune its intervals. The method is Bernard Bel's, from BP3.

mod picture;

use std::sync::Arc;

use serde::Serialize;

pub use picture::picture;

use crate::scales::Named;
use bpd_engine::perform::{Music, Placed};
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::tuning::Scale;
use bpd_model::units::{Cents, Seconds};

const KEYS: usize = 12;
const WIDEST_MELODIC: i32 = 11;
const LONGEST_GAP: Seconds = Seconds(0.3);
/// The shares of the shorter note by which a melodic pair overlaps at most, and a harmonic pair at least.
const MELODIC_OVERLAP: f64 = 0.25;
const HARMONIC_OVERLAP: f64 = 0.75;
const SHORTEST_HARMONIC: Seconds = Seconds(0.5);
/// Times are sums of floats, and a note of just 500 ms must count as one.
const ROUNDING_ERROR: f64 = 1e-6;

/// What an interval earns, and its inversion too, if it is this near to a ratio.
struct Mark {
    ratio: f64,
    within: Cents,
    points: f64,
    is_only_melodic: bool,
}

const fn mark(ratio: f64, within: f64, points: f64) -> Mark {
    Mark { ratio, within: Cents(within), points, is_only_melodic: false }
}

const MARKS: [Mark; 7] = [
    mark(3.0 / 2.0, 10.0, 2.0),
    mark(5.0 / 4.0, 10.0, 1.0),
    mark(6.0 / 5.0, 10.0, 1.0),
    Mark { is_only_melodic: true, ..mark(9.0 / 8.0, 10.0, 1.0) },
    mark(81.0 / 64.0, 10.0, -1.0),
    mark(40.0 / 27.0, 15.0, -2.0),
    mark(320.0 / 243.0, 15.0, -2.0),
];

/// For each pitch class and each other, the seconds that the pairs from the one to the other last.
type Table = [[f64; KEYS]; KEYS];

/// The pairs of notes of a piece. They are the same whatever scale tunes it.
#[derive(Default)]
pub struct Intervals {
    rising: Table,
    falling: Table,
    harmonic: Table,
    pub notes: usize,
}

/// Its times are in seconds.
#[derive(Clone, Copy)]
struct Tone {
    start: f64,
    end: f64,
    key: i32,
}

/// What one scale earns.
#[derive(Clone, Debug, Serialize)]
pub struct Rating {
    pub scale: Arc<str>,
    /// Rising, falling, and twice the harmonic.
    pub total: f64,
    pub rising: f64,
    pub falling: f64,
    pub harmonic: f64,
}

/// The scales for one piece, the best first.
#[derive(Clone, Debug, Serialize)]
pub struct Ranking {
    pub piece: String,
    pub notes: usize,
    pub scales: Vec<Rating>,
}

impl Intervals {
    /// Each note is compared only with those that still sound, or have just ended.
    pub fn of(music: &Music) -> Self {
        let events = music.events();
        let pitched = events
            .iter()
            .filter_map(Placed::note)
            .filter(|(_, note)| note.velocity > 0.0 && note.channel != DRUM_CHANNEL);
        let mut tones: Vec<Tone> = pitched
            .filter_map(|(placed, note)| {
                Some(Tone {
                    start: placed.start.0,
                    end: (placed.start + placed.length).0,
                    key: note.pitch?.nearest_key(),
                })
            })
            .collect();
        tones.sort_by(|one, other| one.start.total_cmp(&other.start));
        let mut intervals = Self { notes: tones.len(), ..Self::default() };
        let mut recent = Vec::<Tone>::new();
        for tone in tones {
            recent.retain(|earlier| tone.start <= earlier.end + LONGEST_GAP.0 + ROUNDING_ERROR);
            for earlier in &recent {
                intervals.add(*earlier, tone);
            }
            recent.push(tone);
        }
        intervals
    }

    fn add(&mut self, first: Tone, second: Tone) {
        let [from, to] = [first, second].map(|tone| tone.key.rem_euclid(KEYS as i32) as usize);
        let shorter = (first.end - first.start).min(second.end - second.start);
        let overlap = first.end.min(second.end) - second.start + ROUNDING_ERROR;
        if shorter + ROUNDING_ERROR >= SHORTEST_HARMONIC.0 && overlap >= HARMONIC_OVERLAP * shorter {
            self.harmonic[from][to] += overlap - ROUNDING_ERROR;
        } else if (second.key - first.key).abs() <= WIDEST_MELODIC && overlap < MELODIC_OVERLAP * shorter {
            let table = if second.key > first.key { &mut self.rising } else { &mut self.falling };
            table[from][to] += second.end - first.start;
        }
    }

    /// Only a scale of twelve notes can tune the keys of a piece as they are written.
    pub fn rank(&self, piece: String, scales: &[Named]) -> Ranking {
        let of_twelve = scales.iter().filter(|named| can_rank(named));
        let mut scales: Vec<Rating> = of_twelve.map(|(name, scale)| self.rate(name, scale)).collect();
        scales.sort_by(|one, other| other.total.total_cmp(&one.total));
        Ranking { piece, notes: self.notes, scales }
    }

    fn rate(&self, name: &Arc<str>, scale: &Scale) -> Rating {
        let cents = |class: usize| scale.cents(60 + class as i32);
        let sum = |table: &Table, is_melodic: bool| {
            let pairs = (0..KEYS).flat_map(|from| (0..KEYS).map(move |to| (from, to)));
            let points = pairs.map(|(from, to)| table[from][to] * points(Cents(cents(to) - cents(from)), is_melodic));
            (points.sum::<f64>() * 1000.0).round() / 1000.0 + 0.0
        };
        let rising = sum(&self.rising, true);
        let falling = sum(&self.falling, true);
        let harmonic = sum(&self.harmonic, false);
        let total = ((rising + falling + 2.0 * harmonic) * 1000.0).round() / 1000.0;
        Rating { scale: name.clone(), total, rising, falling, harmonic }
    }
}

/// Intervals are counted by the keys of a keyboard, so a scale needs a note for each.
pub fn can_rank((_, scale): &Named) -> bool {
    usize::try_from(scale.degrees.size()) == Ok(KEYS)
}

/// Those of the nearest mark that is near enough.
fn points(interval: Cents, is_melodic: bool) -> f64 {
    let uninverted = |cents: f64| 600.0 - (cents.rem_euclid(1200.0) - 600.0).abs();
    let distance = |mark: &Mark| (uninverted(interval.0) - uninverted(1200.0 * mark.ratio.log2())).abs();
    let marks = MARKS.iter().filter(|mark| (is_melodic || !mark.is_only_melodic) && distance(mark) <= mark.within.0);
    marks.min_by(|one, other| distance(one).total_cmp(&distance(other))).map_or(0.0, |mark| mark.points)
}
