//! The values of a note that are not simply written: those that code computes, and those set from outside.

use super::Player;
use super::dates::Slot;
use super::walk::Walk;
use bpd_model::chance::Key;
use bpd_model::control::{Code, Control};
use bpd_model::grammar::Sound;
use bpd_model::param::{Param, Value};

impl Walk<'_, '_> {
    /// Puts them into the state, which the caller restores after the note.
    pub fn override_values(&mut self, at: usize, sound: &Sound) {
        let (Slot { start, .. }, state, grammar) = (self.slots[at], self.state.clone(), self.grammar.clone());
        let actor = &grammar.actors[sound.actor];
        let mut values: Vec<(&Param, Value)> = Vec::new();
        for computed in &state.computed {
            let code = Code::read(&computed.text, actor.evaluator.as_deref().unwrap_or(Code::EMBEDDED));
            let value = self.evaluation.value(&code, computed.span, self.slots[at]);
            let value = value.and_then(|value| {
                self.evaluation.or_warn(&code, computed.span, computed.param.check(&value).map(|()| value))
            });
            values.extend(value.map(|value| (&computed.param, value)));
        }
        let player = Player(self.tokens[at].sym, self.tokens[at].step);
        let is_owned = |owner| state.labels.contains(owner) || self.score.goes_by(player, Key::of_text(owner));
        let imposed = self.imposed.iter().filter(|imposed| imposed.param != Param::Length && is_owned(&imposed.owner));
        values.extend(imposed.map(|imposed| (&imposed.param, imposed.value.clone())));
        for (key, value) in values {
            Control::for_late_value(key, value)
                .iter()
                .for_each(|control| self.scoped_control(control, Some(at), start));
        }
    }
}
