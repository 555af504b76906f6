//! From a `Grammar` to music: items, scores, cues, MIDI, sound and files. It cannot tell which language a piece is in.

// A module uses only those above it.
pub mod bank;
pub mod derive;
pub mod evaluator;

pub mod score;

pub mod tree;

pub mod arrange;

pub mod perform;

pub mod midi;
pub mod synth;

pub mod export;

#[cfg(test)]
mod testing;
