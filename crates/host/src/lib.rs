//! bpd on a computer: the disk, samples, evaluators, outputs and live play. It knows no terminal, editor or browser.

// A module uses only those above it.
pub mod platform;
pub mod threads;

pub mod code;
pub mod disk;

pub mod samples;
pub mod settings;

pub mod out;
pub mod pieces;

pub mod live;

pub mod doctor;
