//! What a display is shown of a performance, and how its keys steer that.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};

use super::command::{Answer, Asked, Status, When};
use super::protocol::PREFIX;
use super::verbs;
use bpd_core::chance::Key;
use bpd_core::param::Value;
use bpd_core::perform::Bars;
use bpd_core::piece::Piece;
use bpd_core::source::Report;
use bpd_core::units::{Beats, Seconds};

#[derive(Clone)]
pub struct View {
    pub status: Status,
    pub piece: Arc<Piece>,
    pub bars: Bars,
    /// Each with whether it has been set from outside.
    pub flags: Vec<(Arc<str>, i64, bool)>,
    /// The next change that is to be heard, and in how many beats.
    pub waiting: Option<(String, Beats)>,
    pub is_held_back: bool,
    /// What the status's error is the summary of.
    pub error: Option<Report>,
    /// `None` is everybody.
    pub muted: Vec<Option<Key>>,
    pub soloed: Vec<Key>,
    /// For each of the status's outputs: its highest level and its worst lateness since the last view.
    pub meters: Vec<(f32, Seconds)>,
}

/// The performance's end. It never waits for the display.
pub struct Panel {
    pub show: Box<dyn FnMut(View)>,
    pub(super) asked: Receiver<Vec<Asked>>,
    /// So that the channel stays open if the display fails.
    _keys: Keys,
}

/// The display's end.
pub struct Keys(Sender<Vec<Asked>>);

impl Panel {
    pub fn new(show: impl FnMut(View) + 'static) -> (Self, Keys) {
        let (sender, asked) = crossbeam_channel::bounded(64);
        (Self { show: Box::new(show), asked, _keys: Keys(sender.clone()) }, Keys(sender))
    }
}

impl Keys {
    /// Takes a verb and its arguments, as `bpd ctl` does. The answer goes to the log.
    pub fn ask(&self, line: &str) {
        let mut words = line.split_whitespace();
        let (Some(verb), line) = (words.next(), line.trim().to_owned()) else { return };
        let arguments: Vec<Value> = words.map(Value::read).collect();
        let nobody = (std::net::Ipv4Addr::LOCALHOST, 0).into();
        let (quantum, command) = match verbs::read(verb, &arguments, nobody) {
            Ok(read) => read,
            Err(reason) => return tracing::warn!("{line}: {reason}"),
        };
        let words = [Value::Text([PREFIX, verb].concat().into())].into_iter().chain(arguments).collect();
        let reply = Arc::new(move |answer| match answer {
            Answer::Refused(reason) => tracing::warn!("{line}: {reason}"),
            Answer::Done => tracing::info!("{line}"),
            Answer::Kept(_) | Answer::Status(_) => {}
        });
        self.0.try_send(vec![Asked { command, when: When { tag: None, quantum }, words, reply }]).ok();
    }
}
