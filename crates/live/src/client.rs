//! Whoever sends commands, and what they are answered.

use std::net::SocketAddr;

use super::notice::Notice;
use super::status::Status;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClientId {
    Osc(SocketAddr),
    /// A page, by the number of its connection.
    Page(u64),
    /// The keys and the prompt of the terminal.
    Display,
    /// The scene's own maps.
    Maps,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Done,
    /// The items have been written to the file of this name.
    Kept(String),
    /// It has been done, but not as it was asked.
    Adjusted(String),
    Refused(String),
    Status(Status),
}

/// The way back to the sender of one command. Neither method may wait.
pub trait Client: Send + Sync {
    fn id(&self) -> ClientId;

    fn answer(&self, answer: Answer);

    /// It is called only if the command was a subscription, and only for its topics.
    fn notify(&self, _notice: &Notice) {}
}
