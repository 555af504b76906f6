//! The rules of live play: when a save lands, what a command does, and which note is due.
//!
//! The conductor decides, the composers derive, and the scheduler keeps time. They are state machines with no thread,
//! clock, disk or device of their own, so the daemon and the playground in a browser run the same code.
//! `docs/architecture.md` has a glossary.
//!
//! A test checks that no imports between these modules form a circle.

// Plain data.
mod ids;
pub mod indexed;
mod ramp;
mod scope;
pub mod setting;
pub mod take;
pub mod timing;

// What a host gives.
pub mod leader;
pub mod output;
pub mod storage;

// Keeping time, and making items.
pub mod alarm;
pub mod composer;
pub mod routing;
pub mod scheduler;

// What is said to bpd, and what it says.
pub mod audience;
pub mod call;
pub mod client;
pub mod command;
pub mod event;
pub mod log;
mod maps;
pub mod notice;
pub mod osc;
pub mod status;
pub mod surface;
pub mod verbs;

// What a page is shown.
pub mod page;

// Deciding.
pub mod conductor;
