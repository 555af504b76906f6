//! Music as plain notes in bars: a [`Phrase`]. MusicXML, MIDI files and keyboards lead to one, and it leads to the
//! text of a piece, to a grammar, or to notation. It knows neither the parser nor the engine.

// A module uses only those above it.
mod ticks;

mod phrase;

pub mod grid;
mod lines;

pub mod import;
pub mod notation;
pub mod print;

pub mod learn;

pub use phrase::{Bar, Note, Part, Phrase, Pitch, Spelling, Tempo};
pub use ticks::Ticks;
