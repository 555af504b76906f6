//! Works out what a bundle would do, before any of it is done. It changes nothing itself.

use std::sync::Arc;

use super::anchors;
use super::bundle::{Bundle, TimedCall};
use super::history::History;
use super::home::{Home, check_plain_name};
use super::knobs::{Knobs, Turning};
use super::outlets::Outlets;
use super::trials::{Candidate, Trials};
use super::values::{Changes, Setter};
use super::versions::Versions;
use super::waiting::{MOST_WAITING, Task, Waiting};
use super::{changes, names};
use crate::command::{ChangeCommand, Command, Names, SessionCommand, TransportCommand};
use crate::indexed::IndexedPiece;
use crate::leader::Leader;
use crate::scheduler::TransportAction;
use crate::scope::Scope;
use crate::setting::Setting;
use crate::timing::Due;
use bpd_core::chance::Key;
use bpd_core::control::map::Port;
use bpd_core::perform::{Knob, Mix};
use bpd_core::units::Beats;

/// What one command comes to.
pub enum Effect {
    /// A text goes on the agenda.
    Admit(Candidate),
    Changes(Changes),
    /// These go to the scheduler.
    Transport(Vec<TransportAction>),
    /// So does this, which also sets the knob of a fade.
    Fade(TransportAction, Turning),
    /// The conductor does this itself.
    Task(Task),
    /// A value only travels along the maps.
    Input,
}

pub struct Refusal {
    /// The index, in its bundle, of the call that is at fault.
    pub call: usize,
    pub reason: String,
}

/// All that a command is checked against.
pub struct Resolver<'a> {
    pub versions: &'a Versions,
    pub history: &'a History,
    pub knobs: &'a Knobs,
    pub trials: &'a Trials,
    pub waiting: &'a Waiting,
    pub home: &'a Home,
    pub leader: Option<&'a Leader>,
    pub out: &'a Outlets,
    /// The text that the bundle has brought, if any.
    pub text: Option<&'a Candidate>,
}

