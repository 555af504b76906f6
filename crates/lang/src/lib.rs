//! bpd's front ends: from the text of a BP3 file or a BPscript scene to a `Grammar`.

// A module uses only those above it.
pub mod spelling;

pub mod syntax;

pub mod load;

pub mod compile;
