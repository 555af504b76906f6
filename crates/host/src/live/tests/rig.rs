//! A conductor and a scheduler on one thread, with a clock that the test turns.
//!
//! Every performance is logged. When a rig is dropped, its log must replay to the very cues that were played.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossbeam_channel::{Receiver, unbounded};
use rosc::OscType;

use super::slow::SlowComposers;
use crate::disk::Disk;
use crate::live::log::{Log, LogEncoder};
use crate::out::{Opener, Output, Workers};
use crate::pieces;
use bpd_core::bank::Samples;
use bpd_core::config::{Config, Quantum, Target};
use bpd_core::derive::Cancel;
use bpd_core::export::Format;
use bpd_core::load::Source;
use bpd_core::midi::Encoder;
use bpd_core::perform::{Action, Cue};
use bpd_core::render::Length;
use bpd_core::units::{Beats, Seconds};
use bpd_live::alarm::Alarm;
use bpd_live::call::{Call, When};
use bpd_live::client::{Answer, Client, ClientId};
use bpd_live::command::Command;
use bpd_live::composer::{self, Job};
use bpd_live::conductor::{Conductor, Services};
use bpd_live::event::Event;
use bpd_live::indexed::IndexedPiece;
use bpd_live::leader::Leader;
use bpd_live::log::LogEntry;
use bpd_live::osc::{self, Meaning, Moment};
use bpd_live::routing::{MONITOR, Routing};
use bpd_live::scheduler::{Order, Plan, Scheduler};
use bpd_live::setting::{Seed, Setting};
use bpd_live::status::Status;
use bpd_live::surface::SurfaceMessage;

pub const BAR_PLAN: Plan = Plan { quantum: Quantum::Bar, tempo: None, length: None, is_led: false };
const SEED: u64 = 1;
/// The music starts here, whatever the lookahead.
pub const START: f64 = 2.0;
const MONITORED: &str = "monitor";

struct Recorder(Arc<str>, crossbeam_channel::Sender<(Arc<str>, Cue)>);

impl Output for Recorder {
    fn send(&mut self, cue: &Cue) -> bool {
        self.1.send((self.0.clone(), cue.clone())).is_ok()
    }

    fn flush(&mut self) {}
}

/// Hands each answer to the test.
pub struct TestClient(pub crossbeam_channel::Sender<Answer>);

impl Client for TestClient {
    fn id(&self) -> ClientId {
        ClientId::Display
    }

    fn answer(&self, answer: Answer) {
        self.0.send(answer).ok();
    }
}

pub struct Setup {
    pub plan: Plan,
    /// With none, the piece's own routing holds.
    pub outputs: Vec<Target>,
    pub send_clock: Vec<Target>,
    /// In place of recorders.
    pub opener: Option<Opener>,
}

impl From<Plan> for Setup {
    fn from(plan: Plan) -> Self {
        Self { plan, outputs: vec![Target::Midi(None)], send_clock: Vec::new(), opener: None }
    }
}

/// Its times are in seconds from the first beat.
pub struct Rig {
    pub folder: Option<tempfile::TempDir>,
    pub path: PathBuf,
    pub conductor: Conductor,
    scheduler: Scheduler,
    pub alarm: Alarm,
    /// Without it, every job is done at once.
    pub slow: Option<SlowComposers>,
    jobs: Receiver<Job>,
    pub trials: Receiver<Job>,
    surface: Receiver<SurfaceMessage>,
    log_entries: Receiver<LogEntry>,
    log: LogEncoder,
    recorded: Receiver<(Arc<str>, Cue)>,
    /// The cues, each with the name of its output.
    cues: Vec<(Arc<str>, Cue)>,
    not_yet_heard: VecDeque<Cue>,
    pub now: f64,
    pub lookahead: f64,
    /// Runs each tick of the scheduler.
    pub guard: fn(&mut dyn FnMut()),
    /// Leaves trials undone, as if they took long.
    pub is_reader_busy: bool,
    /// Otherwise it keeps neither its cues nor its log.
    pub remembers: bool,
}

pub fn short(time: f64) -> f64 {
    // The nudge keeps a time that lies just between two microseconds from going either way.
    (time * 1e6 + 1e-3).round() / 1e6 + 0.0
}

