//! A command on its way to the conductor.

use std::sync::Arc;

use super::client::{Answer, Client};
use super::command::{Command, SessionCommand, TransportCommand};
use bpd_core::config::Quantum;
use bpd_core::param::Value;
use bpd_core::units::Seconds;

/// The answer to the calls of a bundle that are not at fault themselves. A bundle is obeyed whole, or not at all.
pub const SPOILT: &str = "another message of its bundle was refused";

/// When a command is asked to act. With neither field, it acts when its kind usually does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct When {
    /// The time tag of its bundle, on the master clock.
    pub tag: Option<Seconds>,
    /// The quantum that `at` gives it.
    pub quantum: Option<Quantum>,
}

#[derive(Clone)]
pub struct Call {
    pub command: Command,
    pub when: When,
    /// Its address and arguments, for the log. A command that a map has made has none.
    pub words: Vec<Value>,
    pub client: Arc<dyn Client>,
}

impl Call {
    pub fn is_made_by_a_map(&self) -> bool {
        self.words.is_empty()
    }

    /// Questions and subscriptions are no part of the performance.
    pub fn belongs_in_the_log(&self) -> bool {
        use SessionCommand::{Status, Subscribe, Unsubscribe};
        !self.is_made_by_a_map() && !matches!(self.command, Command::Session(Status | Subscribe(_) | Unsubscribe))
    }

    pub fn refuse(&self, reason: &str) {
        self.client.answer(Answer::Refused(reason.to_owned()));
    }
}

/// Whether a command is a `panic` that waits for nothing, at the time `now`.
pub fn is_urgent(command: &Command, when: When, now: Seconds) -> bool {
    let is_due = when.tag.is_none_or(|tag| tag <= now) && when.quantum.is_none_or(|quantum| quantum == Quantum::Now);
    is_due && *command == Command::Transport(TransportCommand::Panic)
}
