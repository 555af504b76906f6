//! The values of a note that are not simply written: those that code computes, and those set from outside.

use super::Player;
use super::dates::Slot;
use super::walk::Walk;
use crate::derive::ImposedValue;
use bpd_model::chance::Key;
use bpd_model::control::{Code, Value, bpscript};
use bpd_model::grammar::Sound;

impl Walk<'_, '_> {
    /// Puts them into the state, which the caller restores after the note.
    pub fn override_values(&mut self, at: usize, sound: &Sound) {
        let (Slot { start, .. }, state, grammar) = (self.slots[at], self.state.clone(), self.grammar.clone());
        let actor = &grammar.actors[sound.actor];
        let mut values: Vec<(&str, Value)> = Vec::new();
        for computed in &state.computed {
            let code = Code::read(&computed.text, actor.evaluator.as_deref().unwrap_or(Code::EMBEDDED));
            let value = self.evaluation.value(&code, computed.span, self.slots[at]);
            let value = value.and_then(|value| {
                self.evaluation.or_warn(&code, computed.span, bpscript::checked(&computed.key, value))
            });
            values.extend(value.map(|value| (&*computed.key, value)));
        }
        let player = Player(self.tokens[at].sym, self.tokens[at].step);
        let is_owned = |owner| state.labels.contains(owner) || self.score.goes_by(player, Key::of_text(owner));
        let imposed = self
            .imposed
            .iter()
            .filter(|imposed| imposed.key.as_ref() != ImposedValue::LENGTH && is_owned(&imposed.owner));
        values.extend(imposed.map(|imposed| (&*imposed.key, imposed.value.clone())));
        for (key, value) in values {
            bpscript::controls(key, value).iter().for_each(|control| self.scoped_control(control, Some(at), start));
        }
    }
}
