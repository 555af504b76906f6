//! The controls that a runtime pair stands for.

use std::sync::Arc;

use bpd_model::config::Target;
use bpd_model::control::{Code, Computed, Control, Message, Pivot, Ramped};
use bpd_model::grammar::ForeignKey;
use bpd_model::param::{Param, Takes, Value};
use bpd_model::source::{Diagnostic, Diagnostics, Span, excerpt};
use bpd_model::tuning::WHITE_KEYS;

use super::Lowering;
use super::setting::Setting;
use crate::spelling::bpscript::{self as spelling, Keyword, is_sound_key, keyword, slip_for};
use crate::spelling::habits;

const LATER_TRANSPOSE: &str = "ratios and cents are later BPscript; a fifth is `transpose:7`, and `detune` takes cents";

impl Lowering<'_> {
    /// Whatever bpd makes of a pair, a transport gets it too. A value that bpd cannot use is only a warning.
    pub fn runtime_controls(&mut self, setting: &Setting) -> Vec<Control> {
        self.note_if_foreign(setting);
        if let Some(signal) = &setting.signal {
            return Vec::from_iter(self.binding(setting, signal));
        }
        if setting.text().starts_with('`') {
            return vec![self.computed(setting)];
        }
        if let Some(controls) = self.harmony_controls(setting) {
            return controls;
        }
        // As a number, the folder `007` would lose its zeros.
        let is_numbered_folder = self.param(&setting.key) == Param::Sample && setting.text().starts_with('0');
        let value = match self.builder.parameter(setting.text(), setting.span) {
            Some((_, number)) => Value::Number(number as f64),
            None if is_numbered_folder => Value::Text(setting.text().into()),
            None => setting.value.as_deref().map_or(Value::Present, Value::read),
        };
        let mut controls = as_written(&setting.key, &value);
        if is_sound_key(&setting.key) && self.is_scenes_own_key(&setting.key) {
            // A controller that has the name of one of the built-in sound's keys must not also be that.
            controls = vec![Control::Carry(Param::Custom(setting.key.as_str().into()), value.clone())];
        } else if is_sound_key(&setting.key) && value.number().is_none() && self.may_reach_audio() {
            let message = format!(
                "`{}` has no effect on the built-in sound with the value `{}`",
                setting.key,
                excerpt(&value.to_string())
            );
            self.builder.warn(setting.span, message, number_hint("a number", setting));
        }
        if let Err(expected) = self.understand(setting, &value, &mut controls) {
            let message = format!("`{}` has no effect with the value `{}`", setting.key, excerpt(&value.to_string()));
            self.builder.warn(setting.span, message, number_hint(&expected, setting));
            // Where scoring acts on a parameter, the note has its own value, and a wrong one must not stand beside it.
            if keyword(&setting.key).is_some_and(|known| matches!(known, Keyword::Param(_)) && !known.is_only_carried())
            {
                controls.clear();
            }
        }
        controls
    }

    /// Whether an output takes such a key shows only when its notes are routed.
    fn note_if_foreign(&mut self, setting: &Setting) {
        let key = setting.key.as_str();
        let param = self.param(key);
        let grammar = &mut self.builder.grammar;
        if !spelling::is_only_handed_on(grammar, &param) || slip_for(key).is_some() {
            return;
        }
        if let Some(advice) = habits::of_later_key(key) {
            self.builder.warn(setting.span, format!("bpd does not know `{key}`, and only hands it on"), advice);
        } else if grammar.foreign_keys.len() < Diagnostics::MOST_KEPT
            && grammar.foreign_keys.iter().all(|known| known.param != param)
        {
            let needs_key =
                matches!(param, Param::Step | Param::Key).then_some("it needs a line such as `@key:A3 minor`");
            grammar.foreign_keys.push(ForeignKey {
                param,
                span: setting.span,
                advice: habits::of_key(key).or(needs_key),
            });
        }
    }

    /// The parameter that a key stands for in this scene, where `@cc` may have given it to a controller.
    pub fn param(&self, key: &str) -> Param {
        match self.builder.grammar.controllers.get(key) {
            Some(number) => Param::Controller(*number),
            None => spelling::param(key),
        }
    }

    /// Whether a key that is no keyword has a meaning in this scene, through `@cc` or `@key`.
    pub fn is_scenes_own_key(&self, key: &str) -> bool {
        let grammar = &self.builder.grammar;
        grammar.controllers.contains_key(key)
            || (grammar.has_key && matches!(Param::named(key), Param::Step | Param::Key))
    }

    /// A value in backticks. Any actor may come to play it, so the evaluator of each is needed.
    fn computed(&mut self, setting: &Setting) -> Control {
        let evaluators: Vec<_> = self.builder.grammar.actors.iter().map(|actor| actor.evaluator.clone()).collect();
        for tag in evaluators {
            self.use_evaluator(&Code::read(setting.text(), tag.as_deref().unwrap_or(Code::EMBEDDED)).tag, setting.span);
        }
        let computed =
            Computed { param: self.param(&setting.key), text: setting.text().to_owned(), span: setting.span };
        Control::Computed(Arc::new(computed))
    }

    /// Adds what bpd itself makes of a pair to `controls`. The error says what was expected.
    fn understand(&mut self, setting: &Setting, value: &Value, controls: &mut Vec<Control>) -> Result<(), String> {
        if let Some(number) = value.number() {
            self.warn_of_range(&setting.key, number, setting.span);
        }
        if setting.key == "transpose" && setting.text().contains('/') {
            let message =
                format!("`transpose:{}` moves by {value} steps, and not by that ratio", excerpt(setting.text()));
            self.builder.warn(setting.span, message, LATER_TRANSPOSE);
        }
        if let Some(&controller) = self.builder.grammar.controllers.get(setting.key.as_str()) {
            value.number().ok_or("a number from 0 to 127")?;
            controls.push(Control::Carry(Param::Controller(controller), value.clone()));
            return Ok(());
        }
        let Some(known) = keyword(&setting.key) else {
            self.warn_of_slip(&setting.key, setting.span);
            return Ok(());
        };
        let arguments = setting.arguments();
        let number = |at: usize| arguments.get(at).and_then(|text| Value::read(text).number());
        match known {
            Keyword::Param(param) => {
                let Some(control) = param_control(param, setting, value)? else { return Ok(()) };
                // A transport reads these from the note, which also knows where a glide has got to. The spelling
                // `pressure` is handed on all the same, since receivers may listen for it.
                if control.param().is_some() && setting.key != "pressure" {
                    controls.clear();
                }
                controls.push(control);
            }
            Keyword::Instrument => {
                if value.number().is_some() {
                    controls.push(Control::Carry(Param::Program, value.clone()));
                }
            }
            Keyword::Script => controls.append(&mut self.builder.script(setting.text(), setting.span)),
            Keyword::Glide(ramped, interpolation) => {
                controls.push(Control::Interpolate(ramped.clone(), *interpolation))
            }
            Keyword::NamedGlide(interpolation) => {
                controls.push(Control::Interpolate(Ramped::Carried(Param::named(setting.text())), *interpolation))
            }
            Keyword::Value => {
                let (name, number) = arguments.first().zip(number(1)).ok_or("a name and a number")?;
                controls.push(Control::Set(Ramped::Carried(Param::named(name)), number));
            }
            Keyword::Controller => {
                let (index, value) = number(0)
                    .filter(|index| (0.0..128.0).contains(index))
                    .zip(number(1))
                    .ok_or("a controller and a value, as in `cc:74,80`")?;
                let controller = Param::Controller(index as u8);
                self.warn_of_range(&controller.name(), value, setting.span);
                *controls = vec![Control::Carry(controller, Value::Number(value))];
            }
            Keyword::Switch(is_on) => {
                let switch = number(0).unwrap_or(0.0) as u8;
                let channel = if arguments.len() < 2 { 1 } else { number(1).unwrap_or(0.0) as u8 };
                if !Message::SWITCHES.contains(&switch) || !(1..=16).contains(&channel) {
                    return Err("a switch from 64 to 95, and a channel".to_owned());
                }
                controls.push(Control::Send(Message::switch(switch, channel, *is_on)));
            }
            Keyword::Rotate => {
                value.number().ok_or("a whole number")?;
                controls.extend(Control::for_late_value(&Param::Rotate, value.clone()));
            }
            Keyword::Expand => {
                let pivot = arguments.first().and_then(|name| self.pivot(name));
                let (pivot, factor) = pivot.zip(number(1)).ok_or("a note and a factor, as in `keyxpand:E4,-1`")?;
                controls.push(Control::KeyExpand(pivot, factor.clamp(-1000.0, 1000.0)));
            }
            Keyword::Scale => controls.push(self.retune(setting, &arguments)?),
            // In round brackets these are only carried.
            Keyword::Speed | Keyword::Tempo | Keyword::Order(_) | Keyword::OfRule(_) => {}
        }
        Ok(())
    }

    pub fn warn_of_range(&mut self, key: &str, number: f64, span: Span) {
        let param = self.param(key);
        let Some(range) = param.heard_range() else { return };
        let fault = if !range.contains(number) && param.range().is_some() {
            "is out of range, so outputs clamp it"
        } else if !range.contains(number) && self.may_reach_audio() {
            "is out of range, so the built-in sound clamps it"
        } else if let Some(fault) = crate::spelling::habits::of_fraction(&param, number) {
            fault
        } else {
            return;
        };
        let unit = param.row().unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        self.builder.warn(span, format!("`{key}:{number}` {fault}"), format!("it is {range}{unit}"));
    }

    fn may_reach_audio(&self) -> bool {
        let audio = Target::Audio(None);
        let actors = &self.builder.grammar.actors;
        self.cast.players().any(|player| actors[player.actor].route.may_reach(&audio))
    }

    pub fn warn_of_slip(&mut self, key: &str, span: Span) {
        if !self.is_scenes_own_key(key)
            && let Some(meant) = slip_for(key)
        {
            let message = format!("bpd does not know `{key}`, and only hands it to the transport");
            self.builder.warn(span, message, format!("did you mean `{meant}`?"));
        }
    }

    fn pivot(&self, text: &str) -> Option<Pivot> {
        text.parse::<u8>().ok().map(|key| Pivot::Key(key.into())).or_else(|| self.cast.degree(text).map(Pivot::Degree))
    }

    fn retune(&mut self, setting: &Setting, arguments: &[&str]) -> Result<Control, String> {
        const EXPECTED: &str = "a tuning and a note, as in `scale:just_intonation,A4`";
        let name = *arguments.first().ok_or(EXPECTED)?;
        let anchor = match arguments.get(1).filter(|anchor| **anchor != "0").map(|anchor| self.pivot(anchor)) {
            None => None,
            Some(Some(Pivot::Key(key))) => Some(key),
            Some(Some(Pivot::Degree(degree))) => Some(
                60 + WHITE_KEYS.get(degree.note as usize).ok_or(EXPECTED)? + degree.alteration + 12 * degree.register,
            ),
            Some(None) => return Err(EXPECTED.to_owned()),
        };
        let names = [name.to_owned(), format!("western_{name}")];
        let tuning = names.iter().find_map(|name| self.library.tuning(name, anchor, self.reference)).transpose()?;
        if tuning.is_none() && name != "0" {
            let warning = Diagnostic::warning(
                setting.span,
                format!("`{}` is not a tuning, so the original one is used", excerpt(name)),
            );
            self.builder.diagnostics.push_once(warning.suggest(
                name,
                self.library.tuning_names(),
                format!("there are {}", self.library.tuning_names().collect::<Vec<_>>().join(", ")),
            ));
        }
        Ok(Control::Retune(tuning.map(Arc::new)))
    }
}

