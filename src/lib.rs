//! Reads Bol Processor (BP3) grammars and BPscript scenes, derives them, and renders or plays them.
//!
//! ```
//! let piece = bpd::Piece::from_text("tune.bps", "@mm:120\nS -> C4 {E4 G4, C3}")?;
//! let item = piece.items(1).next().expect("a piece has a first item")?;
//! assert_eq!(item.to_string(), "C4 {E4 G4, C3}");
//! assert_eq!(item.notes()?[3].start, 1.0);
//! # Ok::<(), bpd::Report>(())
//! ```

// In the order of the stages: a module uses only those above it.
mod units;

mod chance;
mod platform;
mod threads;

mod source;

mod config;
mod files;

mod prototype;
mod timbre;
mod tuning;

mod control;
mod library;

mod instrument;

mod grammar;

mod syntax;

mod load;

mod bank;

mod compile;

mod convert;

mod derive;

mod evaluator;

mod score;

mod perform;
mod piece;

mod midi;
mod synth;

mod export;

mod code;
mod disk;
mod samples;
mod settings;

mod pieces;

mod out;

mod live;

mod api;
mod seed;

mod lsp;
mod tui;

mod cli;

#[cfg(test)]
mod testing;

pub use api::{Item, Note, Piece, Report, Value};
#[doc(hidden)]
pub use cli::main;
#[cfg(fuzzing)]
pub use live::fuzzing;
