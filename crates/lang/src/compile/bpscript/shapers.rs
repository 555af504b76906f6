//! The keys of square brackets that shape a passage: conditions, memories and rearrangements.

use std::num::NonZeroU32;

use super::Lowering;
use super::qualifiers::{Bracket, scoped};
use super::setting::Setting;
use crate::compile::draft::term;
use crate::spelling::bpscript::{Shaper, shaper};
use crate::syntax::bpscript::ast::Qualifier;
use bpd_model::chance::Key;
use bpd_model::control::{Arpeggio, Control, Order, Rearrangement};
use bpd_model::grammar::{Clause, Condition, Construct, Counter, Kind, Memory, Place, Sym, Terms, Test};
use bpd_model::source::Span;
use bpd_model::units::{Percent, Ratio};

/// `mutate` looks back for the last item that drew anew, which would take too long at a lower chance.
const LEAST_MUTATION: Percent = Percent(0.1);

const MOST_SLICES: u32 = 256;

/// Stands for the passage while what a condition puts around it is worked out. No right side has such a place.
const PASSAGE: Place = Place::IsNotAny(u8::MAX);

/// The settings of one bracket, by what they do.
#[derive(Default)]
struct Sorted {
    memories: Vec<Memory>,
    conditions: Vec<Condition>,
    rearrangements: Vec<Rearrangement>,
    slices: Option<NonZeroU32>,
    others: Vec<Setting>,
}

