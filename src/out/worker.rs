//! The thread behind an output, and what it says of its device.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{JoinHandle, Thread};
use std::time::{Duration, Instant};

use super::{MasterClock, Output};
use crate::config::{Config, Target};

/// How long the first note waits for the devices, and the exit for their last releases.
const PATIENCE: Duration = Duration::from_secs(3);

pub type Opener = Box<dyn FnMut(&Target) -> Option<Box<dyn Output>> + Send>;

pub fn wait_until(is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() && start.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Why a device cannot be reached, and what the user can do.
pub struct Trouble {
    pub reason: String,
    pub advice: &'static str,
}

#[derive(Default)]
struct Flags {
    has_tried: AtomicBool,
    is_up: AtomicBool,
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
        self.flags.is_up.store(state.is_ok(), Ordering::Relaxed);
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
    /// Empty for one that serves no device.
    name: String,
    thread: JoinHandle<()>,
    flags: Arc<Flags>,
}

impl Worker {
    pub fn spawn(name: String, work: impl FnOnce(Duty) + Send + 'static) -> Self {
        let flags = Arc::<Flags>::default();
        let duty = Duty { name: name.clone(), flags: flags.clone(), is_up: None };
        let thread = std::thread::Builder::new().name("bpd-output".into()).spawn(move || work(duty));
        Self { name, thread: thread.expect("the system can start a thread"), flags }
    }

    pub fn thread(&self) -> Thread {
        self.thread.thread().clone()
    }
}

/// Those of one performance.
#[derive(Clone, Default)]
pub struct Workers(Arc<Mutex<Vec<Worker>>>);

impl Workers {
    fn all(&self) -> MutexGuard<'_, Vec<Worker>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn adopt(&self, (output, worker): (Box<dyn Output>, Worker)) -> Box<dyn Output> {
        self.all().push(worker);
        output
    }

    pub fn opener(&self, config: &Config, clock: &MasterClock) -> Opener {
        let (workers, config, clock) = (self.clone(), config.clone(), clock.clone());
        Box::new(move |target| super::open(target, &config, &clock).map(|opened| workers.adopt(opened)))
    }

    /// Until each has been opened, or found missing.
    pub fn wait_for_devices(&self, quit: &AtomicBool) {
        let has_tried = |worker: &Worker| worker.flags.has_tried.load(Ordering::Acquire);
        wait_until(|| quit.load(Ordering::Relaxed) || self.all().iter().all(has_tried));
    }

    /// Each output with whether its device is there.
    pub fn states(&self) -> Vec<(String, bool)> {
        let state = |worker: &Worker| (worker.name.clone(), worker.flags.is_up.load(Ordering::Relaxed));
        self.all().iter().filter(|worker| !worker.name.is_empty()).map(state).collect()
    }

    /// They release what sounds, and end.
    pub fn close(&self) {
        for worker in self.all().iter() {
            worker.flags.must_close.store(true, Ordering::Release);
            worker.thread.thread().unpark();
        }
        wait_until(|| self.all().iter().all(|worker| worker.thread.is_finished()));
    }
}
