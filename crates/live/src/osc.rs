//! Commands, answers and notices as OSC packets. How the packets travel is the host's matter.

mod decode;
pub mod encode;
mod packet;
mod wire;

pub use decode::{Meaning, Moment, Received, read};
pub use packet::{argument, bundle, event_arguments, message, pairs};
pub use wire::{LARGEST_PACKET, LONGEST_TEXT, PREFIX};
