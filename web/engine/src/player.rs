//! The daemon's conductor and scheduler on one thread. The card's reports are its ticks.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use crossbeam_channel::{Receiver, unbounded};
use serde::Deserialize;

use crate::files::Memory;
use crate::host::{self, Channel};
use crate::lookahead::{self, Lookahead};
use crate::outputs::{Meters, Midi, Queue, Sound, send_midi};
use crate::parcel::{self, Parcel};
use crate::{pauses, pieces};
use bpd_core::config::Target;
use bpd_core::control::map::Port;
use bpd_core::derive::Cancel;
use bpd_core::load::Source;
use bpd_core::perform::Action;
use bpd_core::piece::Piece;
use bpd_core::source::Report;
use bpd_core::units::{SampleRate, Seconds};
use bpd_live::alarm::Alarm;
use bpd_live::audience::Audience;
use bpd_live::client::{Answer, Client, ClientId};
use bpd_live::composer::{self, Composed, Job};
use bpd_live::conductor::{Conductor, Services};
use bpd_live::event::Event;
use bpd_live::indexed::IndexedPiece;
use bpd_live::notice::{Notice, Topic};
use bpd_live::osc::{self, Moment, encode};
use bpd_live::output::Output;
use bpd_live::page::{Frame, Painter};
use bpd_live::routing::{MONITOR, Routing};
use bpd_live::scheduler::{Order, Plan, Scheduler};
use bpd_live::setting::{Seed, Setting};
use bpd_live::storage::Storage;
use bpd_live::surface::{CONTROL_CHANGE, SurfaceMessage, events_of_midi};

const VIEW_INTERVAL: Seconds = Seconds::from_millis(60.0);
/// So many jobs may have paused for one another. Any further one waits.
const MOST_JOBS_AT_ONCE: usize = 4;

// It is never borrowed while a job runs, so that the job's pauses can borrow it.
thread_local!(static PLAYER: RefCell<Option<Player>> = const { RefCell::new(None) });

#[derive(Deserialize)]
pub struct Start {
    file: PathBuf,
    /// It plays unless the piece writes one.
    seed: u64,
    rate: SampleRate,
    /// Whether the notes go to MIDI, in place of the built-in sound.
    midi: bool,
}

struct Player {
    file: PathBuf,
    conductor: Conductor,
    scheduler: Scheduler,
    lookahead: Lookahead,
    jobs: Receiver<Job>,
    surface: Receiver<SurfaceMessage>,
    heard: Queue,
    midi: Midi,
    meters: Meters,
    painter: Painter,
    shown: Option<Frame>,
    next_view: Seconds,
}

/// The page, as the sender of a verb.
struct Page(String);

fn tell_page(packets: impl IntoIterator<Item = osc::Packet>) {
    for text in packets.into_iter().flat_map(osc::json_of_packet) {
        host::send(Channel::Page, text.as_bytes());
    }
}

impl Client for Page {
    fn id(&self) -> ClientId {
        ClientId::Page(0)
    }

    fn answer(&self, answer: Answer) {
        tell_page(encode::answer(&self.0, answer));
    }

    fn notify(&self, notice: &Notice) {
        tell_page(encode::notice(notice));
    }
}

fn with_player<T>(work: impl FnOnce(&mut Player) -> T) -> Option<T> {
    PLAYER.with_borrow_mut(|player| player.as_mut().map(work))
}

/// What plays goes on until the new piece is ready, and also if that fails.
pub fn start(start: Start) -> Result<(), Report> {
    let seed = Seed::Drawn(start.seed);
    let began = host::time();
    let (loaded, overdue) = pauses::limited(work, || {
        let cancel = Cancel::default().with_pause(pauses::pause);
        let source = Source { cancel: Some(&cancel), ..Source::file(&start.file) };
        let piece = Memory.load(source, &pieces::config(start.rate)).piece?;
        let compose = |request| composer::compose(&piece, request, &cancel);
        let first = piece.firsts(seed.of(&piece)).into_iter().map(compose).collect::<Result<_, _>>()?;
        Ok((piece, first))
    });
    let (piece, first) = overdue.map_or(loaded, Err)?;
    end();
    // The ids of a page's texts and notes start again.
    host::send_json(Channel::Page, &["/bpd/begin"]);
    PLAYER.set(Some(Player::new(piece, first, seed, start.midi, Lookahead::after_start_of(host::time() - began))));
    work();
    Ok(())
}

pub fn end() {
    if let Some(mut player) = PLAYER.take() {
        player.midi.finish();
        parcel::send(&Parcel::End);
    }
}

