//! What the conductor has for the performance log. The host writes that to a file.

mod entry;
mod handle;

pub use entry::LogEntry;
pub use handle::LogHandle;