fn encoded<'a>(cues: impl IntoIterator<Item = &'a Cue>, start: f64) -> Vec<String> {
    let mut encoder = Encoder::default();
    let mut lines = Vec::new();
    // Only live play announces the zone ahead of time. Without that, its first note does.
    for cue in cues.into_iter().filter(|cue| !matches!(cue.action, Action::AnnounceZone(_))) {
        let time = short(cue.at.0 - start).to_string();
        encoder.encode(cue, &mut |bytes| {
            lines.push(bytes.as_slice().iter().fold(time.clone(), |line, byte| format!("{line} {byte:02x}")))
        });
    }
    lines
}

fn argument(word: &str) -> OscType {
    word.parse().map_or_else(|_| word.into(), OscType::Double)
}

impl Rig {
    pub fn new(name: &str, text: &str, setup: impl Into<Setup>) -> Self {
        Self::with_files(&[(name, text)], setup)
    }

    pub fn scene(text: &str) -> Self {
        Self::new("scene.bps", text, BAR_PLAN)
    }

    /// The first file is the piece.
    pub fn with_files(files: &[(&str, &str)], setup: impl Into<Setup>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let mut rig = Self::playing(&folder.path().join(files[0].0), setup);
        rig.folder = Some(folder);
        rig
    }

    pub fn playing(path: &Path, setup: impl Into<Setup>) -> Self {
        let Setup { plan, outputs, send_clock, opener } = setup.into();
        let mut config = Config::default();
        config.limits.rewrites = 400_000;
        config.plays_silence = true;
        let piece = pieces::load(Source::file(path), &config).piece.unwrap_or_else(|report| panic!("{report}"));
        let compose = |request| composer::compose(&piece, request, &Cancel::default()).unwrap();
        let first = piece.firsts(SEED).into_iter().map(compose).collect();
        let (composer, jobs) = unbounded();
        let (file_worker, trials) = unbounded();
        let (surface_sender, surface) = unbounded();
        let (log_sender, log_entries) = unbounded();
        let (sender, recorded) = unbounded();
        let alarm = Alarm::default();
        let services = Services {
            composers: composer,
            file_worker,
            watcher: unbounded().0,
            surface: surface_sender,
            log: Some(log_sender),
            audience: Default::default(),
            alarm: alarm.clone(),
            storage: Arc::new(Disk),
            devices: Box::new(Workers::default()),
            recorder: None,
            leader: plan.is_led.then_some(Leader { proposals: None }),
        };
        let monitor = opener.is_none().then(|| Box::new(Recorder(MONITORED.into(), sender.clone())));
        let recording: Opener =
            Box::new(move |target| Some(Box::new(Recorder(target.to_string().into(), sender.clone()))));
        let mut routing = Routing::new(outputs, &config, opener.unwrap_or(recording));
        let clocked = routing.open(&send_clock);
        let setting = Setting::new(IndexedPiece::new(piece), Seed::Given(SEED));
        let (mut conductor, scheduler) = Conductor::new(setting, first, plan, routing, services);
        let remembers = monitor.is_some();
        if let Some(monitor) = monitor {
            conductor.order(Order::Attach(MONITOR, monitor));
        }
        conductor.order(Order::SendClock(clocked));
        if !plan.is_led {
            conductor.play();
        }
        let mut rig = Self {
            folder: None,
            path: path.to_owned(),
            conductor,
            scheduler,
            alarm,
            slow: None,
            jobs,
            trials,
            surface,
            log_entries,
            log: LogEncoder::new(),
            recorded,
            cues: Vec::new(),
            not_yet_heard: VecDeque::new(),
            now: -0.0625,
            lookahead: 0.0625,
            guard: |tick| tick(),
            is_reader_busy: false,
            remembers,
        };
        rig.tick();
        rig.play_to(0.0);
        rig
    }

    /// Lets the conductor and the composers work, until all that is left has to wait.
    fn work(&mut self) {
        self.conductor.tend();
        loop {
            let mut job = self.jobs.try_recv().ok();
            if job.is_none() && !self.is_reader_busy {
                job = self.trials.try_recv().ok();
            }
            let finished = match (job, &mut self.slow) {
                (Some(job), None) => job.run(),
                (Some(job), Some(slow)) => {
                    slow.start(job, self.now);
                    None
                }
                (None, Some(slow)) => {
                    let Some(finished) = slow.take_finished(self.now) else { return };
                    Some(finished)
                }
                (None, None) => return,
            };
            if let Some(finished) = finished {
                self.conductor.handle(Event::Finished(finished));
            }
            self.conductor.tend();
        }
    }

