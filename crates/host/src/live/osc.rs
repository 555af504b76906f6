//! Control over OSC.

mod decode;
mod encode;
mod remote;
mod server;
mod stream;
mod wire;

#[cfg(any(test, fuzzing))]
pub use decode::{Meaning, Moment, read};
#[cfg(fuzzing)]
pub use encode::answer;
pub use remote::Remote;
pub use server::spawn;
pub use wire::PREFIX;
