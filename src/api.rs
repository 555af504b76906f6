//! What users of the library see.
//!
//! These types wrap the inner crates' own, so that those can change from one release to the next and these need not.

mod item;
mod piece;
mod report;
mod value;

pub use item::{Item, Note};
pub use piece::Piece;
pub use report::Report;
pub use value::Value;
