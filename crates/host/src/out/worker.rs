//! The thread behind an output, and what it says of its device.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{JoinHandle, Thread};

use super::Gauges;

/// Why a device cannot be reached, and what the user can do.
pub struct Trouble {
    pub reason: String,
    pub advice: &'static str,
}

#[derive(Default)]
pub(super) struct Flags {
    pub has_tried: AtomicBool,
    pub is_up: AtomicBool,
    pub must_close: AtomicBool,
    pub gauges: Arc<Gauges>,
}

/// The thread's own end.
pub struct Duty {
    name: Option<String>,
    flags: Arc<Flags>,
    is_up: Option<bool>,
}

impl Duty {
    pub fn must_close(&self) -> bool {
        self.flags.must_close.load(Ordering::Acquire)
    }

    pub fn gauges(&self) -> &Arc<Gauges> {
        &self.flags.gauges
    }

    /// Each change is logged once.
    pub fn report(&mut self, state: Result<String, Trouble>) {
        let was_up = self.is_up.replace(state.is_ok());
        self.flags.is_up.store(state.is_ok(), Ordering::Relaxed);
        match (&self.name, state) {
            (Some(name), Ok(device)) if was_up != Some(true) => tracing::info!("{name}: playing on {device}"),
            (Some(name), Err(Trouble { reason, advice })) if was_up != Some(false) => {
                tracing::warn!("{name}: {reason}. The music goes on without it, and bpd keeps trying. {advice}");
            }
            _ => {}
        }
        self.flags.has_tried.store(true, Ordering::Release);
    }
}

pub struct Worker {
    /// The name of the output, if it serves a device.
    pub(super) name: Option<String>,
    pub(super) thread: JoinHandle<()>,
    pub(super) flags: Arc<Flags>,
}

impl Worker {
    pub fn spawn(name: Option<String>, work: impl FnOnce(Duty) + Send + 'static) -> Self {
        let flags = Arc::<Flags>::default();
        let duty = Duty { name: name.clone(), flags: flags.clone(), is_up: None };
        let thread = crate::threads::spawn("output", move || work(duty));
        Self { name, thread, flags }
    }

    pub fn thread(&self) -> Thread {
        self.thread.thread().clone()
    }
}
