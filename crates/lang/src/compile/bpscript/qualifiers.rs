//! What a bracket does to the terms that it qualifies, or at its own place.

use super::Lowering;
use super::elements::nesting_change;
use super::setting::Setting;
use crate::compile::draft::term;
use crate::spelling::bpscript::{KEYWORDS, Keyword, SHAPERS, is_sound_key, keyword, shaper};
use crate::spelling::habits;
use crate::syntax::bp3::ast::Side;
use crate::syntax::bpscript::ast::{Qualifier, RuntimeQualifier};
use bpd_model::chance::Key;
use bpd_model::control::{Control, Order};
use bpd_model::grammar::Terms;
use bpd_model::grammar::{Kind, Place, Sym};
use bpd_model::source::{Diagnostic, Span};
use bpd_model::units::Ratio;

#[derive(Clone, Copy)]
pub enum Bracket<'a> {
    Engine(&'a Qualifier),
    Runtime(&'a RuntimeQualifier),
}

/// The settings of one bracket that bear on the music around it.
#[derive(Default)]
struct Effects {
    controls: Vec<Control>,
    /// Tells this set of controls from others.
    identity: Key,
    /// Tempo marks and serial tools.
    marks: Vec<Sym>,
    speed: Option<Setting>,
}

impl<'a> Lowering<'a> {
    /// Reads the settings in brackets, and gives the rule any flags that a macro has brought.
    pub fn settings(&mut self, bracket: Bracket) -> Vec<Setting> {
        let engine = match bracket {
            Bracket::Runtime(runtime) => return runtime.pairs.iter().map(|pair| self.setting(pair)).collect(),
            Bracket::Engine(engine) => engine,
        };
        for flag in engine.flags.iter() {
            self.flag(&flag.term, Side::Right);
        }
        let operator = engine.tempo_op.iter().map(|operator| Setting {
            key: operator.operator.to_owned(),
            value: operator.value.as_ref().map(|value| self.substituted(&value.text)),
            signal: None,
            span: operator.span,
        });
        engine.pairs.iter().map(|pair| self.setting(&pair.0)).chain(operator).collect()
    }

    pub fn qualify(&mut self, terms: &mut Terms, bracket: Bracket, is_group: bool) {
        let settings = self.settings(bracket);
        match bracket {
            Bracket::Engine(engine) => self.shape(terms, settings, engine, is_group),
            Bracket::Runtime(runtime) => self.apply_settings(terms, settings, false, runtime.span, is_group),
        }
    }

    /// `is_engine` tells square brackets from round ones.
    pub fn apply_settings(
        &mut self,
        terms: &mut Terms,
        settings: Vec<Setting>,
        is_engine: bool,
        span: Span,
        is_group: bool,
    ) {
        if terms.is_empty() {
            return self.instant(settings, is_engine, span, terms);
        }
        let Effects { controls, identity, mut marks, speed } = self.effects(settings, is_engine);
        match speed {
            Some(speed) if is_group => self.give_length(terms, &speed),
            Some(speed) => marks.extend(self.tempo(&speed, false)),
            None => {}
        }
        if !marks.is_empty() {
            terms.splice(..0, [Sym::OPEN].into_iter().chain(marks).map(|sym| term(sym, span)));
            terms.push(term(Sym::CLOSE, span));
        }
        if !controls.is_empty() {
            let open = self.builder.intern(identity.with(1), || ("".into(), Kind::OpenScope(controls)));
            *terms = scoped(terms, term(open, span), term(Sym::CLOSE_SCOPE, span));
        }
    }

    pub fn instant(&mut self, settings: Vec<Setting>, is_engine: bool, span: Span, terms: &mut Terms) {
        let Effects { controls, identity, mut marks, speed } = self.effects(settings, is_engine);
        marks.extend(speed.and_then(|speed| self.tempo(&speed, false)));
        if !controls.is_empty() {
            marks.push(self.builder.intern(identity, || ("".into(), Kind::Controls(controls))));
        }
        terms.extend(marks.into_iter().map(|sym| term(sym, span)));
    }

    /// `{a b}[speed:N]` is `{N, a b}`.
    fn give_length(&mut self, terms: &mut Terms, speed: &Setting) {
        if self.factor(speed).is_none() {
            return;
        }
        let Some(length) = self.length(speed.text(), speed.span) else { return };
        match terms.iter().position(|(place, _)| matches!(place, Place::Is(Sym::OPEN | Sym::OPEN_CHORD))) {
            Some(open) => {
                drop(terms.splice(open + 1..open + 1, [term(length, speed.span), term(Sym::COMMA, speed.span)]))
            }
            None => self.raw_lengths.extend(terms.last().map(|(_, brace)| (*brace, length))),
        }
    }

    fn factor(&mut self, setting: &Setting) -> Option<Ratio> {
        Ratio::parse(setting.text())
            .filter(|factor| !factor.is_zero())
            .or_else(|| self.refuse(setting, "a number above 0, such as 2 or 3/2"))
    }

    fn tempo(&mut self, setting: &Setting, is_inverse: bool) -> Option<Sym> {
        let factor = self.factor(setting)?;
        Some(self.builder.tempo(if is_inverse { &Ratio::ONE / &factor } else { factor }))
    }

    fn effects(&mut self, settings: Vec<Setting>, is_engine: bool) -> Effects {
        let mut effects = Effects { identity: Key::of_text("controls"), ..Effects::default() };
        for setting in settings {
            let known = keyword(&setting.key);
            if known.is_some_and(|known| known.takes_no_argument() && (is_engine || known.is_runtime()))
                && !setting.text().is_empty()
            {
                let message = format!("the value of `{}` has no effect", setting.key);
                self.builder.warn(setting.span, message, "it takes none");
            }
            let is_runtime =
                known.map_or(self.is_scenes_own_key(&setting.key) || is_sound_key(&setting.key), Keyword::is_runtime);
            if is_runtime || !is_engine {
                // There, `speed` is that of a sample.
                let is_misplaced = match known {
                    Some(Keyword::Speed) => false,
                    Some(known) => !known.fits_round_brackets(),
                    None => self.has_lanes && shaper(&setting.key).is_some() && !self.is_scenes_own_key(&setting.key),
                };
                if is_misplaced {
                    let message = format!("in round brackets, `{}` is only handed to the transport", setting.key);
                    let hint = match setting.key.as_str() {
                        "weight" => habits::BRACKETS_OF_RULE,
                        _ => "write it in square brackets for bpd to act on it",
                    };
                    self.builder.warn(setting.span, message, hint);
                }
                effects.identity = effects.identity.and(Key::of_text(&setting.key)).and(Key::of_text(setting.text()));
                effects.controls.append(&mut self.runtime_controls(&setting));
                continue;
            }
            match (known, setting.key.as_str()) {
                (Some(Keyword::Speed), _) => effects.speed = Some(setting),
                (Some(Keyword::Tempo), _) | (_, "/" | "*") => {
                    effects.marks.extend(self.tempo(&setting, setting.key == "*"))
                }
                (Some(Keyword::Order(order)), _) => effects.marks.push(self.builder.order(*order)),
                (Some(Keyword::Rotate), _) => effects.marks.extend(self.rotation(&setting)),
                (Some(Keyword::OfRule(keyword)), _) => drop(self.rule_setting(*keyword, &setting)),
                (
                    Some(
                        Keyword::Param(_)
                        | Keyword::Instrument
                        | Keyword::Script
                        | Keyword::Glide(..)
                        | Keyword::NamedGlide(_)
                        | Keyword::Value
                        | Keyword::Switch(_)
                        | Keyword::Controller
                        | Keyword::Expand
                        | Keyword::Scale,
                    ),
                    _,
                ) => unreachable!("runtime keys are handled above"),
                (None, name) if let Some(shaper) = shaper(name) => {
                    effects.marks.extend(self.instant_shaper(shaper, &setting))
                }
                (None, name) => {
                    let error = Diagnostic::error(setting.span, format!("`{name}` is not a key of square brackets"));
                    let hint = "keys of your own go in round brackets, which are handed to the transport";
                    let known = KEYWORDS.iter().map(|(name, _)| *name).chain(SHAPERS.map(|(name, ..)| name));
                    self.builder.diagnostics.push(error.suggest(name, known, hint));
                }
            }
        }
        effects
    }

    fn rotation(&mut self, setting: &Setting) -> Option<Sym> {
        let places = self.builder.parameter(setting.text(), setting.span).map(|(_, value)| value);
        let places = places
            .or(setting.text().parse::<i32>().ok().map(i64::from))
            .or_else(|| self.refuse(setting, "a whole number"))?;
        Some(self.builder.order(Order::Rotate(places)))
    }
}

/// A raw comma starts another field, in which the scope must be opened again.
pub fn scoped(terms: &Terms, open: (Place, Span), close: (Place, Span)) -> Terms {
    let mut scoped = Terms::with_capacity(terms.len() + 2);
    let mut depth = 0;
    scoped.push(open);
    for &(place, span) in terms {
        depth += nesting_change(place);
        if place == Place::Is(Sym::COMMA) && depth == 0 {
            scoped.extend([close, (place, span), open]);
        } else {
            scoped.push((place, span));
        }
    }
    scoped.push(close);
    scoped
}
