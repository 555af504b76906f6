//! Commands that are obeyed together or not at all, each with its time.

use crate::call::{Call, SPOILT};
use crate::command::TextCommand;
use crate::timing::Due;

pub struct TimedCall {
    pub due: Due,
    pub call: Call,
}

pub struct Bundle {
    pub calls: Vec<TimedCall>,
}

impl Bundle {
    pub fn texts(&self) -> impl Iterator<Item = (Due, &TextCommand)> {
        self.calls.iter().filter_map(|timed| Some((timed.due, timed.call.command.text()?)))
    }

    /// Gives the reason to the calls that are at fault, and tells the others that they fell with those.
    fn refuse(self, is_at_fault: impl Fn(usize, &Call) -> bool, reason: &str) {
        for (index, TimedCall { call, .. }) in self.calls.iter().enumerate() {
            call.refuse(if is_at_fault(index, call) { reason } else { SPOILT });
        }
    }

    pub fn refuse_all(self, reason: &str) {
        self.refuse(|_, _| true, reason);
    }

    pub fn refuse_call(self, at_fault: usize, reason: &str) {
        self.refuse(|index, _| index == at_fault, reason);
    }

    pub fn refuse_text(self, reason: &str) {
        self.refuse(|_, call| call.command.text().is_some(), reason);
    }
}
