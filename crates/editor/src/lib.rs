//! What an editor is told about a text, in the forms of the Language Server Protocol. It reads the text with the
//! parsers and the compiler that play it. `bpd lsp` and the playground each bring the answers to their editor.

pub mod completion;
mod design;
mod document;
pub mod hover;
pub mod navigation;
mod notation;
mod odds;
pub mod places;
pub mod tokens;

pub use document::{Document, Workspace};
