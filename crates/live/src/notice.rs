//! The news of a performance, as data. The terminal and OSC each have an encoder for it.

use std::path::Path;
use std::str::FromStr;
use std::time::SystemTime;

use super::take::Take;
use bpd_core::derive::Request;
use bpd_core::perform::{Attack, Cue, Pulse};
use bpd_core::source::Report;
use bpd_core::units::Beats;

pub enum Notice<'a> {
    /// A beat is being heard.
    Beat { beat: Beats, pulse: &'a Pulse },
    /// A note is being heard.
    Event { cue: &'a Cue, attack: &'a Attack },
    /// A note is to sound at `time`. This is for subscribers who play it themselves.
    Note { cue: &'a Cue, attack: &'a Attack, time: SystemTime },
    /// A flag has a new value in the item that is being heard.
    Flag { name: &'a str, value: i64 },
    /// A text has passed its trial, and waits for its time.
    Ready { file: &'a Path },
    /// A new text has taken over. `first` is its take of the first voice.
    Reloaded { first: &'a Take, is_another_piece: bool, beat: Beats, bar: i64 },
    /// Errors or warnings about places in the piece.
    Diagnostics(&'a Report),
    /// A text waits for `accept`, because of this error.
    HeldBack(&'a Report),
    /// A text has failed its trial.
    TextRefused { is_save: bool },
    /// No items could be made for a change, so it has been taken off the agenda.
    ChangeDropped,
    /// The item of this request has failed, and the last good one plays in its place.
    ItemReplaced(&'a Request),
    /// The next item was not ready, and the last one plays again.
    ItemLate,
    /// A voice has begun to wait for this trigger.
    Waiting(&'a str),
    /// Items have been written to this file.
    Kept(&'a str),
    /// A warning that concerns no place in the piece.
    Warning(&'a str),
}

/// A kind of notice that a client can subscribe to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Beat,
    Event,
    Flag,
    Reloaded,
    Diagnostic,
    Ready,
    Note,
}

impl Notice<'_> {
    /// A notice with no topic is shown on the terminal only.
    pub fn topic(&self) -> Option<Topic> {
        use Notice::*;
        match self {
            Beat { .. } => Some(Topic::Beat),
            Event { .. } => Some(Topic::Event),
            Note { .. } => Some(Topic::Note),
            Flag { .. } => Some(Topic::Flag),
            Ready { .. } => Some(Topic::Ready),
            Reloaded { .. } => Some(Topic::Reloaded),
            Diagnostics(_) | HeldBack(_) => Some(Topic::Diagnostic),
            TextRefused { .. } | ChangeDropped | ItemReplaced(_) | ItemLate | Waiting(_) | Kept(_) | Warning(_) => None,
        }
    }
}

impl Topic {
    /// The topics of a subscription that names none.
    pub const USUAL: [Topic; 5] = [Self::Beat, Self::Event, Self::Flag, Self::Reloaded, Self::Diagnostic];
    const ALL: [Topic; 7] =
        [Self::Beat, Self::Event, Self::Flag, Self::Reloaded, Self::Diagnostic, Self::Ready, Self::Note];

    pub fn name(self) -> &'static str {
        match self {
            Self::Beat => "beat",
            Self::Event => "event",
            Self::Flag => "flag",
            Self::Reloaded => "reloaded",
            Self::Diagnostic => "diagnostic",
            Self::Ready => "ready",
            Self::Note => "note",
        }
    }
}

impl FromStr for Topic {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|topic| topic.name() == text);
        found.ok_or_else(|| format!("the topics are {}", Self::ALL.map(Self::name).join(", ")))
    }
}
