//! How a display is shown a performance, and how its keys steer that.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::inbox::EventSender;
use crate::out::MasterClock;
use bpd_core::param::Value;
use bpd_live::call::{Call, When, is_urgent};
use bpd_live::client::{Answer, Client, ClientId};
use bpd_live::command::{Command, SessionCommand};
use bpd_live::osc::{Moment, PREFIX};
use bpd_live::status::View;
use bpd_live::verbs;

/// A display, as the performance sees it. Neither function may wait.
pub struct Panel {
    /// Is called once, before anything is shown.
    pub connect: Box<dyn FnMut(Keys)>,
    pub show: Box<dyn FnMut(View)>,
    /// The least time from one view to the next.
    pub interval: Duration,
}

/// Takes the commands of a display.
#[derive(Clone)]
pub struct Keys {
    pub(super) events: EventSender,
    pub(super) clock: MasterClock,
}

/// The sender of a line that was typed. Its answer is shown on the terminal.
struct Typist {
    line: String,
}

impl Client for Typist {
    fn id(&self) -> ClientId {
        ClientId::Display
    }

    fn answer(&self, answer: Answer) {
        match answer {
            Answer::Adjusted(reason) | Answer::Refused(reason) => tracing::warn!("{}: {reason}", self.line),
            Answer::Done => tracing::info!("{}", self.line),
            Answer::Kept(_) | Answer::Status(_) => {}
        }
    }
}

impl Keys {
    /// Takes a verb and its arguments, as `bpd ctl` does.
    pub fn ask(&self, line: &str) {
        let mut words = line.split_whitespace();
        let Some(verb) = words.next() else { return };
        let arguments: Vec<Value> = if ["define", "eval"].contains(&verb) {
            vec![Value::Text(line.trim_start()[verb.len()..].into())]
        } else {
            words.map(Value::read).collect()
        };
        let client = Typist { line: line.trim().to_owned() };
        let (quantum, command) = match verbs::read(verb, &arguments) {
            Ok((_, Command::Session(SessionCommand::Subscribe(_)))) => {
                return client.answer(Answer::Refused("the display shows all the news already".to_owned()));
            }
            Ok(read) => read,
            Err(reason) => return client.answer(Answer::Refused(reason)),
        };
        let mut words = vec![Value::Text([PREFIX, verb].concat().into())];
        words.extend(arguments);
        self.call(vec![Call { command, when: When { tag: None, quantum }, words, client: Arc::new(client) }]);
    }

    /// Takes commands that are obeyed together, or not at all.
    pub fn call(&self, mut calls: Vec<Call>) {
        match &calls[..] {
            [] => {}
            [only] if is_urgent(&only.command, only.when, self.clock.now()) => self.events.panic(calls.remove(0)),
            _ => self.events.call(calls),
        }
    }

    /// For reading time tags.
    pub fn now(&self) -> Moment {
        Moment { wall: SystemTime::now(), master: self.clock.now() }
    }
}
