//! The controls that a runtime pair stands for.

use std::sync::Arc;

use super::Lowering;
use super::setting::Setting;
use bpd_model::control::bpscript::{Key, controller_key, key, range, slip_for};
use bpd_model::control::{Code, Computed, Control, Message, Param, Pivot, Value};
use bpd_model::source::{Diagnostic, Span, excerpt};
use bpd_model::tuning::WHITE_KEYS;

impl Lowering<'_> {
    /// Whatever bpd makes of a pair, a transport gets it too. A value that bpd cannot use is only a warning.
    pub fn runtime_controls(&mut self, setting: &Setting) -> Vec<Control> {
        if setting.text().starts_with('`') {
            let evaluators: Vec<_> = self.builder.grammar.actors.iter().map(|actor| actor.evaluator.clone()).collect();
            for tag in evaluators {
                self.use_evaluator(
                    &Code::read(setting.text(), tag.as_deref().unwrap_or(Code::EMBEDDED)).tag,
                    setting.span,
                );
            }
            let key = self
                .builder
                .grammar
                .controllers
                .get(setting.key.as_str())
                .map_or(setting.key.as_str().into(), |number| controller_key(*number));
            return vec![Control::Computed(Arc::new(Computed {
                key,
                text: setting.text().to_owned(),
                span: setting.span,
            }))];
        }
        let parameter =
            self.builder.parameter(setting.text(), setting.span).map(|(_, value)| Value::Number(value as f64));
        let value = parameter.unwrap_or_else(|| setting.value.as_deref().map_or(Value::Present, Value::read));
        let mut controls = vec![Control::Carry(setting.key.as_str().into(), value.clone())];
        if let Err(expected) = self.understand(setting, &value, &mut controls) {
            let message = format!("`{}` has no effect with the value `{}`", setting.key, excerpt(&value.to_string()));
            self.builder.warn(setting.span, message, format!("it takes {expected}"));
            // The note has its own value for these keys.
            controls.retain(|_| !matches!(key(&setting.key), Some(Key::Number(..))));
        }
        controls
    }

    /// The error says what was expected.
    fn understand(&mut self, setting: &Setting, value: &Value, controls: &mut Vec<Control>) -> Result<(), String> {
        let arguments = setting.arguments();
        let number = |at: usize| arguments.get(at).and_then(|text| Value::read(text).number());
        let controller = |number: u8, value: f64| Control::Carry(controller_key(number), Value::Number(value));
        if let Some(named) = self.builder.grammar.controllers.get(setting.key.as_str()) {
            let (named, number) = (*named, value.number().ok_or("a number from 0 to 127")?);
            self.warn_of_range(&setting.key, number, setting.span);
            controls.push(controller(named, number));
            return Ok(());
        }
        value.number().into_iter().for_each(|number| self.warn_of_range(&setting.key, number, setting.span));
        let Some(known) = key(&setting.key) else {
            self.warn_of_slip(&setting.key, setting.span);
            return Ok(());
        };
        match known {
            Key::Script => controls.append(&mut self.builder.script(setting.text(), setting.span)),
            Key::Number(least, most, make) => {
                let control = make(value.number().ok_or_else(|| format!("a number from {least} to {most}"))?);
                // The transport reads these from the note, which also knows where a glide has got to.
                if matches!(
                    control,
                    Control::Channel(_) | Control::Set(Param::Velocity | Param::Level(_) | Param::Transpose, _)
                ) && setting.key != "pressure"
                {
                    controls.clear();
                }
                controls.push(control);
            }
            Key::Carried(least, most) if value.number().is_none() => {
                return Err(format!("a number from {least} to {most}"));
            }
            Key::Word(words) if !words.contains(&setting.text()) => return Err(format!("one of {}", words.join(", "))),
            Key::Instrument if value.number().is_some() => {
                controls.push(Control::Carry("program".into(), value.clone()))
            }
            Key::Glide(param, interpolation) => controls.push(Control::Interpolate(param.clone(), *interpolation)),
            Key::NamedGlide(interpolation) => {
                controls.push(Control::Interpolate(Param::Named(setting.text().into()), *interpolation))
            }
            Key::Value => controls.push(Control::Set(
                Param::Named(arguments.first().copied().unwrap_or_default().into()),
                number(1).ok_or("a name and a number")?,
            )),
            Key::Controller => {
                let (index, value) = number(0)
                    .filter(|index| (0.0..128.0).contains(index))
                    .zip(number(1))
                    .ok_or("a controller and a value, as in `cc:74,80`")?;
                self.warn_of_range(&controller_key(index as u8), value, setting.span);
                *controls = vec![controller(index as u8, value)];
            }
            Key::Switch(is_on) => {
                let (switch, channel) = (
                    number(0).unwrap_or(0.0) as u8,
                    number(1).unwrap_or(if arguments.len() < 2 { 1.0 } else { 0.0 }) as u8,
                );
                if !Message::SWITCHES.contains(&switch) || !(1..=16).contains(&channel) {
                    return Err("a switch from 64 to 95, and a channel".to_owned());
                }
                controls.push(Control::Send(Message::switch(switch, channel, *is_on)));
            }
            Key::Rotate => {
                controls.push(Control::Shift(value.number().ok_or("a whole number")?.clamp(-1000.0, 1000.0) as i32))
            }
            Key::Expand => {
                let pivot = arguments.first().and_then(|name| self.pivot(name));
                let (pivot, factor) = pivot.zip(number(1)).ok_or("a note and a factor, as in `keyxpand:E4,-1`")?;
                controls.push(Control::KeyExpand(pivot, factor.clamp(-1000.0, 1000.0)));
            }
            Key::Scale => {
                let retune = self.retune(setting, &arguments)?;
                controls.push(retune);
            }
            _ => {}
        }
        Ok(())
    }

    pub fn warn_of_range(&mut self, key: &str, number: f64, span: Span) {
        let named = self.builder.grammar.controllers.get(key).map(|number| controller_key(*number));
        let Some((least, most)) = range(named.as_deref().unwrap_or(key)) else { return };
        let fault = match number {
            _ if !(least..=most).contains(&number) => "is out of range, so outputs clamp it",
            _ if key == "vel" && number > 0.0 && number < 1.0 => "is too soft to be heard",
            _ => return,
        };
        self.builder.warn(span, format!("`{key}:{number}` {fault}"), format!("it is from {least} to {most}"));
    }

    pub fn warn_of_slip(&mut self, key: &str, span: Span) {
        if let Some(meant) = slip_for(key).filter(|_| !self.builder.grammar.controllers.contains_key(key)) {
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
