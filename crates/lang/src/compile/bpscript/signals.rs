//! Signals. A named one is lowered at each use, because what its values mean depends on the key that follows it.

use std::sync::Arc;

use super::Lowering;
use super::setting::Setting;
use crate::spelling::bpscript::{Keyword, SIGNALS, keyword};
use crate::syntax::bpscript::ast::{self, Shorthand, SignalKind, Step, StepKind, Word};
use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::control::signal::{self, Binding, Curve, Signal, Steps};
use bpd_model::param::{Param, Takes, Value};
use bpd_model::source::{Diagnostic, Span, excerpt};
use bpd_model::units::{Beats, Ratio};

/// A pattern is worked out anew for each of its repeats, so it has a limit of its own.
const MOST_STEPS: usize = 4096;
/// Each shorthand nests a step more deeply.
const MOST_SHORTHANDS: usize = 8;
const SHORTEST_PERIOD: f64 = 0.001;

impl<'a> Lowering<'a> {
    /// The control of `key~signal`.
    pub fn binding(&mut self, setting: &Setting, written: &ast::Signal) -> Option<Control> {
        let param = self.param(&setting.key);
        self.warn_of_slip(&setting.key, setting.span);
        self.warn_of_missing_key(&param, setting.span);
        let named = self.named_signal(written)?;
        let written = named.map_or(written, |named| &named.signal);
        // The parameters of a macro mean nothing in a definition outside it.
        let scope = if named.is_some() { self.scope.take() } else { self.scope };
        let spelling = Key::of_text(&self.substituted(self.builder.sources.text(written.span)));
        let signal = self.signal(&setting.key, written);
        self.scope = scope;
        let signal = signal?;
        let identity = match (named, &signal) {
            (Some(named), _) => Key::of_text("@signal").and(Key::of_text(&named.name.text)),
            (None, Signal::Steps(_)) => Key::of_text(&param.name()).and(spelling),
            (None, _) => Key::of_text(&param.name()),
        };
        self.builder.grammar.follows_transport = true;
        Some(Control::Follow(Arc::new(Binding {
            param,
            signal,
            span: written.span,
            identity,
            spelling,
            is_shared: named.is_some(),
        })))
    }

