//! What the lowering of both languages shares: interning, and the checks of a rule.

mod numbers;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::backwards::Directions;
use super::draft::{Draft, term};
use super::*;
use crate::syntax::bp3::ast;
use bpd_model::chance::Key;
use bpd_model::control::{Control, Order};
use bpd_model::source::{Diagnostic, Span, excerpt};
use bpd_model::units::Ratio;

pub struct Builder<'a> {
    pub grammar: Grammar,
    pub sources: &'a Sources,
    pub diagnostics: &'a mut Diagnostics,
    /// Whether the items given from outside are to be analysed, not derived from.
    pub analyses: bool,
    /// Whether a voice that has no rule is silence, as on stage, and no fault.
    pub plays_silence: bool,
    /// K parameters set from outside.
    pub imposed: std::collections::BTreeMap<i64, i64>,
    interned: FxHashMap<Key, Sym>,
    flags: FxHashMap<Arc<str>, usize>,
    parameters: FxHashMap<i64, i64>,
}

impl<'a> Builder<'a> {
    pub fn new(sources: &'a Sources, diagnostics: &'a mut Diagnostics) -> Self {
        let grammar = Grammar { actors: vec![Actor::default()], ..Grammar::default() };
        let mut builder = Self {
            grammar,
            sources,
            diagnostics,
            analyses: false,
            plays_silence: false,
            imposed: <_>::default(),
            interned: <_>::default(),
            flags: <_>::default(),
            parameters: <_>::default(),
        };
        builder.variable("S");
        for (number, (text, kind)) in FIXED_SYMBOLS.iter().enumerate().skip(1) {
            builder.intern(Key::of_text("fixed").with(number as u64), || (Arc::from(*text), kind.clone()));
        }
        builder
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span, message).hint(hint));
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        self.diagnostics.push_once(Diagnostic::warning(span, message).hint(hint));
    }

    /// The text at a span, cut short if it is long.
    pub fn quote(&self, span: Span) -> String {
        excerpt(self.sources.text(span))
    }

    /// Symbols with one key are one symbol.
    pub fn intern(&mut self, key: Key, make: impl FnOnce() -> (Arc<str>, Kind)) -> Sym {
        *self.interned.entry(key).or_insert_with(|| {
            let (text, kind) = make();
            self.grammar.symbols.push(Symbol { text, kind, key });
            Sym(self.grammar.symbols.len() as u32 - 1)
        })
    }

    pub fn known(&self, key: Key) -> Option<Sym> {
        self.interned.get(&key).copied()
    }

    /// A symbol that its text alone tells from all others but variables.
    pub fn printed(&mut self, text: &str, kind: impl FnOnce() -> Kind) -> Sym {
        self.intern(Key::of_text(text).with(1), || (text.into(), kind()))
    }

    pub fn variable(&mut self, name: &str) -> Sym {
        self.intern(Key::of_text(name), || (name.into(), Kind::Variable))
    }

    pub fn marker(&mut self, text: &str) -> Sym {
        let fixed = FIXED_SYMBOLS.iter().position(|(fixed, _)| *fixed == text);
        fixed.map_or_else(|| self.printed(text, || Kind::Marker), |number| Sym(number as u32))
    }

    pub fn number(&mut self, above: i64, below: Option<i64>) -> Sym {
        let key = Key::of_text("number").with(above as u64).with(below.unwrap_or(0) as u64);
        let length = || Ratio::new(above, below.unwrap_or(1)).unwrap_or(Ratio::ZERO);
        self.intern(key, || (ast::Number { above, below }.to_string().into(), Kind::Number(length(), below.is_some())))
    }

    pub fn tempo(&mut self, factor: Ratio) -> Sym {
        let (above, below) = factor.terms().unwrap_or((1, 1));
        self.printed(&format!("_tempo({above}/{below})"), || Kind::Tempo(factor))
    }

    /// A serial tool, which prints as BP3 writes it.
    pub fn order(&mut self, order: Order) -> Sym {
        let text = match order {
            Order::Retro => "_retro".to_owned(),
            Order::Rotate(places) => format!("_rotate({places})"),
            Order::Shuffle => "_rndseq".to_owned(),
            Order::AsWritten => "_ordseq".to_owned(),
        };
        self.printed(&text, || Kind::Order(order))
    }

    /// `4+4/6`.
    pub fn meter(&mut self, text: &str) -> Option<Sym> {
        let (sum, speed) = text.split_once('/').map_or((text, None), |(sum, speed)| (sum, Some(speed)));
        let whole = |text: &str| text.trim().parse::<u32>().ok().map(i64::from);
        let speed = speed.map_or(Some(None), |speed| whole(speed).filter(|speed| *speed > 0).map(Some))?;
        let beats = sum.split('+').map(whole).sum::<Option<i64>>()?;
        Some(self.printed(text, || Kind::Meter(beats, speed)))
    }

    /// Adds a homomorphism, which replaces any of the same label.
    pub fn homomorphism(&mut self, label: &str, images: FxHashMap<Sym, Sym>) {
        let key = label_key(label);
        let index = self.grammar.homomorphisms.len();
        self.grammar.homomorphisms.push(images);
        self.interned.remove(&key);
        self.intern(key, || (label.into(), Kind::Label(index)));
    }

    pub fn label(&self, label: &str) -> Option<Sym> {
        self.known(label_key(label))
    }

    pub fn out_time(&mut self, sym: Sym) -> Sym {
        let Symbol { text, kind: Kind::Sound(sound), key } = self.grammar.symbol(sym).clone() else { return sym };
        self.intern(key.with(2), || (format!("<<{text}>>").into(), Kind::OutTime(sound)))
    }

    pub fn origin(&mut self, span: Span, rule: Option<u32>) -> OriginId {
        self.grammar.origins.push(Origin { span, rule });
        OriginId(self.grammar.origins.len() as u32 - 1)
    }

    /// Puts controls in force at the start of every item.
    pub fn open_with(&mut self, controls: impl IntoIterator<Item = Control>, span: Span) {
        let origin = self.origin(span, None);
        self.grammar.opening.extend(controls.into_iter().map(|control| (control, origin)));
    }

    /// Gives `subgrammar` its rules.
    pub fn subgrammar(&mut self, mut subgrammar: Subgrammar, drafts: Vec<Draft>) -> Subgrammar {
        let first = self.grammar.rules.len();
        for draft in drafts {
            let rule = self.rule(draft, subgrammar.mode);
            self.grammar.rules.push(rule);
        }
        subgrammar.rules = first..self.grammar.rules.len();
        subgrammar
    }

    fn rule(&mut self, draft: Draft, mode: Mode) -> Rule {
        let mode_name = Mode::NAMES[mode as usize].0;
        if let Some(span) = draft.right_effect
            && mode.substitutes()
        {
            let message = format!("`{}` cannot stand on the right in a {mode_name} subgrammar", self.quote(span));
            self.error(span, message, "substitution rules may only test flags, or count them down on the left");
        }
        let scan = match (mode, draft.scan) {
            (Mode::Rnd | Mode::Ord, Some((scan, _))) => scan,
            (Mode::Rnd, None) => Scan::Rnd,
            (_, None | Some((Scan::Left, _))) => Scan::Left,
            (Mode::Sub, Some((_, span))) => {
                self.warn(span, "a scan order has no effect in a SUB subgrammar", "a pass rewrites every match");
                Scan::Left
            }
            (_, Some((_, span))) => {
                let message = format!("`{}` cannot be used in a {mode_name} subgrammar", self.quote(span));
                self.error(span, message, "this mode always takes the leftmost match; ORD and RND let a rule choose");
                Scan::Left
            }
        };
        let mut tempos = draft.procedures.settings.iter().filter(|control| matches!(control, Control::Metronome(_)));
        if tempos.next().is_some_and(|first| tempos.any(|other| other != first)) {
            let hint =
                "a metronome holds for the whole item; `_tempo`, or `tempo` in a scene, changes speed on the way";
            self.warn(draft.span, "only the last metronome of this rule has an effect", hint);
        }
        let production = (draft.arrow != Arrow::Analyses).then(|| self.rewrite(&draft, &draft.left, &draft.right));
        let production = production.and_then(|rewrite| self.diagnostics.keep(rewrite));
        let Directions { reduction, expansion } = self.directions(&draft);
        let identity =
            self.sources.text(draft.span).split_whitespace().map(Key::of_text).fold(Key::default(), Key::and);
        let Draft {
            span,
            arrow,
            weight,
            weight_site,
            tests,
            changes,
            procedures,
            left,
            right,
            contexts,
            scan: written_scan,
            ..
        } = draft;
        Rule {
            span,
            text: self.quote(span),
            identity,
            arrow,
            sides: Sides { left, right, contexts, has_scan: written_scan.is_some() && !mode.substitutes() },
            production,
            reduction,
            expansion,
            weight_site,
            scan,
            weight,
            tests,
            changes,
            procedures,
        }
    }

    pub fn add_start(&mut self, terms: &Terms) {
        let start = self.start(terms);
        let start = self.diagnostics.keep(start);
        self.grammar.starts.extend(start);
    }

    /// `is_whole` is false if a line was left out, so that rules cannot be counted.
    pub fn finish(mut self, file: Span, is_whole: bool) -> Grammar {
        let start = Span { end: file.start, ..file };
        if self.grammar.starts.is_empty() {
            self.add_start(&vec![term(Sym::START, start)]);
            if self.plays_silence && !self.grammar.rewritable()[Sym::START.0 as usize] {
                self.grammar.ruleless.push(None);
            } else if self.grammar.rules.is_empty() && self.diagnostics.error_count() == 0 {
                self.error(
                    start,
                    "this file has no music in it",
                    "a piece starts from a rule for `S`, or a scene from a lane; `bpd new NAME` writes a first scene",
                );
            }
        }
        let rules = if is_whole { &self.grammar.rules[..] } else { &[] };
        let procedures = rules.iter().map(|rule| &rule.procedures);
        let jumps: Vec<Jump> =
            procedures.flat_map(|procedures| [procedures.goto, procedures.failed]).flatten().collect();
        for Jump { subgrammar, rule, span } in jumps {
            let hint = match subgrammar.checked_sub(1).and_then(|index| self.grammar.subgrammars.get(index)) {
                None => format!("subgrammars count from 1, and there are {}", self.grammar.subgrammars.len()),
                Some(target) if rule > target.rules.len() => {
                    format!("subgrammar {subgrammar} has {} rules", target.rules.len())
                }
                Some(target) if rule > 0 && target.mode.substitutes() => {
                    "a substitution subgrammar is entered at rule 0".to_owned()
                }
                Some(_) => continue,
            };
            self.error(span, format!("`{}` has no such target", self.quote(span)), hint);
        }
        self.grammar
    }
}

fn label_key(label: &str) -> Key {
    Key::of_text("label").and(Key::of_text(label))
}
