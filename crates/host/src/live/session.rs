//! Gives the conductor and the scheduler their threads, their clock and their devices.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::{Sender, select_biased};

use super::audience::Audience;
use super::command::Asked;
use super::composer;
use super::conductor::{Conductor, Staff};
use super::indexed::IndexedPiece;
use super::log::Writer;
use super::onsets::{Herald, Onsets};
use super::panel::Panel;
use super::routing::{HERALD, MONITOR, RECORDER, Routing};
use super::scheduler::{Order, Plan, Scheduler, TransportAction};
use super::setting::{Seed, Setting};
use super::sync::Leader;
use super::timing::Due;
use super::{server, surface, watcher};
use crate::code::Interpreters;
use crate::out::{MasterClock, Recorder, Reel, Transport, Workers, wait_until};
use crate::platform;
use bpd_core::config::{Config, Follow, Target};
use bpd_core::derive::Cancel;
use bpd_core::piece::Piece;
use bpd_core::source::Report;
use bpd_core::units::{Bpm, Seconds};

const CONDUCTOR_TICK: Duration = Duration::from_millis(10);
/// The scheduler wakes so many times within the lookahead, and whenever it has orders.
const TICKS_A_LOOKAHEAD: f64 = 5.0;
const VIEW_INTERVAL: Duration = Duration::from_millis(36);
const EVENT_ROOM: usize = 1024;
/// Bundles beyond so many are refused, so a flood takes no memory.
const BUNDLE_ROOM: usize = 512;

#[derive(Default)]
pub struct Options {
    /// If there are any, they replace the piece's own routing.
    pub outputs: Vec<Target>,
    pub tempo: Option<Bpm>,
    pub seed: Option<u64>,
    /// For a piece that writes no seed, if none is given.
    pub drawn_seed: u64,
    pub items: Option<u64>,
    pub log: Option<PathBuf>,
    pub record: Option<PathBuf>,
    pub panel: Option<Panel>,
}

/// Plays until the last item ends, `quit` is set, or a command says so. `monitor` hears each note and beat as it sounds.
pub fn run<M: Transport + Send + 'static>(
    piece: Piece,
    options: Options,
    monitor: M,
    quit: &AtomicBool,
) -> Result<(), Report> {
    let interpreters = Interpreters::new(&piece.config);
    let outcome =
        play(piece.with_evaluator(Some(interpreters.clone())), options, (monitor, interpreters.clone()), quit);
    interpreters.close();
    outcome
}

