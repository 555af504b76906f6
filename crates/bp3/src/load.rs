//! Finds and reads a BP3 file and the files that its header names.

pub mod companions;
mod reader;

pub use companions::Bp3Piece;
pub use reader::{FileReader, foreign};
