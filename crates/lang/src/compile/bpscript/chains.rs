//! `@fx`, which names lanes and terminals and is therefore read after the rules.

use std::sync::Arc;

use super::Lowering;
use super::setting::Setting;
use crate::syntax::bpscript::ast::{self, Argument, FxDirective, Word};
use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::control::signal::Binding;
use bpd_model::effect::{Chain, Effect, EffectKind, MASTER, SENDS, Slot, Socket};
use bpd_model::param::Value;
use bpd_model::source::{Diagnostic, Span, excerpt};

/// It stands among the effects, but only says where the track ends.
const OUT: &str = "out";
/// The first argument of a duck, which is the only one that is no number.
const BY: &str = "by";

impl Lowering<'_> {
    pub fn chains(&mut self) {
        let written = &self.scene.fx;
        for (index, directive) in written.iter().enumerate() {
            let name = &directive.name;
            let chain = self.chain(directive);
            if written[index + 1..].iter().any(|later| later.name.text == name.text) {
                let message = format!("this `@fx` has no effect: a later one for `{}` holds", name.text);
                self.builder.warn(directive.span, message, "a track has one chain, with all its effects on one line");
            } else if !directive.effects.is_empty() && self.check_track(name) {
                self.builder.grammar.chains.0.push(chain);
            }
        }
    }

    /// Commenting a lane out must not make the save fail, so in a scene with lanes an unknown name is only a warning.
    fn lacks(&mut self, name: &Word, message: String, known: &[Arc<str>], hint: &str) {
        let diagnostic = if self.has_lanes {
            Diagnostic::warning(name.span, message)
        } else {
            Diagnostic::error(name.span, message)
        };
        if !self.scene.is_incomplete {
            self.builder.diagnostics.push(diagnostic.suggest(&name.text, known.iter().map(|known| &**known), hint));
        }
    }

    /// The names of the scene's lanes, voices, actors and child scenes.
    fn track_names(&self) -> Vec<Arc<str>> {
        let scene = self.scene;
        let words = scene.lanes().map(|lane| &lane.name).chain(scene.voices.iter().flat_map(|voices| &voices.names));
        let words = words
            .chain(scene.actors.iter().map(|actor| &actor.name))
            .chain(scene.scenes.iter().map(|child| &child.name));
        words.map(|word| word.text.as_str().into()).collect()
    }

    fn check_track(&mut self, name: &Word) -> bool {
        let mut known = self.track_names();
        known.extend([MASTER, SENDS[0], SENDS[1]].map(Arc::from));
        known.extend((self.scene.voices.is_empty() && self.scene.rewrites("S")).then(|| "S".into()));
        let is_known = known.iter().any(|known| **known == name.text);
        if !is_known {
            let message = format!("there is no track `{}`, so this `@fx` has no effect", name.text);
            self.lacks(name, message, &known, "a track is a lane, a voice, an actor, `master`, `reverb` or `delay`");
        }
        is_known
    }

    fn chain(&mut self, written: &FxDirective) -> Chain {
        let name = written.name.text.as_str();
        let mut chain = Chain { name: name.into(), track: Key::of_text(name), effects: Vec::new(), pair: 0 };
        for (index, effect) in written.effects.iter().enumerate() {
            if effect.name.text == OUT {
                chain.pair = self.pair_of_channels(effect, index + 1 == written.effects.len()).unwrap_or(0);
            } else if let Some(effect) = self.effect(effect, &chain) {
                chain.effects.push(effect);
            }
        }
        chain
    }

    fn pair_of_channels(&mut self, written: &ast::Effect, is_last: bool) -> Option<usize> {
        if !is_last {
            self.builder.error(
                written.span,
                "`out` must end its chain",
                "move the effects that follow it in front of it",
            );
        }
        let channel =
            if let [Argument::InOrder(word)] = &written.args[..] { word.text.parse::<usize>().ok() } else { None };
        let pair = channel
            .filter(|channel| channel % 2 == 1)
            .map(|channel| channel / 2)
            .filter(|pair| *pair < Chain::MOST_PAIRS);
        if pair.is_none() {
            let hint =
                format!("`out(3)` is channels 3 and 4; it takes an odd number up to {}", 2 * Chain::MOST_PAIRS - 1);
            self.builder.error(written.span, "`out` takes the first channel of a pair", hint);
        }
        pair
    }

    /// `chain` holds the effects before it.
    fn effect(&mut self, written: &ast::Effect, chain: &Chain) -> Option<Effect> {
        let Some(kind) = EffectKind::named(&written.name.text) else {
            self.unknown("effect", &written.name, EffectKind::all().map(EffectKind::name).chain([OUT]));
            return None;
        };
        let rank = chain.effects.iter().filter(|earlier| earlier.slot.kind == kind).count();
        let in_all = rank + self.builder.grammar.chains.effects().filter(|other| other.slot.kind == kind).count();
        if chain.effects.len() == Chain::MOST_EFFECTS || in_all == kind.most() {
            let message = match chain.effects.len() {
                Chain::MOST_EFFECTS => format!("a chain has at most {} effects", Chain::MOST_EFFECTS),
                _ => format!("a scene has at most {} of the effect `{}`", kind.most(), kind.name()),
            };
            self.builder
                .diagnostics
                .push_once(Diagnostic::error(written.span, message).hint("tracks can share one through a send"));
            return None;
        }
        let mut effect = Effect::with_defaults(Slot { kind, rank: rank as u8 });
        let names: Vec<&str> = (kind == EffectKind::Duck)
            .then_some(BY)
            .into_iter()
            .chain(kind.arguments().iter().map(|own| own.name))
            .collect();
        let has_tail = matches!(kind, EffectKind::Delay | EffectKind::Reverb);
        if has_tail && SENDS.contains(&&*chain.name) && chain.effects.iter().all(|earlier| earlier.keeps_dry) {
            effect.keeps_dry = false;
            effect.numbers[names.iter().position(|name| *name == "mix")?] = 1.0;
        }
        let settings = self.named_arguments(written, &names);
        for setting in &settings {
            match kind.arguments().iter().position(|own| own.name == setting.key) {
                Some(argument) => drop(self.effect_argument(
                    setting,
                    Socket { slot: effect.slot, argument: argument as u8 },
                    chain,
                    &mut effect,
                )),
                None => effect.by = self.ducked_by(setting),
            }
        }
        let is_optional = |name: &str| kind.arguments().iter().any(|own| own.name == name && !own.is_required);
        let is_missing = |name: &&&str| !is_optional(name) && settings.iter().all(|setting| setting.key != **name);
        if let Some(missing) = names.iter().find(is_missing).filter(|_| settings.len() == written.args.len()) {
            let hint = format!("it takes {}", names.join(", "));
            self.builder.error(written.span, format!("`{}` needs its `{missing}`", kind.name()), hint);
        }
        Some(effect)
    }

    /// Gives each argument its name, and leaves out those that are wrong.
    fn named_arguments(&mut self, written: &ast::Effect, names: &[&str]) -> Vec<Setting> {
        let effect = &written.name.text;
        let hint = format!("`{effect}` takes {}", names.join(", "));
        let mut settings: Vec<Setting> = Vec::new();
        for (index, argument) in written.args.iter().enumerate() {
            let setting = match (argument, names.get(index)) {
                (Argument::Named(pair), _) => self.setting(pair),
                (Argument::InOrder(value), Some(name)) => Setting::new(name, &value.text, value.span),
                (Argument::InOrder(value), None) => {
                    self.builder.error(value.span, "this is one argument too many", &hint);
                    continue;
                }
            };
            if !names.contains(&setting.key.as_str()) {
                let error =
                    Diagnostic::error(setting.span, format!("`{effect}` has no argument `{}`", excerpt(&setting.key)));
                self.builder.diagnostics.push(error.suggest(&setting.key, names.iter().copied(), &hint));
            } else if settings.iter().any(|earlier| earlier.key == setting.key) {
                self.builder.error(setting.span, format!("`{}` is given twice", setting.key), &hint);
            } else {
                settings.push(setting);
            }
        }
        settings
    }

    fn effect_argument(&mut self, setting: &Setting, socket: Socket, chain: &Chain, effect: &mut Effect) -> Option<()> {
        let range = socket.about().range;
        let numbers: Vec<(f64, Span)> = if let Some(signal) = &setting.signal {
            // Under this key, no value is taken for that of a note, and each effect has draws of its own.
            let key = format!("{}.{}", chain.name, socket.name());
            let Control::Follow(binding) = self.binding(&Setting::new(&key, "", setting.span), signal)? else {
                return None;
            };
            let numbers = self.numbers_of(&binding, setting)?;
            effect.signals.push((socket.argument, binding));
            numbers
        } else {
            let expected = format!("a number {range}, or a signal as in `{}~sine(low, high, beats)`", setting.key);
            let number = Value::read(setting.text()).number().or_else(|| self.refuse(setting, &expected))?;
            effect.numbers[usize::from(socket.argument)] = range.clamp(number) as f32;
            vec![(number, setting.span)]
        };
        let (number, span) = numbers.into_iter().find(|(number, _)| !range.contains(*number))?;
        self.builder.warn(
            span,
            format!("`{}:{number}` is out of range, so it is clamped", setting.key),
            format!("it is {range}"),
        );
        Some(())
    }

    /// The numbers that a signal is written with.
    fn numbers_of(&mut self, binding: &Binding, setting: &Setting) -> Option<Vec<(f64, Span)>> {
        let mut numbers = Vec::new();
        for (value, span) in binding.written_values() {
            let word = Setting::new(&setting.key, &value.to_string(), span);
            numbers.push((value.number().or_else(|| self.refuse(&word, "a number"))?, span));
        }
        Some(numbers)
    }

    fn ducked_by(&mut self, setting: &Setting) -> Option<Key> {
        if setting.signal.is_some() {
            return self.refuse(setting, "the name of a lane, an actor or a terminal");
        }
        let grammar = &self.builder.grammar;
        let mut known = self.track_names();
        known.extend(grammar.variables().cloned());
        known.extend(grammar.symbols.iter().filter_map(|symbol| Some(symbol.kind.sound()?.name.clone())));
        let name = Word { text: setting.text().to_owned(), span: setting.span };
        // The terminals of a child scene are not known yet.
        if self.scene.scenes.is_empty() && known.iter().all(|known| **known != name.text) {
            let message = format!("nothing is called `{}`, so this duck has no effect", excerpt(&name.text));
            self.lacks(&name, message, &known, "it takes the name of a lane, an actor or a terminal");
        }
        Some(Key::of_text(&name.text))
    }

    /// The argument that one end of a map names, as in `chords.delay.feedback`.
    pub fn mapped_socket(&mut self, track: &Word, name: &Word) -> Option<Socket> {
        let Some(written) = self.scene.fx.iter().find(|chain| chain.name.text == track.text) else {
            let tracks: Vec<Arc<str>> = self.scene.fx.iter().map(|chain| chain.name.text.as_str().into()).collect();
            self.lacks(
                track,
                format!("`{}` has no `@fx`, so this map has no effect", track.text),
                &tracks,
                "give it one",
            );
            return None;
        };
        // If its track is missing, that has been told of.
        let chain = self.builder.grammar.chains.of(Key::of_text(&written.name.text))?;
        let socket = chain.sockets().find(|socket| Socket::named(&name.text) == Some(*socket));
        if socket.is_none() {
            let known: Vec<String> = chain.sockets().map(Socket::name).collect();
            self.unknown("argument of that chain", name, known.iter().map(String::as_str));
        }
        socket
    }
}
