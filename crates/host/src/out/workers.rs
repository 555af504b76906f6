//! The output threads of one performance, from their start to their last release.

use super::worker::{Flags, Worker};
use super::{Gauges, MasterClock, Output, Transport};
use bpd_core::config::{Config, Target};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long the first note waits for the devices, and the exit for their last releases.
const PATIENCE: Duration = Duration::from_secs(3);

pub type Opener = Box<dyn FnMut(&Target) -> Option<Box<dyn Output>> + Send>;

pub fn wait_until(is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() && start.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct OutputState {
    pub name: String,
    /// Whether its device is there.
    pub is_up: bool,
    pub xruns: u64,
}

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

    /// Makes an output of a listener within bpd.
    pub fn attend<T: Transport + Send + 'static>(&self, listener: T, clock: &MasterClock) -> Box<dyn Output> {
        self.adopt(super::relay(None, clock, move || listener))
    }

    pub fn opener(&self, config: &Config, clock: &MasterClock) -> Opener {
        let workers = self.clone();
        let config = config.clone();
        let clock = clock.clone();
        Box::new(move |target| super::open(target, &config, &clock).map(|opened| workers.adopt(opened)))
    }

    /// Until each has been opened, or found missing.
    pub fn wait_for_devices(&self, quit: &AtomicBool) {
        let has_tried = |worker: &Worker| worker.flags.has_tried.load(Ordering::Acquire);
        wait_until(|| quit.load(Ordering::Relaxed) || self.all().iter().all(has_tried));
    }

    fn devices<T>(&self, read: impl Fn(&str, &Flags) -> T) -> Vec<T> {
        self.all().iter().filter_map(|worker| Some(read(worker.name.as_ref()?, &worker.flags))).collect()
    }

    pub fn states(&self) -> Vec<OutputState> {
        self.devices(|name, flags| OutputState {
            name: name.to_owned(),
            is_up: flags.is_up.load(Ordering::Relaxed),
            xruns: flags.gauges.xruns.load(Ordering::Relaxed),
        })
    }

    pub fn dropped(&self) -> u64 {
        self.gauges().iter().map(|gauges| gauges.dropped.load(Ordering::Relaxed)).sum()
    }

    /// In the order of the states.
    pub fn gauges(&self) -> Vec<Arc<Gauges>> {
        self.devices(|_, flags| flags.gauges.clone())
    }

    /// Until the last tail has ended.
    pub fn let_ring(&self, quit: &AtomicBool) {
        const LONGEST: Duration = Duration::from_secs(20);
        let start = Instant::now();
        let is_ringing = |worker: &Worker| worker.flags.gauges.is_ringing.load(Ordering::Relaxed);
        // Each must first take its last cues.
        for worker in self.all().iter() {
            worker.thread.thread().unpark();
        }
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
