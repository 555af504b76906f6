//! What the conductor has for the log.

use std::sync::Arc;

use crate::take::Take;
use bpd_core::param::Value;
use bpd_core::perform::Act;
use bpd_core::source::Report;
use bpd_core::units::Beats;

pub enum LogEntry {
    /// What the scheduler did on a beat. The start of an item comes with its take.
    Act(Beats, Act, Option<Arc<Take>>),
    /// The address and the arguments of a command.
    Control(Beats, Vec<Value>),
    /// A text was not played.
    Refused(Beats, Report),
    /// A name that later acts may give by its key, which is all that the scheduler knows.
    Name(Arc<str>),
    /// The music has got as far as this beat.
    Beat(Beats),
    /// Some acts before this beat were lost.
    Gap(Beats),
}
