//! Gives the conductor and the scheduler their threads, their clock and their devices.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::inbox::{EventSender, Inbox};
use super::log::LogWriter;
use super::onsets::{NoteSender, Onsets};
use super::panel::{Keys, Panel};
use super::{composers, osc, surface, sync, watcher};
use crate::code::Interpreters;
use crate::disk::Disk;
use crate::out::{MasterClock, Recorder, Reel, Transport, Workers};
use crate::platform;
use bpd_core::config::{Config, Follow, Target};
use bpd_core::derive::{Cancel, ImposedScale, Request};
use bpd_core::piece::Piece;
use bpd_core::render::Length;
use bpd_core::source::Report;
use bpd_core::units::{Bpm, Seconds};
use bpd_live::alarm::Alarm;
use bpd_live::audience::Audience;
use bpd_live::composer;
use bpd_live::conductor::{Conductor, Services};
use bpd_live::event::Event;
use bpd_live::indexed::IndexedPiece;
use bpd_live::routing::{MONITOR, NOTE_SENDER, RECORDER, Routing};
use bpd_live::scheduler::{Order, Plan, Scheduler};
use bpd_live::setting::{Seed, Setting};
use bpd_live::status::Status;
use bpd_live::storage::WatchList;

const CONDUCTOR_TICK: Duration = Duration::from_millis(10);
/// The scheduler wakes so many times within the lookahead, and whenever it has orders.
const TICKS_A_LOOKAHEAD: f64 = 5.0;
const CONTROL_RETRY: Duration = Duration::from_millis(500);
const SURFACE_ROOM: usize = 1024;

#[derive(Default)]
pub struct Options {
    /// If there are any outputs, they replace the piece's own routing.
    pub outputs: Vec<Target>,
    pub tempo: Option<Bpm>,
    pub seed: Option<u64>,
    pub scale: Option<ImposedScale>,
    /// The seed that plays if none is given and the piece writes none.
    pub drawn_seed: u64,
    /// Without one, the music goes on until it is stopped.
    pub length: Option<Length>,
    pub log: Option<PathBuf>,
    pub record: Option<PathBuf>,
    pub panels: Vec<Panel>,
}

/// Plays until the last item ends, `quit` is set, or a command says so. `monitor` hears each note and beat as it sounds.
pub fn run<M: Transport + Send + 'static>(
    piece: Piece,
    options: Options,
    monitor: M,
    quit: &AtomicBool,
) -> Result<(), Report> {
    let interpreters = Interpreters::new(&piece.config);
    let outcome = play(piece.with_evaluator(Some(interpreters.clone())), options, monitor, interpreters.clone(), quit);
    interpreters.close();
    outcome
}

fn play<M: Transport + Send + 'static>(
    piece: Piece,
    mut options: Options,
    monitor: M,
    interpreters: Arc<Interpreters>,
    quit: &AtomicBool,
) -> Result<(), Report> {
    let config = Config { channels: piece.grammar().chains.channels(), ..piece.config.clone() };
    let clock = MasterClock::default();
    let workers = Workers::default();
    let alarm = Alarm::default();
    let audience = Audience::default();
    let inbox = Inbox::new(alarm.clone());
    for panel in &mut options.panels {
        (panel.connect)(Keys { events: inbox.sender(), clock: clock.clone() });
    }

    let seed = options.seed.map_or(Seed::Drawn(options.drawn_seed), Seed::Given);
    let compose =
        |request: Request| composer::compose(&piece, request.tuned(options.scale.clone()), &Cancel::default());
    let first = piece.firsts(seed.of(&piece)).into_iter().map(compose).collect::<Result<Vec<_>, _>>()?;
    let tempo = options.tempo.unwrap_or(first[0].score.tempo);
    let leader = sync::start(&config.follow, tempo, &clock, inbox.sender())?;
    let (reel, log) = create_files(&options, &config)?;
    tracing::info!(
        "playing {} with seed {} at {tempo} bpm: item 0 lasts {} beats",
        piece.path.display(),
        seed.of(&piece),
        first[0].score.length
    );
    listen(&config, &clock, inbox.sender());

    let mut routing = Routing::new(options.outputs, &config, workers.opener(&config, &clock));
    routing.is_recorded = options.record.is_some();
    let clocked = routing.open(&config.send_clock);
    let plan = Plan { quantum: config.quantum, tempo: options.tempo, length: options.length, is_led: leader.is_some() };
    let (recorder, recorded) = Recorder::open(reel, config.sample_rate, &clock, &workers);
    let (surface, surface_messages) = crossbeam_channel::bounded(SURFACE_ROOM);
    surface::spawn(config.maps.clone(), surface_messages, inbox.sender());
    let events = inbox.sender();
    let composers = composers::start(move |finished| drop(events.send(Event::Finished(finished))));
    let services = Services {
        file_worker: composers.clone(),
        composers,
        watcher: start_watcher(&piece, inbox.sender()),
        surface,
        log: log.as_ref().map(LogWriter::sender),
        audience: audience.clone(),
        alarm,
        storage: Arc::new(Disk),
        devices: Box::new(workers.clone()),
        recorder: Some(Box::new(recorder)),
        leader,
    };
    let mut setting = Setting::new(IndexedPiece::new(piece), seed);
    setting.outside.scale = options.scale;
    let (mut conductor, scheduler) = Conductor::new(setting, first, plan, routing, services);
    workers.wait_for_devices(quit);
    let onsets = Onsets { monitor, interpreters, audience: audience.clone(), events: inbox.sender() };
    let note_sender = NoteSender { audience, wall: Default::default() };
    conductor.order(Order::Attach(MONITOR, workers.attend(onsets, &clock)));
    conductor.order(Order::Attach(NOTE_SENDER, workers.attend(note_sender, &clock)));
    conductor.order(Order::Attach(RECORDER, recorded));
    conductor.order(Order::SendClock(clocked));
    if !matches!(config.follow, Follow::Midi(_)) {
        conductor.play();
    }

    let scheduler = SchedulerThread::start(scheduler, clock, config.lookahead);
    conduct(&mut conductor, &inbox, &scheduler, options.panels, quit);
    if conductor.is_finished() {
        workers.let_ring(quit);
    }
    let scheduler = scheduler.stop();
    // This logs the scheduler's last acts.
    conductor.tend();
    workers.close();
    let status = conductor.status();
    drop(conductor);
    if let Some(log) = log {
        log.close();
    }
    tell_of_end(&status);
    scheduler.map(drop)
}

