//! The values of a note that are not simply written: those that signals give, those that code computes, and those set from outside.

use bpd_model::chance::Key;
use bpd_model::control::signal::Binding;
use bpd_model::control::{Code, Control, Ramped};
use bpd_model::grammar::{Grammar, Sound};
use bpd_model::param::{Level, Param, Value};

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

pub fn of_signals(item: Dated, note: &Sounding, sound: &Sound, state: &State, signals: &mut Signals) -> Signalled {
    let mut signalled = Signalled::default();
    for (binding, _) in &state.bindings {
        signalled.read(binding, item, note, signals);
    }
    if item.grammar.has_moving_patches {
        signalled.read_patch(item, note, sound, state, signals);
    }
    signalled
}

impl Signalled {
    fn read(&mut self, binding: &Binding, item: Dated, note: &Sounding, signals: &mut Signals) {
        let param = &binding.param;
        let mut span = binding.span;
        let (number, followed) = match signals.read(binding, note.slot.start, item.tokens[note.token].key) {
            Outcome::Unset => return,
            Outcome::Number(number) => (Some(number), None),
            Outcome::Curve(number, followed) => (Some(number), Some(followed)),
            Outcome::Step(step) => {
                self.controls.extend_from_slice(&step.controls);
                span = step.span;
                (None, None)
            }
        };
        self.reads.push(SignalRead { param: param.clone(), span });
        self.followed.retain(|outer| outer.param != *param);
        self.followed.extend(followed.filter(|followed| followed.moving().is_some()));
        if let Some(number) = number {
            // A sine's 600 would else be 599.9999999999999.
            let number = (number * 1e6).round() / 1e6;
            let number = if param.takes_whole_numbers() { number.round() } else { number };
            self.controls.extend(late_controls(param, Value::Number(number), item.grammar));
        }
    }

    /// Reads the signals of the note's patch, for the parameters to which the note gives no value of its own.
    fn read_patch(&mut self, item: Dated, note: &Sounding, sound: &Sound, state: &State, signals: &mut Signals) {
        let mut own = state.carried.clone();
        for control in &self.controls {
            if let Control::Carry(param, value) = control {
                own.set(param, value.clone());
            }
        }
        let Some(patch) = item.grammar.patch_for(sound, &own) else { return };
        let has_pan = state.course(&Ramped::Level(Level::Pan)).value.is_some()
            || self.reads.iter().any(|read| read.param == Param::Pan);
        let first = self.controls.len();
        for binding in &patch.signals {
            if !(own.has(&binding.param) || has_pan && binding.param == Param::Pan) {
                self.read(binding, item, note, signals);
            }
        }
        for control in &mut self.controls[first..] {
            if let Control::Carry(param, value) = control {
                *control = Control::Lend(param.clone(), value.clone());
            }
        }
    }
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
    let player = Player::new(item.tokens[at].sym, sound.actor, item.tokens[at].step);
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
