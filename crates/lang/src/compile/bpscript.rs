//! Lowers a scene.

mod cast;
mod chains;
mod code;
mod constructs;
mod cv;
mod directives;
mod elements;
mod harmony;
mod macros;
mod maps;
mod names;
mod patches;
mod qualifiers;
mod rule_settings;
mod runtime;
mod setting;
mod shapers;
mod shorthands;
mod signals;
mod slips;
mod transports;
mod used;
mod voices;

pub use directives::NAMES as DIRECTIVES;
pub use slips::Slips;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::Builder;
use super::draft::{Draft, term};
use super::*;
use crate::load::ScenePiece;
use crate::syntax::bp3::ast::Side;
use crate::syntax::bpscript::ast::{self, AnyQualifier, Scene};
use bpd_library::Library;
use bpd_model::config::Limits;
use bpd_model::source::{Diagnostic, Span};
use bpd_model::units::Hertz;
use cast::Cast;
use harmony::Harmony;
use macros::Frame;

pub const MODES: [&str; 8] = ["random", "rnd", "ord", "lin", "sub", "sub1", "poslong", "tem"];

struct Lowering<'a> {
    builder: Builder<'a>,
    scene: &'a Scene,
    config: &'a Config,
    library: &'a Library,
    /// Replaces that of every tuning.
    reference: Option<Hertz>,
    cast: Cast,
    harmony: Harmony,
    /// A scene with a lane needs no declarations.
    has_lanes: bool,
    macros: FxHashMap<&'a str, &'a ast::Macro>,
    /// The names that stand on a left side.
    rewritten: FxHashSet<&'a str>,
    /// What each bare name stands for, once it is known.
    resolved: FxHashMap<String, Arc<[Sym]>>,
    /// The names of the `@signal`s that have been used.
    used_signals: FxHashSet<String>,
    /// The macro calls that are being expanded, outermost first.
    frames: Vec<Frame<'a>>,
    /// The frame whose parameters the text at hand can see.
    scope: Option<usize>,
    depth: usize,
    /// Elements lowered so far, which macros can make many more than were written.
    lowered: usize,
    /// The rule at hand.
    draft: Draft,
    /// The subgrammar at hand.
    subgrammar: Subgrammar,
    /// The lengths that `[speed:]` gives to raw closing braces, by the span of the brace.
    raw_lengths: FxHashMap<Span, Sym>,
}

pub fn lower(piece: &ScenePiece, builder: Builder, config: &Config) -> Grammar {
    let scene = &*used::joined(piece, builder.diagnostics);
    let given = &piece.given;
    // The rules that are left when the last lane has gone must still mean what they did.
    let has_lost_lanes = config.plays_silence && scene.voices.is_empty() && !scene.rewrites("S");
    let left_sides = scene.rules().flat_map(|rule| &rule.lhs);
    let mut lowering = Lowering {
        builder,
        scene,
        config,
        library: &piece.library,
        reference: None,
        cast: Cast::default(),
        harmony: Harmony::default(),
        has_lanes: scene.lanes().next().is_some() || has_lost_lanes,
        macros: <_>::default(),
        rewritten: left_sides.filter_map(|element| element.name()).chain(["S"]).collect(),
        resolved: <_>::default(),
        used_signals: <_>::default(),
        frames: Vec::new(),
        scope: None,
        depth: 0,
        lowered: 0,
        draft: Draft::new(scene.span, bpd_model::grammar::Arrow::Produces),
        subgrammar: Subgrammar::default(),
        raw_lengths: <_>::default(),
    };
    lowering.define_parameters();
    lowering.define_macros();
    let destructures = lowering.header();
    lowering.patches();
    for subgrammar in &scene.subgrammars {
        let mut lowered = lowering.subgrammar(subgrammar);
        lowered.destructures |= destructures && subgrammar.index == 1;
        lowering.builder.grammar.subgrammars.push(lowered);
    }
    for item in given {
        let terms = lowering.voice(item);
        lowering.builder.add_given(&terms, item.span);
    }
    for template in scene.templates.iter().flatten() {
        let mut slots = Vec::new();
        template_slots(&template.body, &mut slots);
        lowering.builder.grammar.templates.push(slots);
    }
    if given.is_empty() {
        lowering.voices();
    }
    lowering.chains();
    lowering.check_named_signals();
    lowering.swings();
    lowering.maps();
    let grammar = &mut lowering.builder.grammar;
    grammar.follows_transport |= !grammar.lanes.is_empty() || grammar.counts_bars();
    lowering.builder.grammar.used_files = piece.used.iter().map(|used| used.span.file).collect();
    lowering.builder.finish(scene.span, !scene.is_incomplete)
}

