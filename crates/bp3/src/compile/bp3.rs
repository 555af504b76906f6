//! Lowers a BP3 file, with its companions.

mod controls;

use super::builder::Builder;
use super::draft::{Draft, term};
use super::*;
use crate::load::Bp3Piece;
use crate::syntax::bp3::ast::{self, Context, Element, GrammarBlock, Header, HomoApplyKind, Kind as Node};
use crate::syntax::bp3::tonality::NamedScale;
use crate::syntax::bp3::{Content, notes};
use bpd_library as library;
use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::csound::Orchestra;
use bpd_model::source::Span;
use bpd_model::tuning::WrittenPitch;
use bpd_model::units::Ratio;
use controls::Meaning;

struct Lowering<'a> {
    builder: Builder<'a>,
    piece: &'a Bp3Piece,
    /// That of the last `_scale` so far.
    scale: Option<&'a NamedScale>,
    /// A score repeats a few of these thousands of times. Notes are by key, and by any name from a scale.
    known_notes: rustc_hash::FxHashMap<(i32, Option<Key>), Sym>,
    known_controls: rustc_hash::FxHashMap<&'a str, Sym>,
}

/// Where elements stand. A rule takes the procedures among them.
enum Within<'d> {
    Left(&'d mut Vec<WrittenContext>),
    Right(&'d mut Draft),
    Item,
}

pub fn lower<'a>(piece: &'a Bp3Piece, mut builder: Builder<'a>) -> Grammar {
    // BP3 plays a General MIDI piano, its bols are those of the tabla, and its `_ins` is meant for Csound.
    builder.grammar.default_sounds =
        DefaultSounds { instrument: "keys", unpitched: Some("tabla"), program: Some(0), names_are_foreign: true };
    let mut lowering =
        Lowering { builder, piece, scale: None, known_notes: <_>::default(), known_controls: <_>::default() };
    lowering.builder.grammar.settings = piece.settings.clone();
    let scales = piece.lexicon.scales.iter().map(|named| (named.name.as_str().into(), named.scale.clone()));
    lowering.builder.grammar.scales = scales.collect();
    let has_scores = piece.objects.values().any(|object| object.csound.is_some());
    lowering.builder.grammar.orchestra = piece.orchestra.clone().or(has_scores.then(Orchestra::usual)).map(Into::into);
    lowering.homomorphisms();
    let rules = piece.rules();
    if [&piece.ast, rules].iter().any(|file| lowering.builder.sources.text(file.span).contains('K')) {
        lowering.define_parameters();
    }
    for header in &piece.ast.headers {
        if let Header::InitDirective { text } = &header.kind {
            let controls = lowering.script(text, header.span);
            lowering.builder.open_with(controls, header.span);
        }
    }
    if piece.content == Content::Rules || piece.named_grammar.is_some() {
        for block in &rules.grammars {
            let subgrammar = lowering.block(block, block.mode);
            lowering.builder.grammar.subgrammars.push(subgrammar);
        }
    }
    lowering.items();
    for template in &rules.templates {
        let mut slots = Vec::new();
        lowering.slots(&template.elements, &mut slots);
        lowering.builder.grammar.templates.push(slots);
    }
    if let Some(block) = piece.glossary.iter().flat_map(|glossary| &glossary.grammars).next() {
        lowering.glossary(block);
    }
    lowering.builder.finish(piece.ast.span, rules.grammars.iter().all(|block| !block.is_incomplete))
}

/// The key that a note plays.
fn key_of(note: &ast::Note, piece: &Bp3Piece) -> i32 {
    if note.is_from_scale { note.key } else { note.key + piece.settings.middle_c - 60 }
}

impl<'a> Lowering<'a> {
    fn items(&mut self) {
        let mut listed = self.piece.items.clone();
        for item in &self.piece.given.as_ref().unwrap_or(&self.piece.ast).items {
            let mut terms = Terms::with_capacity(item.span.range().len() / 2);
            self.elements(&item.elements, &mut Within::Item, &mut terms);
            let start = self.builder.add_given(&terms, item.span);
            if let Ok(index) = listed.binary_search_by_key(&item.span.start, |own| own.span.start) {
                listed[index].start = start;
            }
        }
        let is_data =
            |header: &&ast::Node<Header>| matches!(&header.kind, Header::FileRef { prefix, .. } if prefix == "da");
        if self.piece.content == Content::Items
            && listed.is_empty()
            && let Some(first) = self.piece.ast.headers.iter().find(is_data)
        {
            let hint = "`bpd tonal` takes such a batch; to play one of them, give its own name";
            self.builder.error(first.span, "this file only lists other data files", hint);
        }
        self.builder.grammar.items = listed;
    }

