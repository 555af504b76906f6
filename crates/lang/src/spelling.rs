//! How each language spells its parameters and controls.

pub mod bpscript;
pub mod habits;

pub use bpd_bp3::spelling::bp3;
