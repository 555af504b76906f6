//! `@voices` and `@swing`, which name variables and are therefore read after the rules.

use super::Lowering;
use super::directives::setting;
use crate::syntax::bpscript::ast::Directive;
use bpd_model::control::swing::Swing;
use bpd_model::grammar::MOST_VOICES;
use bpd_model::grammar::Terms;
use bpd_model::param::Value;
use bpd_model::source::Diagnostic;
use bpd_model::units::Beats;

impl Lowering<'_> {
    /// Items that are given from outside take their place, as they would that of `S`.
    pub fn voices(&mut self, are_starts: bool) {
        for directive in &self.scene.voices {
            if directive.names.is_empty() {
                self.builder.error(directive.span, "`@voices` names no voice", "write `@voices Drums Bass`");
            } else if self.builder.grammar.settings.plays_all_items {
                self.builder.error(directive.span, "`@voices` cannot go with `@allitems`", "remove one of them");
            }
        }
        if are_starts {
            for name in self.scene.voices.iter().flat_map(|directive| &directive.names) {
                let voices = &self.builder.grammar.voices;
                if voices.iter().any(|voice| **voice == name.text) {
                    let message = format!("`{}` is a voice already", name.text);
                    self.builder.error(
                        name.span,
                        message,
                        "a second one needs a rule of its own, as in `Again -> Bass`",
                    );
                } else if voices.len() == MOST_VOICES {
                    return self.builder.error(
                        name.span,
                        format!("a scene has at most {MOST_VOICES} voices"),
                        "join some",
                    );
                } else if self
                    .scene
                    .subgrammars
                    .iter()
                    .flat_map(|subgrammar| &subgrammar.rules)
                    .any(|rule| rule.lhs.iter().any(|element| element.name() == Some(&name.text)))
                {
                    let mut terms = Terms::new();
                    self.bare_name(&name.text, name.span, &mut terms);
                    self.builder.add_start(&terms);
                    self.builder.grammar.voices.push(name.text.as_str().into());
                } else if !self.scene.is_incomplete {
                    let error = Diagnostic::error(name.span, format!("no rule rewrites the voice `{}`", name.text));
                    let hint = format!("write one, as in `{} -> C4 D4`", name.text);
                    self.builder.diagnostics.push(error.suggest(&name.text, self.rewritten.iter().copied(), hint));
                }
            }
        }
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
