//! The elements of a scene's rule as flat terms.

use super::Lowering;
use super::qualifiers::Bracket;
use super::setting::Setting;
use crate::compile::draft::term;
use crate::syntax::bpscript::ast::{AnyQualifier, Element, Kind as Node, Word};
use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::control::Control;
use bpd_model::grammar::Terms;
use bpd_model::grammar::{Kind, Place, Sym};
use bpd_model::source::Span;
use bpd_model::units::{Ratio, Seconds};

impl<'a> Lowering<'a> {
    pub fn sequence(&mut self, elements: &'a [Element]) -> Terms {
        self.slips().of_sequence(elements);
        let mut terms = Terms::with_capacity(elements.len());
        for element in elements.iter() {
            self.element(element, &mut terms);
        }
        terms
    }

    fn element(&mut self, element: &'a Element, terms: &mut Terms) {
        self.element_with(element, &element.suffix_qualifiers, terms);
    }

    /// An element with only some of its suffixes.
    pub fn element_with(&mut self, element: &'a Element, suffixes: &'a [AnyQualifier], terms: &mut Terms) {
        if !self.may_grow(1, element.span) {
            return;
        }
        self.depth += 1;
        if suffixes.is_empty() {
            self.core(element, terms);
        } else {
            let mut own = Terms::new();
            self.core(element, &mut own);
            let is_group = matches!(element.kind, Node::Polymetric { .. } | Node::Marker { text: "}" })
                || (matches!(element.kind, Node::Symbol { .. } | Node::MacroCall { .. }) && is_one_group(&own));
            self.qualify_all(&mut own, suffixes, is_group);
            terms.append(&mut own);
        }
        self.depth -= 1;
    }

    /// Counts terms against the limits, which only macros and shorthands can reach.
    pub fn may_grow(&mut self, terms: usize, span: Span) -> bool {
        let Limits { symbols, nesting, .. } = self.config.limits;
        if self.lowered > symbols || self.builder.diagnostics.is_cancelled() {
            return false;
        }
        self.lowered = self.lowered.saturating_add(terms);
        let (limit, name) = match (self.lowered > symbols, self.depth > 2 * nesting) {
            (true, _) => (symbols, "symbols"),
            (_, true) => (nesting, "nesting"),
            _ => return true,
        };
        self.lowered = usize::MAX;
        self.builder.error(
            span,
            format!("with its macros and repeats written out, this scene passes the limit `{name}` of {limit}"),
            Limits::how_to_raise(name),
        );
        false
    }

