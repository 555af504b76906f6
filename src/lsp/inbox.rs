//! The editor's messages that have come and not been dealt with. They show what a later change has made stale.

use std::collections::VecDeque;

use crossbeam_channel::Receiver;
use lsp_server::Message;

pub const CHANGE: &str = "textDocument/didChange";

pub struct Inbox {
    arrivals: Receiver<Message>,
    waiting: VecDeque<Message>,
}

impl Inbox {
    /// The connection hands over one message at a time, so a thread takes them as they come.
    pub fn new(connection: Receiver<Message>) -> Self {
        let (sender, arrivals) = crossbeam_channel::unbounded();
        bpd_host::threads::spawn("editor", move || {
            for message in connection {
                sender.send(message).ok();
            }
        });
        Self { arrivals, waiting: VecDeque::new() }
    }

    pub fn next(&mut self) -> Option<Message> {
        self.waiting.pop_front().or_else(|| self.arrivals.recv().ok())
    }

    pub fn has_change_of(&mut self, uri: &str) -> bool {
        self.waiting.extend(self.arrivals.try_iter());
        self.waiting.iter().any(|message| {
            matches!(message, Message::Notification(news) if news.method == CHANGE && news.params["textDocument"]["uri"] == uri)
        })
    }
}