/// The conductor's loop.
fn conduct(
    conductor: &mut Conductor,
    inbox: &Inbox,
    scheduler: &SchedulerThread,
    mut panels: Vec<Panel>,
    quit: &AtomicBool,
) {
    let mut next_views = vec![Instant::now(); panels.len()];
    while !(quit.load(Ordering::Relaxed) || conductor.has_quit() || conductor.is_finished() || scheduler.has_failed()) {
        if conductor.tend() {
            scheduler.wake();
        }
        // Taking a view empties the meters, so panels that are due together share one.
        let mut view = None;
        for (panel, next_view) in panels.iter_mut().zip(&mut next_views).filter(|(_, next)| **next <= Instant::now()) {
            (panel.show)(view.get_or_insert_with(|| conductor.view()).clone());
            *next_view = Instant::now() + panel.interval;
        }
        for event in inbox.next_turn(CONDUCTOR_TICK) {
            conductor.handle(event);
        }
    }
}

/// Creates the recording and the log that were asked for, or else neither.
fn create_files(options: &Options, config: &Config) -> Result<(Option<Reel>, Option<LogWriter>), Report> {
    let reel = options
        .record
        .as_ref()
        .map(|path| Reel::create(path, config.sample_rate))
        .transpose()
        .map_err(Report::plain)?;
    match options.log.as_deref().map(LogWriter::create).transpose() {
        Ok(log) => Ok((reel, log)),
        Err(report) => {
            if let Some(reel) = reel {
                reel.discard();
            }
            Err(report)
        }
    }
}

fn start_watcher(piece: &Piece, events: EventSender) -> Sender<WatchList> {
    let (sender, lists) = crossbeam_channel::unbounded();
    let first = WatchList { piece: piece.path.clone(), files: piece.watched.clone(), is_overridden: false };
    watcher::spawn(first, lists, events, piece.config.limits);
    sender
}

fn listen(config: &Config, clock: &MasterClock, events: EventSender) {
    let Some(address) = config.control.0 else { return };
    let token = config.token.clone();
    let clock = clock.clone();
    let open = move || {
        osc::spawn(address, token.clone(), clock.clone(), events.clone())
            .inspect(|()| tracing::info!("control: listening on {address}"))
    };
    let Err(error) = open() else { return };
    tracing::warn!(
        "control: cannot listen on {address} ({error}), so bpd plays without it until it can. Choose another with `--control`."
    );
    crate::threads::spawn("control", move || {
        while open().is_err() {
            std::thread::sleep(CONTROL_RETRY);
        }
    });
}

fn tell_of_end(status: &Status) {
    let mut line = format!("stopped in item {} of seed {}", status.item, status.seed);
    if status.late > 0 {
        line += &format!("; {} notes came too late, or were too many, to be played", status.late);
    }
    let xruns: u64 = status.outputs.iter().map(|output| output.xruns).sum();
    if xruns > 0 {
        line += &format!("; the audio had {xruns} xruns");
    }
    tracing::info!("{line}");
}

struct SchedulerThread {
    thread: JoinHandle<Scheduler>,
    must_stop: Arc<AtomicBool>,
}

impl SchedulerThread {
    fn start(mut scheduler: Scheduler, clock: MasterClock, lookahead: Seconds) -> Self {
        let tick = Seconds(lookahead.0 / TICKS_A_LOOKAHEAD).min(Seconds::from_millis(10.0)).to_duration();
        let must_stop = Arc::new(AtomicBool::new(false));
        let shared = must_stop.clone();
        let work = move || {
            platform::raise_priority();
            while !shared.load(Ordering::Relaxed) {
                scheduler.tick(clock.now(), lookahead + clock.lead());
                platform::park_precisely(tick);
            }
            scheduler.close();
            scheduler
        };
        Self { thread: crate::threads::spawn("scheduler", work), must_stop }
    }

    fn wake(&self) {
        self.thread.thread().unpark();
    }

    fn has_failed(&self) -> bool {
        self.thread.is_finished()
    }

    /// Hands the scheduler back, so that it is not freed at real-time priority.
    fn stop(self) -> Result<Scheduler, Report> {
        self.must_stop.store(true, Ordering::Relaxed);
        self.wake();
        self.thread.join().map_err(|_| Report::plain("the scheduler failed, which is a bug in bpd"))
    }
}