    fn tick(&mut self) {
        self.work();
        let now = self.master_time();
        (self.guard)(&mut || self.scheduler.tick(now, Seconds(self.lookahead)));
        for (output, mut cue) in self.recorded.try_iter() {
            if !self.remembers {
                continue;
            }
            if matches!(cue.action, Action::Silence) {
                self.cues.retain(|(own, earlier)| *own != output || earlier.at <= now + Seconds(1e-9));
                self.not_yet_heard.clear();
            }
            cue.at = if cue.is_at_once() { now } else { cue.at };
            if &*output == MONITORED && matches!(cue.action, Action::Pulse(_) | Action::Entry(_)) {
                self.not_yet_heard.push_back(cue.clone());
            }
            self.cues.push((output, cue));
        }
        while let Some(cue) = self.not_yet_heard.pop_front_if(|cue| cue.at <= now) {
            self.conductor.handle(Event::Heard(cue));
        }
        self.write_log();
    }

    fn write_log(&mut self) {
        for entry in self.log_entries.try_iter() {
            // A long run must hold no more memory at its end than at its start.
            if self.remembers || self.now < 10.0 {
                self.log.add(entry);
            }
        }
    }

    pub fn play_to(&mut self, time: f64) {
        while self.now < time {
            self.now = (self.now + self.lookahead / 4.0).min(time);
            self.tick();
        }
    }

    pub fn play_for(&mut self, time: f64) {
        self.play_to(self.now + time);
    }

    /// On the clock that the outputs follow.
    pub fn master_time(&self) -> Seconds {
        Seconds(START + self.now)
    }

    pub fn save(&mut self, text: impl AsRef<[u8]>) {
        self.save_as(self.path.clone(), text);
    }

    pub fn save_as(&mut self, path: PathBuf, text: impl AsRef<[u8]>) {
        std::fs::write(&path, text).unwrap();
        self.conductor.handle(Event::Saved(path));
    }

    /// Sends one message now, and gives its answer.
    pub fn say(&mut self, line: &str) -> Answer {
        self.bundle(None, &[line]).remove(0)
    }

    fn obey(&mut self, commands: Vec<(When, Command, Vec<bpd_core::param::Value>)>) -> Vec<Answer> {
        let (sender, answers) = unbounded();
        let client = Arc::new(TestClient(sender));
        let call = |(when, command, words)| Call { command, when, words, client: client.clone() };
        self.conductor.handle(Event::Calls(commands.into_iter().map(call).collect()));
        self.work();
        answers.try_iter().collect()
    }

