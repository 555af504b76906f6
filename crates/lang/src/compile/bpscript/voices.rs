//! Lanes, `@voices` and `@swing`, which name variables and are therefore read after the rules.

use std::sync::Arc;

use super::Lowering;
use super::directives::setting;
use crate::compile::draft::term;
use crate::syntax::bpscript::ast::{Directive, Word};
use bpd_model::chance::Key;
use bpd_model::control::swing::Swing;
use bpd_model::grammar::{Kind, Lane, MOST_VOICES, Sym, Terms};
use bpd_model::param::Value;
use bpd_model::source::{Diagnostic, Severity, Span};
use bpd_model::units::Beats;

impl Lowering<'_> {
    /// `S` or the listed voices come first, and then the lanes.
    pub fn voices(&mut self) {
        let scene = self.scene;
        for directive in scene.voices.iter().filter(|directive| directive.names.is_empty()) {
            self.builder.error(directive.span, "`@voices` names no voice", "write `@voices Drums Bass`");
        }
        let first =
            scene.voices.iter().map(|directive| directive.span).chain(scene.lanes().map(|lane| lane.span)).next();
        if let Some(span) = first.filter(|_| self.builder.grammar.settings.plays_all_items) {
            self.builder.error(span, "lanes and `@voices` cannot go with `@allitems`", "remove one of them");
        }
        if self.has_lanes && scene.voices.is_empty() && scene.rewrites("S") {
            self.builder.add_start(&vec![term(Sym::START, Span { end: scene.span.start, ..scene.span })]);
            self.builder.grammar.voices.push(None);
        }
        for name in scene.voices.iter().flat_map(|directive| &directive.names) {
            self.listed_voice(name);
        }
        for lane in scene.lanes() {
            let name: Arc<str> = lane.name.text.as_str().into();
            let head = self.lane_head(&name);
            if !self.builder.grammar.is_lane(&Some(name.clone()))
                && self.add_voice(&lane.name, &vec![term(head, lane.span)])
            {
                self.builder.grammar.lanes.push(Lane { name, head });
            }
        }
    }

    /// The variable that the lines of a lane rewrite. It goes by the lane's name, but is not the symbol of that name.
    pub fn lane_head(&mut self, name: &str) -> Sym {
        self.builder.intern(Key::of_text("lane").and(Key::of_text(name)), || (name.into(), Kind::Variable))
    }

    fn listed_voice(&mut self, name: &Word) {
        if self.scene.rewrites(&name.text) {
            let mut terms = Terms::new();
            self.bare_name(&name.text, name.span, &mut terms);
            self.add_voice(name, &terms);
        } else if self.scene.lanes().any(|lane| lane.name.text == name.text) {
            self.builder.warn(
                name.span,
                format!("`{}` is a lane, so listing it has no effect", name.text),
                "every lane plays",
            );
        } else if !self.scene.is_incomplete {
            let error = Diagnostic::error(name.span, format!("no rule rewrites the voice `{}`", name.text));
            let hint = format!("write one, as in `{} -> C4 D4`", name.text);
            let error = error.suggest(&name.text, self.rewritten.iter().copied(), hint);
            if self.builder.plays_silence {
                self.silent_voice(name, error);
            } else {
                self.builder.diagnostics.push(error);
            }
        }
    }

    /// On stage, commenting a voice's rules out silences it.
    fn silent_voice(&mut self, name: &Word, fault: Diagnostic) {
        let message = format!("{}, so it is silent", fault.message);
        self.builder.diagnostics.push(Diagnostic { severity: Severity::Warning, message, ..fault });
        let head = self.builder.variable(&name.text);
        if self.add_voice(name, &vec![term(head, name.span)]) {
            self.builder.grammar.ruleless.push(Some(name.text.as_str().into()));
        }
    }

    /// Gives whether it could be added.
    fn add_voice(&mut self, name: &Word, start: &Terms) -> bool {
        if self.builder.grammar.has_voice(&name.text) {
            let hint = "a second one needs a name of its own, as in `Again -> Bass`";
            self.builder.error(name.span, format!("`{}` is a voice already", name.text), hint);
        } else if self.builder.grammar.voices.len() == MOST_VOICES {
            let error = Diagnostic::error(name.span, format!("a scene has at most {MOST_VOICES} lanes and voices"));
            self.builder.diagnostics.push_once(error.hint("join some"));
        } else {
            self.builder.add_start(start);
            self.builder.grammar.voices.push(Some(name.text.as_str().into()));
            return true;
        }
        false
    }

    pub fn swings(&mut self) {
        for directive in self.directives(&["swing"]) {
            let Some(swing) = self.swing(directive) else { continue };
            let swings = &mut self.builder.grammar.swings;
            let is_second = swings.extract_if(.., |earlier| earlier.actor == swing.actor).count() > 0;
            swings.push(swing);
            if is_second {
                self.builder.warn(directive.span, "this `@swing` replaces an earlier one", "remove that one");
            }
        }
    }

    fn swing(&mut self, directive: &Directive) -> Option<Swing> {
        let written = setting(directive);
        let percent = Value::read(written.text()).number().filter(|percent| Swing::PERCENTS.contains(percent));
        let percent = percent.or_else(|| self.refuse(&written, Swing::PERCENT_RANGE))?;
        let mut swing = Swing { percent, unit: Swing::usual_unit(), actor: None };
        for pair in &directive.pairs {
            let setting = self.setting(pair);
            let name = setting.text();
            match setting.key.as_str() {
                "unit" => {
                    let unit = Beats::parse(name).filter(Swing::is_unit);
                    swing.unit = unit.or_else(|| self.refuse(&setting, Swing::UNIT_RANGE))?;
                }
                "actor" if self.is_child(name) || self.builder.grammar.has_player(name) => {
                    swing.actor = Some(name.into())
                }
                // Commenting a lane out must not make the save fail.
                "actor" if self.has_lanes => {
                    let message = format!("nothing is called `{name}`, so this `@swing` has no effect");
                    self.builder.warn(setting.span, message, "it takes the name of a lane, an actor or a variable");
                    return None;
                }
                "actor" => return self.refuse(&setting, "the name of an actor, a voice or a variable"),
                other => self.builder.error(
                    setting.span,
                    format!("`@swing` has no `{other}`"),
                    "it takes `unit` and `actor`",
                ),
            }
        }
        Some(swing)
    }

    pub fn is_child(&self, name: &str) -> bool {
        self.scene.scenes.iter().any(|child| child.name.text == name)
    }
}
