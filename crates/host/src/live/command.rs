//! What can be asked of a running bpd.
//!
//! Every `match` on these types names all of their variants, so the compiler lists what a new command needs.

use std::path::PathBuf;
use std::sync::Arc;

use super::notice::Topic;
use super::scope::Scope;
use bpd_core::config::Quantum;
use bpd_core::control::map::Port;
use bpd_core::param::Value;
use bpd_core::units::{Beats, Bpm, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Text(TextCommand),
    /// Plays the save that is held back.
    Accept,
    Transport(TransportCommand),
    Change(ChangeCommand),
    Session(SessionCommand),
    /// A value for the scene's maps.
    Input {
        port: Port,
        value: f64,
    },
}

/// Brings a new text, which is tried before it may play.
#[derive(Clone, Debug, PartialEq)]
pub enum TextCommand {
    Reload,
    Eval(String),
    Load(PathBuf),
}

/// Goes straight to the scheduler, because nothing has to be derived for it.
#[derive(Clone, Debug, PartialEq)]
pub enum TransportCommand {
    Play,
    Pause,
    Stop,
    Panic,
    Tempo(Bpm),
    Quantum(Quantum),
    Latency { output: Arc<str>, delay: Seconds },
    Trigger(Arc<str>),
    Mute(Scope),
    Unmute(Scope),
    Solo(Arc<str>),
    Unsolo(Scope),
}

/// Changes the setting, so that items have to be made anew.
#[derive(Clone, Debug, PartialEq)]
pub enum ChangeCommand {
    Seek(Beats),
    Seed {
        seed: u64,
        voices: Scope,
    },
    /// Without `is_held`, it holds what runs on, and lets go of what is held.
    Hold {
        is_held: Option<bool>,
        voices: Scope,
    },
    /// Goes back to a recent item.
    Item {
        number: u64,
        voices: Scope,
    },
    Restart(Scope),
    /// Without a unit, the one in force stays.
    Swing {
        percent: f64,
        unit: Option<Beats>,
        actors: Scope,
    },
    Flag {
        name: Arc<str>,
        value: i64,
        once: bool,
    },
    /// Sets a K parameter.
    Parameter {
        index: i64,
        value: i64,
    },
    /// The owner is a label, an actor or a variable.
    Set {
        owner: Arc<str>,
        key: Arc<str>,
        value: Value,
    },
    /// Gives back to the piece a flag, a K parameter, the swing, or one or all of the values of an owner.
    Unset {
        name: Arc<str>,
        key: Option<Arc<str>>,
    },
    /// Throws the dice again, for a child scene, a voice or the whole piece.
    Produce(Scope),
    Reset(Scope),
}

/// Leaves the music alone. The conductor carries it out itself.
#[derive(Clone, Debug, PartialEq)]
pub enum SessionCommand {
    Status,
    Quit,
    Subscribe(Vec<Topic>),
    Unsubscribe,
    /// Writes the present items to a file. Without a name, the first free one is taken.
    Keep {
        name: Option<Arc<str>>,
        voices: Scope,
    },
    Record(PathBuf),
    EndRecording,
}

impl Command {
    /// The part of the piece that it names.
    pub fn subject(&self) -> Option<&Arc<str>> {
        match self {
            Self::Transport(command) => command.subject(),
            Self::Change(command) => command.subject(),
            Self::Session(command) => command.subject(),
            Self::Text(_) | Self::Accept | Self::Input { .. } => None,
        }
    }

    pub fn text(&self) -> Option<&TextCommand> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

impl TransportCommand {
    fn subject(&self) -> Option<&Arc<str>> {
        use TransportCommand::*;
        match self {
            Mute(players) | Unmute(players) | Unsolo(players) => players.name(),
            Solo(player) => Some(player),
            Play | Pause | Stop | Panic | Tempo(_) | Quantum(_) | Latency { .. } | Trigger(_) => None,
        }
    }
}

impl ChangeCommand {
    fn subject(&self) -> Option<&Arc<str>> {
        use ChangeCommand::*;
        match self {
            Seed { voices, .. } | Hold { voices, .. } | Item { voices, .. } | Restart(voices) => voices.name(),
            Swing { actors, .. } => actors.name(),
            Set { owner, .. } => Some(owner),
            Seek(_) | Flag { .. } | Parameter { .. } | Unset { .. } | Produce(_) | Reset(_) => None,
        }
    }
}

impl SessionCommand {
    fn subject(&self) -> Option<&Arc<str>> {
        use SessionCommand::*;
        match self {
            Keep { voices, .. } => voices.name(),
            Status | Quit | Subscribe(_) | Unsubscribe | Record(_) | EndRecording => None,
        }
    }
}

impl From<TextCommand> for Command {
    fn from(command: TextCommand) -> Self {
        Self::Text(command)
    }
}

impl From<TransportCommand> for Command {
    fn from(command: TransportCommand) -> Self {
        Self::Transport(command)
    }
}

impl From<ChangeCommand> for Command {
    fn from(command: ChangeCommand) -> Self {
        Self::Change(command)
    }
}

impl From<SessionCommand> for Command {
    fn from(command: SessionCommand) -> Self {
        Self::Session(command)
    }
}