pub fn save() {
    with_player(|player| player.conductor.handle(Event::Saved(player.file.clone())));
    work();
}

pub fn obey(json: &str) {
    // JSON has no time tags, so the wall clock is not read.
    let received = osc::read_json(json, Moment { wall: SystemTime::UNIX_EPOCH, master: host::time() });
    let calls = osc::calls(received, None, |verb| Arc::new(Page(verb.to_owned())));
    with_player(|player| player.conductor.handle(Event::Calls(calls)));
    work();
}

pub fn hear_midi(bytes: &[u8]) {
    for event in events_of_midi(bytes) {
        with_player(|player| player.conductor.handle(event));
    }
    work();
}

pub fn tick(readings: &[u8]) {
    if let Ok(readings) = postcard::from_bytes(readings) {
        with_player(|player| player.meters.add(readings));
    }
    work();
}

/// Does all that is due, and then each job that waits.
fn work() {
    while let Some(job) = with_player(Player::keep_time).flatten() {
        let (finished, overdue) = pauses::limited(work, || job.run_with_pauses(pauses::pause));
        let Some(mut finished) = finished else { continue };
        if let Some(report) = overdue {
            finished.outcome = finished.outcome.failed(report);
        }
        with_player(|player| player.conductor.handle(Event::Finished(finished)));
    }
}

impl Player {
    fn new(piece: Piece, first: Vec<Composed>, seed: Seed, is_midi: bool, lookahead: Lookahead) -> Self {
        let (composers, jobs) = unbounded();
        let (surface_sender, surface) = unbounded();
        let (heard, monitor) = Queue::new();
        let (midi_cues, midi_relay) = Queue::new();
        let (target, output): (_, Box<dyn Output>) = if is_midi {
            (Target::Midi(None), Box::new(midi_relay))
        } else {
            (Target::Audio(None), Box::<Sound>::default())
        };
        let meters = Meters::new(target.clone());
        let mut output = Some(output);
        let routing = Routing::new(vec![target], &piece.config, Box::new(move |_| output.take()));
        let audience = Audience::default();
        audience.subscribe(Arc::new(Page(String::new())), vec![Topic::Diagnostic, Topic::Ready]);
        let services = Services {
            file_worker: composers.clone(),
            composers,
            watcher: unbounded().0,
            surface: surface_sender,
            log: None,
            audience,
            alarm: Alarm::default(),
            storage: Arc::new(Memory),
            devices: Box::new(meters.clone()),
            recorder: None,
            leader: None,
        };
        let file = piece.path.clone();
        let plan = Plan { quantum: piece.config.quantum, tempo: None, length: None, is_led: false };
        let setting = Setting::new(IndexedPiece::new(piece), seed);
        let (mut conductor, scheduler) = Conductor::new(setting, first, plan, routing, services);
        conductor.order(Order::Attach(MONITOR, Box::new(monitor)));
        conductor.play();
        Self {
            file,
            conductor,
            scheduler,
            lookahead,
            jobs,
            surface,
            heard,
            midi: Midi::new(midi_cues),
            meters,
            painter: Painter::default(),
            shown: None,
            next_view: Seconds(0.0),
        }
    }

    /// Gives the next job, if one may start.
    fn keep_time(&mut self) -> Option<Job> {
        let now = host::time();
        self.conductor.tend();
        let ahead = self.lookahead.at(now, pauses::busy_for(now));
        self.scheduler.tick(now, ahead);
        self.midi.send_due(now, ahead - lookahead::USUAL, &self.meters);
        while let Some(cue) = self.heard.next_before(now) {
            if let Action::Pulse(_) | Action::Entry(_) = cue.action {
                self.conductor.handle(Event::Heard(cue));
            }
        }
        self.conductor.tend();
        for message in self.surface.try_iter() {
            if let SurfaceMessage::Send(Port::Controller(number), value) = message {
                send_midi(now, &[CONTROL_CHANGE, number, value.round().clamp(0.0, 127.0) as u8]);
            }
        }
        if now >= self.next_view {
            self.next_view = now + VIEW_INTERVAL;
            self.show();
        }
        if pauses::depth() < MOST_JOBS_AT_ONCE { self.jobs.try_recv().ok() } else { None }
    }

    fn show(&mut self) {
        let frame = self.painter.paint(&self.conductor.view());
        for text in frame.messages_after(self.shown.as_ref()) {
            host::send(Channel::Page, text.as_bytes());
        }
        self.shown = Some(frame);
    }
}