    /// The definition that a lone word names, through any names for names. The outer `None` is for a fault.
    fn named_signal(&mut self, written: &ast::Signal) -> Option<Option<&'a ast::SignalDirective>> {
        let definitions = &self.scene.signals;
        let mut named: Option<&ast::SignalDirective> = None;
        for _ in 0..=definitions.len() {
            let signal = named.map_or(written, |named| &named.signal);
            let SignalKind::Pattern { step: Step { kind: StepKind::Value { value }, shorthands, .. } } = &signal.kind
            else {
                return Some(named);
            };
            let name = self.substituted(&value.text);
            if !shorthands.is_empty() || Value::read(&name).number().is_some() {
                return Some(named);
            }
            named = definitions.iter().find(|definition| definition.name.text == name);
            if named.is_none() {
                let error = Diagnostic::error(value.span, format!("there is no signal `{}`", excerpt(&name)));
                let hint = "name one with `@signal`; a shape has arguments, as in `sine(200,2000,16)`";
                let known = definitions.iter().map(|definition| definition.name.text.as_str());
                self.builder.diagnostics.push_once(error.suggest(&name, known, hint));
                return None;
            }
            self.used_signals.insert(name);
        }
        self.builder.error(written.span, "this signal leads back to itself", "end it at a shape, a pattern or a flag");
        None
    }

    /// After the rules, which may use them.
    pub fn check_named_signals(&mut self) {
        let definitions = &self.scene.signals;
        let mut seen = rustc_hash::FxHashSet::default();
        for ast::SignalDirective { name, signal, .. } in definitions {
            if !seen.insert(&name.text) {
                let message = format!("the signal `{}` is defined twice", name.text);
                self.builder.error(name.span, message, "rename or remove one of them");
            } else if !self.used_signals.contains(&name.text) && name.span.file == self.scene.span.file {
                // This shows its faults before a lane comes to depend on it.
                self.signal("", signal);
                let hint = format!("a value follows it as in `(filter~{})`", name.text);
                self.builder.warn(name.span, format!("nothing follows the signal `{}`", name.text), hint);
            }
        }
    }

    fn signal(&mut self, key: &str, written: &ast::Signal) -> Option<Signal> {
        if !matches!(written.kind, SignalKind::Pattern { .. }) && !self.takes_a_number(key) {
            let hint = format!("give it a pattern, as in `{key}~<a b>`");
            self.builder.error(written.span, format!("`{key}` cannot take the numbers of this signal"), hint);
            return None;
        }
        match &written.kind {
            SignalKind::Shape { name, args } => self.shape_signal(key, name, args, written.span),
            SignalKind::Flag { flag } => {
                let name = self.substituted(&flag.text);
                let index = self.builder.flag(&name);
                self.builder.grammar.followed_flags.push((index, flag.span));
                Some(Signal::Flag(name.into()))
            }
            SignalKind::Pattern { step } => {
                let steps = self.step(key, step)?;
                if !repeats_evenly(&steps) {
                    let hint = "give it a length above 0, as in `{…}:4`, so that its place follows from the beat";
                    self.builder.error(step.span, "this pattern does not last the same in each repeat", hint);
                    return None;
                }
                Some(Signal::Steps(steps))
            }
        }
    }

    fn takes_a_number(&self, key: &str) -> bool {
        match (self.param(key), keyword(key)) {
            (Param::Controller(_), _) => true,
            (Param::Key, _) => !self.builder.grammar.has_key,
            (param, None | Some(Keyword::Param(_) | Keyword::Instrument | Keyword::Rotate)) => {
                !matches!(param.row().takes, Takes::Word(_))
            }
            (_, Some(known)) => !known.is_runtime(),
        }
    }

    fn shape_signal(&mut self, key: &str, name: &Word, args: &[Word], span: Span) -> Option<Signal> {
        let Some((_, shape, _)) = SIGNALS.iter().find(|(known, ..)| *known == name.text) else {
            self.unknown("signal", name, SIGNALS.iter().map(|(known, ..)| *known));
            return None;
        };
        let form = if shape.is_some() { "(low, high, beats)" } else { "(low, high)" };
        let hint = format!("write `{}{form}`", name.text);
        if args.len() != 2 + usize::from(shape.is_some()) {
            self.builder.error(span, format!("`{}` cannot take {} argument(s)", name.text, args.len()), hint);
            return None;
        }
        let low = self.end_of_range(key, &args[0], &hint)?;
        let high = self.end_of_range(key, &args[1], &hint)?;
        let Some(shape) = *shape else { return Some(Signal::Random(low, high)) };
        let period = Beats::parse(&self.substituted(&args[2].text)).filter(|period| period.to_f64() >= SHORTEST_PERIOD);
        if period.is_none() {
            let message = format!("`{}` is not a number of beats from {SHORTEST_PERIOD}", excerpt(&args[2].text));
            self.builder.error(args[2].span, message, hint);
        }
        Some(Signal::Curve(Curve { shape, low, high, period: period? }))
    }

    fn end_of_range(&mut self, key: &str, written: &Word, hint: &str) -> Option<f64> {
        let text = self.substituted(&written.text);
        let parameter = self.builder.parameter(&text, written.span).map(|(_, value)| value as f64);
        let Some(number) = parameter.or(Value::read(&text).number()).filter(|number| number.abs() < 1e15) else {
            self.builder.error(written.span, format!("`{}` is not a number", excerpt(&text)), hint);
            return None;
        };
        // A curve that starts from silence is no slip, though so soft a written velocity would be.
        if !(0.0..1.0).contains(&number) {
            self.warn_of_range(key, number, written.span);
        }
        Some(number)
    }

    fn step(&mut self, key: &str, written: &Step) -> Option<Steps> {
        self.step_with(key, written, &written.shorthands)
    }

    /// A step with only some of its shorthands.
    fn step_with(&mut self, key: &str, written: &Step, shorthands: &[Shorthand]) -> Option<Steps> {
        let mut steps = match &written.kind {
            StepKind::Value { value } => Steps::Value(self.step_value(key, value).into()),
            StepKind::Unset => Steps::Unset,
            StepKind::Prolongation => Steps::Prolongation,
            StepKind::Group { length, alternatives } => {
                self.step_group(key, length.as_ref(), alternatives, written.span)?
            }
            StepKind::Alternation { members, per_bar } => {
                Steps::Alternation { members: self.step_members(key, members)?, counts_bars: *per_bar }
            }
        };
        self.afford_steps(steps.size(), written.span)?;
        if shorthands.len() > MOST_SHORTHANDS {
            let message = format!("a step has at most {MOST_SHORTHANDS} shorthands");
            self.builder.error(written.span, message, "put braces around the first ones");
            return None;
        }
        for shorthand in shorthands {
            steps = match shorthand {
                Shorthand::Repeat { times, .. } => Steps::Sequence(self.repeated_steps(steps, times)?),
                Shorthand::Length { beats, .. } => Steps::Fitted(self.beats(beats)?, Box::new(steps)),
                Shorthand::Euclid { span, args } => {
                    let rhythm = self.euclid(args, steps.size(), *span)?;
                    self.afford_steps(rhythm.len().saturating_mul(steps.size().max(1)), *span)?;
                    let onset = Steps::Fitted(Ratio::ONE, Box::new(steps));
                    Steps::Sequence(
                        rhythm.into_iter().map(|sounds| if sounds { onset.clone() } else { Steps::Unset }).collect(),
                    )
                }
            };
        }
        Some(steps)
    }

    fn step_value(&mut self, key: &str, written: &Word) -> signal::Step {
        let mut text = self.substituted(&written.text);
        if let Some(number) = Value::read(&text).number().filter(|_| self.param(key).takes_whole_numbers()) {
            text = number.round().to_string();
        }
        signal::Step { controls: self.runtime_controls(&Setting::new(key, &text, written.span)), span: written.span }
    }

    fn step_group(
        &mut self,
        key: &str,
        length: Option<&Word>,
        alternatives: &[ast::Steps],
        span: Span,
    ) -> Option<Steps> {
        let odds = self.all_odds(alternatives.iter().map(|alternative| alternative.odds.as_ref()), span);
        let mut lowered = Vec::new();
        for (odds, alternative) in odds.into_iter().zip(alternatives) {
            let steps = alternative.steps.iter().map(|step| self.step(key, step)).collect::<Option<_>>()?;
            lowered.push((odds, Steps::Sequence(steps)));
        }
        let steps = if lowered.len() == 1 { lowered.remove(0).1 } else { Steps::Choice(lowered) };
        match length {
            Some(length) => Some(Steps::Fitted(self.beats(length)?, Box::new(steps))),
            None => Some(steps),
        }
    }

    /// A member that ends in a repeat takes so many turns.
    fn step_members(&mut self, key: &str, written: &[Step]) -> Option<Vec<Steps>> {
        let mut members = Vec::new();
        for member in written {
            if let [shorthands @ .., Shorthand::Repeat { times, .. }] = &member.shorthands[..] {
                let steps = self.step_with(key, member, shorthands)?;
                members.extend(self.repeated_steps(steps, times)?);
            } else {
                members.push(self.step(key, member)?);
            }
        }
        Some(if members.is_empty() { vec![Steps::Unset] } else { members })
    }

    fn repeated_steps(&mut self, steps: Steps, times: &Word) -> Option<Vec<Steps>> {
        let count = self.times(times, steps.size())?;
        self.afford_steps(count.saturating_mul(steps.size().max(1)), times.span)?;
        Some(vec![steps; count])
    }

    fn afford_steps(&mut self, steps: usize, span: Span) -> Option<()> {
        if steps > MOST_STEPS {
            self.builder.error(span, format!("a pattern has at most {MOST_STEPS} steps"), "it repeats by itself");
            return None;
        }
        Some(())
    }
}

/// The members of an outermost alternation each repeat on their own.
fn repeats_evenly(steps: &Steps) -> bool {
    match steps {
        Steps::Alternation { members, .. } => members.iter().all(repeats_evenly),
        _ => {
            steps.length().as_ref().and_then(Beats::from_ratio).is_some_and(|length| length.to_f64() >= SHORTEST_PERIOD)
        }
    }
}
