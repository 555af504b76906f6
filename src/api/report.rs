//! Errors and warnings, as users of the library see them.

use std::fmt;

use bpd_core::source;

/// Errors and warnings. Displayed, each shows its file, line and column, the line itself, and a hint.
#[derive(Clone, Debug, Default)]
pub struct Report(pub(super) source::Report);

impl Report {
    /// Whether there is nothing to tell.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Report {}
