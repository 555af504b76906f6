//! Commands, answers and notices as OSC packets. How the packets travel is the host's matter.

mod decode;
pub mod encode;
mod json;
mod packet;
mod wire;

pub use decode::{Meaning, Moment, Received, calls, read, read_json};
pub use json::json_of_packet;
pub use packet::{argument, bundle, event_arguments, message, pairs};
pub use rosc::OscPacket as Packet;
pub use wire::{LARGEST_PACKET, LONGEST_TEXT, PREFIX};
