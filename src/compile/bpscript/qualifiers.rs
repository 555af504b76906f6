//! What a bracket does to the terms that it qualifies, to its rule, or at its own place.

use super::Lowering;
use super::elements::nesting_change;
use crate::chance::Key as Identity;
use crate::compile::draft::{Terms, jump, term};
use crate::compile::{Kind, Place, Scan, Sym};
use crate::control::bpscript::{KEYS, Key, key};
use crate::control::{Control, Order};
use crate::source::{Diagnostic, Span, excerpt};
use crate::syntax::bp3::ast::{Side, Weight};
use crate::syntax::bpscript::ast::{Pair, Qualifier, RuntimeQualifier};
use crate::units::{Bpm, Ratio};

#[derive(Clone, Copy)]
pub enum Bracket<'a> {
    Engine(&'a Qualifier),
    Runtime(&'a RuntimeQualifier),
}

/// A pair, with the arguments of macros put in.
pub struct Setting {
    pub key: String,
    pub value: Option<String>,
    pub span: Span,
}

impl Setting {
    pub fn text(&self) -> &str {
        self.value.as_deref().unwrap_or_default()
    }

    /// Commas and spaces both part them.
    pub fn arguments(&self) -> Vec<&str> {
        self.text().split([',', ' ', '\t']).filter(|argument| !argument.is_empty()).collect()
    }
}

/// The settings of one bracket that bear on the music around it.
#[derive(Default)]
struct Effects {
    controls: Vec<Control>,
    /// Tells this set of controls from others.
    identity: Identity,
    /// Tempo marks and serial tools.
    marks: Vec<Sym>,
    speed: Option<Setting>,
}

impl<'a> Lowering<'a> {
    pub fn setting(&self, pair: &Pair) -> Setting {
        Setting {
            key: pair.key.text.clone(),
            value: pair.value.as_ref().map(|value| self.substituted(&value.text)),
            span: pair.span(),
        }
    }

    /// Also gives the rule any flags that a macro has brought.
    pub fn settings(&mut self, bracket: Bracket) -> Vec<Setting> {
        let engine = match bracket {
            Bracket::Runtime(runtime) => return runtime.pairs.iter().map(|pair| self.setting(pair)).collect(),
            Bracket::Engine(engine) => engine,
        };
        engine.flags.iter().for_each(|flag| self.flag(&flag.term, Side::Right));
        let operator = engine.tempo_op.iter().map(|operator| Setting {
            key: operator.operator.to_owned(),
            value: operator.value.as_ref().map(|value| self.substituted(&value.text)),
            span: operator.span,
        });
        engine.pairs.iter().map(|pair| self.setting(&pair.0)).chain(operator).collect()
    }

    pub fn qualify(&mut self, terms: &mut Terms, bracket: Bracket, is_group: bool) {
        let (span, is_engine) = match bracket {
            Bracket::Engine(engine) => (engine.span, true),
            Bracket::Runtime(runtime) => (runtime.span, false),
        };
        let settings = self.settings(bracket);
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
        match terms.iter().position(|(place, _)| *place == Place::Is(Sym::OPEN)) {
            Some(open) => {
                drop(terms.splice(open + 1..open + 1, [term(length, speed.span), term(Sym::COMMA, speed.span)]))
            }
            None => self.raw_lengths.extend(terms.last().map(|(_, brace)| (*brace, length))),
        }
    }

    pub fn refuse<T>(&mut self, setting: &Setting, expected: &str) -> Option<T> {
        let message = match &setting.value {
            Some(value) => format!("`{}` cannot take `{}`", setting.key, excerpt(value)),
            None => format!("`{}` needs a value", setting.key),
        };
        self.builder.error(setting.span, message, format!("it takes {expected}"));
        None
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

    pub fn metronome(&mut self, setting: &Setting) -> Option<Bpm> {
        setting.text().parse().ok().or_else(|| self.refuse(setting, Bpm::RANGE))
    }

    fn effects(&mut self, settings: Vec<Setting>, is_engine: bool) -> Effects {
        let mut effects = Effects { identity: Identity::of_text("controls"), ..Effects::default() };
        for setting in settings {
            let known = key(&setting.key);
            let is_runtime = known.map_or(self.controllers.contains_key(setting.key.as_str()), Key::is_runtime);
            if is_runtime || !is_engine {
                if known.is_some_and(|key| !key.is_runtime() && !matches!(key, Key::Rotate)) {
                    let message = format!("in round brackets, `{}` is only handed to the transport", setting.key);
                    self.builder.warn(setting.span, message, "write it in square brackets for bpd to act on it");
                }
                effects.identity =
                    effects.identity.and(Identity::of_text(&setting.key)).and(Identity::of_text(setting.text()));
                effects.controls.append(&mut self.runtime_controls(&setting));
                continue;
            }
            match (known, setting.key.as_str()) {
                (Some(Key::Speed), _) => effects.speed = Some(setting),
                (Some(Key::Tempo), _) | (_, "/" | "*") => {
                    effects.marks.extend(self.tempo(&setting, setting.key == "*"))
                }
                (Some(Key::Order(order)), _) => {
                    effects.marks.push(self.builder.printed("_retro", || Kind::Order(*order)))
                }
                (Some(Key::Rotate), _) => effects.marks.extend(self.rotation(&setting)),
                (Some(key), _) => drop(self.rule_setting(key, &setting)),
                (None, name) => {
                    let error = Diagnostic::error(setting.span, format!("`{name}` is not a key of square brackets"));
                    let hint = "keys of your own go in round brackets, which are handed to the transport";
                    self.builder.diagnostics.push(error.suggest(name, KEYS.iter().map(|(name, _)| *name), hint));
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
        Some(self.builder.printed(&format!("_rotate({places})"), || Kind::Order(Order::Rotate(places))))
    }

    fn rule_setting(&mut self, key: &Key, setting: &Setting) -> Option<()> {
        let (text, span) = (setting.text(), setting.span);
        match key {
            Key::Weight => {
                let weight =
                    Weight::read(text, span).or_else(|| self.refuse(setting, "`50`, `50-12`, `K1=3` or `inf`"))?;
                self.draft.weight = self.builder.weight(&weight);
                if self.scope.is_none() {
                    self.draft.weight_site = (span, ["weight:", ""]);
                }
            }
            Key::Scan => {
                let scan = Scan::NAMES
                    .into_iter()
                    .find(|(name, _)| *name == text)
                    .or_else(|| self.refuse(setting, "`left`, `right` or `rnd`"))?;
                self.draft.scan = Some((scan.1, span));
            }
            Key::Meter if !text.contains('+') => {
                self.builder.warn(
                    span,
                    "a meter without `+` has no effect on a rule",
                    "write `@meter:7/8` to set the length of a bar",
                );
            }
            Key::Meter => {
                let meter =
                    self.builder.meter(text).or_else(|| self.refuse(setting, "a time signature such as `4+4/6`"))?;
                self.draft.right.push(term(meter, span));
            }
            Key::Goto | Key::Failed => {
                let target =
                    if let [subgrammar, rule] = setting.arguments()[..] { jump(subgrammar, rule, span) } else { None };
                let target = Some(target.or_else(|| self.refuse(setting, "a subgrammar and a rule, by number"))?);
                let procedures = self.draft.procedures_at(span);
                *(if matches!(key, Key::Goto) { &mut procedures.goto } else { &mut procedures.failed }) = target;
            }
            Key::Metronome => {
                let tempo = self.metronome(setting)?;
                self.draft.procedures.settings.push(Control::Metronome(tempo));
            }
            Key::Smooth(is_smooth) => self.draft.procedures.settings.push(Control::Smooth(*is_smooth)),
            Key::Repeat => self.builder.repeat(&mut self.draft, text, span),
            Key::Subgrammar => self.set_mode(text, span),
            Key::Destructure => self.subgrammar.destructures = true,
            _ => self.builder.warn(
                span,
                format!("`{}` has no effect", setting.key),
                "it is read so that older scenes play",
            ),
        }
        Some(())
    }

    /// One of the pairs of `@mode:ord(destru, mm:60)`.
    pub fn mode_modifier(&mut self, pair: &Pair) {
        let setting = self.setting(pair);
        let control = match key(&setting.key) {
            Some(Key::Destructure) => return self.subgrammar.destructures = true,
            Some(Key::Smooth(is_smooth)) => Some(Control::Smooth(*is_smooth)),
            Some(Key::Metronome) => self.metronome(&setting).map(Control::Metronome),
            _ => {
                return self.builder.error(
                    setting.span,
                    format!("`{}` cannot follow a mode", setting.key),
                    "a mode takes destru, striated, smooth and mm:N",
                );
            }
        };
        self.builder.open_with(control, setting.span);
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