    fn core(&mut self, element: &'a Element, terms: &mut Terms) {
        let span = element.span;
        let opening = Span { end: span.start + 1, ..span };
        let closing = Span { start: span.end - 1, ..span };
        let sym = match &element.kind {
            Node::Symbol { name, actor: None } => return self.bare_name(name, span, terms),
            Node::Symbol { name, actor: Some(actor) } => {
                return terms.extend(self.of_actor(actor, name, span).map(|sym| term(sym, span)));
            }
            Node::Degree { name, actor } => {
                return terms.extend(self.degree(name, actor.as_deref(), span).map(|sym| term(sym, span)));
            }
            Node::Chord { root, quality } => return terms.extend(self.chord(root, quality, span).unwrap_or_default()),
            Node::Wildcard { index } => return terms.push((Place::Any(*index), span)),
            Node::MacroCall { name, args } => return self.call(name, args, terms),
            Node::Lambda => return,
            Node::Variable { name } => self.builder.variable(name),
            Node::Rest => Sym::REST,
            Node::Prolongation => Sym::PROLONGATION,
            Node::UndeterminedRest => Sym::UNDETERMINED_REST,
            Node::Period => Sym::PERIOD,
            Node::NumericDuration { value } => {
                return terms.extend(self.length(value, span).map(|sym| term(sym, span)));
            }
            Node::Marker { text } => self.builder.label(text).unwrap_or_else(|| self.builder.marker(text)),
            Node::NegativeContext { symbol } => {
                let negated = |(place, _)| match place {
                    Place::Is(sym) => (Place::IsNot(sym), span),
                    Place::Any(number) => (Place::IsNotAny(number), span),
                    negative => (negative, span),
                };
                return terms.extend(self.sequence(std::slice::from_ref(symbol)).into_iter().map(negated));
            }
            Node::Tie { symbol, closes, opens } => {
                if *closes {
                    terms.push(term(Sym::TIE_END, opening));
                }
                self.element(symbol, terms);
                return terms.extend(opens.then_some(term(Sym::TIE_START, closing)));
            }
            Node::OutTimeObject { symbol } => return self.out_time(symbol, span, terms),
            Node::BacktickInline(code) => self.code_terminal(code, span),
            Node::Control { name, args } => {
                let value = (!args.is_empty())
                    .then(|| self.substituted(&args.iter().map(|arg| &*arg.text).collect::<Vec<_>>().join(",")));
                return self.instant(
                    vec![Setting { key: name.text.clone(), value, signal: None, span }],
                    true,
                    span,
                    terms,
                );
            }
            Node::InstantControl { qualifier } => {
                let bracket = match &**qualifier {
                    AnyQualifier::Engine(engine) => Bracket::Engine(engine),
                    AnyQualifier::Runtime(runtime) => Bracket::Runtime(runtime),
                    AnyQualifier::Label(_) | AnyQualifier::Shorthand(_) => return,
                };
                let settings = self.settings(bracket);
                return self.instant(settings, matches!(bracket, Bracket::Engine(_)), span, terms);
            }
            Node::Polymetric { voices, label } => {
                let mut group = Terms::new();
                for (index, voice) in voices.iter().enumerate() {
                    group.push(term(if index == 0 { Sym::OPEN } else { Sym::COMMA }, opening));
                    group.append(&mut self.voice(voice));
                }
                group.push(term(Sym::CLOSE, closing));
                for label in label.iter() {
                    self.label(&mut group, label);
                }
                return terms.append(&mut group);
            }
            Node::Choice { alternatives } => return terms.append(&mut self.choice(alternatives, span)),
            Node::Alternation { members, per_bar } => {
                return terms.append(&mut self.alternation(members, *per_bar, span));
            }
            Node::TemplateMaster { elements } | Node::TemplateSlave { elements } => {
                terms.push(term(
                    if matches!(element.kind, Node::TemplateMaster { .. }) { Sym::MASTER } else { Sym::SLAVE },
                    span,
                ));
                terms.append(&mut self.sequence(elements));
                return terms.push(term(Sym::CLOSE_PAREN, closing));
            }
            Node::SimultaneousGroup { primary, secondaries } => {
                terms.push(term(Sym::OPEN_CHORD, opening));
                self.element(primary, terms);
                for member in secondaries {
                    terms.push(term(Sym::COMMA, member.span));
                    self.element(member, terms);
                }
                return terms.push(term(Sym::CLOSE, closing));
            }
            Node::TriggerIn { name, timeout } => self.wait(name, timeout.as_ref()),
            Node::SymbolWithTriggerIn { symbol, triggers } => {
                terms.append(&mut self.sequence(triggers));
                return self.element(symbol, terms);
            }
        };
        terms.push(term(sym, span));
    }

    fn wait(&mut self, name: &Word, timeout: Option<&Word>) -> Sym {
        let millis = timeout.and_then(|timeout| {
            let setting = Setting::new("timeout", &timeout.text, timeout.span);
            timeout.text.parse::<u32>().ok().or_else(|| self.refuse(&setting, "a whole number of milliseconds"))
        });
        let timeout = millis.map(|millis| Seconds::from_millis(millis.into()));
        let wait = Control::Wait(name.text.as_str().into(), timeout, bpd_model::control::Resumption::OnNextBeat);
        let key = Key::of_text("wait").and(Key::of_text(&name.text)).with(millis.map_or(u64::MAX, u64::from));
        self.builder.intern(key, || ("".into(), Kind::Controls(vec![wait])))
    }

    fn out_time(&mut self, symbol: &'a Element, span: Span, terms: &mut Terms) {
        for (place, _) in self.sequence(std::slice::from_ref(symbol)) {
            let sym = match place {
                Place::Is(sym) if matches!(self.builder.grammar.kind(sym), Kind::Variable) => {
                    let name = self.builder.grammar.symbol(sym).text.clone();
                    self.undeclared(&name, span)
                }
                Place::Is(sym) => sym,
                _ => continue,
            };
            terms.push(term(self.builder.out_time(sym), span));
        }
    }

    /// A rest of so many beats.
    pub fn length(&mut self, text: &str, span: Span) -> Option<Sym> {
        let Some((above, below)) = Ratio::parse(text).and_then(|length| length.terms()) else {
            self.builder.error(
                span,
                format!("`{}` is not a number of beats", bpd_model::source::excerpt(text)),
                "write `2`, `1.5` or `3/2`",
            );
            return None;
        };
        Some(self.builder.number(above, Some(below).filter(|below| *below > 1)))
    }
}

/// Whether the terms are one pair of braces and what it holds.
fn is_one_group(terms: &Terms) -> bool {
    let mut depth = 0;
    let closed_at = terms.iter().position(|(place, _)| {
        depth += nesting_change(*place);
        depth <= 0
    });
    terms.first().is_some_and(|(place, _)| *place == Place::Is(Sym::OPEN)) && closed_at == Some(terms.len() - 1)
}

pub fn nesting_change(place: Place) -> isize {
    match place {
        Place::Is(Sym::OPEN | Sym::OPEN_CHORD) => 1,
        Place::Is(Sym::CLOSE) => -1,
        _ => 0,
    }
}
