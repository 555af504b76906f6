//! The actions of the grammar, and the gathering of its statements into a scene.

use super::ast::*;
use crate::spelling::bpscript::{actor_names, is_condition};
use crate::syntax::recovery::Reporter;
use bpd_model::grammar::Arrow;
use bpd_model::source::{Diagnostic, Span};

/// What the parser gives. One of the lists is empty.
#[derive(Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    pub items: Vec<Voice>,
}

pub enum Statement {
    Directive(Directive),
    Actor(Box<ActorDirective>),
    Scene(SceneDirective),
    Use(UseDirective),
    Expose(ExposeDirective),
    Voices(VoicesDirective),
    Map(Box<MapDirective>),
    Alias(AliasDirective),
    Label(LabelDirective),
    Declaration(Declaration),
    Macro(Macro),
    Signal(SignalDirective),
    Patch(PatchDirective),
    Fx(FxDirective),
    Cv(Box<CvInstance>),
    Code(BacktickOrphan),
    Separator,
    Rule(Box<Rule>),
    Templates,
    Shape(TemplateEntry),
    Bad,
}

pub enum Prefix {
    Guards(Vec<FlagTerm>),
    Qualifier(Qualifier),
}

pub enum Left {
    Element(Element),
    Context(Context),
}

pub enum Item {
    Pair(Pair),
    Flag(FlagTerm),
    Tempo(TempoOp),
    Values(RuntimeQualifier),
}

pub fn actor_properties() -> impl Iterator<Item = &'static str> {
    ["alphabet", "scale", "tuning", "sounds", "transport", "eval"].into_iter().chain(actor_names())
}

pub fn actor(span: Span, name: Word, written: Vec<(Word, TransportRef)>, reporter: &mut Reporter) -> ActorDirective {
    let mut properties = ActorProperties::default();
    for (property, value) in written {
        let mut fault = |message: String| {
            let error = Diagnostic::error(property.span, message);
            reporter.diagnostics.push(error.suggest(
                &property.text,
                actor_properties(),
                format!("an actor has {}", actor_properties().collect::<Vec<_>>().join(", ")),
            ));
        };
        let is_repeated = match property.text.as_str() {
            "transport" => properties.transport.replace(value).is_some(),
            _ if !value.params.is_empty() => {
                fault(format!("only a transport takes parameters, not `{}`", property.text));
                false
            }
            "alphabet" => properties.alphabet.replace(value.key).is_some(),
            "scale" | "tuning" => properties.scale.replace(value.key).is_some(),
            "sounds" => properties.sounds.replace(value.key).is_some(),
            "eval" => properties.eval.replace(value.key).is_some(),
            "octaves" => {
                let warning = Diagnostic::warning(property.span, "`octaves` has no effect");
                reporter.diagnostics.push(warning.hint("it is read so that older scenes play"));
                continue;
            }
            key if actor_names().any(|name| name == key) => {
                properties.values.push((property.clone(), value.key));
                properties.values.iter().filter(|(key, _)| key.text == property.text).count() > 1
            }
            other => {
                fault(format!("`{other}` is not a property of an actor"));
                false
            }
        };
        if is_repeated {
            fault(format!("`{}` is given twice", property.text));
        }
    }
    ActorDirective { span, name, properties }
}

pub fn cv(
    span: Span,
    (name, target, transport): (Word, Word, Word),
    lib: Option<Word>,
    object_type: Word,
    arguments: Vec<(Option<Word>, Word)>,
    code: Option<Word>,
) -> Statement {
    let mut args = Vec::new();
    let mut named_args = Vec::new();
    for (key, value) in arguments {
        match key {
            Some(key) => named_args.push(Pair { key, value: Some(value), signal: None }),
            None => args.push(value),
        }
    }
    let code = code.map(|code| code.text.trim_matches('`').to_owned());
    Statement::Cv(Box::new(CvInstance { span, name, target, transport, lib, object_type, args, named_args, code }))
}

