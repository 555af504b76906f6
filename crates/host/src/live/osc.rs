//! Control over OSC: the two ends of the control port.

mod remote;
mod server;
mod stream;

pub use remote::Remote;
pub use server::spawn;