    fn homomorphisms(&mut self) {
        for mapping in &self.piece.alphabet.homomorphisms {
            let mut sound = |name: &str| match self.piece.lexicon.whole_note(name, None) {
                Some(note) => self.note(&note),
                None => self.terminal(name),
            };
            let images = mapping.arrows.iter().map(|(from, to)| (sound(from), sound(to))).collect();
            self.builder.homomorphism(&mapping.label, images);
        }
    }

    fn define_parameters(&mut self) {
        fn within(elements: &[Element], builder: &mut Builder) {
            for element in elements {
                match &element.kind {
                    Node::SpecialFn { args, .. } => {
                        for text in args.iter() {
                            builder.define_parameter(text, element.span);
                        }
                    }
                    Node::Polymetric { voices, .. } => {
                        for voice in voices.iter() {
                            within(voice, builder);
                        }
                    }
                    Node::HomoApply { elements, .. } => within(elements, builder),
                    _ => {}
                }
            }
        }
        for rule in self.piece.rules().grammars.iter().flat_map(|block| &block.rules) {
            if let Some(ast::Weight { parameter: Some(index), value: Some(value), span, .. }) = rule.weight {
                self.builder.define_parameter(&format!("K{index}={value}"), span);
            }
            within(&rule.rhs, &mut self.builder);
        }
        for item in self.piece.ast.items.iter() {
            within(&item.elements, &mut self.builder);
        }
    }

    fn block(&mut self, block: &GrammarBlock, mode: Mode) -> Subgrammar {
        let mut subgrammar = Subgrammar { mode, ..Subgrammar::default() };
        for element in &block.preamble {
            match self.meaning(element) {
                Some(Meaning::WholeItem(control, _)) => self.builder.open_with([control], element.span),
                Some(Meaning::Reseed(from, _)) => subgrammar.reseeds = Some(from),
                Some(Meaning::Destructure) => subgrammar.destructures = true,
                None => {}
                Some(_) => {
                    let message = format!("`{}` cannot stand above the rules", self.builder.quote(element.span));
                    self.builder.error(element.span, message, "move it to the right side of a rule");
                }
            }
        }
        let drafts = block.rules.iter().map(|rule| self.rule(rule)).collect();
        self.builder.subgrammar(subgrammar, drafts)
    }

    fn glossary(&mut self, block: &GrammarBlock) {
        let mut defined = rustc_hash::FxHashSet::default();
        for rule in &block.rules {
            match &rule.lhs[..] {
                [Element { kind: Node::NonTerminal { name } | Node::Variable { name }, .. }]
                    if defined.insert(name) => {}
                _ => self.builder.error(
                    rule.span,
                    "a glossary defines one variable to a line, each once",
                    "write `Kick --> C2`",
                ),
            }
        }
        self.builder.grammar.glossary = Some(self.block(block, Mode::Sub1));
    }

    fn slots(&mut self, elements: &[Element], slots: &mut Vec<Slot>) {
        for element in elements {
            match &element.kind {
                Node::TemplateGroup { back, elements } => {
                    slots.push(Slot::Open(*back));
                    self.slots(elements, slots);
                    slots.push(Slot::Symbol(Sym::CLOSE_PAREN));
                }
                _ => {
                    let mut terms = Terms::new();
                    self.element(element, &mut Within::Item, &mut terms);
                    slots.extend(terms.into_iter().map(|(place, _)| match place {
                        Place::Is(sym) if sym != Sym::PROLONGATION => Slot::Symbol(sym),
                        _ => Slot::Content,
                    }));
                }
            }
        }
    }

    fn rule(&mut self, rule: &ast::Rule) -> Draft {
        let mut draft = Draft::new(rule.span, rule.arrow);
        draft.weight = rule.weight.as_ref().map(|weight| self.builder.weight(weight)).unwrap_or_default();
        let first = rule
            .lhs
            .iter()
            .map(|element| element.span)
            .chain(rule.flags.iter().map(|flag| flag.span))
            .min()
            .unwrap_or(rule.span);
        draft.weight_site = match &rule.weight {
            Some(weight) => WeightSite { span: weight.span, before: "<", after: ">" },
            None => WeightSite { span: Span { end: first.start, ..first }, before: "<", after: "> " },
        };
        for flag in &rule.flags {
            self.builder.add_flag(&mut draft, flag.side, &flag.name, flag.op, flag.value.as_deref(), flag.span);
        }
        if let Some(Element { kind: Node::ContextMarker(context), span }) = rule.lhs.first()
            && let Context::Scan(scan) = **context
        {
            draft.scan = Some((scan, *span));
        }
        self.elements(&rule.lhs, &mut Within::Left(&mut draft.contexts), &mut draft.left);
        let mut right = Terms::with_capacity(rule.rhs.len());
        self.elements(&rule.rhs, &mut Within::Right(&mut draft), &mut right);
        Draft { right, ..draft }
    }