fn play<M: Transport + Send + 'static>(
    piece: Piece,
    options: Options,
    (monitor, interpreters): (M, Arc<Interpreters>),
    quit: &AtomicBool,
) -> Result<(), Report> {
    let (config, clock, workers) = (piece.config.clone(), MasterClock::default(), Workers::default());
    let seed = options.seed.map_or(Seed::Drawn(options.drawn_seed), Seed::Given);
    let first =
        piece.firsts(seed.of(&piece)).into_iter().map(|first| composer::compose(&piece, first, &Cancel::default()));
    let first = first.collect::<Result<Vec<_>, _>>()?;
    let (tempo, length) = (options.tempo.unwrap_or(first[0].score.tempo), first[0].score.length);

    let ((event_sender, events), (bundle_sender, bundles)) =
        (crossbeam_channel::bounded(EVENT_ROOM), crossbeam_channel::bounded(BUNDLE_ROOM));
    let leader = Leader::start(&config.follow, tempo, &clock, event_sender.clone())?;
    let mut reel =
        options.record.map(|path| Reel::create(&path, config.sample_rate)).transpose().map_err(Report::plain)?;
    let log = options.log.as_deref().map(Writer::create).transpose();
    let log = log.inspect_err(|_| reel.take().into_iter().for_each(Reel::discard))?;
    tracing::info!(
        "playing {} with seed {} at {tempo} bpm: item 0 lasts {length} beats",
        piece.path.display(),
        seed.of(&piece)
    );
    let [supplier, understudy, clerk] = [(); 3].map(|()| {
        let (sender, jobs) = crossbeam_channel::unbounded();
        composer::spawn(jobs, event_sender.clone());
        sender
    });
    let ((watcher, lists), (surface, wishes)) =
        (crossbeam_channel::unbounded(), crossbeam_channel::bounded(EVENT_ROOM));
    let watched = watcher::List { piece: piece.path.clone(), files: piece.watched.clone(), is_overridden: false };
    watcher::spawn(watched, lists, event_sender.clone(), config.limits);
    surface::spawn(config.maps.clone(), wishes, event_sender.clone());
    let (audience, scribe) =
        (listen(&config, &clock, bundle_sender.clone()), log.as_ref().map(|log| log.notes.clone()));
    let onsets = Onsets { monitor, interpreters, audience: audience.clone(), events: event_sender };
    let herald = Herald { audience: audience.clone(), wall: <_>::default() };

    let mut routing = Routing::new(options.outputs, &config, workers.opener(&config, &clock));
    let clocked = routing.open(&config.send_clock);
    let plan = Plan { quantum: config.quantum, tempo: options.tempo, items: options.items, is_led: leader.is_some() };
    let (recorder, recorded) = Recorder::open(reel, config.sample_rate, &clock, &workers);
    let staff = Staff {
        supplier,
        understudy,
        clerk,
        watcher,
        surface,
        scribe,
        audience,
        workers: workers.clone(),
        recorder: Some(recorder),
        leader,
    };
    let (mut conductor, scheduler) =
        Conductor::new(Setting::new(IndexedPiece::new(piece), seed), first, plan, routing, staff);
    workers.wait_for_devices(quit);
    conductor.order(Order::Attach(MONITOR, workers.attend(onsets, &clock)));
    conductor.order(Order::Attach(HERALD, workers.attend(herald, &clock)));
    conductor.order(Order::Attach(RECORDER, recorded));
    conductor.order(Order::SendClock(clocked));
    if !matches!(config.follow, Follow::Midi(_)) {
        conductor.gesture(Due::Now, TransportAction::Play);
    }

    let must_stop = Arc::new(AtomicBool::new(false));
    let timekeeper = keep_time(scheduler, clock, config.lookahead, must_stop.clone());
    let (mut panel, mut viewed) = (options.panel, None::<Instant>);
    let keys = panel.as_ref().map_or_else(crossbeam_channel::never, |panel| panel.asked.clone());
    while !(quit.load(Ordering::Relaxed) || conductor.has_quit || conductor.is_finished() || timekeeper.is_finished()) {
        if conductor.tend() {
            timekeeper.thread().unpark();
        }
        if let Some(panel) = panel.as_mut().filter(|_| viewed.is_none_or(|viewed| viewed.elapsed() >= VIEW_INTERVAL)) {
            (panel.show)(conductor.view());
            viewed = Some(Instant::now());
        }
        select_biased! {
            recv(events) -> event => event.into_iter().for_each(|event| conductor.handle(event)),
            recv(keys) -> bundle => bundle.into_iter().for_each(|bundle| conductor.obey(bundle)),
            recv(bundles) -> bundle => bundle.into_iter().for_each(|bundle| conductor.obey(bundle)),
            default(CONDUCTOR_TICK) => {}
        }
    }
    if conductor.is_finished() {
        workers.let_ring(quit);
    }
    must_stop.store(true, Ordering::Relaxed);
    timekeeper.thread().unpark();
    let scheduler = timekeeper.join();
    conductor.tend();
    workers.close();
    let status = conductor.status();
    drop(conductor);
    if let Some(Writer { notes, thread }) = log {
        drop(notes);
        wait_until(|| thread.is_finished());
    }
    let late =
        if status.late > 0 { format!("; {} notes came too late to be played", status.late) } else { String::new() };
    let xruns: u64 = status.outputs.iter().map(|output| output.xruns).sum();
    let xruns = if xruns > 0 { format!("; the audio had {xruns} xruns") } else { String::new() };
    tracing::info!("stopped in item {} of seed {}{late}{xruns}", status.item, status.seed);
    scheduler.map(drop).map_err(|_| Report::plain("the scheduler failed, which is a bug in bpd"))
}

fn listen(config: &Config, clock: &MasterClock, bundles: Sender<Vec<Asked>>) -> Audience {
    let Some(address) = config.control.0 else { return Audience::default() };
    let socket = server::spawn(address, config.token.clone(), clock.clone(), bundles);
    match &socket {
        Ok(_) => tracing::info!("control: listening on {address}"),
        Err(error) => tracing::warn!(
            "control: cannot listen on {address} ({error}), so bpd plays without it. Choose another with `--control`."
        ),
    }
    Audience::new(socket.ok())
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
        platform::raise_priority();
        while !must_stop.load(Ordering::Relaxed) {
            scheduler.tick(clock.now(), lookahead + clock.lead());
            std::thread::park_timeout(tick);
        }
        scheduler.close();
        scheduler
    };
    crate::threads::spawn("scheduler", work)
}
