//! Every command is obeyed here, whether it comes from OSC or along a map.

use std::sync::Arc;

use super::Conductor;
use crate::compile::{Grammar, Role, Symbol};
use crate::control::Value;
use crate::control::map::{Port, System};
use crate::derive::{ImposedTempo, ImposedValue, Outside, set_flag};
use crate::live::command::{Answer, Command};
use crate::live::lane::{MOST_TAKES, Take};
use crate::live::maps;
use crate::live::scheduler::Order;
use crate::live::surface::Wish;
use crate::perform::Pulse;
use crate::source::excerpt;
use crate::units::{Beats, Bpm};

impl Conductor {
    fn grammar(&self) -> Arc<Grammar> {
        self.latest().piece.engine.grammar.clone()
    }

    /// Also tells the maps that read what it changes.
    pub(super) fn obey(&mut self, command: Command) -> Answer {
        let news = match &command {
            Command::Trigger(name) => Some((Port::Trigger(name.clone()), 1.0)),
            Command::Set(owner, key, Value::Number(value)) => Some((Port::Value(owner.clone(), key.clone()), *value)),
            _ => None,
        };
        let answer = self.act(command).unwrap_or_else(Answer::Refused);
        if let (Some((port, value)), Answer::Done) = (news, &answer) {
            self.spread(&port, value, None);
        }
        answer
    }

    fn act(&mut self, command: Command) -> Result<Answer, String> {
        let (grammar, outside) = (self.grammar(), self.outside.clone());
        let player = |name: Arc<str>| match grammar.actors_named(&name).is_empty() {
            true => Err(format!("`{}` is neither an actor nor a child scene", excerpt(&name))),
            false => Ok(name),
        };
        let is_mapped = |port: &Port| grammar.maps.iter().any(|map| map.from == *port || map.to == *port);
        match command {
            Command::Status => return Ok(Answer::Status(self.status())),
            Command::Accept => {
                let (piece, composed) = self.held.take().ok_or("no save is held back")?;
                self.error.clear();
                self.is_outdated |= composed.request.outside != self.outside;
                self.arm(piece, composed);
            }
            Command::Play => self.order(Order::Play),
            Command::Pause => self.order(Order::Pause),
            Command::Stop => self.order(Order::Stop),
            Command::Loop => self.order(Order::ToggleLoop),
            Command::Reload => self.try_save(),
            Command::Quit => self.has_quit = true,
            Command::Tempo(tempo) => {
                self.order(Order::Tempo(tempo));
                self.impose(tempo);
                return Ok(Answer::Done);
            }
            Command::Trigger(name) => self.order(Order::Trigger(crate::chance::Key::of_text(&name))),
            Command::Flag(name, value) if grammar.has_flag(&name) || is_mapped(&Port::Flag(name.clone())) => {
                set_flag(&mut self.outside.flags, &name, value)
            }
            Command::Flag(name, _) => return Err(format!("the piece has no flag `{}`", excerpt(&name))),
            Command::Parameter(index, value) if grammar.parameters.contains(&index) => {
                self.outside.parameters.extend([(index, value)])
            }
            Command::Parameter(index, _) => return Err(format!("the piece reads no K{index}")),
            Command::Set(owner, key, value) => {
                let is_label =
                    grammar.maps.iter().any(|map| matches!(&map.to, Port::Value(label, _) if *label == owner));
                if !is_label && !grammar.actors.iter().any(|actor| actor.name.as_ref() == Some(&owner)) {
                    return Err(format!("`{}` is neither an actor nor a mapped label", excerpt(&owner)));
                }
                // A new length moves notes, which is only safe on a boundary.
                let is_urgent = &*key != ImposedValue::LENGTH;
                let value = crate::control::bpscript::checked(&key, value)?;
                self.outside.set_value(owner, key, value, &grammar);
                self.is_urgent |= is_urgent && self.outside != outside;
            }
            Command::Unset(name, key) => {
                self.outside.parameters.retain(|index, _| format!("K{index}") != *name);
                self.outside.flags.retain(|(flag, _)| key.is_some() || *flag != name);
                self.outside
                    .values
                    .retain(|value| value.owner != name || key.as_ref().is_some_and(|key| *key != value.key));
                if self.outside == outside {
                    return Err(format!("`{}` has not been set", excerpt(&name)));
                }
                self.is_urgent |= self.outside.values != outside.values;
            }
            Command::Produce(scene) => self.outside.throw(scene),
            Command::Reset(None) => {
                self.outside =
                    Outside { tempo: outside.tempo, first_item: Some(self.status().item), ..Outside::default() }
            }
            Command::Reset(scene) => self.outside.throws.retain(|(thrown, _)| *thrown != scene),
            Command::Mute(name) => {
                let name = name.map(player).transpose()?;
                self.remix(|mixer| mixer.muted.extend((!mixer.muted.contains(&name)).then_some(name)));
            }
            Command::Unmute(name) => {
                let name = name.map(player).transpose()?;
                self.remix(|mixer| mixer.muted.retain(|muted| name.is_some() && *muted != name));
            }
            Command::Solo(name) => {
                let name = player(name)?;
                self.remix(|mixer| mixer.soloed.extend((!mixer.soloed.contains(&name)).then_some(name)));
            }
            Command::Unsolo => self.remix(|mixer| mixer.soloed.clear()),
            Command::Input(port, value) if grammar.maps.iter().any(|map| map.from == port) => {
                self.spread(&port, value, None);
                return Ok(Answer::Done);
            }
            Command::Input(..) => {
                return Err("no `@map` reads it, and every other address starts with /bpd/".to_owned());
            }
        }
        self.is_outdated |= self.outside != outside;
        Ok(Answer::Done)
    }