    fn elements(&mut self, elements: &[Element], within: &mut Within, terms: &mut Terms) {
        for element in elements.iter() {
            self.element(element, within, terms);
        }
    }

    fn element(&mut self, element: &Element, within: &mut Within, terms: &mut Terms) {
        let span = element.span;
        let opening = Span { end: span.start + 1, ..span };
        let closing = Span { start: span.end.saturating_sub(1), ..span };
        match &element.kind {
            Node::Lambda | Node::Annotation { .. } | Node::TemplateGroup { .. } => {}
            Node::Note(note) => terms.push(term(self.note(note), span)),
            Node::Wildcard { index } => terms.push((Place::Any(*index), span)),
            Node::Polymetric { tempo_ratio, voices } => {
                terms.push(term(Sym::OPEN, opening));
                if let Some(length) = tempo_ratio {
                    terms.extend([
                        term(self.builder.number(length.above, length.below), opening),
                        term(Sym::COMMA, opening),
                    ]);
                }
                for (index, voice) in voices.iter().enumerate() {
                    if index > 0 {
                        terms.push(term(Sym::COMMA, opening));
                    }
                    self.elements(voice, within, terms);
                }
                terms.push(term(Sym::CLOSE, closing));
            }
            Node::HomoApply { kind: kind @ (HomoApplyKind::Master | HomoApplyKind::Slave), elements } => {
                terms.push(term(if *kind == HomoApplyKind::Master { Sym::MASTER } else { Sym::SLAVE }, span));
                self.elements(elements, within, terms);
                terms.push(term(Sym::CLOSE_PAREN, closing));
            }
            Node::Tie { note, is_start } => {
                if !is_start {
                    terms.push(term(Sym::TIE_END, opening));
                }
                self.element(note, within, terms);
                if *is_start {
                    terms.push(term(Sym::TIE_START, closing));
                }
            }
            Node::ContextMarker(context) => self.context(context, span, within, terms),
            Node::SpecialFn { .. } | Node::GotoDirective { .. } => {
                terms.extend(self.control(element, within).map(|sym| term(sym, span)))
            }
            _ => terms.extend(self.symbol(element).map(|sym| term(sym, span))),
        }
    }

    fn context(&mut self, context: &Context, span: Span, within: &mut Within, terms: &mut Terms) {
        match (context, within) {
            (Context::Scan(_), _) => {}
            (Context::Negative(Element { kind: Node::Wildcard { index }, .. }), _) => {
                terms.push((Place::IsNotAny(*index), span))
            }
            (Context::Negative(element), _) => match self.symbol(element) {
                Some(sym) => terms.push((Place::IsNot(sym), span)),
                None => self.builder.error(span, "`#` needs a symbol after it", "write `#a` for any symbol but `a`"),
            },
            (Context::Remote { is_negative, symbols }, Within::Left(contexts)) => {
                let mut terms = Terms::new();
                self.elements(symbols, &mut Within::Left(contexts), &mut terms);
                contexts.push(WrittenContext { terms, is_negative: *is_negative, span });
            }
            (Context::Remote { .. }, _) => {
                let hint = "it is tested on the left and not repeated; a master is `(= …)` and a slave `(: …)`";
                self.builder.error(span, "a remote context can only stand on the left of a rule", hint);
            }
        }
    }

    fn control(&mut self, element: &Element, within: &mut Within) -> Option<Sym> {
        let span = element.span;
        let (message, hint) = match (self.meaning(element)?, within) {
            (_, Within::Left(_)) => ("cannot stand on the left of a rule", "only a wildcard can match a control"),
            (Meaning::WholeItem(control, _), Within::Right(draft)) => {
                draft.procedures.settings.push(control);
                return None;
            }
            (Meaning::Symbol(sym) | Meaning::WholeItem(_, sym) | Meaning::Reseed(_, sym), _) => return Some(sym),
            (_, Within::Item) => ("cannot stand in an item", "it steers a grammar's rules"),
            (procedure, Within::Right(draft)) => {
                match procedure {
                    Meaning::Goto(jump) => draft.procedures_at(span).goto = Some(jump),
                    Meaning::Failed(jump) => draft.procedures_at(span).failed = Some(jump),
                    Meaning::Repeat(times) => self.builder.repeat(draft, &times, span),
                    _ => draft.procedures_at(span).destructures = true,
                }
                return None;
            }
        };
        self.builder.error(span, format!("`{}` {message}", self.builder.quote(span)), hint);
        None
    }

