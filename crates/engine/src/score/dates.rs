//! The date of every token. Lengths are found from the inside out and dates from the outside in, all in fractions.

mod placing;

use smallvec::SmallVec;

use super::fitting::{Misfit, Part, fit};
use crate::derive::{Cancel, ImposedValue, Token};
use bpd_model::config::Limits;
use bpd_model::control::Control;
use bpd_model::grammar::{Duration, Grammar, Kind, Sym};
use bpd_model::param::Param;
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Bpm, Ratio};

/// A token that takes no time ends as it starts. `{` lasts as long as its group.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub start: Beats,
    pub end: Beats,
}

pub struct Dates {
    pub slots: Vec<Slot>,
    pub length: Beats,
}

/// The number of a field, and the index of one of its beats.
type Owners = SmallVec<[(usize, usize); 8]>;

#[derive(Clone)]
struct Pace {
    /// The length of a note.
    unit: Ratio,
    speed: Ratio,
    stretch: Ratio,
}

struct Measurer<'a> {
    tokens: &'a [Token],
    grammar: &'a Grammar,
    imposed: &'a [ImposedValue],
    limits: &'a Limits,
    cancel: &'a Cancel,
    at: usize,
    /// The length of each token, before its part is stretched.
    lengths: Vec<Ratio>,
    /// For each beat, in the order of the text: its stretch, and the length of its undetermined rests.
    beats: Vec<(Ratio, Ratio)>,
    /// The cost so far of arithmetic on fractions wider than a machine's.
    wide_work: u64,
}

/// What the dates of an item depend on, besides its tokens.
#[derive(Clone, Copy)]
pub struct Timing<'a> {
    pub tempo: Bpm,
    pub imposed: &'a [ImposedValue],
    pub limits: &'a Limits,
    pub cancel: &'a Cancel,
}

/// `duration` is that to which the whole is scaled.
pub fn find(
    tokens: &[Token],
    grammar: &Grammar,
    duration: Option<&Duration>,
    timing: Timing,
) -> Result<Dates, Diagnostic> {
    let lengths = Vec::with_capacity(tokens.len());
    let Timing { tempo, imposed, limits, cancel } = timing;
    let beats = Vec::with_capacity(tokens.len() / 2);
    let mut measurer = Measurer { tokens, grammar, imposed, limits, cancel, at: 0, lengths, beats, wide_work: 0 };
    let (natural, _) =
        measurer.expression(&Pace { unit: Ratio::ONE, speed: Ratio::ONE, stretch: Ratio::ONE }, false, 0)?;
    if measurer.at < tokens.len() {
        return Err(measurer.unpaired(measurer.at, "this `}` closes nothing"));
    }
    let length = match duration {
        Some(Duration::Beats(beats)) if !natural.is_zero() => beats.clone(),
        Some(Duration::Time(time)) if !natural.is_zero() => Ratio::near(tempo.beats_in(*time).to_f64()),
        _ => natural.clone(),
    };
    let stretch = if length == natural { Ratio::ONE } else { &length / &natural };
    let length = Beats::from_ratio(&length).ok_or_else(|| {
        measurer
            .error(0, format!("this item lasts over {} beats", Beats::LONGEST))
            .hint("look for a very long rest, or a very slow tempo")
    })?;
    Ok(Dates { slots: measurer.place(stretch)?, length })
}

