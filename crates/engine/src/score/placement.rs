//! Mends the overlaps and gaps that the sound-objects of one line do not allow. Times are in milliseconds.

use bpd_model::prototype::Constraints;
use bpd_model::units::Beats;

/// Less than this is rounding.
const TOLERANCE: f64 = 0.01;
/// How many objects one fault may push back. It keeps a long line from taking quadratic time.
const FURTHEST_BACK: usize = 200;

#[derive(Clone, Copy)]
pub struct Placed {
    /// The date of its slot.
    pub date: Beats,
    pub start: f64,
    pub duration: f64,
    pub constraints: Constraints,
    pub shift: f64,
    /// At its start, and at its end.
    pub truncated: [f64; 2],
}

#[derive(Clone, Copy)]
struct Heeding {
    covering: bool,
    continuity: bool,
}

impl Placed {
    fn begins(&self) -> f64 {
        self.start + self.shift + self.truncated[0]
    }

    fn ends(&self) -> f64 {
        self.start + self.shift + self.duration - self.truncated[1]
    }

    fn moved(self, by: f64) -> Option<Self> {
        let shift = self.shift + by;
        let Constraints { delay, advance, .. } = self.constraints;
        (shift <= delay.of(self.duration) + TOLERANCE && -shift <= advance.of(self.duration) + TOLERANCE)
            .then_some(Self { shift, ..self })
    }

    fn cut(mut self, end: usize, by: f64) -> Option<Self> {
        self.truncated[end] += by;
        (self.truncated[end] <= self.constraints.truncation[end].of(self.duration) + TOLERANCE
            && self.begins() <= self.ends())
        .then_some(self)
    }
}

/// How much later `next` should be; negative for a gap.
fn fault(previous: &Placed, next: &Placed, heeding: Heeding) -> Option<f64> {
    let overlap = previous.ends() - next.begins();
    let allowed = |of: fn(&Constraints) -> [bpd_model::prototype::Allowance; 2]| {
        of(&previous.constraints)[1].of(previous.duration).min(of(&next.constraints)[0].of(next.duration))
    };
    let cover = allowed(|constraints| constraints.cover);
    let gap = allowed(|constraints| constraints.gap);
    if heeding.covering && overlap > cover + TOLERANCE {
        Some(overlap - cover)
    } else {
        (heeding.continuity && -overlap > gap + TOLERANCE).then_some(overlap + gap)
    }
}

/// Moves the last of `line` earlier by so much, and those before it as far as they must follow.
fn push_back(line: &mut [Placed], by: f64, heeding: Heeding, depth: usize) -> bool {
    let Some((last, before)) = line.split_last_mut() else { return false };
    if depth < FURTHEST_BACK
        && let Some(moved) = last.moved(-by)
    {
        let excess = before.last().and_then(|previous| fault(previous, &moved, heeding));
        if excess.is_none_or(|excess| push_back(before, excess, heeding, depth + 1)) {
            *last = moved;
            return true;
        }
    }
    if by > 0.0
        && let Some(cut) = last.cut(1, by)
    {
        *last = cut;
        return true;
    }
    false
}

/// Gives each break of the tempo, with its date.
fn mend(line: &mut [Placed], heeding: Heeding) -> Option<Vec<(Beats, f64)>> {
    let mut breaks = Vec::new();
    let mut delay = 0.0;
    for index in 1..line.len() {
        let (before, [next, ..]) = line.split_at_mut(index) else { break };
        next.start += delay;
        let Some(excess) = fault(&before[index - 1], next, heeding) else { continue };
        if let Some(moved) = next.moved(excess) {
            *next = moved;
        } else if excess > 0.0 && before[index - 1].constraints.may_break_tempo {
            breaks.push((next.date, excess));
            delay += excess;
            next.start += excess;
        } else if let Some(cut) = next.cut(0, excess)
            && excess > 0.0
        {
            *next = cut;
        } else if !push_back(before, excess, heeding, 0) {
            return None;
        }
    }
    Some(breaks)
}

/// If nothing works, covering is ignored, then continuity, then both.
pub fn solve(line: &mut Vec<Placed>) -> Vec<(Beats, f64)> {
    for (covering, continuity) in [(true, true), (false, true), (true, false)] {
        let mut trial = line.clone();
        if let Some(breaks) = mend(&mut trial, Heeding { covering, continuity }) {
            *line = trial;
            return breaks;
        }
    }
    Vec::new()
}
