//! The thread behind an output, and what it says of its device.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{JoinHandle, Thread};

/// Why a device cannot be reached, and what the user can do.
pub struct Trouble {
    pub reason: String,
    pub advice: &'static str,
}

#[derive(Default)]
struct Flags {
    has_tried: AtomicBool,
    must_close: AtomicBool,
}

/// The thread's own end.
pub struct Duty {
    name: String,
    flags: Arc<Flags>,
    is_up: Option<bool>,
}

impl Duty {
    pub fn must_close(&self) -> bool {
        self.flags.must_close.load(Ordering::Acquire)
    }

    /// Each change is logged once.
    pub fn report(&mut self, state: Result<String, Trouble>) {
        let was_up = self.is_up.replace(state.is_ok());
        match state {
            Ok(device) if was_up != Some(true) && !device.is_empty() => {
                tracing::info!("{}: playing on {device}", self.name)
            }
            Err(Trouble { reason, advice }) if was_up != Some(false) => {
                tracing::warn!("{}: {reason}. The music goes on without it, and bpd keeps trying. {advice}", self.name);
            }
            _ => {}
        }
        self.flags.has_tried.store(true, Ordering::Release);
    }
}

pub struct Worker {
    thread: JoinHandle<()>,
    flags: Arc<Flags>,
}

impl Worker {
    pub fn spawn(name: String, work: impl FnOnce(Duty) + Send + 'static) -> Self {
        let flags = Arc::<Flags>::default();
        let duty = Duty { name, flags: flags.clone(), is_up: None };
        let thread = std::thread::Builder::new().name("bpd-output".into()).spawn(move || work(duty));
        Self { thread: thread.expect("the system can start a thread"), flags }
    }

    pub fn thread(&self) -> Thread {
        self.thread.thread().clone()
    }

    /// Whether its device has been opened, or found missing.
    pub fn has_tried(&self) -> bool {
        self.flags.has_tried.load(Ordering::Acquire)
    }

    /// Asks it to release what sounds and end.
    pub fn close(&self) {
        self.flags.must_close.store(true, Ordering::Release);
        self.thread.thread().unpark();
    }

    pub fn is_closed(&self) -> bool {
        self.thread.is_finished()
    }
}