    fn remix(&mut self, change: impl FnOnce(&mut crate::live::mixer::Mixer)) {
        change(&mut self.mixer);
        std::iter::once(&self.playing)
            .chain(&self.pending)
            .for_each(|version| self.mixer.apply(version.piece.grammar(), &version.routes));
        self.order(Order::Hush);
    }

    /// What is placed in milliseconds is placed again at a new tempo.
    pub(super) fn impose(&mut self, tempo: Bpm) {
        let is_in_seconds = |symbol: &Symbol| {
            symbol.kind.sound().is_some_and(|sound| sound.prototype.is_some() || matches!(sound.role, Role::Cv(_)))
        };
        self.outside.tempo = Some(ImposedTempo { tempo, written: self.latest().last_good.tempo });
        self.is_outdated |= self.grammar().symbols.iter().any(is_in_seconds);
    }

    fn spread(&mut self, from: &Port, value: f64, origin: Option<&Port>) {
        let effects = maps::follow(&self.grammar().maps, from, value, origin);
        for (port, value) in effects.sent {
            self.staff.surface.try_send(Wish::Send(port, value)).ok();
        }
        for command in effects.commands {
            let set = match &command {
                Command::Flag(name, value) => Some((Port::Flag(name.clone()), *value as f64)),
                Command::Tempo(tempo) => Some((Port::System(None, System::Tempo), tempo.get())),
                _ => None,
            };
            if let Some((port, value)) = set {
                self.origins.retain(|(known, ..)| *known != port);
                self.origins.push((port, value, from.clone()));
            }
            if let Err(reason) = self.act(command) {
                tracing::warn!("maps: {reason}");
            }
        }
    }

    pub(super) fn keep_flags(&mut self, take: &Take) {
        if self.item_flags.len() == 2 * MOST_TAKES {
            self.item_flags.pop_front();
        }
        self.item_flags.push_back(((take.version, take.number), take.score.flags.clone()));
    }

    /// Tells the maps of the beat, and of the flags and tempo that have changed since the last one.
    pub(super) fn hear_pulse(&mut self, pulse: Pulse, beat: Beats) {
        let grammar = self.playing.piece.engine.grammar.clone();
        if grammar.maps.is_empty() {
            return;
        }
        let flags = self.item_flags.iter().rfind(|(item, _)| *item == (pulse.version, pulse.item));
        let flags = flags.map(|(_, flags)| flags.clone()).unwrap_or_default();
        let flags = flags.into_iter().map(|(name, value)| (Port::Flag(name), value as f64));
        for (port, value) in flags.chain([(Port::System(None, System::Tempo), pulse.tempo.get())]) {
            if !self.told.contains(&(port.clone(), value)) {
                let origin = self.origins.extract_if(.., |(known, set, _)| (&*known, *set) == (&port, value)).last();
                self.told.retain(|(known, _)| *known != port);
                self.told.push((port.clone(), value));
                self.spread(&port, value, origin.as_ref().map(|(.., origin)| origin));
            }
        }
        self.spread(&Port::System(None, System::Beat), beat.to_f64(), None);
        if pulse.beat_in_bar == 0 {
            self.spread(&Port::System(None, System::Bar), pulse.bar as f64, None);
        }
    }
}
