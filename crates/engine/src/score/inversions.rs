//! The inversion of a chord that lies nearest to another chord. Heights are in periods, which are usually octaves.

/// Every inversion of a larger cluster would take too long to try, so it is only moved as a whole.
const MOST_INVERTED: usize = 24;
/// Distances that differ by less are the same, so that rounding never decides between two inversions.
const SAME: f64 = 1e-6;

/// For each note of `chord`, by how many periods it moves. Of two inversions that move as little, the one that is
/// inverted less is taken.
pub fn nearest(chord: &[f64], before: &[f64]) -> Vec<i32> {
    let mean = |heights: &[f64]| heights.iter().sum::<f64>() / heights.len() as f64;
    let mut moves = vec![0; chord.len()];
    if chord.len().max(before.len()) > MOST_INVERTED {
        return vec![(mean(before) - mean(chord)).round() as i32; chord.len()];
    }
    let moved = |moves: &[i32]| chord.iter().zip(moves).map(|(height, by)| height + f64::from(*by)).collect::<Vec<_>>();
    let mut best = (f64::MAX, Vec::new());
    for _ in 0..chord.len() {
        let heights = moved(&moves);
        let below = (mean(before) - mean(&heights)).floor() as i32;
        for periods in [below, below + 1] {
            let candidate: Vec<i32> = moves.iter().map(|by| by + periods).collect();
            let distance = distance(moved(&candidate), before.to_vec());
            if distance < best.0 - SAME {
                best = (distance, candidate);
            }
        }
        let lowest = (0..chord.len()).min_by(|one, other| heights[*one].total_cmp(&heights[*other]));
        moves[lowest.unwrap_or(0)] += 1;
    }
    best.1
}

/// How far the voices move in all. Between chords of two sizes, each note goes to the nearest of the other chord.
fn distance(mut one: Vec<f64>, mut other: Vec<f64>) -> f64 {
    if one.len() == other.len() {
        one.sort_by(f64::total_cmp);
        other.sort_by(f64::total_cmp);
        return one.iter().zip(&other).map(|(from, to)| (from - to).abs()).sum();
    }
    let towards = |from: &[f64], to: &[f64]| -> f64 {
        from.iter().map(|own| to.iter().map(|other| (own - other).abs()).fold(f64::MAX, f64::min)).sum()
    };
    towards(&one, &other) + towards(&other, &one)
}
