//! From the lengths of tokens to their dates, from the outside in.

use super::{Measurer, Slot};
use bpd_model::grammar::Sym;
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Ratio};

/// Most lie exactly on the grid of [`Beats`], and those need no fractions.
#[derive(Clone, Default)]
struct Date {
    on_grid: Beats,
    /// The exact date, which is kept only if the grid rounds it.
    exact: Option<Ratio>,
}

/// A pair of braces, or the whole item.
struct Group {
    start: Date,
    end: Date,
    /// The stretch of the beat that holds it, and the length of that beat's undetermined rests.
    outer: (Ratio, Ratio),
}

impl Date {
    #[inline]
    fn after(&self, length: &Ratio, stretch: &Ratio) -> Self {
        match Beats::exactly(length, stretch) {
            Some(step) if self.exact.is_none() => Self { on_grid: self.on_grid + step, exact: None },
            _ => self.after_fraction(&(length * stretch)),
        }
    }

    fn after_fraction(&self, step: &Ratio) -> Self {
        let exact = match (&self.exact, Beats::exactly(step, &Ratio::ONE)) {
            (None, Some(step)) => return Self { on_grid: self.on_grid + step, exact: None },
            (None, None) => &self.on_grid.to_ratio() + step,
            (Some(date), _) => date + step,
        };
        let on_grid = Beats::from_ratio(&exact).expect("no date is beyond the item's end");
        Self { on_grid, exact: Beats::exactly(&exact, &Ratio::ONE).is_none().then_some(exact) }
    }
}

impl Measurer<'_> {
    /// `whole` stretches the item.
    pub(super) fn place(&mut self, whole: Ratio) -> Result<Vec<Slot>, Diagnostic> {
        let lengths = std::mem::take(&mut self.lengths);
        let mut beats = std::mem::take(&mut self.beats).into_iter();
        let mut next_beat = |group: &Group| {
            beats.next().map(|(stretch, rest)| (&stretch * &group.outer.0, rest)).expect("each beat was measured")
        };
        let mut group = Group { start: Date::default(), end: Date::default(), outer: (whole, Ratio::ZERO) };
        let mut outer_groups = Vec::new();
        let mut beat = next_beat(&group);
        let mut date = Date::default();
        let mut slots = Vec::with_capacity(lengths.len());
        for (at, (length, token)) in lengths.iter().zip(self.tokens).enumerate() {
            let length = if token.sym == Sym::UNDETERMINED_REST { &beat.1 } else { length };
            let after = (!length.is_zero()).then(|| date.after(length, &beat.0));
            slots.push(Slot { start: date.on_grid, end: after.as_ref().unwrap_or(&date).on_grid });
            match (token.sym, after) {
                (Sym::OPEN | Sym::OPEN_CHORD, after) => {
                    let inner = Group { start: date.clone(), end: after.unwrap_or_else(|| date.clone()), outer: beat };
                    outer_groups.push(std::mem::replace(&mut group, inner));
                    beat = next_beat(&group);
                }
                (Sym::PERIOD, _) => beat = next_beat(&group),
                (Sym::COMMA, _) => (date, beat) = (group.start.clone(), next_beat(&group)),
                (Sym::CLOSE, _) => {
                    let closed = std::mem::replace(&mut group, outer_groups.pop().expect("braces were paired"));
                    date = closed.end;
                    beat = closed.outer;
                }
                (_, Some(after)) => {
                    after.exact.iter().try_for_each(|exact| self.afford(exact, at))?;
                    date = after;
                }
                (_, None) => {}
            }
        }
        Ok(slots)
    }
}
