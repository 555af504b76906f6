//! What both ends of the control port agree on.

pub const PREFIX: &str = "/bpd/";
/// A longer text is sent in several messages, so that each fits one Ethernet frame.
pub const LONGEST_TEXT: usize = 1000;
pub const LARGEST_PACKET: usize = 65_536;