pub fn qualifier(span: Span, items: Vec<Item>, reporter: &mut Reporter) -> Qualifier {
    let mut qualifier = Qualifier { span, ..Qualifier::default() };
    for item in items {
        match item {
            Item::Pair(pair) => qualifier.pairs.push(QualPair(pair)),
            Item::Flag(term) => qualifier.flags.push(FlagExpr { term }),
            Item::Tempo(second) if qualifier.tempo_op.is_some() => reporter
                .diagnostics
                .push(Diagnostic::error(second.span, "one bracket holds one tempo operator").hint("write `X[/2][*3]`")),
            Item::Tempo(operator) => qualifier.tempo_op = Some(operator),
            Item::Values(values) => qualifier.values.push(values),
        }
    }
    if let Some(flag) = qualifier.flags.first()
        && let Some(QualPair(condition)) = qualifier.pairs.iter().find(|pair| is_condition(&pair.0.key.text))
    {
        let message = format!(
            "`{}` is taken for a flag, which changes whatever `{}` says",
            flag.term.flag.text, condition.key.text
        );
        let hint = "a condition governs settings such as `retro`, `/2` or `(vel:40)`";
        reporter.diagnostics.push(Diagnostic::warning(flag.term.span, message).hint(hint));
    }
    qualifier
}

/// The qualifiers that end the last alternative hold for all, but for its odds.
pub fn choice(span: Span, earlier: Vec<Voice>, last: Voice) -> Voice {
    let alternative = |mut voice: Voice| Alternative { span: voice.span, odds: take_odds(&mut voice), voice };
    let mut last = alternative(last);
    let qualifiers = std::mem::take(&mut last.voice.qualifiers);
    let alternatives = earlier.into_iter().map(alternative).chain([last]).collect();
    let choice = Element { kind: Kind::Choice { alternatives }, span, suffix_qualifiers: Vec::new() };
    Voice { span, elements: vec![choice], qualifiers }
}

/// They may stand after a blank, or be glued to the last element.
fn take_odds(voice: &mut Voice) -> Option<Word> {
    let glued = voice.elements.last_mut().into_iter().flat_map(|last| &mut last.suffix_qualifiers);
    voice.qualifiers.iter_mut().chain(glued).find_map(|qualifier| {
        let AnyQualifier::Engine(bracket) = qualifier else { return None };
        let index = bracket.pairs.iter().position(|pair| pair.0.key.text == "odds")?;
        bracket.pairs.remove(index).0.value
    })
}

/// What stands between the braces of a master or a copy. Those braces make no group, unless qualifiers need one.
pub fn copied(voice: Voice) -> Vec<Element> {
    if voice.qualifiers.is_empty() {
        return voice.elements;
    }
    let span = voice.span;
    vec![Element { kind: Kind::Polymetric { label: None, voices: vec![voice] }, span, suffix_qualifiers: Vec::new() }]
}

pub fn element(span: Span, mut element: Element, mut secondaries: Vec<Element>, triggers: Vec<Element>) -> Element {
    let plain = |kind| Element { kind, span, suffix_qualifiers: Vec::new() };
    if let Some(last) = secondaries.last_mut() {
        let own = last.suffix_qualifiers.iter().take_while(|suffix| !is_for_whole_chord(suffix)).count();
        let suffix_qualifiers = last.suffix_qualifiers.split_off(own);
        let kind = Kind::SimultaneousGroup { primary: Box::new(element), secondaries };
        element = Element { kind, span, suffix_qualifiers };
    }
    if !triggers.is_empty() {
        element = plain(Kind::SymbolWithTriggerIn { symbol: Box::new(element), triggers });
    }
    element
}

/// In `C4!E4(vel:80)` the value is that of `E4`, as BPscript has it. In `C4!E4:2` the length is that of both.
fn is_for_whole_chord(suffix: &AnyQualifier) -> bool {
    match suffix {
        AnyQualifier::Shorthand(_) => true,
        AnyQualifier::Engine(bracket) => bracket.pairs.iter().any(|pair| pair.0.key.text == "arp"),
        AnyQualifier::Runtime(_) | AnyQualifier::Label(_) => false,
    }
}

