//! Repeats, lengths and Euclidean rhythms, which are written out as the terms that they stand for.

use super::Lowering;
use crate::compile::draft::term;
use crate::syntax::bpscript::ast::{Shorthand, Word};
use bpd_model::grammar::{Place, Sym, Terms};
use bpd_model::source::{Span, excerpt};
use bpd_model::units::Ratio;

impl Lowering<'_> {
    pub fn shorthand(&mut self, terms: &mut Terms, shorthand: &Shorthand) -> Option<()> {
        match shorthand {
            Shorthand::Repeat { times, .. } => {
                let count = self.times(times, terms.len())?;
                *terms = self.repeated(terms, times.span).repeat(count);
            }
            Shorthand::Length { span, beats } => {
                let length = self.beats(beats)?;
                *terms = self.fitted(terms, &length, *span)?;
            }
            Shorthand::Euclid { span, args } => {
                let repeated = self.repeated(terms, *span);
                let onset = self.fitted(&repeated, &Ratio::ONE, *span)?;
                let rest = vec![term(Sym::REST, *span)];
                let steps = self.euclid(args, onset.len(), *span)?;
                *terms = steps.into_iter().flat_map(|sounds| if sounds { &onset } else { &rest }).copied().collect();
            }
        }
        Some(())
    }

    /// The count of a repeat of so many terms, if the limits allow it.
    pub fn times(&mut self, written: &Word, terms: usize) -> Option<usize> {
        let times = self.count(written, "a repeat takes a whole number, as in `C4!3`")?;
        self.may_grow(times.saturating_mul(terms.max(1)), written.span).then_some(times)
    }

    /// A number that is too large to hold passes every limit.
    fn count(&mut self, written: &Word, hint: &str) -> Option<usize> {
        let text = self.substituted(&written.text);
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            self.builder.error(written.span, format!("`{}` is not a whole number", excerpt(&text)), hint);
            return None;
        }
        Some(text.parse().unwrap_or(usize::MAX))
    }

    pub fn beats(&mut self, written: &Word) -> Option<Ratio> {
        let length = Ratio::parse(&written.text).filter(|length| !length.is_zero() && length.terms().is_some());
        if length.is_none() {
            let message = format!("`{}` is not a length", excerpt(&written.text));
            self.builder.error(written.span, message, "it is a number of beats above 0, such as `2`, `1.5` or `3/2`");
        }
        length
    }

    /// `{length, terms}`.
    fn fitted(&mut self, terms: &Terms, length: &Ratio, span: Span) -> Option<Terms> {
        // After a comma a `_` would have nothing to prolong, so it is repeated, or else given a tempo.
        let head = if let [(Place::Is(Sym::PROLONGATION), _)] = terms[..] {
            if let Ok(beats) = length.to_string().parse::<usize>() {
                return self.may_grow(beats, span).then(|| terms.repeat(beats));
            }
            vec![Sym::OPEN, self.builder.tempo(&Ratio::ONE / length)]
        } else {
            // With this brace, a `_` that follows prolongs what is inside.
            vec![Sym::OPEN_CHORD, self.length(&length.to_string(), span)?, Sym::COMMA]
        };
        let mut fitted: Terms = head.into_iter().map(|sym| term(sym, span)).collect();
        fitted.extend(terms);
        fitted.push(term(Sym::CLOSE, span));
        Some(fitted)
    }

    /// For each step, whether it has an onset. Each onset will be written as so many `terms`.
    pub fn euclid(&mut self, args: &[Word], terms: usize, span: Span) -> Option<Vec<bool>> {
        const HINT: &str = "a Euclidean rhythm takes onsets, steps and perhaps a rotation, as in `(3,8)` or `(3,8,2)`";
        let ([onsets, steps] | [onsets, steps, _]) = args else {
            self.builder.error(span, format!("`{}` needs two numbers or three", self.builder.quote(span)), HINT);
            return None;
        };
        let onsets = self.count(onsets, HINT)?;
        let steps = self.count(steps, HINT)?;
        if onsets > steps || steps == 0 {
            self.builder.error(span, format!("{onsets} onsets do not fit into {steps} steps"), HINT);
            return None;
        }
        if !self.may_grow(onsets.saturating_mul(terms).saturating_add(steps), span) {
            return None;
        }
        let mut rhythm = bjorklund(onsets, steps);
        if let Some(written) = args.get(2) {
            let Ok(places) = self.substituted(&written.text).parse::<i64>() else {
                self.builder.error(written.span, format!("`{}` is not a whole number", excerpt(&written.text)), HINT);
                return None;
            };
            rhythm.rotate_left(places.rem_euclid(steps as i64) as usize);
        }
        Some(rhythm)
    }
}

/// Spreads the onsets as evenly as can be. There are two kinds of group, at first an onset and a rest. Groups of the
/// second kind are dealt out to those of the first, until at most one group is left over.
fn bjorklund(onsets: usize, steps: usize) -> Vec<bool> {
    let mut front = vec![true];
    let mut back = vec![false];
    let mut fronts = onsets;
    let mut backs = steps - onsets;
    while fronts.min(backs) > 1 {
        let joined = [&front[..], &back[..]].concat();
        if fronts > backs {
            back = front;
        }
        front = joined;
        (fronts, backs) = (fronts.min(backs), fronts.abs_diff(backs));
    }
    [front.repeat(fronts), back.repeat(backs)].concat()
}

#[cfg(test)]
mod tests {
    use super::bjorklund;

    /// The rhythms are those of Toussaint, "The Euclidean Algorithm Generates Traditional Musical Rhythms" (2005).
    #[test]
    fn the_rhythms_are_the_traditional_ones() {
        for rhythm in ["x.x..", "x..x..x.", "x.xx.xx.", "x.x.x..", "x..x.x..x.x.", "x..x..x..x..x...", "xxxx", "..."] {
            let made = bjorklund(rhythm.matches('x').count(), rhythm.len());
            assert_eq!(made.iter().map(|sounds| if *sounds { 'x' } else { '.' }).collect::<String>(), rhythm);
        }
    }
}
