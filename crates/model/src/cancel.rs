//! Giving up work from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Lets another thread end work that is no longer wanted.
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    is_cancelled: Arc<AtomicBool>,
    pause: Option<Pause>,
}

/// Is called often during the work, and gives whether that must end.
pub type Pause = fn() -> bool;

impl Cancel {
    /// For a host with one thread, which can keep time only if the work lets it.
    pub fn with_pause(&self, pause: Pause) -> Self {
        Self { pause: Some(pause), ..self.clone() }
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed) || self.pause.is_some_and(|pause| pause())
    }
}