pub fn rule(
    span: Span,
    prefixes: Vec<Prefix>,
    left: Vec<Left>,
    arrow: Arrow,
    mut right: Voice,
    reporter: &mut Reporter,
) -> Rule {
    let mut guard = Vec::new();
    let mut qualifiers = Vec::new();
    let mut flags = Vec::new();
    for prefix in prefixes {
        match prefix {
            Prefix::Guards(terms) => {
                guard.extend(
                    terms.into_iter().map(|term| Guard { mutates: matches!(term.operator, Some("+" | "-")), term }),
                );
            }
            Prefix::Qualifier(mut qualifier) => {
                flags.append(&mut qualifier.flags);
                qualifiers.push(qualifier);
            }
        }
    }
    let mut lhs = Vec::new();
    let mut contexts = Vec::new();
    for part in left {
        match part {
            Left::Element(element) => lhs.push(element),
            Left::Context(context) => contexts.push(context),
        }
    }
    super::flags::gather(&mut right, &mut flags, reporter);
    let mut runtime_qualifier: Option<RuntimeQualifier> = None;
    for trailer in right.qualifiers {
        match (trailer, &mut runtime_qualifier) {
            (AnyQualifier::Runtime(more), Some(earlier)) => {
                earlier.span = earlier.span.to(more.span);
                earlier.pairs.extend(more.pairs);
            }
            (AnyQualifier::Runtime(first), None) => runtime_qualifier = Some(first),
            (AnyQualifier::Engine(qualifier), _) => qualifiers.push(qualifier),
            (AnyQualifier::Label(_) | AnyQualifier::Shorthand(_), _) => unreachable!("these are only suffixes"),
        }
    }
    qualifiers.retain(|qualifier| !qualifier.pairs.is_empty() || qualifier.tempo_op.is_some());
    Rule { span, guard, lane: None, contexts, lhs, arrow, rhs: right.elements, flags, qualifiers, runtime_qualifier }
}

pub fn scene(statements: Vec<Statement>, reporter: &mut Reporter) -> Scene {
    let mut scene = Scene { span: reporter.span(0, reporter.file.text.len()), ..Scene::default() };
    // A mode holds across separators; its modifiers are for the first subgrammar that it governs.
    let mut mode = None;
    let mut modifiers = Vec::new();
    let mut starts_subgrammar = true;
    for statement in statements {
        match statement {
            Statement::Directive(directive) if directive.name.text == "mode" && directive.value.is_some() => {
                mode = directive.value;
                starts_subgrammar = true;
                modifiers.extend(directive.pairs.into_iter().map(|pair| ModeModifier { span: pair.span(), pair }));
            }
            Statement::Separator => starts_subgrammar = true,
            Statement::Rule(rule) => match scene.subgrammars.last_mut() {
                Some(subgrammar) if !starts_subgrammar => {
                    subgrammar.span = subgrammar.span.to(rule.span);
                    subgrammar.rules.push(*rule);
                }
                _ => {
                    let index = scene.subgrammars.len() + 1;
                    let modifiers = std::mem::take(&mut modifiers);
                    scene.subgrammars.push(Subgrammar {
                        span: rule.span,
                        rules: vec![*rule],
                        index,
                        mode: mode.clone(),
                        modifiers,
                    });
                    starts_subgrammar = false;
                }
            },
            Statement::Directive(directive) => scene.directives.push(directive),
            Statement::Actor(actor) => scene.actors.push(*actor),
            Statement::Scene(child) => scene.scenes.push(child),
            Statement::Use(used) => scene.uses.push(used),
            Statement::Expose(expose) => scene.exposes.push(expose),
            Statement::Voices(voices) => scene.voices.push(voices),
            Statement::Map(map) => scene.maps.push(*map),
            Statement::Alias(alias) => scene.aliases.push(alias),
            Statement::Label(label) => scene.labels.push(label),
            Statement::Declaration(declaration) => scene.declarations.push(declaration),
            Statement::Macro(definition) => scene.macros.push(definition),
            Statement::Signal(signal) => scene.signals.push(signal),
            Statement::Patch(patch) => scene.patches.push(patch),
            Statement::Fx(chain) => scene.fx.push(chain),
            Statement::Cv(cv) => scene.cv_instances.push(*cv),
            Statement::Code(code) => scene.backticks.push(code),
            Statement::Templates => drop(scene.templates.get_or_insert_default()),
            Statement::Shape(shape) => scene.templates.get_or_insert_default().push(shape),
            Statement::Bad => scene.is_incomplete = true,
        }
    }
    let governed = scene.subgrammars.last().and_then(|last| last.mode.as_ref()).map(|mode| mode.span);
    if let Some(unused) = mode.filter(|mode| Some(mode.span) != governed && !scene.is_incomplete) {
        let warning = Diagnostic::warning(unused.span, format!("no rule follows `@mode:{}`", unused.text));
        reporter.diagnostics.push(warning.hint("a mode governs the rules below it"));
    }
    scene
}
