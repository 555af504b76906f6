//! Writes a BP3 grammar.

use std::collections::BTreeSet;

use super::{ALPHABET_HEADING, Writer, jumps, left_side, plain_name, weight, wildcard};
use bpd_model::config::Target;
use bpd_model::control::Control;
use bpd_model::grammar::{Kind, Mode, Place, Role, Route, Rule, Sound, Sym};
use bpd_model::source::Span;

impl Writer<'_> {
    /// Gives its alphabet, if it needs one.
    pub fn write_grammar(&mut self, stem: &str) -> Option<String> {
        let grammar = self.grammar;
        let start = self.file.span(0..0);
        let alphabet = self.alphabet();
        for _ in alphabet.iter() {
            self.line([format!("-al.{stem}")]);
        }
        let routes: Vec<&Route> =
            grammar.actors.iter().map(|actor| &actor.route).filter(|route| **route != Route::Default).collect();
        if routes
            .iter()
            .any(|route| *route != routes[0] || !matches!(route, Route::To(Target::Audio(None) | Target::Midi(None))))
        {
            self.lose(start, "where each actor's notes go");
        }
        if grammar.settings.plays_all_items || grammar.settings.seed.is_some() {
            self.lose(start, "`@allitems` and `@seed`");
        }
        for (index, subgrammar) in grammar.subgrammars.iter().enumerate() {
            self.line([(if index == 0 { "" } else { "-----" }).to_owned()]);
            self.line([Mode::NAMES[subgrammar.mode as usize].0.to_owned()]);
            let opening = grammar.opening.iter().map(|(control, _)| control.clone());
            let mut whole = Vec::new();
            if index == 0 {
                whole.push(Control::Metronome(grammar.settings.tempo.unwrap_or_default()));
                whole.extend(opening);
            }
            let preamble: Vec<String> = whole
                .into_iter()
                .filter_map(|control| whole_item(&control))
                .chain(subgrammar.destructures.then(|| "_destru".to_owned()))
                .collect();
            if !preamble.is_empty() {
                self.line(preamble);
            }
            self.choices.begin_subgrammar(subgrammar.mode);
            for rule in grammar.rules[subgrammar.rules.clone()].iter() {
                self.grammar_rule(rule, subgrammar.mode);
            }
            // These come last, so that jumps still count the rules as they were written.
            if index == 0 {
                self.rule_for_lanes();
            }
            for rule in self.choices.take_rules() {
                self.line([rule]);
            }
        }
        alphabet
    }

    fn alphabet(&mut self) -> Option<String> {
        let grammar = self.grammar;
        let start = self.file.span(0..0);
        let sounds = grammar.symbols.iter().filter_map(|symbol| symbol.kind.sound());
        let bols = sounds.filter(|sound| sound.pitch.is_none() && matches!(sound.role, Role::Plays));
        let names: BTreeSet<String> = bols.map(|sound| plain_name(&sound.name)).collect();
        let mut sections = Vec::new();
        for symbol in &grammar.symbols {
            let Kind::Label(index) = symbol.kind else { continue };
            let mut name = |sym| grammar.kind(sym).sound().map(|sound| self.terminal(sound, start)).unwrap_or_default();
            let pairs: BTreeSet<String> = grammar.homomorphisms[index]
                .iter()
                .map(|(from, to)| format!("{} --> {}\n", name(*from), name(*to)))
                .collect();
            sections.push(format!("{}\n{}", label(&symbol.text), String::from_iter(pairs)));
        }
        let is_needed = !(names.is_empty() && sections.is_empty());
        is_needed
            .then(|| format!("{ALPHABET_HEADING}\n{}{}\n", sections.join("-----\n"), Vec::from_iter(names).join(" ")))
    }

    fn terminal(&mut self, sound: &Sound, span: Span) -> String {
        if !matches!(sound.role, Role::Plays) {
            self.lose_written(span);
            return "-".to_owned();
        }
        self.note_name(sound, span).unwrap_or_else(|| plain_name(&sound.name))
    }

    fn grammar_rule(&mut self, rule: &Rule, mode: Mode) {
        let sides = &rule.sides;
        let procedures = &rule.procedures;
        if rule.span.file == self.file.id {
            self.comments_up_to(rule.span.end as usize);
        }
        let (tests, changes) = self.flags(rule, mode.substitutes());
        let mut words = Vec::from_iter(weight(rule).map(|weight| format!("<{weight}>")));
        if sides.has_scan {
            words.push(rule.scan.name().to_uppercase());
        }
        words.extend(tests.iter().map(|test| format!("/{test}/")));
        words.extend(left_side(rule, |terms| self.grammar_terms(terms, false)));
        words.push(bpd_lang::syntax::bp3::spell_arrow(rule.arrow).to_owned());
        if matches!(sides.left[..], [(Place::Is(sym), _)] if self.is_start(sym)) {
            words.extend(self.opening_controls());
        }
        words.push(self.grammar_terms(&sides.right, true));
        words.extend(changes.iter().map(|change| format!("/{change}/")));
        words.extend(procedures.settings.iter().filter_map(whole_item));
        words.extend(procedures.repeat.map(|times| format!("_repeat({times})")));
        words.extend(jumps(rule).map(|(name, place)| format!("_{name}({place})")));
        self.line(words);
    }

    fn opening_controls(&mut self) -> Vec<String> {
        let mut words = Vec::new();
        for directive in self.grammar.opening.chunk_by(|one, other| one.1 == other.1) {
            let controls: Vec<Control> = directive.iter().map(|(control, _)| control.clone()).collect();
            words.extend(self.controls(&controls, self.grammar.origin(directive[0].1).span));
        }
        words
    }

    /// Whether a symbol is written as `S`. A lone lane is, and beside lanes `S` itself gets another name.
    fn is_start(&self, sym: Sym) -> bool {
        match &self.grammar.lanes[..] {
            [] => sym == Sym::START,
            [only] => only.head == sym && self.grammar.voices.len() == 1,
            _ => false,
        }
    }

    /// The nearest thing to lanes is to play them together, fitted to the first.
    fn rule_for_lanes(&mut self) {
        let grammar = self.grammar;
        if grammar.lanes.is_empty() || grammar.voices.len() == 1 {
            return;
        }
        let opening = self.opening_controls();
        let heads = grammar.starts.iter().flat_map(|start| start.created()).map(|(sym, _)| self.grammar_variable(sym));
        let together = format!("{{{}}}", heads.collect::<Vec<_>>().join(", "));
        self.line(["S -->".to_owned()].into_iter().chain(opening).chain([together]));
    }

    fn grammar_variable(&self, sym: Sym) -> String {
        let name = &self.grammar.symbol(sym).text;
        if self.is_start(sym) {
            "S".to_owned()
        } else if sym == Sym::START || self.grammar.lanes.iter().any(|lane| lane.head == sym) {
            format!("|lane_{name}|")
        } else {
            self.variable(name)
        }
    }

    pub fn grammar_terms(&mut self, terms: &[(Place, Span)], is_right: bool) -> String {
        let mut text = String::new();
        let mut next = 0;
        while let Some(&(place, span)) = terms.get(next) {
            let index = next;
            next += 1;
            let word = match place {
                Place::Is(sym) if let Kind::OpenConstruct(construct) = *self.grammar.kind(sym) => {
                    let (word, end) = self.construct(construct, terms, index);
                    next = end;
                    word
                }
                Place::Is(sym) => self.grammar_symbol(sym, span, is_right),
                Place::IsNot(sym) => format!("#{}", self.grammar_symbol(sym, span, false)),
                Place::Any(number) => wildcard(number),
                Place::IsNotAny(number) => format!("#{}", wildcard(number)),
            };
            let follows_opening =
                index == 0 || matches!(terms[index - 1].0, Place::Is(Sym::OPEN | Sym::OPEN_CHORD | Sym::TIE_END));
            let is_glued = follows_opening
                || matches!(
                    place,
                    Place::Is(Sym::CLOSE | Sym::CLOSE_SCOPE | Sym::COMMA | Sym::CLOSE_PAREN | Sym::TIE_START)
                );
            text.extend([if is_glued || word.is_empty() { "" } else { " " }, &word]);
        }
        text
    }

    fn grammar_symbol(&mut self, sym: Sym, span: Span, is_right: bool) -> String {
        let symbol = self.grammar.symbol(sym);
        match &symbol.kind {
            Kind::Variable => self.grammar_variable(sym),
            Kind::Sound(sound) => {
                let actor = &self.grammar.actors[sound.actor];
                let own = [
                    actor.channel.map(Control::Channel),
                    actor.velocity.map(|velocity| Control::Set(bpd_model::control::Ramped::Velocity, velocity)),
                ];
                let name = self.terminal(sound, span);
                let own = self.controls(&Vec::from_iter(own.into_iter().flatten()), span);
                if own.is_empty() || !is_right { name } else { format!("{{{} {name}}}", own.join(" ")) }
            }
            Kind::OutTime(sound) => format!("<<{}>>", self.terminal(sound, span)),
            Kind::Controls(controls) => self.controls(controls, span).join(" "),
            Kind::OpenScope(controls) => format!("{{{}", self.controls(controls, span).join(" ")),
            Kind::CloseScope => "}".to_owned(),
            Kind::Label(_) => label(&symbol.text),
            Kind::TimePattern(_) => {
                self.lose_written(span);
                "-".to_owned()
            }
            _ => symbol.text.to_string(),
        }
    }
}

/// In capitals, so that no terminal is taken for its start.
fn label(text: &str) -> String {
    if text == "*" { text.to_owned() } else { plain_name(text).to_uppercase() }
}

fn whole_item(control: &Control) -> Option<String> {
    super::whole_item(control)
        .map(|(name, tempo)| tempo.map_or(format!("_{name}"), |tempo| format!("_{name}({tempo})")))
}
