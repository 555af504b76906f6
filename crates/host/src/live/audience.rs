//! Those who have subscribed over OSC, and what they are told.

use std::net::{SocketAddr, UdpSocket};
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use rosc::OscType;

use super::protocol::{PREFIX, pieces, text, whole};
use crate::out::pairs;
use crate::out::{bundle, event_arguments, message};
use bpd_core::perform::{Attack, Cue, Pulse};
use bpd_core::source::{Position, Report, Sources, Span};

/// Beyond so many, the oldest is dropped: UDP never says that one has gone.
const MOST_SUBSCRIBERS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Beat,
    Event,
    Flag,
    Reloaded,
    Diagnostic,
    /// A save has passed its trial.
    Ready,
    /// An event, ahead of its time and tagged with it.
    Note,
}

impl Topic {
    pub const USUAL: [Topic; 5] = [Self::Beat, Self::Event, Self::Flag, Self::Reloaded, Self::Diagnostic];
    const NAMES: [(&str, Topic); 7] = [
        ("beat", Self::Beat),
        ("event", Self::Event),
        ("flag", Self::Flag),
        ("reloaded", Self::Reloaded),
        ("diagnostic", Self::Diagnostic),
        ("ready", Self::Ready),
        ("note", Self::Note),
    ];
}

impl FromStr for Topic {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::NAMES.iter().find(|(name, _)| *name == text).map(|(_, topic)| *topic);
        found.ok_or_else(|| format!("the topics are {}", Self::NAMES.map(|(name, _)| name).join(", ")))
    }
}

type Subscriber = (SocketAddr, Vec<Topic>);

#[derive(Clone, Default)]
pub struct Audience {
    socket: Option<Arc<UdpSocket>>,
    subscribers: Arc<Mutex<Vec<Subscriber>>>,
}

fn place(sources: &Sources, span: Option<Span>) -> [(&'static str, OscType); 3] {
    let file = span.map(|span| (sources.file(span.file), span.start as usize));
    let Position { line, column } = file.map_or(Position { line: 0, column: 0 }, |(file, at)| file.position(at));
    let path = file.map(|(file, _)| file.path.to_string_lossy()).unwrap_or_default();
    [("file", text(&path)), ("line", whole(line)), ("column", whole(column))]
}

impl Audience {
    pub fn new(socket: Option<Arc<UdpSocket>>) -> Self {
        Self { socket, ..Self::default() }
    }

    fn subscribers(&self) -> MutexGuard<'_, Vec<Subscriber>> {
        self.subscribers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives whether that is a change.
    pub fn subscribe(&self, address: SocketAddr, topics: Vec<Topic>) -> bool {
        let is_new = !self.subscribers().contains(&(address, topics.clone()));
        self.unsubscribe(address);
        let mut subscribers = self.subscribers();
        let excess = subscribers.len().saturating_sub(MOST_SUBSCRIBERS - 1);
        subscribers.drain(..excess);
        subscribers.push((address, topics));
        is_new
    }

    pub fn unsubscribe(&self, address: SocketAddr) {
        self.subscribers().retain(|(known, _)| *known != address);
    }

    pub fn tell(&self, topic: Topic, arguments: impl FnOnce() -> Vec<OscType>) {
        self.send(topic, || (None, arguments()));
    }

    /// The message is built only if somebody wants it.
    fn send(&self, topic: Topic, make: impl FnOnce() -> (Option<SystemTime>, Vec<OscType>)) {
        let wanting = self
            .subscribers()
            .iter()
            .filter(|(_, topics)| topics.contains(&topic))
            .map(|(address, _)| *address)
            .collect::<Vec<_>>();
        let Some(socket) = self.socket.as_ref().filter(|_| !wanting.is_empty()) else { return };
        let ((tag, arguments), (name, _)) = (make(), Topic::NAMES[topic as usize]);
        let bare = message(&[PREFIX, name].concat(), arguments);
        let packet = if let Some(tag) = tag { bundle(tag, vec![bare]) } else { bare };
        if let Ok(bytes) = rosc::encoder::encode(&packet) {
            wanting.into_iter().for_each(|address| drop(socket.send_to(&bytes, address)));
        }
    }

    pub fn tell_beat(&self, cue: &Cue, pulse: &Pulse) {
        self.tell(Topic::Beat, || {
            pairs([
                ("beat", OscType::Double(cue.beat.to_f64())),
                ("bar", whole(pulse.bar)),
                ("beat_in_bar", whole(pulse.beat_in_bar)),
                ("item", whole(pulse.item)),
                ("tempo", OscType::Float(pulse.tempo.get() as f32)),
            ])
        });
    }

    /// With a `tag`, it is a note for those who play it themselves.
    pub fn tell_event(&self, cue: &Cue, attack: &Attack, tag: Option<&mut dyn FnMut() -> SystemTime>) {
        self.send(if tag.is_some() { Topic::Note } else { Topic::Event }, || {
            let (score, grammar) = (&attack.score, &attack.score.grammar);
            let (span, rule) = (grammar.origin(attack.origin).span, grammar.rule_at(attack.origin));
            let length = score.sources.text(span).chars().count();
            let own = [("length", whole(length)), ("rule", text(rule.map_or("", |rule| &rule.text)))];
            let voice = score.voice.as_deref().map(|voice| ("voice", text(voice)));
            let more = pairs(place(&score.sources, Some(span)).into_iter().chain(own).chain(voice));
            (tag.map(|tag| tag()), [event_arguments(cue, attack), more].concat())
        });
    }

    pub fn tell_report(&self, report: &Report) {
        for diagnostic in report.diagnostics() {
            let severity = ("severity", if diagnostic.is_error() { "error" } else { "warning" }.into());
            for piece in pieces(&diagnostic.message) {
                let words = [
                    ("message", piece),
                    ("hint", diagnostic.hints.join("; ").chars().take(200).collect::<String>().into()),
                ];
                let placed = place(report.sources(), diagnostic.span);
                self.tell(Topic::Diagnostic, || pairs([severity.clone()].into_iter().chain(placed).chain(words)));
            }
        }
    }
}
