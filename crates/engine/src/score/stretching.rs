//! One sound-object fitted to its slot. Times are in milliseconds from its start.

use bpd_model::prototype::{Content, Pivot, Prototype, Roll, Stored};

/// However short its cycle and however long its slot.
const MOST_CYCLES: f64 = 10_000.0;

pub struct Stretched<'a> {
    prototype: &'a Prototype,
    pub ratio: f64,
    pub duration: f64,
    /// The factor by which its dates are stretched: the ratio, unless it fills its slot by repeating.
    factor: f64,
    /// Where the cycle starts and how long it is, as stored, and how often it is played.
    cycles: Option<(f64, f64, usize)>,
}

impl<'a> Stretched<'a> {
    /// With no slot, it is out of time, and all its messages go at once.
    pub fn new(prototype: &'a Prototype, slot: Option<f64>) -> Self {
        let own = (prototype.last_date - prototype.pre_roll.millis + prototype.post_roll.millis).max(0.0);
        let reference = if prototype.reference > 0.0 { prototype.reference } else { own };
        let ratio = slot.map_or(0.0, |slot| {
            if reference > 0.0 { slot / reference } else { 1.0 }.clamp(prototype.ratios.0, prototype.ratios.1)
        });
        let mut stretched = Self { prototype, ratio, duration: 0.0, factor: ratio, cycles: None };
        if slot.is_some() {
            stretched.duration = (ratio * prototype.last_date - stretched.roll(prototype.pre_roll)
                + stretched.roll(prototype.post_roll))
            .max(0.0);
        }
        if let Some(cycle) = prototype.cycle
            && ratio > 1.0
        {
            let before = cycle.before.of(own).max(0.0);
            let wanted = ratio * own;
            let count = (wanted - before) / (own - before);
            let count = if cycle.is_whole { count.round() } else { count.ceil() };
            if own > before && count <= MOST_CYCLES {
                stretched.factor = if cycle.is_whole { wanted / (before + count * (own - before)) } else { 1.0 };
                stretched.cycles = Some((before + prototype.pre_roll.millis, own - before, count as usize));
                stretched.duration = wanted;
            }
        }
        stretched
    }

    fn roll(&self, roll: Roll) -> f64 {
        if roll.is_rescaled || self.factor == 0.0 { self.factor * roll.millis } else { roll.millis }
    }

    fn time_of(&self, date: f64) -> f64 {
        self.factor * date - self.roll(self.prototype.pre_roll)
    }

    pub fn pivot(&self) -> f64 {
        let notes = || {
            self.prototype.messages.iter().filter_map(|stored| {
                if let Content::Note { end, .. } = stored.content { Some((stored.date, end)) } else { None }
            })
        };
        let first = notes().next().map_or(0.0, |(start, _)| self.time_of(start));
        let repeats = self.cycles.map_or(0.0, |(_, period, count)| period * (count - 1) as f64);
        let last = notes()
            .map(|(_, end)| self.time_of(end + repeats))
            .reduce(f64::max)
            .map_or(self.duration, |last| if self.cycles.is_some() { last.min(self.duration) } else { last });
        match self.prototype.pivot {
            _ if self.factor == 0.0 => 0.0,
            Pivot::FromStart(distance) => distance.of(self.duration),
            Pivot::FirstNoteOn => first,
            Pivot::LastNoteOff => last,
            Pivot::BetweenNotes => (first + last) / 2.0,
        }
    }

    /// At least as many as [`Self::messages`] gives.
    pub fn size(&self) -> usize {
        self.prototype.messages.len() * self.cycles.map_or(1, |(.., count)| count)
    }

    /// With their times in place of their dates.
    pub fn messages(&self) -> impl Iterator<Item = Stored> {
        let (cycle_start, period, count) = self.cycles.unwrap_or((0.0, 0.0, 1));
        let holds = self.prototype.cycle.is_some_and(|cycle| cycle.releases_only_at_end);
        let limit = if self.cycles.is_some() { self.duration } else { f64::INFINITY };
        let all = (0..count).flat_map(move |round| {
            self.prototype
                .messages
                .iter()
                .filter(move |stored| round == 0 || stored.date >= cycle_start)
                .map(move |stored| (round, *stored))
        });
        all.filter_map(move |(round, mut stored)| {
            stored.date = self.time_of(stored.date + period * round as f64);
            if let Content::Note { end, .. } = &mut stored.content {
                let last_round = if holds && *end >= cycle_start { count - 1 } else { round };
                *end = self.time_of(*end + period * last_round as f64).min(limit).max(stored.date);
            }
            (stored.date < limit).then_some(stored)
        })
    }
}
