//! A value that moves on straight lines while a note sounds.

use bpd_model::csound::{CsoundObject, ScoreLine};

/// Shares of the length of a note, each with the value there. Two points at one share are a jump.
pub type Points = Vec<(f64, f64)>;

/// Two shares that are nearer than this differ only by rounding.
const SAME_SHARE: f64 = 1e-9;

/// The part of a note or a sound-object during which one line of the score sounds, in shares of its length.
#[derive(Clone, Copy)]
pub struct Window {
    start: f64,
    end: f64,
}

impl Window {
    pub const WHOLE: Self = Self { start: 0.0, end: 1.0 };

    /// A curve spans the lines of an object, even if they end before its slot does.
    pub fn of(line: &ScoreLine, object: &CsoundObject) -> Self {
        let length = object.lines.iter().map(|line| line.start + line.length).fold(0.0, f64::max);
        if length <= 0.0 {
            return Self::WHOLE;
        }
        let start = (line.start / length).clamp(0.0, 1.0);
        Self { start, end: ((line.start + line.length) / length).clamp(start, 1.0) }
    }

    /// The part of a curve that lies within it, in shares of its own length. A jump at either edge is left out.
    pub fn cut(self, points: &[(f64, f64)]) -> Points {
        let after_start = points.partition_point(|(share, _)| *share <= self.start + SAME_SHARE);
        let first = value_before(points, after_start, self.start);
        let at_end = points.partition_point(|(share, _)| *share < self.end - SAME_SHARE).max(after_start);
        let length = self.end - self.start;
        let mut cut = vec![(0.0, first)];
        cut.extend(points[after_start..at_end].iter().map(|(share, value)| ((share - self.start) / length, *value)));
        cut.push((1.0, value_before(points, at_end, self.end)));
        cut.dedup();
        corners(&cut)
    }
}

/// Leaves out each point that lies on the line between its neighbours.
fn corners(points: &[(f64, f64)]) -> Points {
    let mut corners = Points::new();
    for &point in points {
        if let [.., before, middle] = corners[..]
            && point.0 > before.0
            && (on_line(before, point, middle.0) - middle.1).abs() < 1e-6
        {
            corners.pop();
        }
        corners.push(point);
    }
    corners
}

/// The value at a share, on the line that leads to the point with the index `next`.
fn value_before(points: &[(f64, f64)], next: usize, share: f64) -> f64 {
    let from = points[next.saturating_sub(1)];
    match points.get(next) {
        Some(to) if to.0 > from.0 => on_line(from, *to, share),
        _ => from.1,
    }
}

fn on_line(from: (f64, f64), to: (f64, f64), share: f64) -> f64 {
    from.1 + (to.1 - from.1) * (share - from.0) / (to.0 - from.0)
}
