//! What each command comes to, if it makes sense for the piece.

use std::sync::Arc;

use super::Conductor;
use super::hearing::RECENT;
use super::saves::Passed;
use crate::live::command::Command;
use crate::live::scheduler::TransportAction;
use crate::live::setting::{Change, Destination, Setting};
use bpd_core::chance::Key;
use bpd_core::control::map::Port;
use bpd_core::control::swing::Swing;
use bpd_core::grammar::{Grammar, Voice};
use bpd_core::perform::Mix;
use bpd_core::source::{excerpt, nearest};
use bpd_core::spelling::bpscript;

pub enum Deed {
    Admit(Passed),
    Changes(Vec<Change>),
    Gesture(TransportAction),
    /// For the conductor itself.
    Chore,
    Nothing,
}

fn unknown<'n>(name: &str, complaint: &str, known: impl IntoIterator<Item = &'n Arc<str>>) -> String {
    let meant = nearest(name, known.into_iter().map(|name| &**name));
    format!(
        "`{}` {complaint}{}",
        excerpt(name),
        meant.map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default()
    )
}

fn player(grammar: &Grammar, name: &Arc<str>) -> Result<Key, String> {
    match grammar.has_player(name) {
        true => Ok(Key::of_text(name)),
        false => {
            Err(unknown(name, "is no actor, variable or child scene", grammar.cast().iter().chain(grammar.variables())))
        }
    }
}

/// The one that is named, or all.
fn voices(setting: &Setting, voice: &Voice) -> Result<Vec<Voice>, String> {
    let all = setting.piece.voices();
    match voice {
        None => Ok(all),
        Some(_) if all.contains(voice) => Ok(vec![voice.clone()]),
        Some(name) if all == [None] => Err(format!("`{}` is no voice: the piece has no `@voices`", excerpt(name))),
        Some(name) => Err(unknown(name, "is not among the piece's `@voices`", all.iter().flatten())),
    }
}

impl Conductor {
    /// `setting` is the latest, and takes on the change.
    pub(super) fn deed(&self, command: &Command, setting: &mut Setting) -> Result<Deed, String> {
        let grammar = setting.piece.grammar();
        let is_mapped = |port: Port| grammar.maps.iter().any(|map| map.from == port || map.to == port);
        let anybody = |name: &Option<Arc<str>>| name.as_ref().map(|name| player(grammar, name)).transpose();
        let gesture = match command {
            Command::Status | Command::Quit | Command::Subscribe(..) | Command::Unsubscribe(_) => {
                return Ok(Deed::Chore);
            }
            Command::Record(name) => {
                return name.iter().try_for_each(|name| self.recording_path(name).map(drop)).map(|()| Deed::Chore);
            }
            Command::Keep(name, voice) => {
                name.iter().try_for_each(|name| super::keeping::check_name(name))?;
                return voices(setting, voice).map(|_| Deed::Chore);
            }
            Command::Accept => {
                let held = self.saves.held.clone().ok_or("no save is held back")?;
                setting.apply(&held.change);
                return Ok(Deed::Admit(held));
            }
            Command::Input(port, _) if grammar.maps.iter().any(|map| map.from == *port) => return Ok(Deed::Nothing),
            Command::Input(..) => {
                return Err("no `@map` reads it, and every other address starts with /bpd/".to_owned());
            }
            Command::Tempo(_) if let Some(leader) = &self.staff.leader => {
                return leader.takes_tempo().map(|()| Deed::Chore);
            }
            Command::Tempo(tempo) => TransportAction::Tempo(*tempo),
            Command::Play => TransportAction::Play,
            Command::Pause => TransportAction::Pause,
            Command::Stop => TransportAction::Stop,
            Command::Panic => TransportAction::Panic,
            Command::Quantum(quantum) => TransportAction::Quantum(*quantum),
            Command::Latency(output, delay) => TransportAction::Delay(self.routing.named(output)?, *delay),
            Command::Trigger(name)
                if grammar.triggers().any(|own| own == name) || is_mapped(Port::Trigger(name.clone())) =>
            {
                TransportAction::Trigger(Key::of_text(name))
            }
            Command::Trigger(name) => {
                return Err(unknown(name, "is no trigger that the piece waits for", grammar.triggers()));
            }
            Command::Mute(name) => TransportAction::Mix(Mix::Mute(anybody(name)?)),
            Command::Unmute(name) => TransportAction::Mix(Mix::Unmute(anybody(name)?)),
            Command::Solo(name) => TransportAction::Mix(Mix::Solo(player(grammar, name)?)),
            Command::Unsolo(name) => TransportAction::Mix(Mix::Unsolo(anybody(name)?)),
            _ => {
                let changes = self.changes(command.clone(), setting)?;
                changes.iter().for_each(|change| setting.apply(change));
                return Ok(Deed::Changes(changes));
            }
        };
        Ok(Deed::Gesture(gesture))
    }

