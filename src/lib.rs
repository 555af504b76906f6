//! Reads Bol Processor (BP3) grammars and BPscript scenes, derives them, and renders or plays them.
//!
//! ```
//! let piece = bpd::Piece::from_text("tune.bps", "@mm:120\nS -> C4 {E4 G4, C3}")?;
//! let item = piece.items(1).next().expect("a piece has a first item")?;
//! assert_eq!(item.to_string(), "C4 {E4 G4, C3}");
//! assert_eq!(item.notes()?[3].start, 1.0);
//! # Ok::<(), bpd::Report>(())
//! ```

#![warn(missing_docs)]

mod api;
mod cli;
mod lsp;
mod seed;
mod tui;
mod web;

pub use api::{Item, Note, Piece, Report, Value};
#[cfg(fuzzing)]
pub use bpd_host::live::fuzzing;
#[doc(hidden)]
pub use cli::main;
