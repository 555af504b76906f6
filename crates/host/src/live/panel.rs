//! How a display is shown a performance, and how its keys steer that.

use std::sync::Arc;

use super::inbox::EventSender;
use bpd_core::param::Value;
use bpd_core::units::Seconds;
use bpd_live::call::{Call, When, is_urgent};
use bpd_live::client::{Answer, Client, ClientId};
use bpd_live::command::{Command, SessionCommand};
use bpd_live::osc::PREFIX;
use bpd_live::status::View;
use bpd_live::verbs;

/// A display, as the performance sees it. Neither function may wait.
pub struct Panel {
    /// Is called once, before anything is shown.
    pub connect: Box<dyn FnMut(Keys)>,
    pub show: Box<dyn FnMut(View)>,
}

/// Takes the commands of a display.
pub struct Keys(pub(super) EventSender);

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
        let call = Call { command, when: When { tag: None, quantum }, words, client: Arc::new(client) };
        // A typed line has no time tag, so the time does not matter.
        if is_urgent(&call.command, call.when, Seconds(0.0)) {
            self.0.panic(call);
        } else {
            self.0.call(vec![call]);
        }
    }
}