impl Measurer<'_> {
    fn kind(&self, at: usize) -> Option<&Kind> {
        self.tokens.get(at).map(|token| self.grammar.kind(token.sym))
    }

    fn error(&self, at: usize, message: String) -> Diagnostic {
        Diagnostic::error(
            self.tokens.get(at).or(self.tokens.last()).map(|token| self.grammar.origin(token.origin).span),
            message,
        )
    }

    fn unpaired(&self, at: usize, message: &str) -> Diagnostic {
        let rule = self.grammar.origin(self.tokens[at].origin).rule.map(|rule| &self.grammar.rules[rule as usize].text);
        let hint = "braces must pair up in the finished item, though not in each rule";
        self.error(at, rule.map_or(message.to_owned(), |rule| format!("{message}: it comes from `{rule}`"))).hint(hint)
    }

    fn misfit(&self, misfit: Misfit) -> Diagnostic {
        match misfit {
            Misfit::FixedPartsDiffer(at, this, other) => self
                .error(at, format!("this field is fixed at {this} beats, and one beside it at {other}"))
                .hint("a speed mark such as `/2` fixes a field; use `_tempo` in one of them"),
            Misfit::NoRoomForRest(at) => self
                .error(at, "there is no room for the undetermined rest in this field".to_owned())
                .hint("a speed mark fixes the field beside it, which is not longer than this one"),
        }
    }

    /// Exact time has no bound of its own: each new prime in a tempo widens every date after it.
    #[inline]
    fn afford(&mut self, value: &Ratio, at: usize) -> Result<(), Diagnostic> {
        if value.terms().is_some() { Ok(()) } else { self.afford_wide(value, at) }
    }

    #[cold]
    fn afford_wide(&mut self, value: &Ratio, at: usize) -> Result<(), Diagnostic> {
        let words = value.bits() / 64;
        if words > 1 {
            self.wide_work += words * (words + 16) / 16;
            if self.wide_work > self.limits.rewrites || self.cancel.is_cancelled() {
                let message = "the fractions of this item's time are too large to work out within the limit `rewrites`";
                return Err(self.error(at, message.to_owned()).hint(Limits::how_to_raise("rewrites")));
            }
        }
        Ok(())
    }

    /// Up to a `}` or the end. Gives its length, and whether it is fixed.
    fn expression(&mut self, pace: &Pace, is_chord: bool, depth: usize) -> Result<(Ratio, bool), Diagnostic> {
        let mut fields = SmallVec::<[Part; 4]>::new();
        let mut beats_of_fields = Owners::new();
        let imposed = self.imposed_length();
        loop {
            fields.push(self.field(pace, depth, &mut beats_of_fields, fields.len())?);
            if !self.skip(Sym::COMMA) {
                break;
            }
        }
        let length = fit(&mut fields, &pace.unit, is_chord).map_err(|misfit| self.misfit(misfit))?;
        let imposed = if length.is_zero() { None } else { imposed.map(|beats| &beats * &pace.unit) };
        if let Some(imposed) = &imposed {
            for field in fields.iter_mut() {
                field.stretch = &field.stretch * &(imposed / &length);
            }
        }
        let length = imposed.unwrap_or(length);
        for (field, beat) in beats_of_fields {
            let field = &fields[field];
            let (stretch, rest) = &mut self.beats[beat];
            if field.stretch != Ratio::ONE {
                *stretch = &*stretch * &field.stretch;
            }
            if field.rests > 0 {
                *rest = field.rest.clone();
            }
        }
        Ok((length, fields.iter().any(|field| field.is_fixed)))
    }

    /// The `ratio` that has been set from outside for a label on the braces that have just opened.
    fn imposed_length(&self) -> Option<Ratio> {
        if self.imposed.is_empty() {
            return None;
        }
        let before = self.tokens[..self.at.checked_sub(1)?].iter().rev();
        let scopes =
            before.map(|token| self.grammar.kind(token.sym)).take_while(|kind| matches!(kind, Kind::OpenScope(_)));
        let is_labelled = |owner: &std::sync::Arc<str>| {
            scopes.clone().any(|scope| scope.controls().contains(&Control::Label(owner.clone())))
        };
        let value = self.imposed.iter().find(|value| value.param == Param::Length && is_labelled(&value.owner))?;
        value.value.number().filter(|beats| (1e-3..1e6).contains(beats)).map(Ratio::near)
    }

    fn skip(&mut self, sym: Sym) -> bool {
        let is_here = self.tokens.get(self.at).is_some_and(|token| token.sym == sym);
        if is_here {
            self.pass(Ratio::ZERO);
        }
        is_here
    }

    fn pass(&mut self, length: Ratio) {
        self.lengths.push(length);
        self.at += 1;
    }

    /// Notes each of its beats in `owners`, under the number of the field.
    fn field(&mut self, pace: &Pace, depth: usize, owners: &mut Owners, number: usize) -> Result<Part, Diagnostic> {
        let first = owners.len();
        let mut next_beat = |measurer: &mut Self| {
            owners.push((number, measurer.beats.len()));
            measurer.beats.push((Ratio::ONE, Ratio::ZERO));
            measurer.beat(pace, depth)
        };
        let only = next_beat(self)?;
        if self.tokens.get(self.at).is_none_or(|token| token.sym != Sym::PERIOD) {
            return Ok(only);
        }
        let mut field = Part::empty(only.first_token);
        let mut beats = vec![only];
        while self.skip(Sym::PERIOD) {
            beats.push(next_beat(self)?);
        }
        let length = fit(&mut beats, &pace.unit, false).map_err(|misfit| self.misfit(misfit))?;
        field.length = &length * &Ratio::whole(beats.iter().filter(|beat| !beat.length.is_zero()).count() as i64);
        field.is_fixed = beats.iter().any(|beat| beat.is_fixed);
        for (beat, (_, index)) in beats.into_iter().zip(&owners[first..]) {
            self.beats[*index] = (beat.stretch, beat.rest);
        }
        Ok(field)
    }

    fn beat(&mut self, outer: &Pace, depth: usize) -> Result<Part, Diagnostic> {
        let mut part = Part::empty(self.at);
        let mut pace = outer.clone();
        let grammar = self.grammar;
        let mut has_begun = false;
        let mut has_fraction = false;
        while let Some(&Token { sym, .. }) = self.tokens.get(self.at) {
            let at = self.at;
            let kind = grammar.kind(sym);
            match kind {
                Kind::Close | Kind::Comma | Kind::Period => break,
                Kind::Sound(_) | Kind::Rest | Kind::Prolongation | Kind::TimePattern(_) => self.pass(pace.unit.clone()),
                // A whole number and a `/n` from different rules read as a fraction, as they do when printed.
                Kind::Number(number, false)
                    if let Some(Kind::Speed(below)) = self.kind(at + 1)
                        && *below >= Ratio::ONE =>
                {
                    has_fraction = true;
                    self.pass(&(number / below) * &pace.unit);
                    self.pass(Ratio::ZERO);
                }
                Kind::Number(number, is_fraction) => {
                    has_fraction |= is_fraction;
                    self.pass(number * &pace.unit);
                }
                Kind::Open => part.is_fixed |= self.group(&pace, depth)?,
                _ => {
                    change_pace(kind, &mut pace, outer, &mut part, has_begun);
                    has_begun |= matches!(kind, Kind::UndeterminedRest);
                    self.pass(Ratio::ZERO);
                    continue;
                }
            }
            has_begun = true;
            part.length = &part.length + &self.lengths[at];
            self.afford(&part.length, at)?;
        }
        part.leads_with_tempo &= !has_fraction;
        Ok(part)
    }

    /// Gives whether it is fixed.
    fn group(&mut self, pace: &Pace, depth: usize) -> Result<bool, Diagnostic> {
        let at = self.at;
        if depth == self.limits.nesting {
            let message = format!("braces are nested over {depth} deep here, which is the limit `nesting`");
            return Err(self.error(at, message).hint(Limits::how_to_raise("nesting")));
        }
        self.pass(Ratio::ZERO);
        let (length, is_fixed) = self.expression(pace, self.tokens[at].sym == Sym::OPEN_CHORD, depth + 1)?;
        self.lengths[at] = length;
        if self.skip(Sym::CLOSE) { Ok(is_fixed) } else { Err(self.unpaired(at, "this `{` is never closed")) }
    }
}

/// What a token that takes no time does to the notes after it.
fn change_pace(kind: &Kind, pace: &mut Pace, outer: &Pace, part: &mut Part, has_begun: bool) {
    match kind {
        Kind::UndeterminedRest => return part.rests += 1,
        Kind::Tempo(factor) => {
            part.leads_with_tempo |= !has_begun;
            return pace.unit = &outer.unit / factor;
        }
        Kind::Speed(speed) => (pace.speed, part.is_fixed) = (speed.clone(), true),
        Kind::Meter(_, Some(speed)) => (pace.speed, part.is_fixed) = (Ratio::whole(*speed), true),
        Kind::Stretch(stretch) => pace.stretch = stretch.clone(),
        _ => return,
    }
    pace.unit = &pace.stretch / &pace.speed;
}
