//! A curve as a few straight lines, each of which becomes a glide.

use super::{Glide, Note, Style};
use bpd_model::param::{Moving, Param};
use bpd_model::units::Beats;

/// Values a second: with the outputs' own smoothing, no step is heard.
pub const RATE: f32 = 200.0;
/// A point that a straight line passes this closely, as a share of the curve's span, is left out.
const TOLERANCE: f64 = 0.002;
const BRIGHTNESS_CONTROLLER: u8 = 74;

/// The corners of a line, in the units of its target.
pub struct Polyline(Vec<(Beats, f64)>);

impl Polyline {
    /// There are at least two points.
    pub fn through(points: &[(Beats, f64)]) -> Self {
        let (least, most) =
            points.iter().fold((f64::MAX, f64::MIN), |(least, most), (_, value)| (least.min(*value), most.max(*value)));
        let slack = TOLERANCE * (most - least);
        let mut corners = vec![points[0]];
        // The slopes from the last corner that pass close to every point since.
        let mut slopes = (f64::MIN, f64::MAX);
        for pair in points.windows(2) {
            let slope = |corners: &[(Beats, f64)], off: f64| {
                let corner = corners[corners.len() - 1];
                (pair[1].1 + off - corner.1) / (pair[1].0 - corner.0).to_f64()
            };
            if !(slopes.0..=slopes.1).contains(&slope(&corners, 0.0)) {
                corners.push(pair[0]);
                slopes = (f64::MIN, f64::MAX);
            }
            slopes = (slopes.0.max(slope(&corners, -slack)), slopes.1.min(slope(&corners, slack)));
        }
        corners.extend(points.last());
        Self(corners)
    }

    pub fn at(&self, date: Beats) -> f64 {
        let next = self.0.partition_point(|(corner, _)| *corner <= date).clamp(1, self.0.len() - 1);
        let (start, from) = self.0[next - 1];
        let (end, to) = self.0[next];
        from + (to - from) * (date - start).to_f64() / (end - start).to_f64().max(f64::MIN_POSITIVE)
    }

    pub fn between(&self, start: Beats, end: Beats) -> Vec<(Beats, f64)> {
        let inner =
            self.0[self.0.partition_point(|(date, _)| *date <= start)..].iter().take_while(|(date, _)| *date < end);
        [(start, self.at(start))].into_iter().chain(inner.copied()).chain([(end, self.at(end))]).collect()
    }
}

/// One straight line of a curve that moves a parameter of a note. The values are as a note holds them.
pub fn glide(note: &Note, style: &Style, param: &Param, moving: Moving, from: f64, to: f64) -> Glide {
    let controller = match (moving, param) {
        (Moving::Level(level), _) => style.level_controllers[level],
        (_, Param::Controller(number)) => *number,
        _ => BRIGHTNESS_CONTROLLER,
    };
    Glide {
        note: Some((note.serial, note.player)),
        channel: note.channel,
        moving,
        controller,
        from: from as f32,
        to: to as f32,
        rate: if from == to { 0.0 } else { RATE },
        is_cv: true,
    }
}
