//! The performance log: one JSON record to a line.
//!
//! It holds what the scheduler did, not only what it was asked. Replaying it therefore needs no decision made again,
//! and gives the same notes however a later release would have decided.

mod encoder;
mod reader;
mod record;
mod sounds;
mod writer;

#[cfg(test)]
pub use encoder::LogEncoder;
pub use reader::Log;
pub use writer::LogWriter;
