//! The values of a note that are not simply written: those that signals give, those that code computes, and those set from outside.

use bpd_model::chance::Key;
use bpd_model::control::{Code, Control};
use bpd_model::grammar::{Grammar, Sound};
use bpd_model::param::{Param, Value};

use super::Dated;
use crate::score::evaluation::Evaluation;
use crate::score::following::Followed;
use crate::score::rearranging::Sounding;
use crate::score::signals::{Outcome, Signals};
use crate::score::state::State;
use crate::score::{Player, SignalRead};

/// What the signals in force give a note.
#[derive(Default)]
pub struct Signalled {
    pub controls: Vec<Control>,
    pub followed: Vec<Followed>,
    pub reads: Vec<SignalRead>,
}

pub fn of_signals(item: Dated, note: &Sounding, state: &State, signals: &mut Signals) -> Signalled {
    let mut signalled = Signalled::default();
    for (binding, _) in &state.bindings {
        let param = &binding.param;
        let mut span = binding.span;
        let (number, followed) = match signals.read(binding, note.slot.start, item.tokens[note.token].key) {
            Outcome::Unset => continue,
            Outcome::Number(number) => (Some(number), None),
            Outcome::Curve(number, followed) => (Some(number), Some(followed)),
            Outcome::Step(step) => {
                signalled.controls.extend_from_slice(&step.controls);
                span = step.span;
                (None, None)
            }
        };
        signalled.reads.push(SignalRead { param: param.clone(), span });
        signalled.followed.retain(|outer| outer.param != *param);
        signalled.followed.extend(followed.filter(|followed| followed.moving().is_some()));
        if let Some(number) = number {
            // A sine's 600 would else be 599.9999999999999.
            let number = (number * 1e6).round() / 1e6;
            let number = if param.takes_whole_numbers() { number.round() } else { number };
            signalled.controls.extend(late_controls(param, Value::Number(number), item.grammar));
        }
    }
    signalled
}

/// The controls that give the note at a token the values from code and from outside. The ones from outside come last, and so win.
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
fn late_controls(param: &Param, value: Value, grammar: &Grammar) -> Vec<Control> {
    match value.number() {
        Some(steps) if *param == Param::Step && grammar.has_key => vec![Control::Step(steps.round() as i32)],
        _ => Control::for_late_value(param, value),
    }
}