    /// As one packet. Each line is a verb and its arguments; `eval` and `define` take the rest of it whole.
    pub fn bundle(&mut self, tag: Option<f64>, lines: &[&str]) -> Vec<Answer> {
        let zero = SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000);
        let message = |line: &&str| {
            let end = ["eval ", "define "].iter().find_map(|verb| Some(line.find(verb)? + verb.len()));
            let (words, text) = end.map_or((*line, None), |end| (&line[..end - 1], Some(&line[end..])));
            let mut words = words.split(' ');
            let verb = words.next().unwrap();
            let address = if verb.starts_with('/') { verb.to_owned() } else { format!("/bpd/{verb}") };
            osc::message(&address, words.map(argument).chain(text.map(OscType::from)).collect())
        };
        let time = tag
            .map_or(SystemTime::UNIX_EPOCH - Duration::from_secs(1), |tag| zero + Seconds(START + tag).to_duration());
        let bytes = rosc::encoder::encode(&osc::bundle(time, lines.iter().map(message).collect())).unwrap();
        let moment = Moment { wall: zero + self.master_time().to_duration(), master: self.master_time() };
        let read = osc::read(&bytes, moment).into_iter().map(|received| match received.meaning? {
            Meaning::Command(when, command) => Ok((when, command, received.words)),
            Meaning::Token(_) => unreachable!("a rig has no server"),
        });
        read.collect::<Result<_, String>>()
            .map_or_else(|reason| vec![Answer::Refused(reason)], |commands| self.obey(commands))
    }

    /// Plays on to a time, and sends a message that must be accepted.
    #[track_caller]
    pub fn at(&mut self, time: f64, line: &str) -> &mut Self {
        self.play_to(time);
        let answers = self.bundle(None, &[line]);
        assert!(matches!(answers[..], [Answer::Done | Answer::Kept(_)]), "{line}: {answers:?}");
        self
    }

    #[track_caller]
    pub fn refusal(&mut self, line: &str) -> String {
        match self.say(line) {
            Answer::Refused(reason) => reason,
            other => panic!("{line}: {other:?}"),
        }
    }

    /// What the maps have sent since this was last asked.
    pub fn mapped(&mut self) -> Vec<String> {
        let sent = |message| {
            if let SurfaceMessage::Send(port, value) = message { Some(format!("{port:?} {value}")) } else { None }
        };
        self.surface.try_iter().filter_map(sent).collect()
    }

    pub fn status(&mut self) -> Status {
        self.conductor.tend();
        self.conductor.status()
    }

    pub fn is_finished(&mut self) -> bool {
        self.conductor.tend();
        self.conductor.is_finished()
    }

    pub fn cues_of(&self, output: &str) -> impl Iterator<Item = &Cue> + Clone {
        self.cues.iter().filter(move |(own, _)| &**own == output).map(|(_, cue)| cue)
    }

    pub fn attacks(&self) -> impl Iterator<Item = (&Cue, &str)> {
        self.cues_of(MONITORED).filter_map(|cue| match &cue.action {
            Action::Attack(attack) => Some((cue, &*attack.score.sound(attack.note.sym).name)),
            _ => None,
        })
    }

    pub fn attacks_before(&self, end: f64) -> String {
        let timed =
            self.attacks().map(|(cue, symbol)| (short(cue.at.0 - START), symbol)).filter(|(time, _)| *time < end);
        timed.map(|(time, symbol)| format!("{time} {symbol}")).collect::<Vec<_>>().join(" | ")
    }

    /// Plays on to a time, and gives all the attacks before it.
    pub fn heard(&mut self, end: f64) -> String {
        self.play_to(end);
        self.attacks_before(end)
    }

    pub fn attack_times(&self) -> Vec<f64> {
        self.attacks().map(|(cue, _)| cue.at.0 - START).collect()
    }

    pub fn attack_beats(&self) -> Vec<Beats> {
        self.attacks().map(|(cue, _)| cue.beat).collect()
    }

    pub fn velocities(&self) -> Vec<u8> {
        let velocity = |(cue, _): (&Cue, _)| match &cue.action {
            Action::Attack(attack) => Some(attack.note.velocity.round() as u8),
            _ => None,
        };
        self.attacks().filter_map(velocity).collect()
    }

    /// Each message with its time.
    pub fn midi(&self) -> Vec<String> {
        self.midi_of("midi")
    }

    pub fn midi_of(&self, output: &str) -> Vec<String> {
        encoded(self.cues_of(output), START)
    }

    pub fn midi_of_file(&self, items: u64) -> Vec<String> {
        encoded(&self.cues_of_file(Length::Items(items)), 0.0)
    }

    /// Those of a render of the file as it was last saved.
    pub fn cues_of_file(&self, length: Length) -> Vec<Cue> {
        let piece = pieces::load(Source::file(&self.path), &Config::default()).piece.unwrap();
        let mut cues = Vec::new();
        let music = bpd_core::render::music(&piece, piece.firsts(SEED), length, Samples::Loaded, &mut |_, _| {});
        music.unwrap().play(|cue| cues.push(cue.clone()));
        cues
    }

    /// Ends the performance, as a signal does.
    pub fn close(&mut self) -> &[u8] {
        self.scheduler.close();
        self.tick();
        self.conductor.tend();
        self.write_log();
        &self.log.lines
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if std::thread::panicking() || !self.remembers {
            return;
        }
        let late = self.status().late;
        let log = Log::of_bytes(Path::new("log"), self.close());
        let (music, warnings) =
            log.music_for_file(Format::Jsonl, &Config::default()).unwrap_or_else(|report| panic!("{report}"));
        let is_music = |cue: &&Cue| !matches!(cue.action, Action::Panic);
        let zero =
            self.cues_of(MONITORED).find(|cue| matches!(cue.action, Action::Entry(_))).map_or(0.0, |cue| cue.at.0);
        let live = encoded(self.cues_of(MONITORED).filter(is_music), zero);
        let mut cues = Vec::new();
        let played = music.try_play_live(|cue, _| {
            cues.push(cue.clone());
            Ok::<(), ()>(())
        });
        assert_eq!(played, Ok(()));
        assert!(warnings.is_empty(), "{warnings}");
        if late > 0 {
            // A replay is never late, so it has the very attacks that were dropped.
            let replayed = cues.iter().filter(|cue| matches!(cue.action, Action::Attack(_))).count();
            return assert_eq!(replayed as u64, self.attacks().count() as u64 + late);
        }
        let replayed = encoded(&cues, 0.0);
        let parting = live.iter().zip(&replayed).position(|(one, other)| one != other);
        assert!(
            live == replayed,
            "the replay parts at {:?} of {}, {}",
            parting.map(|at| (&live[at], &replayed[at])),
            live.len(),
            replayed.len()
        );
    }
}