    fn changes(&self, command: Command, setting: &Setting) -> Result<Vec<Change>, String> {
        let grammar = setting.piece.grammar();
        let is_set =
            |is_port: &dyn Fn(&Port) -> bool| grammar.maps.iter().any(|map| is_port(&map.from) || is_port(&map.to));
        let checked = |voice: Voice| voices(setting, &voice).map(|_| voice);
        let change = match command {
            Command::Seek(beat) => Change::Send(Destination::Seek(beat), None),
            Command::Restart(voice) => Change::Send(Destination::Restart, checked(voice)?),
            Command::Item(number, voice) => return self.going_back(number, voices(setting, &voice)?, setting),
            Command::Seed(seed, voice) => Change::Seed(seed, checked(voice)?),
            Command::Hold(wanted, voice) => {
                let is_held = voices(setting, &voice)?.iter().all(|voice| setting.steering(voice).is_held);
                Change::Hold(wanted.unwrap_or(!is_held), voice)
            }
            Command::Swing { percent, .. } if !Swing::PERCENTS.contains(&percent) => {
                return Err(format!("a swing is {}, not {percent}", Swing::PERCENT_RANGE));
            }
            Command::Swing { percent, unit, actor } => {
                actor.iter().try_for_each(|name| player(grammar, name).map(drop))?;
                let of = |actor: &Voice| {
                    grammar.swings.iter().chain(&setting.outside.swings).rfind(|swing| swing.actor == *actor)
                };
                let unit = unit.or(of(&actor).or(of(&None)).map(|swing| swing.unit)).unwrap_or_else(Swing::usual_unit);
                Change::Swing(Swing { percent, unit, actor })
            }
            Command::Flag { name, value, once }
                if grammar.has_flag(&name) || is_set(&|port| *port == Port::Flag(name.clone())) =>
            {
                Change::Flag { name, value, once }
            }
            Command::Flag { name, .. } => return Err(unknown(&name, "is no flag of the piece", &grammar.flags)),
            Command::Parameter(index, value) if grammar.parameters.contains(&index) => Change::Parameter(index, value),
            Command::Parameter(index, _) => return Err(format!("the piece reads no K{index}")),
            Command::Set(owner, key, value) => {
                const MOST_VALUES: usize = 1024;
                let key = bpscript::param_of(grammar, &owner, &key);
                if !is_set(&|port| matches!(port, Port::Value(label, _) if *label == owner)) {
                    player(grammar, &owner)?;
                }
                let values = &setting.outside.values;
                if values.len() >= MOST_VALUES && !values.iter().any(|old| (&old.owner, &old.param) == (&owner, &key)) {
                    return Err(format!("{MOST_VALUES} values have been set already"));
                }
                key.check(&value)?;
                // A stream of values is told of its fault once.
                let is_told = values.iter().any(|old| old.param == key && bpscript::doubt(&key, &old.value).is_some());
                if let Some(doubt) = bpscript::doubt(&key, &value).filter(|_| !is_told) {
                    tracing::warn!("{doubt}");
                }
                Change::Set(owner, key, value)
            }
            Command::Unset(name, key) => {
                let (key, mut without) =
                    (key.map(|key| bpscript::param_of(grammar, &name, &key)), setting.outside.clone());
                without.unset(&name, key.as_ref());
                if without == setting.outside {
                    let what = key.map(|key| format!("`{}` of ", excerpt(&key.name()))).unwrap_or_default();
                    return Err(format!("{what}`{}` has not been set", excerpt(&name)));
                }
                Change::Unset(name, key)
            }
            Command::Produce(part) => Change::Throw(part),
            Command::Reset(Some(part)) => Change::Unthrow(part),
            Command::Reset(None) => {
                Change::Reset(self.status().voices.into_iter().map(|voice| (voice.name, voice.item)).collect())
            }
            _ => return Ok(Vec::new()),
        };
        Ok(vec![change])
    }

    /// With the seed and the state that the item had. Every voice that is meant must have played it.
    fn going_back(&self, number: u64, voices: Vec<Voice>, setting: &Setting) -> Result<Vec<Change>, String> {
        let mut changes = Vec::new();
        for voice in voices {
            let recent = self.hearing.tracks.get(&voice).into_iter().flat_map(|track| &track.recent);
            let Some(item) = recent.clone().find(|item| item.number == number) else {
                let (numbers, who) = (recent.map(|item| item.number), voice.as_deref().unwrap_or("the piece"));
                let (least, most) = (numbers.clone().min().unwrap_or(0), numbers.max().unwrap_or(0));
                return Err(format!(
                    "item {number} is not among the last {RECENT} of {who}, which lie from {least} to {most}"
                ));
            };
            changes.extend((item.seed != setting.seed(&voice)).then(|| Change::Seed(item.seed, voice.clone())));
            changes.push(Change::Send(Destination::Item(number, item.carried.clone()), voice));
        }
        Ok(changes)
    }
}