/// A pattern after a colon is a likely slip.
fn number_hint(expected: &str, setting: &Setting) -> String {
    if setting.text().starts_with(['<', '{']) || setting.text().ends_with(')') {
        return format!("a signal follows `~`, as in `{}~{}`", setting.key, excerpt(setting.text()));
    }
    if setting.key == "transpose" && setting.text().ends_with('c') {
        return LATER_TRANSPOSE.to_owned();
    }
    format!("it takes {expected}")
}

/// Carries a pair to the transports under the key as it was written. `cc07` is also the controller `cc7`.
fn as_written(key: &str, value: &Value) -> Vec<Control> {
    let param = Param::named(key);
    let other_spelling = (param.name() != key).then(|| Param::Custom(key.into()));
    other_spelling.into_iter().chain([param]).map(|param| Control::Carry(param, value.clone())).collect()
}

/// What scoring does with the value of a parameter, if anything. The error says what was expected.
fn param_control(param: &Param, setting: &Setting, value: &Value) -> Result<Option<Control>, String> {
    match param.row().takes {
        Takes::Number(range) => {
            let number = value.number().ok_or_else(|| format!("a number {range}"))?;
            Ok(Control::for_number(param, number))
        }
        Takes::Word(words) if !words.contains(&setting.text()) => Err(format!("one of {}", words.join(", "))),
        Takes::Word(_) | Takes::Anything | Takes::AnythingButHears(_) => Ok(None),
    }
}
