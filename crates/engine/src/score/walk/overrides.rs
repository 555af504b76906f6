//! The values of a note that are not simply written: those that code computes, and those set from outside.

use bpd_model::chance::Key;
use bpd_model::control::{Code, Control};
use bpd_model::grammar::{Grammar, Sound};
use bpd_model::param::{Param, Value};

use super::Dated;
use crate::score::Player;
use crate::score::evaluation::Evaluation;
use crate::score::state::State;

/// The controls that give the note at a token those values. The ones from outside come last, and so win.
pub fn of_note(item: Dated, at: usize, sound: &Sound, state: &State, evaluation: &mut Evaluation) -> Vec<Control> {
    let mut controls = Vec::new();
    for computed in &state.computed {
        let tag = item.grammar.actors[sound.actor].evaluator.as_deref().unwrap_or(Code::EMBEDDED);
        let code = Code::read(&computed.text, tag);
        if let Some(value) = evaluation.value(&code, computed.span, item.slots[at])
            && evaluation.or_warn(&code, computed.span, computed.param.check(&value)).is_some()
        {
            controls.extend(late_controls(&computed.param, value, item.grammar));
        }
    }
    let player = Player::new(sound.actor, item.tokens[at].step);
    // A length has done its work in dating.
    for imposed in item.imposed.iter().filter(|imposed| imposed.param != Param::Length) {
        if state.labels.contains(&imposed.owner) || player.goes_by(Key::of_text(&imposed.owner), item.families) {
            controls.extend(late_controls(&imposed.param, imposed.value.clone(), item.grammar));
        }
    }
    controls
}

/// What a value does that is only known once the item is scored.
pub fn late_controls(param: &Param, value: Value, grammar: &Grammar) -> Vec<Control> {
    match value.number() {
        Some(steps) if *param == Param::Step && grammar.has_key => vec![Control::Step(steps.round() as i32)],
        _ => Control::for_late_value(param, value),
    }
}
