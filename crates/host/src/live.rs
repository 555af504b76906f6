//! Gives the live rules of `bpd-live` their threads, their clock and their devices.
//!
//! The watcher, the control server and the other threads send events to the conductor, and `session` starts them all.
//!
//! A test checks that no imports between these modules form a circle.

mod composers;
mod inbox;
mod log;

// The threads that send events.
mod onsets;
mod osc;
mod panel;
mod surface;
mod sync;
mod watcher;

// Running it all.
#[cfg(fuzzing)]
pub mod fuzzing;
mod replay;
mod session;

#[cfg(test)]
mod tests;

pub use log::Log;
pub use osc::Remote;
pub use panel::{Keys, Panel};
pub use replay::replay;
pub use session::{Options, run};
