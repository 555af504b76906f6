//! The thread behind an output, and what it says of its device.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{JoinHandle, Thread};
use std::time::{Duration, Instant};

use super::{MasterClock, Output};
use crate::config::{Config, Target};
use crate::units::Seconds;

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
    gauges: Arc<Gauges>,
}

/// What an output measures of itself.
#[derive(Default)]
pub struct Gauges {
    /// Buffers that the sound card did not get in time.
    pub xruns: AtomicU64,
    /// Notes that its own thread held up for too long.
    pub dropped: AtomicU64,
    /// Whether a tail has yet to end.
    pub is_ringing: AtomicBool,
    /// These two are the bits of floats that are not negative, which are in the order of their values.
    peak: AtomicU32,
    lateness: AtomicU32,
}

impl Gauges {
    /// From 0 to 1.
    pub fn reach(&self, level: f32) {
        self.peak.fetch_max(level.abs().to_bits(), Ordering::Relaxed);
    }

    pub fn lag(&self, lateness: Seconds) {
        self.lateness.fetch_max((lateness.0.max(0.0) as f32).abs().to_bits(), Ordering::Relaxed);
    }

    /// The highest level and the worst lateness since the last call.
    pub fn take(&self) -> (f32, Seconds) {
        let take = |gauge: &AtomicU32| f32::from_bits(gauge.swap(0, Ordering::Relaxed));
        (take(&self.peak), Seconds(take(&self.lateness).into()))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct OutputState {
    pub name: String,
    /// Whether its device is there.
    pub is_up: bool,
    pub xruns: u64,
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

    pub fn gauges(&self) -> &Arc<Gauges> {
        &self.flags.gauges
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

    fn devices<T>(&self, read: impl Fn(&Worker) -> T) -> Vec<T> {
        self.all().iter().filter(|worker| !worker.name.is_empty()).map(read).collect()
    }

    pub fn states(&self) -> Vec<OutputState> {
        self.devices(|Worker { name, flags, .. }| OutputState {
            name: name.clone(),
            is_up: flags.is_up.load(Ordering::Relaxed),
            xruns: flags.gauges.xruns.load(Ordering::Relaxed),
        })
    }

    pub fn dropped(&self) -> u64 {
        self.gauges().iter().map(|gauges| gauges.dropped.load(Ordering::Relaxed)).sum()
    }

    /// In the order of the states.
    pub fn gauges(&self) -> Vec<Arc<Gauges>> {
        self.devices(|worker| worker.flags.gauges.clone())
    }

    /// Until the last tail has ended.
    pub fn let_ring(&self, quit: &AtomicBool) {
        const LONGEST: Duration = Duration::from_secs(20);
        let (start, is_ringing) =
            (Instant::now(), |worker: &Worker| worker.flags.gauges.is_ringing.load(Ordering::Relaxed));
        // Each must first take its last cues.
        self.all().iter().for_each(|worker| worker.thread.thread().unpark());
        std::thread::sleep(Duration::from_millis(20));
        while !quit.load(Ordering::Relaxed) && start.elapsed() < LONGEST && self.all().iter().any(is_ringing) {
            std::thread::sleep(Duration::from_millis(10));
        }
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
