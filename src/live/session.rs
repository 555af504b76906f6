//! Gives the conductor and the scheduler their threads, their clock and their devices.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::composer::{self, Seed};
use super::conductor::{Conductor, Staff};
use super::onsets::Onsets;
use super::routing::{MONITOR, Routing};
use super::scheduler::{Order, Plan, Scheduler};
use super::{server, surface, watcher};
use crate::code::Interpreters;
use crate::config::Target;
use crate::derive::{Cancel, Request};
use crate::load::Watched;
use crate::out::{self, MasterClock, Transport, Worker};
use crate::piece::Piece;
use crate::source::Report;
use crate::units::{Bpm, Seconds};

const CONDUCTOR_TICK: Duration = Duration::from_millis(10);
/// The scheduler wakes so many times within the lookahead.
const TICKS_A_LOOKAHEAD: f64 = 10.0;
/// How long the first note waits for the devices, and the exit for their last releases.
const DEVICE_PATIENCE: Duration = Duration::from_secs(3);
/// A flood of commands makes their senders wait, and takes no memory.
const EVENT_ROOM: usize = 1024;

pub struct Options {
    /// If there are any, they replace the piece's own routing.
    pub outputs: Vec<Target>,
    pub tempo: Option<Bpm>,
    pub seed: Option<u64>,
    /// For a piece that writes no seed, if none is given.
    pub drawn_seed: u64,
    pub items: Option<u64>,
}

/// Plays until the last item ends, `quit` is set, or a command says so. `monitor` hears every cue as it sounds.
pub fn run<M: Transport + Send + 'static>(
    piece: Piece,
    watched: Vec<Watched>,
    options: Options,
    monitor: M,
    quit: &AtomicBool,
) -> Result<(), Report> {
    let interpreters = Interpreters::new(&piece.config);
    let outcome = play(piece.staged(&interpreters), watched, options, (monitor, interpreters.clone()), quit);
    interpreters.close();
    outcome
}

fn play<M: Transport + Send + 'static>(
    piece: Piece,
    watched: Vec<Watched>,
    options: Options,
    (monitor, interpreters): (M, Arc<Interpreters>),
    quit: &AtomicBool,
) -> Result<(), Report> {
    let (config, clock) = (piece.config.clone(), MasterClock::default());
    let seed = options.seed.map_or(Seed::Drawn(options.drawn_seed), Seed::Given);
    let first = composer::compose(&piece, Request::first(seed.of(&piece)), &Cancel::default());
    if let Ok((score, _)) = &first.result {
        let (path, tempo) = (piece.path.display(), options.tempo.unwrap_or(score.tempo));
        tracing::info!(
            "playing {path} with seed {} at {tempo} bpm: item 0 lasts {} beats",
            first.request.seed,
            score.length
        );
    }

    let (event_sender, events) = crossbeam_channel::bounded(EVENT_ROOM);
    let [supplier, tester] = [(); 2].map(|()| {
        let (sender, jobs) = crossbeam_channel::unbounded();
        composer::spawn(jobs, event_sender.clone());
        sender
    });
    let (list_sender, lists) = crossbeam_channel::unbounded();
    watcher::spawn(watched, lists, event_sender.clone(), config.limits);

    let (surface, wishes) = crossbeam_channel::bounded(EVENT_ROOM);
    surface::spawn(config.maps.clone(), wishes, event_sender.clone());
    let monitor = Onsets { monitor, interpreters, events: event_sender.clone() };
    let (worker_sender, opened) = crossbeam_channel::unbounded();
    let (device_config, device_clock) = (config.clone(), clock.clone());
    let opener = move |target: &Target| {
        let (output, worker) = out::open(target, &device_config, &device_clock)?;
        worker_sender.send(worker).ok().map(|()| output)
    };
    let is_forced = !options.outputs.is_empty();
    let routing =
        Routing::new(if is_forced { options.outputs } else { config.outputs.clone() }, is_forced, Box::new(opener));
    let plan = Plan { quantum: config.quantum, tempo: options.tempo, items: options.items };
    let (mut conductor, scheduler) = Conductor::new(
        piece.into(),
        first,
        seed,
        plan,
        routing,
        Staff { supplier, tester, watcher: list_sender, surface },
    )?;

    if let Some(address) = config.control.0 {
        match server::spawn(address, event_sender) {
            Ok(()) => tracing::info!("control: listening on {address}"),
            Err(error) => tracing::warn!(
                "control: cannot listen on {address} ({error}), so bpd plays without it. Choose another with `--control`."
            ),
        }
    }
    let mut workers: Vec<Worker> = opened.try_iter().collect();
    wait_until(|| quit.load(Ordering::Relaxed) || workers.iter().all(Worker::has_tried));
    let (monitor, monitor_worker) = out::relay("display".to_owned(), &clock, move || monitor);
    conductor.order(Order::Attach(MONITOR, monitor));
    conductor.order(Order::Play);

    let must_stop = Arc::new(AtomicBool::new(false));
    let timekeeper = keep_time(scheduler, clock, config.lookahead, must_stop.clone());
    while !(quit.load(Ordering::Relaxed) || conductor.has_quit || conductor.is_finished()) {
        conductor.tend();
        if let Ok(event) = events.recv_timeout(CONDUCTOR_TICK) {
            conductor.handle(event);
        }
    }
    must_stop.store(true, Ordering::Relaxed);
    timekeeper.thread().unpark();
    let scheduler = timekeeper.join();
    workers.extend(opened.try_iter().chain([monitor_worker]));
    workers.iter().for_each(Worker::close);
    wait_until(|| workers.iter().all(Worker::is_closed));
    let status = conductor.status();
    let late =
        if status.late > 0 { format!("; {} notes came too late to be played", status.late) } else { String::new() };
    tracing::info!("stopped in item {} of seed {}{late}", status.item, status.seed);
    scheduler.map(drop).map_err(|_| Report::plain("the scheduler failed, which is a bug in bpd"))
}

fn wait_until(is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() && start.elapsed() < DEVICE_PATIENCE {
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// The scheduler is handed back, to be dropped elsewhere.
fn keep_time(
    mut scheduler: Scheduler,
    clock: MasterClock,
    lookahead: Seconds,
    must_stop: Arc<AtomicBool>,
) -> std::thread::JoinHandle<Scheduler> {
    let tick = Seconds(lookahead.0 / TICKS_A_LOOKAHEAD).min(Seconds::from_millis(10.0)).to_duration();
    let work = move || {
        out::raise_priority();
        while !must_stop.load(Ordering::Relaxed) {
            scheduler.tick(clock.now(), lookahead + clock.lead());
            std::thread::park_timeout(tick);
        }
        scheduler.stop();
        scheduler
    };
    std::thread::Builder::new().name("bpd-scheduler".into()).spawn(work).expect("the system can start a thread")
}