    /// `None` if the element is not one plain symbol.
    fn symbol(&mut self, element: &Element) -> Option<Sym> {
        let builder = &mut self.builder;
        Some(match &element.kind {
            Node::Note(note) => self.note(note),
            Node::Terminal { name } => self.terminal(name),
            Node::QuotedSymbol { text } => self.terminal(&format!("'{text}'")),
            Node::NonTerminal { name } | Node::Variable { name } => builder.variable(name),
            Node::Rest { determined: true } => Sym::REST,
            Node::Rest { determined: false } => Sym::PROLONGATION,
            Node::UndeterminedRest => Sym::UNDETERMINED_REST,
            Node::Number { value } => builder.number(value.above, value.below),
            Node::Marker { text } => builder.marker(text),
            Node::SyncTag { name } => {
                builder.warn(element.span, "a synchronisation tag has no effect", "the music does not wait for it");
                builder.printed(&format!("<<{name}>>"), || Kind::SyncTag)
            }
            Node::TimeSig { text } => builder.meter(text).unwrap_or_else(|| {
                builder.error(element.span, "this time signature is out of range", "write one such as `4+4/6`");
                Sym::REST
            }),
            Node::SpeedMark { operator, value } => {
                let whole = Ratio::whole(*value);
                let inverse = Ratio::new(1, *value)?;
                builder.printed(&format!("{operator}{value}"), || match *operator {
                    "/" => Kind::Speed(whole),
                    "\\" => Kind::Speed(inverse),
                    "*" => Kind::Stretch(whole),
                    _ => Kind::Stretch(inverse),
                })
            }
            Node::TimePatternRef { name } => {
                let ratio = self.piece.time_patterns.iter().rfind(|pattern| pattern.name == *name)?.ratio;
                let ratio = Ratio::new(ratio.above, ratio.below.unwrap_or(1))?;
                builder.printed(name, || Kind::TimePattern(ratio))
            }
            Node::HomoApply { kind: HomoApplyKind::Ref, .. } => builder.label(builder.sources.text(element.span))?,
            Node::OutTimeObject { symbol } => {
                let sym = self.symbol(symbol)?;
                self.builder.out_time(sym)
            }
            _ => return None,
        })
    }

    /// A bol that has no prototype gets the built-in tabla's stroke of its name.
    fn terminal(&mut self, name: &str) -> Sym {
        self.builder.printed(name, || {
            let object = self.piece.objects.get(name).cloned().unwrap_or_default();
            let prototype = object.midi.map(Into::into);
            let csound = object.csound.map(Into::into);
            let stroke = prototype.is_none().then(|| library::STANDARD.sounds["tabla_perc"].stroke(name)).flatten();
            Kind::Sound(Box::new(Sound { prototype, csound, stroke, ..Sound::plain(name) }))
        })
    }

    fn script(&mut self, text: &str, span: Span) -> Vec<Control> {
        let piece = self.piece;
        self.builder.script_with_notes(text, span, &|name| Some(key_of(&piece.lexicon.whole_note(name, None)?, piece)))
    }

    fn key(&self, note: &ast::Note) -> i32 {
        key_of(note, self.piece)
    }

    fn key_name(&self, key: i32) -> String {
        notes::name(
            key + 60 - self.piece.settings.middle_c,
            self.piece.lexicon.convention,
            &self.piece.settings.respelt,
        )
    }

    /// Notes are the same symbol if they are the same key, and the convention gives them the same name.
    fn note(&mut self, note: &ast::Note) -> Sym {
        let key = self.key(note);
        let name = note.is_from_scale.then(|| Key::of_hash((&*note.name, note.octave)));
        if let Some(known) = self.known_notes.get(&(key, name)) {
            return *known;
        }
        let sym = self.new_note(note, key);
        *self.known_notes.entry((key, name)).or_insert(sym)
    }

    fn new_note(&mut self, note: &ast::Note, key: i32) -> Sym {
        let written =
            note.is_from_scale.then(|| [&*note.name, &*notes::octave_text(note.octave.unwrap_or(0))].concat());
        let conventional = match &written {
            Some(name) => notes::read(name, self.piece.lexicon.convention).map(|(note, _)| self.key(&note)),
            None => Some(key),
        };
        let spelling = conventional.map_or_else(
            || Key::of_text(written.as_deref().unwrap_or_default()),
            |key| Key::default().with(key as u64),
        );
        let identity = spelling.with(key as u64);
        let name = conventional.map(|key| self.key_name(key)).or(written).unwrap_or_default();
        let sound = Sound { pitch: Some(WrittenPitch::Key(key)), ..Sound::plain(&name) };
        self.builder.intern(identity, || (sound.name.clone(), Kind::Sound(Box::new(sound))))
    }
}
