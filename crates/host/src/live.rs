//! Playing a piece while it is edited.
//!
//! The conductor decides, the composers derive, and the scheduler keeps time. The watcher, the control server and the
//! other threads send events to the conductor. The conductor and the scheduler are state machines, to which `session`
//! gives their threads and a clock. `docs/architecture.md` has a glossary.
//!
//! A test checks that no imports between these modules form a circle.

// Plain data.
mod ids;
mod indexed;
mod ramp;
mod scope;
mod setting;
mod take;
mod timing;

// Keeping time, and making items.
mod alarm;
mod composer;
mod routing;
mod scheduler;

// What is said to bpd, and what it says.
mod audience;
mod call;
mod client;
mod command;
mod event;
mod inbox;
mod log;
mod maps;
mod notice;
mod osc;
mod status;
mod verbs;

// The threads that send events.
mod onsets;
mod panel;
mod surface;
mod sync;
mod watcher;

// Deciding, and running it all.
mod conductor;
#[cfg(fuzzing)]
pub mod fuzzing;
mod replay;
mod session;

#[cfg(test)]
mod tests;

pub use indexed::IndexedPiece;
pub use log::Log;
pub use osc::Remote;
pub use panel::{Keys, Panel};
pub use replay::replay;
pub use routing::outputs_of;
pub use session::{Options, run};
pub use status::{Coming, View};
pub use verbs::VERBS;
