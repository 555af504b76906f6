//! A conductor and a scheduler on one thread, with a clock that the test turns.
//!
//! Every performance is logged. When a rig is dropped, its log must replay to the very cues that were played.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossbeam_channel::{Receiver, unbounded};
use rosc::OscType;

use crate::live::command::{Answer, Asked, Command, Status, When};
use crate::live::composer::{self, Job};
use crate::live::conductor::{Conductor, Event, Staff};
use crate::live::indexed::IndexedPiece;
use crate::live::log::{Log, Note, Scribe};
use crate::live::protocol::{self, Meaning};
use crate::live::routing::{MONITOR, Routing};
use crate::live::scheduler::{Order, Plan, Scheduler, TransportAction};
use crate::live::setting::{Seed, Setting};
use crate::live::surface::Wish;
use crate::live::sync::Leader;
use crate::live::timing::Due;
use crate::out::{self, Opener, Output};
use crate::pieces;
use bpd_core::bank::Samples;
use bpd_core::config::{Config, Quantum, Target};
use bpd_core::derive::Cancel;
use bpd_core::load::Source;
use bpd_core::midi::Encoder;
use bpd_core::perform::{Action, Cue};
use bpd_core::units::{Beats, Seconds};

pub const BAR_PLAN: Plan = Plan { quantum: Quantum::Bar, tempo: None, items: None, is_led: false };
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
    jobs: Receiver<Job>,
    pub trials: Receiver<Job>,
    wishes: Receiver<Wish>,
    notes: Receiver<Note>,
    scribe: Scribe,
    recorded: Receiver<(Arc<str>, Cue)>,
    /// Each with the name of its output.
    cues: Vec<(Arc<str>, Cue)>,
    unheard: VecDeque<Cue>,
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
    let (mut encoder, mut lines) = (Encoder::default(), Vec::new());
    for cue in cues {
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
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let mut rig = Self::playing(&folder.path().join(files[0].0), setup);
        rig.folder = Some(folder);
        rig
    }

    pub fn playing(path: &Path, setup: impl Into<Setup>) -> Self {
        let (Setup { plan, outputs, send_clock, opener }, mut config) = (setup.into(), Config::default());
        config.limits.rewrites = 400_000;
        let piece = pieces::load(Source::file(path), &config).piece.unwrap_or_else(|report| panic!("{report}"));
        let first =
            piece.firsts(SEED).into_iter().map(|first| composer::compose(&piece, first, &Cancel::default()).unwrap());
        let first = first.collect();
        let ((composer, jobs), (clerk, trials), (surface, wishes)) = (unbounded(), unbounded(), unbounded());
        let ((scribe, notes), (sender, recorded)) = (unbounded(), unbounded());
        let staff = Staff {
            supplier: composer.clone(),
            understudy: composer,
            clerk,
            watcher: unbounded().0,
            surface,
            scribe: Some(scribe),
            audience: <_>::default(),
            workers: <_>::default(),
            recorder: None,
            leader: plan.is_led.then_some(Leader { proposals: None }),
        };
        let monitor = opener.is_none().then(|| Box::new(Recorder(MONITORED.into(), sender.clone())));
        let recording: Opener =
            Box::new(move |target| Some(Box::new(Recorder(target.to_string().into(), sender.clone()))));
        let mut routing = Routing::new(outputs, &config, opener.unwrap_or(recording));
        let clocked = routing.open(&send_clock);
        let setting = Setting::new(IndexedPiece::new(piece), Seed::Given(SEED));
        let (mut conductor, scheduler) = Conductor::new(setting, first, plan, routing, staff);
        let remembers = monitor.map(|monitor| conductor.order(Order::Attach(MONITOR, monitor))).is_some();
        conductor.order(Order::SendClock(clocked));
        if !plan.is_led {
            conductor.gesture(Due::Now, TransportAction::Play);
        }
        let mut rig = Self {
            folder: None,
            path: path.to_owned(),
            conductor,
            scheduler,
            jobs,
            trials,
            wishes,
            notes,
            scribe: Scribe::new(),
            recorded,
            cues: Vec::new(),
            unheard: VecDeque::new(),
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

    fn work(&mut self) {
        self.conductor.tend();
        while let Some(job) =
            self.jobs.try_recv().ok().or_else(|| self.trials.try_iter().take(usize::from(!self.is_reader_busy)).next())
        {
            job.run().into_iter().for_each(|event| self.conductor.handle(event));
            self.conductor.tend();
        }
    }

    fn tick(&mut self) {
        self.work();
        let now = self.master_time();
        (self.guard)(&mut || self.scheduler.tick(now, Seconds(self.lookahead)));
        for (output, mut cue) in self.recorded.try_iter().filter(|_| self.remembers) {
            if matches!(cue.action, Action::Silence) {
                self.cues.retain(|(own, earlier)| *own != output || earlier.at <= now + Seconds(1e-9));
                self.unheard.clear();
            }
            cue.at = if cue.is_at_once() { now } else { cue.at };
            if &*output == MONITORED && matches!(cue.action, Action::Pulse(_) | Action::Entry(_)) {
                self.unheard.push_back(cue.clone());
            }
            self.cues.push((output, cue));
        }
        while let Some(cue) = self.unheard.pop_front_if(|cue| cue.at <= now) {
            self.conductor.handle(Event::Heard(cue));
        }
        self.notes.try_iter().filter(|_| self.remembers).for_each(|note| self.scribe.take(note));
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

    pub fn command(&mut self, command: Command) -> Answer {
        self.obey(vec![(When::default(), command, Vec::new())]).remove(0)
    }

    fn obey(&mut self, commands: Vec<(When, Command, Vec<bpd_core::param::Value>)>) -> Vec<Answer> {
        let (sender, answers) = unbounded();
        let reply = Arc::new(move |answer| drop(sender.send(answer)));
        let asked = |(when, command, words)| Asked { command, when, words, reply: reply.clone() };
        self.conductor.obey(commands.into_iter().map(asked).collect());
        self.work();
        answers.try_iter().collect()
    }

    /// As one packet. Each line is a verb and its arguments; `eval` takes the rest of its line whole.
    pub fn bundle(&mut self, tag: Option<f64>, lines: &[&str]) -> Vec<Answer> {
        let zero = SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000);
        let message = |line: &&str| {
            let (words, text) = line
                .split_once("eval ")
                .map_or((line.to_string(), None), |(before, text)| (format!("{before}eval"), Some(text)));
            let mut words = words.split(' ');
            let verb = words.next().unwrap();
            let address = if verb.starts_with('/') { verb.to_owned() } else { format!("/bpd/{verb}") };
            out::message(&address, words.map(argument).chain(text.map(OscType::from)).collect())
        };
        let time = tag
            .map_or(SystemTime::UNIX_EPOCH - Duration::from_secs(1), |tag| zero + Seconds(START + tag).to_duration());
        let bytes = rosc::encoder::encode(&out::bundle(time, lines.iter().map(message).collect())).unwrap();
        let moment = (zero + self.master_time().to_duration(), self.master_time());
        let read = protocol::read(&bytes, SocketAddr::from(([127, 0, 0, 1], 1)), moment).into_iter().map(|received| {
            match received.meaning? {
                Meaning::Command(when, command) => Ok((when, command, received.words)),
                Meaning::Token(_) => unreachable!("a rig has no server"),
            }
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
        match self.bundle(None, &[line]).remove(0) {
            Answer::Refused(reason) => reason,
            other => panic!("{line}: {other:?}"),
        }
    }

    /// What the maps have sent since this was last asked.
    pub fn mapped(&mut self) -> Vec<String> {
        let sent = |wish| if let Wish::Send(port, value) = wish { Some(format!("{port:?} {value}")) } else { None };
        self.wishes.try_iter().filter_map(sent).collect()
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

    /// Each message with its time.
    pub fn midi(&self) -> Vec<String> {
        self.midi_of("midi")
    }

    pub fn midi_of(&self, output: &str) -> Vec<String> {
        encoded(self.cues_of(output), START)
    }

    pub fn midi_of_file(&self, items: u64) -> Vec<String> {
        let (piece, mut cues) = (pieces::load(Source::file(&self.path), &Config::default()).piece.unwrap(), Vec::new());
        let music = bpd_core::render::music(&piece, piece.firsts(SEED), items, Samples::Loaded, &mut |_, _| {});
        music.unwrap().play(|cue| cues.push(cue.clone()));
        encoded(&cues, 0.0)
    }

    /// Ends the performance, as a signal does.
    pub fn close(&mut self) -> &[u8] {
        self.scheduler.close();
        self.tick();
        self.conductor.tend();
        self.notes.try_iter().for_each(|note| self.scribe.take(note));
        &self.scribe.lines
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if std::thread::panicking() || !self.remembers || self.status().late > 0 {
            return;
        }
        let log = Log::of_bytes(Path::new("log"), self.close());
        let (music, warnings) = log.perform(&mut |_| None).unwrap_or_else(|report| panic!("{report}"));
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
        let replayed = encoded(&cues, 0.0);
        let parting = live.iter().zip(&replayed).position(|(one, other)| one != other);
        assert!(
            live == replayed && warnings.is_empty(),
            "the replay parts at {:?} of {}, {}",
            parting.map(|at| (&live[at], &replayed[at])),
            live.len(),
            replayed.len()
        );
    }
}
