//! Playing a piece while it is edited.
//!
//! The conductor decides, two composers derive, the scheduler keeps time, and the watcher and the control server
//! bring news. The conductor and the scheduler are state machines, which `session` gives their threads and a clock.

mod command;
mod composer;
mod conductor;
mod lane;
mod maps;
mod mixer;
mod onsets;
mod routing;
mod scheduler;
mod server;
mod session;
mod surface;
mod version;
mod watcher;

#[cfg(test)]
mod tests;

pub use server::ask;
pub use session::{Options, run};
