//! The short way from a `panic` to silence.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The thread that receives a `panic` raises this, and the scheduler cuts the sound at its next tick. The command
/// itself still takes its turn with the conductor, so commands are obeyed in the order in which they came.
#[derive(Clone, Default)]
pub struct Alarm(Arc<AtomicBool>);

impl Alarm {
    pub fn raise(&self) {
        self.0.store(true, Ordering::SeqCst);
    }

    /// Lowers it, and gives whether it was raised.
    pub fn take(&self) -> bool {
        self.0.swap(false, Ordering::SeqCst)
    }
}
