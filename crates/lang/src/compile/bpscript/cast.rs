//! Who plays what: actors, the alphabets outside any actor, and declared terminals.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::syntax::bpscript::ast::{ActorDirective, Declaration, Directive, TemporalType, Word};
use bpd_library::{Alphabet, Sounds};
use bpd_model::control::Code;
use bpd_model::grammar::{Actor, Sound};
use bpd_model::param::{Param, Value};
use bpd_model::source::Diagnostic;
use bpd_model::tuning::{Degree, Tuning, WrittenPitch};

/// An alphabet, with all that is needed to play it.
pub struct Player {
    /// An index into the grammar's actors.
    pub actor: usize,
    pub name: Option<String>,
    pub alphabet: Alphabet,
    pub is_western: bool,
    tuning: Option<Arc<Tuning>>,
    sounds: Option<Sounds>,
}

impl Player {
    pub fn sound(&self, name: &str) -> Sound {
        let pitch = self
            .alphabet
            .degree(name)
            .zip(self.tuning.clone())
            .map(|(degree, tuning)| WrittenPitch::Degree(degree, tuning));
        Sound {
            actor: self.actor,
            pitch,
            stroke: self.sounds.as_ref().and_then(|sounds| sounds.stroke(name)),
            ..Sound::plain(name)
        }
    }
}

pub struct Declared {
    pub sound: Sound,
    pub is_trigger: bool,
}

#[derive(Default)]
pub struct Cast {
    pub actors: Vec<Player>,
    pub alphabets: Vec<Player>,
    pub declared: FxHashMap<String, Vec<Declared>>,
}

impl Cast {
    pub fn actor(&self, name: &str) -> Option<&Player> {
        self.actors.iter().find(|player| player.name.as_deref() == Some(name))
    }

    pub fn players(&self) -> impl Iterator<Item = &Player> {
        self.actors.iter().chain(&self.alphabets)
    }

    pub fn degree(&self, name: &str) -> Option<Degree> {
        self.players().find_map(|player| player.alphabet.degree(name))
    }
}

