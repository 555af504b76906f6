//! How each language spells its parameters and controls.

pub mod bp3;
pub mod bpscript;
