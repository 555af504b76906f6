//! From the text of a Bol Processor file to a `Grammar`.
//!
//! BPscript's rules mean what BP3's do, so its front end is built with the tools of this one: the cursor, the recovery
//! from errors, and the builder of grammars.

// A module uses only those above it.
pub mod spelling;

pub mod syntax;

pub mod load;

pub mod compile;
