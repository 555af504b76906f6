//! The performance log: one JSON record to a line.
//!
//! It holds what the scheduler did, not only what it was asked. Replaying it therefore needs no decision made again,
//! and gives the same notes however a later release would have decided.

mod reader;
mod record;
mod scribe;
mod writer;

use std::sync::Arc;

pub use reader::Log;
#[cfg(test)]
pub use scribe::Scribe;
pub use writer::Writer;

use super::take::Take;
use bpd_core::param::Value;
use bpd_core::perform::Act;
use bpd_core::source::Report;
use bpd_core::units::Beats;

/// What the conductor has for the log.
pub enum Note {
    /// An item comes with its take.
    Act(Beats, Act, Option<Arc<Take>>),
    Control(Beats, Vec<Value>),
    Refused(Beats, Report),
    /// The scheduler knows names only by their keys.
    Name(Arc<str>),
    Beat(Beats),
    /// Some acts were not told.
    Gap(Beats),
}
