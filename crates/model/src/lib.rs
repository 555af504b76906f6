//! The data that all of bpd's stages share: units, diagnostics, parameters, instruments, and the [`grammar::Grammar`]
//! that every language is lowered to. It knows no language, and derives nothing.

// A module uses only those above it.
pub mod cancel;
pub mod chance;
pub mod units;

pub mod source;

pub mod config;
pub mod files;

pub mod prototype;
pub mod timbre;
pub mod tuning;

pub mod param;

pub mod control;
pub mod csound;

pub mod effect;
pub mod instrument;

pub mod patch;

pub mod grammar;