impl Resolver<'_> {
    /// Gives an effect for each call. Each is checked against the setting that the text and the earlier calls leave.
    pub fn bundle(&self, bundle: &Bundle) -> Result<Vec<Effect>, Refusal> {
        let agenda = self.versions.agenda();
        let mut latest = agenda.latest().clone();
        if let Some(text) = self.text {
            latest.apply(&text.change);
        }
        let waiting = agenda.entries().len() + self.waiting.count();
        let mut effects = Vec::new();
        for (index, timed) in bundle.calls.iter().enumerate() {
            if timed.due != Due::Now && waiting + index >= MOST_WAITING {
                return Err(Refusal { call: index, reason: format!("{MOST_WAITING} changes are waiting already") });
            }
            effects.push(self.call(timed, &mut latest).map_err(|reason| Refusal { call: index, reason })?);
        }
        Ok(effects)
    }

    fn call(&self, timed: &TimedCall, latest: &mut Setting) -> Result<Effect, String> {
        let agenda = self.versions.agenda();
        let position = self.out.position();
        if !agenda.loads().any(|(load, _)| position.is_later(load, timed.due)) {
            return self.command(timed, latest);
        }
        // Until a load lands, a name may be that of the piece that plays, or of the next.
        let before_load = self.command(timed, &mut agenda.setting_at(timed.due, &position));
        before_load.or_else(|reason| self.command(timed, latest).map_err(|_| reason))
    }

    /// `setting` takes on what the command changes.
    fn command(&self, timed: &TimedCall, setting: &mut Setting) -> Result<Effect, String> {
        match &timed.call.command {
            Command::Text(_) => Ok(Effect::Admit(self.text.ok_or("the text has not been tried")?.clone())),
            Command::Accept => {
                let held_back = self.trials.held_back().ok_or("no save is held back")?;
                setting.apply(&held_back.change);
                Ok(Effect::Admit(held_back.clone()))
            }
            Command::Transport(command) => self.transport(command, &setting.piece),
            Command::Change(command) => self.change(command, timed.due, setting),
            Command::Session(command) => {
                self.check_session(command, &setting.piece)?;
                Ok(Effect::Task(Task::Session(command.clone())))
            }
            Command::Input { port, .. } => {
                if setting.piece.grammar().maps.iter().all(|map| map.from != *port) {
                    return Err("no `@map` reads it, and every other address starts with /bpd/".to_owned());
                }
                Ok(Effect::Input)
            }
        }
    }

    fn change(&self, command: &ChangeCommand, due: Due, setting: &mut Setting) -> Result<Effect, String> {
        let releases = match command {
            ChangeCommand::Set { owner, key, value, over } => {
                let Self { knobs, history, out, .. } = *self;
                let changes = Setter { owner, key, value, over: *over, setting, knobs, history, out }.changes()?;
                for change in &changes.of_setting {
                    setting.apply(change);
                }
                return Ok(Effect::Changes(changes));
            }
            ChangeCommand::Unset { name, key } => self.knobs.releases(Some(name), key.as_deref()),
            ChangeCommand::Reset(Scope::All) => self.knobs.releases(None, None),
            _ => Vec::new(),
        };
        let mut changes = match changes::of(command.clone(), setting, self.history) {
            Err(_) if matches!(command, ChangeCommand::Unset { .. }) && !releases.is_empty() => Vec::new(),
            changes => changes?,
        };
        let position = self.out.position();
        let beat = position.beat_of(due, position.horizon).min(Beats::LONGEST);
        let playing = self.versions.playing();
        let anchors: Vec<_> = changes.iter().flat_map(|change| anchors::of(change, beat, setting, playing)).collect();
        changes.extend(anchors);
        for change in &changes {
            setting.apply(change);
        }
        Ok(Effect::Changes(Changes { of_setting: changes, knobs: releases, ..Changes::default() }))
    }

    fn transport(&self, command: &TransportCommand, piece: &IndexedPiece) -> Result<Effect, String> {
        let action = match command {
            TransportCommand::Play => TransportAction::Play,
            TransportCommand::Pause => TransportAction::Pause,
            TransportCommand::Stop => TransportAction::Stop,
            TransportCommand::Panic => TransportAction::Panic,
            TransportCommand::Tempo { tempo, over } => match self.leader {
                Some(leader) => {
                    leader.check_takes_tempo()?;
                    if *over > Beats::ZERO {
                        return Err("the tempo of a Link session can only jump, so leave out `over`".to_owned());
                    }
                    return Ok(Effect::Task(Task::ProposeTempo(*tempo)));
                }
                None if *over > Beats::ZERO => TransportAction::TempoRamp(*tempo, *over),
                None => TransportAction::Tempo(*tempo),
            },
            TransportCommand::Quantum(quantum) => TransportAction::Quantum(*quantum),
            TransportCommand::Latency { output, delay } => {
                TransportAction::Delay(self.out.routing.named(output)?, *delay)
            }
            TransportCommand::Trigger(name) => {
                if !piece.triggers().contains(name)
                    && !names::is_mapped(piece, |port| *port == Port::Trigger(name.clone()))
                {
                    return Err(names::unknown(name, "is no trigger that the piece waits for", piece.triggers()));
                }
                TransportAction::Trigger(Key::of_text(name))
            }
            TransportCommand::Mute(names) => return mixes(names, piece, |name| Some(Mix::Mute(name))),
            // A lane that is commented out stays muted, and can be unmuted before it comes back.
            TransportCommand::Unmute(names) if !names.is_empty() && names.iter().all(|name| self.is_muted(name)) => {
                let unmute = |name: &Arc<str>| TransportAction::Mix(Mix::Unmute(Some(Key::of_text(name))));
                return Ok(Effect::Transport(names.iter().map(unmute).collect()));
            }
            TransportCommand::Unmute(names) => return mixes(names, piece, |name| Some(Mix::Unmute(name))),
            TransportCommand::Solo(names) => return mixes(names, piece, |name| name.map(Mix::Solo)),
            TransportCommand::Unsolo(names) => return mixes(names, piece, |name| Some(Mix::Unsolo(name))),
            &TransportCommand::Fade { ref name, is_in, over } => {
                let key = names::player(piece, name)?;
                let turning = self.knobs.turning(name, Knob::Fade(key), f64::from(!is_in))?;
                return Ok(Effect::Fade(TransportAction::Fade { name: key, is_in, over }, turning));
            }
        };
        Ok(Effect::Transport(vec![action]))
    }

    fn is_muted(&self, name: &str) -> bool {
        self.history.mixer().muted.contains(&Some(Key::of_text(name)))
    }

    fn check_session(&self, command: &SessionCommand, piece: &IndexedPiece) -> Result<(), String> {
        use SessionCommand::*;
        match command {
            Keep { name, voices } => {
                if let Some(name) = name {
                    check_plain_name(name)?;
                }
                names::voices(piece, voices)?;
            }
            Capture { name, .. } => names::check_capture(piece, name)?,
            Record(name) => {
                self.home.recording(name)?;
            }
            Status | Quit | Subscribe(_) | Unsubscribe | EndRecording => {}
        }
        Ok(())
    }
}

/// `mix` is given each name, or `None` if there is none.
fn mixes(names: &Names, piece: &IndexedPiece, mix: fn(Option<Key>) -> Option<Mix>) -> Result<Effect, String> {
    let mut keys = names.iter().map(|name| names::player(piece, name).map(Some)).collect::<Result<Vec<_>, _>>()?;
    keys.resize(keys.len().max(1), None);
    Ok(Effect::Transport(keys.into_iter().filter_map(mix).map(TransportAction::Mix).collect()))
}
