//! What can be asked of a running bpd, and what it answers.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use super::audience::Topic;
use bpd_core::config::Quantum;
use bpd_core::control::map::Port;
use bpd_core::grammar::Voice;
use bpd_core::param::Value;
use bpd_core::units::{Beats, Bpm, Seconds};

/// In each, a voice that is `None` stands for all.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Status,
    Quit,
    Subscribe(SocketAddr, Vec<Topic>),
    Unsubscribe(SocketAddr),
    /// Without a name, the first free one is taken.
    Keep(Option<Arc<str>>, Voice),
    /// `None` ends the recording.
    Record(Option<PathBuf>),

    Accept,
    Reload,
    Eval(String),
    Load(PathBuf),

    Play,
    Pause,
    Stop,
    Panic,
    Tempo(Bpm),
    Quantum(Quantum),
    Latency(Arc<str>, Seconds),
    Trigger(Arc<str>),
    /// These three concern an actor, a child scene or a variable, or else everybody.
    Mute(Option<Arc<str>>),
    Unmute(Option<Arc<str>>),
    Unsolo(Option<Arc<str>>),
    Solo(Arc<str>),

    Seek(Beats),
    Seed(u64, Voice),
    /// `None` turns it over.
    Hold(Option<bool>, Voice),
    Item(u64, Voice),
    Restart(Voice),
    /// Without a unit, the one in force stays.
    Swing {
        percent: f64,
        unit: Option<Beats>,
        actor: Option<Arc<str>>,
    },
    Flag {
        name: Arc<str>,
        value: i64,
        once: bool,
    },
    /// The index of a K parameter, and its value.
    Parameter(i64, i64),
    /// A label, an actor or a variable; a key; and its value.
    Set(Arc<str>, Arc<str>, Value),
    /// A flag, a K parameter, the swing, or the values of an owner: one, or all.
    Unset(Arc<str>, Option<Arc<str>>),
    /// These two concern a child scene or a voice, or else the whole.
    Produce(Option<Arc<str>>),
    Reset(Option<Arc<str>>),
    /// A value for the maps.
    Input(Port, f64),
}

impl Command {
    /// The part of the piece that it names.
    pub fn subject(&self) -> Option<&Arc<str>> {
        use Command::*;
        match self {
            Keep(_, name) | Seed(_, name) | Hold(_, name) | Item(_, name) | Restart(name) => name.as_ref(),
            Mute(name) | Unmute(name) | Unsolo(name) | Swing { actor: name, .. } => name.as_ref(),
            Solo(name) | Set(name, ..) => Some(name),
            _ => None,
        }
    }

    pub fn brings_text(&self) -> bool {
        matches!(self, Self::Eval(_) | Self::Load(_) | Self::Reload)
    }
}

/// With neither, a command acts when its kind usually does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct When {
    /// That of its bundle, on the master clock.
    pub tag: Option<Seconds>,
    pub quantum: Option<Quantum>,
}

pub type Reply = Arc<dyn Fn(Answer) + Send + Sync>;

/// Those of one bundle are obeyed together, or not at all.
#[derive(Clone)]
pub struct Asked {
    pub command: Command,
    pub when: When,
    /// Its address and arguments, for the log.
    pub words: Vec<Value>,
    pub reply: Reply,
}

impl Asked {
    pub const SPOILT: &str = "another message of its bundle was refused";

    /// For one that has no sender to answer.
    pub fn unanswered(command: Command, when: When, words: Vec<Value>) -> Self {
        let reply = |answer| {
            if let Answer::Refused(reason) = answer {
                tracing::warn!("maps: {reason}");
            }
        };
        Self { command, when, words, reply: Arc::new(reply) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct VoiceStatus {
    pub name: Voice,
    pub item: u64,
    pub seed: u64,
    pub is_held: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub is_playing: bool,
    pub tempo: Bpm,
    pub beat: f64,
    /// These two are the first voice's.
    pub item: u64,
    pub seed: u64,
    /// Of the last save or item, on one line. Empty if there was none.
    pub error: String,
    /// Attacks that have been dropped.
    pub late: u64,
    pub voices: Vec<VoiceStatus>,
    /// Each with whether its device is there.
    pub outputs: Vec<crate::out::OutputState>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Done,
    /// With the name of the file.
    Kept(String),
    Refused(String),
    Status(Status),
}
