//! The output threads of one performance, from their start to their last release.

use super::worker::{Flags, Worker};
use super::{MasterClock, Opener, Output, Transport};
use bpd_core::chance::Key;
use bpd_core::config::Config;
use bpd_core::units::Seconds;
use bpd_live::output::{Devices, OutputState};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long the first note waits for the devices, and the exit for their last releases.
const PATIENCE: Duration = Duration::from_secs(3);

pub fn wait_until(is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() && start.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(2));
    }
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

impl Devices for Workers {
    fn states(&self) -> Vec<OutputState> {
        self.devices(|name, flags| OutputState {
            name: name.to_owned(),
            is_up: flags.is_up.load(Ordering::Relaxed),
            xruns: flags.gauges.xruns.load(Ordering::Relaxed),
        })
    }

    fn dropped(&self) -> u64 {
        self.devices(|_, flags| flags.gauges.dropped.load(Ordering::Relaxed)).into_iter().sum()
    }

    fn take_meters(&self) -> Vec<(f32, Seconds)> {
        self.devices(|_, flags| flags.gauges.take())
    }

    fn take_track_levels(&self) -> Vec<(Key, f32)> {
        self.devices(|_, flags| flags.gauges.tracks.take()).concat()
    }
}