impl Lowering<'_> {
    /// Applies a square bracket. Its memories lie around all else, and its conditions govern the rest.
    pub fn shape(&mut self, terms: &mut Terms, settings: Vec<Setting>, bracket: &Qualifier, is_group: bool) {
        let span = bracket.span;
        if terms.is_empty() {
            return self.instant(settings, true, span, terms);
        }
        let mut sorted = Sorted::default();
        for setting in settings {
            self.sort(setting, &mut sorted);
        }
        let Sorted { memories, conditions, mut rearrangements, slices, others } = sorted;
        let mut tests: Vec<Test> =
            conditions.into_iter().map(|condition| Test { condition, is_negated: false }).collect();
        if let Some(last) = tests.last_mut()
            && rearrangements.is_empty()
            && slices.is_none()
            && others.is_empty()
            && bracket.values.is_empty()
        {
            last.is_negated = true;
            rearrangements.push(Rearrangement::Thin(Percent::ALWAYS));
        }
        let passage = (!tests.is_empty()).then(|| set_aside(terms, is_group, span));
        self.apply_settings(terms, others, true, span, is_group);
        for values in &bracket.values {
            self.qualify(terms, Bracket::Runtime(values), false);
        }
        if let Some(slices) = slices {
            self.chop(terms, slices.get(), span);
        }
        for rearrangement in rearrangements {
            self.rearrange(terms, rearrangement, span);
        }
        if let Some(passage) = passage {
            let mut halves = terms.split(|(place, _)| *place == PASSAGE).map(<[_]>::to_vec);
            let mut half = || (Clause::If(tests.clone()), halves.next().unwrap_or_default());
            let clauses = vec![half(), (Clause::Plain, passage), half()];
            *terms = self.construct(Construct::Conditional, clauses, span);
        }
        for memory in memories {
            *terms = self.construct(Construct::Memory(memory), vec![(Clause::Plain, std::mem::take(terms))], span);
        }
    }

    fn sort(&mut self, setting: Setting, sorted: &mut Sorted) -> Option<()> {
        let is_controller = self.builder.grammar.controllers.contains_key(setting.key.as_str());
        let text = setting.text();
        match shaper(&setting.key).filter(|_| !is_controller) {
            Some(Shaper::Every) => {
                let bars = text.strip_suffix("bars").or(text.strip_suffix("bar"));
                let counter = if bars.is_some() { Counter::Bars } else { Counter::Items };
                let period = self.period(
                    bars.unwrap_or(text).trim(),
                    &setting,
                    "a number of items or bars, as in `4` or `4bars`",
                )?;
                sorted.conditions.push(Condition::Every(period, counter));
            }
            Some(Shaper::Chance) => sorted.conditions.push(Condition::Chance(self.percent(&setting)?)),
            Some(Shaper::Hold) => {
                sorted.memories.push(Memory::Hold(self.period(text, &setting, "a number of items, from 1")?))
            }
            Some(Shaper::Mutate) => {
                let chance = self.percent(&setting)?;
                if chance.0 > 0.0 && chance < LEAST_MUTATION {
                    return self.refuse(&setting, &format!("0, or a number from {} to 100", LEAST_MUTATION.0));
                }
                sorted.memories.push(Memory::Mutate(chance));
            }
            Some(Shaper::Chop) => {
                let expected = format!("a number of slices, from 1 to {MOST_SLICES}");
                let slices = Some(self.period(text, &setting, &expected)?).filter(|slices| slices.get() <= MOST_SLICES);
                sorted.slices = Some(slices.or_else(|| self.refuse(&setting, &expected))?);
            }
            Some(Shaper::Thin) => sorted.rearrangements.push(Rearrangement::Thin(self.percent(&setting)?)),
            Some(Shaper::Late) => {
                let beats = text
                    .strip_prefix('-')
                    .map_or(Ratio::parse(text), |early| Some(&Ratio::ZERO - &Ratio::parse(early)?));
                let beats = beats.or_else(|| self.refuse(&setting, "a number of beats, such as `1/4`"))?;
                sorted.rearrangements.push(Rearrangement::Late(beats));
            }
            Some(Shaper::Arpeggio) => {
                let found = Arpeggio::NAMES.into_iter().find(|(name, _)| *name == text);
                let (_, order) = found.or_else(|| self.refuse(&setting, "`up`, `down`, `updown` or `random`"))?;
                sorted.rearrangements.push(Rearrangement::Arpeggio(order));
            }
            Some(Shaper::Voicing) if text == "near" => sorted.rearrangements.push(Rearrangement::NearestVoicing),
            Some(Shaper::Voicing) => return self.refuse(&setting, "`near`"),
            Some(Shaper::Order | Shaper::Odds) | None => sorted.others.push(setting),
        }
        Some(())
    }

    /// A shaper that has no passage. Only a serial tool can do without one.
    pub fn instant_shaper(&mut self, shaper: Shaper, setting: &Setting) -> Option<Sym> {
        let hint = match shaper {
            Shaper::Order if setting.text() == "shuffle" => return Some(self.builder.order(Order::Shuffle)),
            Shaper::Order => return self.refuse(setting, "`shuffle`"),
            Shaper::Odds => {
                "it ends one of several alternatives, as in `C4[odds:3] | E4`; a rule has a `weight`".to_owned()
            }
            _ => format!("glue it to a passage, as in `{{C4 D4}}[{}]`", self.builder.quote(setting.span)),
        };
        self.builder.warn(setting.span, format!("`{}` has no effect here", setting.key), hint);
        None
    }

    /// The number that a text or a K parameter gives.
    fn number(&mut self, text: &str, span: Span) -> Option<f64> {
        let parameter = self.builder.parameter(text, span).map(|(_, value)| value as f64);
        parameter.or_else(|| Some(Ratio::parse(text)?.to_f64()))
    }

    fn period(&mut self, text: &str, setting: &Setting, expected: &str) -> Option<NonZeroU32> {
        let whole =
            self.number(text, setting.span).filter(|number| number.fract() == 0.0 && *number <= u32::MAX.into());
        whole.and_then(|number| NonZeroU32::new(number as u32)).or_else(|| self.refuse(setting, expected))
    }

    fn percent(&mut self, setting: &Setting) -> Option<Percent> {
        let is_parameter = setting.text().starts_with('K');
        let number = self.number(setting.text().trim_end_matches('%'), setting.span);
        if number.is_some_and(|number| number > 0.0 && number < 1.0) && !setting.text().ends_with('%') {
            let message = format!("`{}:{}` is less than one per cent", setting.key, setting.text());
            self.builder.warn(setting.span, message, "it is from 0 to 100; add `%` if so little is meant");
        }
        // A K parameter is 127 until it is set.
        let number = number.map(|number| if is_parameter { number.clamp(0.0, 100.0) } else { number });
        number
            .filter(|number| *number <= 100.0)
            .map(Percent)
            .or_else(|| self.refuse(setting, "per cent, from 0 to 100"))
    }

    fn chop(&mut self, terms: &mut Terms, count: u32, span: Span) {
        let key = Key::of_text("chop").with(count.into());
        let mut slices = Vec::new();
        for slice in 0..count {
            let values = vec![Control::Slice { number: slice, count }];
            slices.push(self.builder.intern(key.with(slice.into()), || ("".into(), Kind::OpenScope(values))));
        }
        self.builder.grammar.slices.insert(count, slices);
        let open = self.builder.intern(key, || ("".into(), Kind::OpenScope(vec![Control::Chop(count)])));
        *terms = scoped(terms, term(open, span), term(Sym::CLOSE_SCOPE, span));
    }

    /// What moves notes in time needs braces, so that a serial tool moves the passage as one.
    fn rearrange(&mut self, terms: &mut Terms, rearrangement: Rearrangement, span: Span) {
        if !matches!(rearrangement, Rearrangement::Thin(_)) {
            self.builder.grammar.rearranges = true;
            terms.insert(0, term(Sym::OPEN, span));
            terms.push(term(Sym::CLOSE, span));
        }
        let key = Key::of_text("rearrangement").and(Key::of_text(&format!("{rearrangement:?}")));
        let open = self.builder.intern(key, || ("".into(), Kind::OpenScope(vec![Control::Rearrange(rearrangement)])));
        *terms = scoped(terms, term(open, span), term(Sym::CLOSE_SCOPE, span));
    }
}

/// Takes the passage, and leaves what stands for it. Braces stand for braces, since `speed` gives those a length.
fn set_aside(terms: &mut Terms, is_group: bool, span: Span) -> Terms {
    let mut stand_in = vec![(PASSAGE, span)];
    if is_group {
        stand_in = vec![term(Sym::OPEN, span), (PASSAGE, span), term(Sym::CLOSE, span)];
    }
    std::mem::replace(terms, stand_in)
}
