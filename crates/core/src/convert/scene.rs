//! Writes a BPscript scene.

use std::collections::BTreeSet;

use super::{Writer, jumps, left_side, plain_name, weight, whole_item, wildcard};
use bpd_model::control::{Control, Order};
use bpd_model::grammar::{Kind, Mode, Place, Rule, Settings, Sound, Sym, Terms};
use bpd_model::source::Span;

/// A quoted terminal loses its quotes.
fn terminal_name(sound: &Sound) -> String {
    plain_name(sound.name.trim_matches('\''))
}

fn opens_copy(place: Place) -> bool {
    matches!(place, Place::Is(Sym::MASTER | Sym::SLAVE) | Place::IsNot(Sym::MASTER | Sym::SLAVE))
}

impl Writer<'_> {
    pub fn write_scene(&mut self) {
        let grammar = self.grammar;
        self.scene_header();
        for (index, subgrammar) in grammar.subgrammars.iter().enumerate() {
            self.line([(if index == 0 { "" } else { "-----" }).to_owned()]);
            let mode = Mode::NAMES[subgrammar.mode as usize].0.to_lowercase();
            self.line([format!("@mode:{mode}{}", if subgrammar.destructures { "(destru)" } else { "" })]);
            if subgrammar.reseeds.is_some() {
                self.lose(self.file.span(0..0), "`_srand` and `_randomize`");
            }
            for rule in grammar.rules[subgrammar.rules.clone()].iter() {
                self.scene_rule(rule, subgrammar.mode);
            }
        }
    }

    fn scene_header(&mut self) {
        let grammar = self.grammar;
        let settings = &self.grammar.settings;
        let usual = Settings::default();
        let mut tempo = settings.tempo.unwrap_or_default();
        let mut is_smooth = settings.is_smooth;
        let mut lines = vec!["@alphabet.western".to_owned()];
        for (control, origin) in &grammar.opening {
            match control {
                Control::Metronome(written) => tempo = *written,
                Control::Smooth(written) => is_smooth = *written,
                _ => lines.extend(
                    self.controls(std::slice::from_ref(control), grammar.origin(*origin).span)
                        .iter()
                        .map(|pair| format!("@{pair}")),
                ),
            }
        }
        let bols =
            || grammar.symbols.iter().filter_map(|symbol| symbol.kind.sound()).filter(|sound| sound.pitch.is_none());
        let directives = [
            (true, format!("@mm:{}", tempo.get())),
            (is_smooth, "@smooth".to_owned()),
            (settings.velocity != usual.velocity, format!("@vel:{}", settings.velocity)),
            (settings.concert_a != usual.concert_a, format!("@a4:{}", settings.concert_a.0)),
            (settings.plays_all_items, "@allitems".to_owned()),
            (settings.seed.is_some(), format!("@seed:{}", settings.seed.unwrap_or(0))),
            (bols().any(|sound| sound.stroke.is_some()), "@sounds:tabla_perc".to_owned()),
        ];
        lines.extend(directives.into_iter().filter(|(is_needed, _)| *is_needed).map(|(_, line)| line));
        let pattern = |symbol: &bpd_model::grammar::Symbol| {
            let Kind::TimePattern(ratio) = &symbol.kind else { return None };
            Some(format!("@timepatterns: {}={ratio}", plain_name(&symbol.text)))
        };
        lines.extend(grammar.symbols.iter().filter_map(pattern));
        let declared: BTreeSet<String> = bols().filter(|sound| sound.stroke.is_none()).map(terminal_name).collect();
        lines.extend(declared.iter().map(|name| format!("gate {name}:midi")));
        for line in lines {
            self.line([line]);
        }
    }

    fn scene_rule(&mut self, rule: &Rule, mode: Mode) {
        let sides = &rule.sides;
        let procedures = &rule.procedures;
        self.comments_up_to(rule.span.end as usize);
        let (tests, changes) = self.flags(rule, mode.substitutes());
        let mut words: Vec<String> = tests.iter().map(|test| format!("[{test}]")).collect();
        // A scene can neither match a master or a slave, nor leave one open.
        let matches_copy = sides.left.iter().any(|(place, _)| opens_copy(*place));
        let mut written = |terms: &[(Place, Span)]| {
            let terms = self.without_copies(terms, matches_copy);
            self.scene_terms(&terms)
        };
        words.extend(left_side(rule, &mut written));
        words.push(bpd_lang::syntax::bpscript::spell_arrow(rule.arrow).to_owned());
        words.push(written(&sides.right));
        let jumps = jumps(rule).map(|(name, place)| format!("{name}:{place}"));
        let settings = procedures.settings.iter().filter_map(whole_item);
        let settings = settings.map(|(name, tempo)| tempo.map_or(name.to_owned(), |tempo| format!("{name}:{tempo}")));
        let own = [
            weight(rule).map(|weight| format!("weight:{weight}")),
            sides.has_scan.then(|| format!("scan:{}", rule.scan.name())),
            procedures.repeat.map(|times| format!("repeat:{times}")),
        ];
        words.extend(
            changes
                .into_iter()
                .chain(own.into_iter().flatten())
                .chain(jumps)
                .chain(settings)
                .map(|item| format!("[{item}]")),
        );
        if procedures.destructures {
            self.lose(rule.span, "`_destru` in a rule");
        }
        self.line(words);
    }

    /// Leaves out the brackets of the masters and slaves that are not closed, or else of `all`.
    fn without_copies(&mut self, terms: &[(Place, Span)], all: bool) -> Terms {
        let mut open = Vec::new();
        let mut left_out = Vec::new();
        for (index, (place, _)) in terms.iter().enumerate() {
            match place {
                Place::Is(_) if opens_copy(*place) => open.push(index),
                Place::Is(Sym::CLOSE_PAREN) if let Some(opening) = open.pop().filter(|_| all) => {
                    left_out.extend([opening, index])
                }
                _ if opens_copy(*place) => left_out.push(index),
                _ => {}
            }
        }
        left_out.append(&mut open);
        if let Some(first) = left_out.first() {
            self.lose(terms[*first].1, "a master or a slave that is matched, or left open");
        }
        (0..terms.len()).filter(|index| !left_out.contains(index)).map(|index| terms[index]).collect()
    }

    fn scene_terms(&mut self, terms: &[(Place, Span)]) -> String {
        let mut text = String::new();
        let mut open_copies = 0;
        for (index, &(place, span)) in terms.iter().enumerate() {
            let word = match place {
                Place::Is(sym @ (Sym::MASTER | Sym::SLAVE)) => {
                    open_copies += 1;
                    (if sym == Sym::MASTER { "${" } else { "&{" }).to_owned()
                }
                Place::Is(Sym::CLOSE_PAREN) if open_copies > 0 => {
                    open_copies -= 1;
                    "}".to_owned()
                }
                Place::Is(sym) => self.scene_symbol(sym, span),
                Place::IsNot(sym) => format!("#{}", self.scene_symbol(sym, span)),
                Place::Any(number) => wildcard(number),
                Place::IsNotAny(number) => format!("#{}", wildcard(number)),
            };
            let follows_opening = index == 0
                || matches!(terms[index - 1].0, Place::Is(Sym::OPEN | Sym::MASTER | Sym::SLAVE | Sym::TIE_END));
            let is_glued = follows_opening
                || matches!(place, Place::Is(Sym::CLOSE | Sym::COMMA | Sym::CLOSE_PAREN | Sym::TIE_START));
            text.extend([if is_glued || word.is_empty() { "" } else { " " }, &word]);
        }
        text
    }

    fn scene_symbol(&mut self, sym: Sym, span: Span) -> String {
        let symbol = self.grammar.symbol(sym);
        match &symbol.kind {
            Kind::Variable => self.variable(&symbol.text),
            Kind::Sound(sound) | Kind::OutTime(sound) => {
                if sound.prototype.is_some() {
                    self.lose(span, "sound-objects");
                }
                let name = self.note_name(sound, span).unwrap_or_else(|| terminal_name(sound));
                if matches!(symbol.kind, Kind::OutTime(_)) { format!("!{name}") } else { name }
            }
            Kind::Controls(controls) => {
                self.controls(controls, span).iter().map(|pair| format!("!({pair})")).collect::<Vec<_>>().join(" ")
            }
            Kind::Tempo(factor) => format!("![tempo:{factor}]"),
            Kind::Speed(factor) => {
                self.lose(span, "a speed mark, which unlike a tempo is absolute");
                format!("![tempo:{factor}]")
            }
            Kind::Order(Order::Retro) => "![retro]".to_owned(),
            Kind::Order(Order::Shuffle) => "![order:shuffle]".to_owned(),
            Kind::Order(Order::Rotate(places)) => format!("![rotate:{places}]"),
            // It is put before the right side, wherever it is written.
            Kind::Meter(..) if symbol.text.contains('+') => format!("![meter:{}]", symbol.text),
            Kind::UndeterminedRest => "...".to_owned(),
            Kind::TieStart | Kind::TieEnd => "~".to_owned(),
            Kind::TimePattern(_) => plain_name(&symbol.text),
            Kind::Marker if &*symbol.text == "+" => "+".to_owned(),
            Kind::Rest
            | Kind::Prolongation
            | Kind::Number(..)
            | Kind::Period
            | Kind::Open
            | Kind::Close
            | Kind::Comma
            | Kind::Parenthesis => symbol.text.to_string(),
            _ => {
                self.lose_written(span);
                String::new()
            }
        }
    }
}