impl Lowering<'_> {
    pub fn unknown<'n>(&mut self, what: &str, name: &Word, known: impl Iterator<Item = &'n str>) {
        let known: Vec<&str> = known.collect();
        let error =
            Diagnostic::error(name.span, format!("`{}` is not a known {what}", bpd_model::source::excerpt(&name.text)));
        self.builder.diagnostics.push(error.suggest(
            &name.text,
            known.iter().copied(),
            format!("there are {}", known.join(", ")),
        ));
    }

    fn alphabet(&mut self, name: &Word) -> Option<Alphabet> {
        let alphabet = self.library.alphabet(&name.text).cloned();
        if alphabet.is_none() {
            self.unknown("alphabet", name, self.library.alphabet_names());
        }
        alphabet
    }

    pub fn sounds(&mut self, name: &Word) -> Option<Sounds> {
        let sounds = self.library.sounds.get(&name.text).cloned();
        if sounds.is_none() {
            self.unknown("table of sounds", name, self.library.sounds.keys().map(String::as_str));
        }
        sounds
    }

    /// `just` also stands for `western_just` where the alphabet is `western`.
    fn tuning(&mut self, name: &Word, alphabet_name: &str, alphabet: &Alphabet) -> Option<Arc<Tuning>> {
        let family = alphabet
            .tuning
            .as_deref()
            .and_then(|default| default.rsplit_once('_'))
            .map_or(alphabet_name, |(family, _)| family);
        let names = [name.text.clone(), format!("{alphabet_name}_{}", name.text), format!("{family}_{}", name.text)];
        let fault = match names.iter().find_map(|name| self.library.tuning(name, None, self.reference)) {
            None => {
                self.unknown("tuning", name, self.library.tuning_names());
                return None;
            }
            Some(Ok(tuning)) if tuning.steps.len() == alphabet.note_count() => return Some(Arc::new(tuning)),
            Some(Ok(tuning)) => {
                format!("it has {} notes, and the alphabet has {}", tuning.steps.len(), alphabet.note_count())
            }
            Some(Err(fault)) => fault,
        };
        self.builder.error(name.span, format!("`{}` cannot tune `{alphabet_name}`", name.text), fault);
        None
    }

    fn default_tuning(&mut self, alphabet_name: &Word, alphabet: &Alphabet) -> Option<Arc<Tuning>> {
        let name = Word { text: alphabet.tuning.clone()?, span: alphabet_name.span };
        self.tuning(&name, &alphabet_name.text, alphabet)
    }

    fn add_actor(&mut self, actor: Actor) -> usize {
        self.builder.grammar.actors.push(actor);
        self.builder.grammar.actors.len() - 1
    }

    fn actor_value(&mut self, key: &Word, written: &Word) -> Option<(Param, Value)> {
        let value = Value::read(&written.text);
        let param = Param::named(&key.text);
        if let Some(range) = param.range()
            && !value.number().is_some_and(|number| range.contains(number))
        {
            let message = format!("`{}` cannot be `{}`", key.text, bpd_model::source::excerpt(&written.text));
            self.builder.error(written.span, message, format!("it is a number {range}"));
            return None;
        }
        Some((param, value))
    }

    pub fn actor(&mut self, written: &ActorDirective) {
        let name = &written.name;
        let properties = &written.properties;
        if self.cast.actor(&name.text).is_some() {
            return self.builder.error(
                name.span,
                format!("the actor `{}` is declared twice", name.text),
                "rename or remove one of them",
            );
        }
        if properties.alphabet.is_none() {
            self.builder.error(
                name.span,
                format!("the actor `{}` has no alphabet", name.text),
                "add one, such as `alphabet:western`",
            );
        }
        let alphabet = properties.alphabet.as_ref().and_then(|name| self.alphabet(name)).unwrap_or_default();
        let tuning = match (&properties.alphabet, &properties.scale) {
            (Some(named), Some(scale)) if self.library.alphabet(&named.text).is_some() => {
                self.tuning(scale, &named.text, &alphabet)
            }
            (Some(named), None) if ["western", "solfege"].contains(&named.text.as_str()) => {
                self.default_tuning(named, &alphabet)
            }
            _ => None,
        };
        let sounds = properties.sounds.as_ref().and_then(|name| self.sounds(name));
        let routed = properties.transport.as_ref().map(|transport| self.transport(&transport.key, &transport.params));
        let evaluator = properties.eval.as_ref().map(|tag| Code::tag_of(&tag.text));
        let values = properties.values.iter().filter_map(|(key, value)| self.actor_value(key, value)).collect();
        let actor = self.add_actor(Actor {
            name: Some(name.text.as_str().into()),
            evaluator,
            values,
            ..routed.unwrap_or_default()
        });
        let is_western = properties.alphabet.as_ref().is_some_and(|name| name.text == "western");
        self.cast.actors.push(Player { actor, name: Some(name.text.clone()), alphabet, is_western, tuning, sounds });
    }

    /// An alphabet outside any actor, which `directive` may route or rename.
    pub fn add_alphabet(
        &mut self,
        name: &Word,
        directive: Option<&Directive>,
        tuning: Option<&Word>,
        sounds: Option<Sounds>,
    ) {
        let Some(mut alphabet) = self.alphabet(name) else { return };
        let mut transport = directive.and_then(|directive| directive.value.as_ref());
        let mut parameters = Vec::new();
        let mut evaluator = None;
        for pair in directive.iter().flat_map(|directive| &directive.pairs) {
            match (pair.key.text.as_str(), &pair.value) {
                ("transport", Some(value)) => transport = Some(value),
                ("eval", Some(tag)) => evaluator = Some(Code::tag_of(&tag.text)),
                (note, Some(new_name)) if alphabet.rename(note, &new_name.text) => {}
                _ => parameters.push(pair.clone()),
            }
        }
        let default = Word { text: String::new(), span: name.span };
        let actor = Actor { evaluator, ..self.transport(transport.unwrap_or(&default), &parameters) };
        let tuning = match tuning {
            Some(tuning) if alphabet.note_count() > 0 => self.tuning(tuning, &name.text, &alphabet),
            _ => self.default_tuning(name, &alphabet),
        };
        let actor = self.add_actor(actor);
        self.cast.alphabets.push(Player {
            actor,
            name: None,
            alphabet,
            is_western: name.text == "western",
            tuning,
            sounds,
        });
    }

    pub fn declare(&mut self, declaration: &Declaration) {
        let name = &declaration.name.text;
        let sound = match self.cast.actor(&declaration.runtime.text) {
            Some(player) => player.sound(name),
            None => {
                let known = self
                    .cast
                    .alphabets
                    .iter()
                    .find(|player| player.alphabet.has(name))
                    .map(|player| player.sound(name));
                let actor = self.transport(&declaration.runtime, &[]);
                let actors = &self.builder.grammar.actors;
                let same = actors
                    .iter()
                    .position(|other| other.name.is_none() && other.route == actor.route && other.channel.is_none());
                Sound {
                    actor: same.unwrap_or_else(|| self.add_actor(actor)),
                    ..known.unwrap_or_else(|| Sound::plain(name))
                }
            }
        };
        let is_trigger = declaration.temporal_type == TemporalType::Trigger;
        self.cast.declared.entry(name.clone()).or_default().push(Declared { sound, is_trigger });
    }
}