fn template_slots(written: &[ast::Slot], slots: &mut Vec<Slot>) {
    for slot in written {
        match slot {
            ast::Slot::Wildcard { .. } => slots.push(Slot::Content),
            ast::Slot::Period { .. } => slots.push(Slot::Symbol(Sym::PERIOD)),
            ast::Slot::Bracket { index, body, .. } => {
                slots.push(Slot::Open(index.as_ref().and_then(|index| index.text.parse().ok()).unwrap_or(usize::MAX)));
                template_slots(body, slots);
                slots.push(Slot::Symbol(Sym::CLOSE_PAREN));
            }
        }
    }
}

impl<'a> Lowering<'a> {
    fn slips(&mut self) -> Slips<'_> {
        Slips { sources: self.builder.sources, diagnostics: self.builder.diagnostics }
    }

    fn define_parameters(&mut self) {
        let builder = &mut self.builder;
        self.scene.visit_values(&mut |value| builder.define_parameter(&value.text, value.span));
    }

    fn subgrammar(&mut self, written: &'a ast::Subgrammar) -> Subgrammar {
        if let Some(mode) = &written.mode {
            self.set_mode(&mode.text, mode.span);
        }
        for modifier in &written.modifiers {
            self.mode_modifier(&modifier.pair);
        }
        let mut drafts: Vec<Draft> = written.rules.iter().map(|rule| self.rule(rule)).collect();
        self.place_raw_lengths(&mut drafts);
        if matches!(self.subgrammar.mode, Mode::Rnd | Mode::Lin) {
            self.slips().of_weights(&drafts);
        }
        self.builder.subgrammar(std::mem::take(&mut self.subgrammar), drafts)
    }

    fn set_mode(&mut self, name: &str, span: Span) {
        self.subgrammar.mode = match name {
            "random" => Mode::Rnd,
            "tem" => {
                self.builder.warn(span, "the mode `tem` is played as `ord`", "templates only serve analysis");
                Mode::Ord
            }
            _ => Mode::named(name).unwrap_or_else(|| {
                let error = Diagnostic::error(span, format!("`{name}` is not a mode"));
                self.builder.diagnostics.push(error.suggest(
                    name,
                    MODES,
                    format!("the modes are {}", MODES.join(", ")),
                ));
                Mode::Rnd
            }),
        };
    }

    fn rule(&mut self, rule: &'a ast::Rule) -> Draft {
        self.draft = Draft::new(rule.span, rule.arrow);
        self.draft.weight_site =
            WeightSite { span: Span { start: rule.span.end, ..rule.span }, before: " [weight:", after: "]" };
        for guard in &rule.guard {
            self.flag(&guard.term, Side::Left);
        }
        for context in &rule.contexts {
            let terms = self.sequence(&context.symbols);
            self.draft.contexts.push(WrittenContext { terms, is_negative: !context.positive, span: context.span });
        }
        self.draft.left = match &rule.lane {
            Some(lane) => vec![term(self.lane_head(&lane.name.text), lane.span)],
            None => self.sequence(&rule.lhs),
        };
        for flag in &rule.flags {
            self.flag(&flag.term, Side::Right);
        }
        let mut right = self.sequence(&rule.rhs);
        let is_group = matches!(rule.rhs[..], [ast::Element { kind: ast::Kind::Polymetric { .. }, .. }]);
        let brackets = if self.may_wrap(rule.qualifiers.len(), rule.span) { &rule.qualifiers[..] } else { &[] };
        for qualifier in brackets {
            self.qualify(&mut right, qualifiers::Bracket::Engine(qualifier), is_group);
        }
        if let Some(qualifier) = &rule.runtime_qualifier {
            self.qualify(&mut right, qualifiers::Bracket::Runtime(qualifier), is_group);
        }
        // It is still read, so that its faults show and the rules that only it uses do not seem forgotten.
        if rule.lane.as_ref().is_some_and(|lane| lane.is_muted) {
            self.draft.weight = Weight { initial: 0, ..Weight::default() };
        }
        self.warn_of_unanalysable(rule, &right);
        self.draft.right.append(&mut right);
        let draft = std::mem::replace(&mut self.draft, Draft::new(rule.span, rule.arrow));
        let mode = self.subgrammar.mode;
        self.slips().of_rule(rule, &draft, mode);
        draft
    }

    fn flag(&mut self, flag: &ast::FlagTerm, side: Side) {
        let name = self.substituted(&flag.flag.text);
        let value = flag.value.as_ref().map(|value| self.substituted(&value.text));
        self.builder.add_flag(
            &mut self.draft,
            side,
            &name,
            flag.operator.unwrap_or_default(),
            value.as_deref(),
            flag.span,
        );
    }

    /// `[speed:N]` on a raw `}` goes to the last raw `{` that is still open in the subgrammar's text.
    fn place_raw_lengths(&mut self, drafts: &mut [Draft]) {
        let mut open = Vec::new();
        let mut insertions = Vec::new();
        if !self.raw_lengths.is_empty() {
            for (rule, draft) in drafts.iter().enumerate() {
                for (at, &(place, span)) in draft.right.iter().enumerate() {
                    match place {
                        Place::Is(Sym::OPEN | Sym::OPEN_CHORD) => open.push((rule, at)),
                        Place::Is(Sym::CLOSE) => match (open.pop(), self.raw_lengths.get(&span)) {
                            (Some(opening), Some(length)) => insertions.push((opening, *length, span)),
                            (None, Some(_)) => self.builder.error(
                                span,
                                "this `}` has a speed, and no `{` to give it to",
                                "a rule above it in the subgrammar must open the brace",
                            ),
                            _ => {}
                        },
                        _ => {}
                    }
                }
            }
        }
        insertions.sort_by_key(|(opening, ..)| std::cmp::Reverse(*opening));
        for ((rule, at), length, span) in insertions {
            drafts[rule].right.splice(at + 1..at + 1, [term(length, span), term(Sym::COMMA, span)]);
        }
        self.raw_lengths.clear();
    }

    fn voice(&mut self, voice: &'a ast::Voice) -> Terms {
        let mut terms = self.sequence(&voice.elements);
        let is_group = matches!(voice.elements[..], [ast::Element { kind: ast::Kind::Polymetric { .. }, .. }]);
        self.qualify_all(&mut terms, &voice.qualifiers, is_group);
        terms
    }

    /// Each bracket after an element wraps all before it, as a pair of braces would, so the same limit holds.
    fn may_wrap(&mut self, brackets: usize, span: Span) -> bool {
        let deepest = self.config.limits.nesting;
        if brackets > deepest {
            let message = format!("over {deepest} brackets and shorthands follow this, which is the limit `nesting`");
            self.builder.error(span, message, Limits::how_to_raise("nesting"));
        }
        brackets <= deepest
    }

    /// A shorthand applies to all that stands on its left, brackets included.
    fn qualify_all(&mut self, terms: &mut Terms, qualifiers: &'a [AnyQualifier], mut is_group: bool) {
        if terms.first().is_some_and(|(_, span)| !self.may_wrap(qualifiers.len(), *span)) {
            return;
        }
        for run in qualifiers.split_inclusive(|qualifier| matches!(qualifier, AnyQualifier::Shorthand(_))) {
            if let [brackets @ .., AnyQualifier::Shorthand(shorthand)] = run {
                self.apply_brackets(terms, brackets, is_group);
                self.shorthand(terms, shorthand);
                is_group = matches!(shorthand, ast::Shorthand::Length { .. });
            } else {
                self.apply_brackets(terms, run, is_group);
            }
        }
    }

    fn apply_brackets(&mut self, terms: &mut Terms, qualifiers: &'a [AnyQualifier], is_group: bool) {
        // Of two on one element the later wins, so it must be the inner scope.
        let runtime = qualifiers.iter().rev().filter(|qualifier| !matches!(qualifier, AnyQualifier::Engine(_)));
        let engine = qualifiers.iter().filter(|qualifier| matches!(qualifier, AnyQualifier::Engine(_)));
        for qualifier in engine.chain(runtime) {
            match qualifier {
                AnyQualifier::Engine(engine) => self.qualify(terms, qualifiers::Bracket::Engine(engine), is_group),
                AnyQualifier::Runtime(runtime) => self.qualify(terms, qualifiers::Bracket::Runtime(runtime), is_group),
                AnyQualifier::Label(label) => self.apply_label(terms, &label.name, is_group),
                AnyQualifier::Shorthand(_) => unreachable!("a shorthand ends a run of brackets"),
            }
        }
    }
}
