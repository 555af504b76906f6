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
    /// Replaces only the lanes, rules and directives that the text names.
    Define(String),
    Undo,
    Redo,
    /// With any beats, it is a crossfade.
    Load {
        name: PathBuf,
        over: Beats,
    },
}

impl TextCommand {
    /// Whether it starts from the text before it, where any other replaces that.
    pub fn builds_on_last(&self) -> bool {
        match self {
            Self::Define(_) | Self::Undo | Self::Redo => true,
            Self::Reload | Self::Eval(_) | Self::Load { .. } => false,
        }
    }
}

/// Where a command takes several, none means everybody.
pub type Names = Vec<Arc<str>>;

/// Goes straight to the scheduler, because nothing has to be derived for it.
#[derive(Clone, Debug, PartialEq)]
pub enum TransportCommand {
    Play,
    Pause,
    Stop,
    Panic,
    Tempo {
        tempo: Bpm,
        over: Beats,
    },
    Quantum(Quantum),
    Latency {
        output: Arc<str>,
        delay: Seconds,
    },
    Trigger(Arc<str>),
    Mute(Names),
    Unmute(Names),
    Solo(Names),
    Unsolo(Names),
    /// A fade out ends in a mute, and a fade in begins by lifting that.
    Fade {
        name: Arc<str>,
        is_in: bool,
        over: Beats,
    },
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
    /// Tunes every note by the scale of this name. Without one, the piece has its own tuning back.
    Scale(Option<Arc<str>>),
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
    /// The owner is a label, or any name that can be muted. With any beats, the value moves there evenly.
    Set {
        owner: Arc<str>,
        key: Arc<str>,
        value: Value,
        over: Beats,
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
    /// Turns so many beats of what keyboards have played into the rules of a name.
    Capture {
        name: Arc<str>,
        beats: Beats,
        vary: bool,
    },
    Record(PathBuf),
    EndRecording,
}

impl Command {
    /// The parts of the piece that it names.
    pub fn subjects(&self) -> &[Arc<str>] {
        let subject = match self {
            Self::Transport(command) => return command.subjects(),
            Self::Change(command) => command.subject(),
            Self::Session(command) => command.subject(),
            Self::Text(_) | Self::Accept | Self::Input { .. } => None,
        };
        subject.map_or(&[], std::slice::from_ref)
    }

    pub fn text(&self) -> Option<&TextCommand> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

impl TransportCommand {
    fn subjects(&self) -> &[Arc<str>] {
        use TransportCommand::*;
        match self {
            Mute(names) | Unmute(names) | Solo(names) | Unsolo(names) => names,
            Fade { name, .. } => std::slice::from_ref(name),
            Play | Pause | Stop | Panic | Tempo { .. } | Quantum(_) | Latency { .. } | Trigger(_) => &[],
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
            Seek(_) | Scale(_) | Flag { .. } | Parameter { .. } | Unset { .. } | Produce(_) | Reset(_) => None,
        }
    }
}

impl SessionCommand {
    fn subject(&self) -> Option<&Arc<str>> {
        use SessionCommand::*;
        match self {
            Keep { voices, .. } => voices.name(),
            Status | Quit | Subscribe(_) | Unsubscribe | Capture { .. } | Record(_) | EndRecording => None,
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
