//! Playing a piece while it is edited.
//!
//! The conductor decides, the composers derive, the scheduler keeps time, and the watcher and the control server
//! bring news. The conductor and the scheduler are state machines, which `session` gives their threads and a clock.

mod agenda;
mod audience;
mod client;
mod command;
mod composer;
mod conductor;
#[cfg(fuzzing)]
pub mod fuzzing;
mod indexed;
mod log;
mod maps;
mod onsets;
mod panel;
mod protocol;
mod replay;
mod routing;
mod scheduler;
mod server;
mod session;
mod setting;
mod surface;
mod sync;
mod take;
mod timing;
mod verbs;
mod version;
mod watcher;

#[cfg(test)]
mod tests;

pub use client::Client;
pub use log::Log;
pub use panel::{Keys, Panel, View};
pub use replay::replay;
pub use session::{Options, run};
pub use verbs::VERBS;
