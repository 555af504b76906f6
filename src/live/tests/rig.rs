//! A conductor and a scheduler on one thread, with a clock that the test turns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::Receiver;

use crate::config::{Config, Quantum, Target};
use crate::derive::{Cancel, Request};
use crate::live::command::{Answer, Command, Status};
use crate::live::composer::{self, Job, Seed};
use crate::live::conductor::{Conductor, Event, Staff};
use crate::live::routing::{Opener, Routing};
use crate::live::scheduler::{Order, Plan, Scheduler};
use crate::live::surface::Wish;
use crate::load::Source;
use crate::midi::Encoder;
use crate::out::Output;
use crate::perform::{self, Action, Cue};
use crate::piece::Piece;
use crate::units::{Beats, Seconds};

pub const BAR_PLAN: Plan = Plan { quantum: Quantum::Bar, tempo: None, items: None };
const SEED: u64 = 1;
/// The music starts here, whatever the lookahead.
const START: f64 = 2.0;

struct Recorder(crossbeam_channel::Sender<Cue>);

impl Output for Recorder {
    fn send(&mut self, cue: &Cue) -> bool {
        self.0.send(cue.clone()).is_ok()
    }

    fn flush(&mut self) {}
}

/// Its times are in seconds from the first beat.
pub struct Rig {
    _folder: Option<tempfile::TempDir>,
    path: PathBuf,
    conductor: Conductor,
    scheduler: Scheduler,
    jobs: Receiver<Job>,
    wishes: Receiver<Wish>,
    recorded: Receiver<Cue>,
    cues: Vec<Cue>,
    now: f64,
    pub lookahead: f64,
    /// Runs each tick of the scheduler.
    pub guard: fn(&mut dyn FnMut()),
}

fn short(time: f64) -> f64 {
    // The nudge keeps a time that lies just between two microseconds from going either way.
    (time * 1e6 + 1e-3).round() / 1e6 + 0.0
}

fn encoded<'a>(cues: impl IntoIterator<Item = &'a Cue>, start: f64) -> Vec<String> {
    let (mut encoder, mut lines) = (Encoder::default(), Vec::new());
    for cue in cues {
        encoder.encode(cue, &mut |bytes| {
            lines.push(
                bytes
                    .as_slice()
                    .iter()
                    .fold(short(cue.at.0 - start).to_string(), |line, byte| format!("{line} {byte:02x}")),
            );
        });
    }
    lines
}

impl Rig {
    pub fn new(name: &str, text: &str, plan: Plan) -> Self {
        Self::with_files(&[(name, text)], plan)
    }

    /// The first file is the piece.
    pub fn with_files(files: &[(&str, &str)], plan: Plan) -> Self {
        Self::in_folder(files, |path| Self::playing(path, plan))
    }

    pub fn in_folder(files: &[(&str, &str)], start: impl FnOnce(&Path) -> Self) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let rig = start(&folder.path().join(files[0].0));
        Self { _folder: Some(folder), ..rig }
    }

    pub fn playing(path: &Path, plan: Plan) -> Self {
        let (sender, recorded) = crossbeam_channel::unbounded();
        let opener: Opener = Box::new(move |_| Some(Box::new(Recorder(sender.clone()))));
        Self { recorded, ..Self::with_outputs(path, plan, vec![Target::Audio(None)], opener) }
    }

    pub fn with_outputs(path: &Path, plan: Plan, targets: Vec<Target>, opener: Opener) -> Self {
        let (path, mut config) = (path.to_owned(), Config::default());
        config.limits.rewrites = 400_000;
        let piece = Piece::load(Source::file(&path), &config).0.unwrap();
        let first = composer::compose(&piece, Request::first(SEED), &Cancel::default());
        let (composer, jobs) = crossbeam_channel::unbounded();
        let (surface, wishes) = crossbeam_channel::unbounded();
        let staff =
            Staff { supplier: composer.clone(), tester: composer, watcher: crossbeam_channel::unbounded().0, surface };
        let routing = Routing::new(targets, true, opener);
        let (mut conductor, scheduler) =
            Conductor::new(Arc::new(piece), first, Seed::Given(SEED), plan, routing, staff).unwrap();
        conductor.order(Order::Play);
        let recorded = crossbeam_channel::never();
        let mut rig = Self {
            _folder: None,
            path,
            conductor,
            scheduler,
            jobs,
            wishes,
            recorded,
            cues: Vec::new(),
            now: -0.0625,
            lookahead: 0.0625,
            guard: |tick| tick(),
        };
        rig.tick();
        rig.play_to(0.0);
        rig
    }

    fn tick(&mut self) {
        self.conductor.tend();
        while let Ok(job) = self.jobs.try_recv() {
            job.run().into_iter().for_each(|event| self.conductor.handle(event));
            self.conductor.tend();
        }
        (self.guard)(&mut || self.scheduler.tick(Seconds(START + self.now), Seconds(self.lookahead)));
        self.cues.extend(self.recorded.try_iter());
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

    pub fn stall_to(&mut self, time: f64) {
        self.now = time;
    }

    /// On the clock that the outputs follow.
    pub fn master_time(&self) -> Seconds {
        Seconds(START + self.now)
    }

    pub fn save(&mut self, text: &str) {
        std::fs::write(&self.path, text).unwrap();
        self.conductor.handle(Event::Saved);
    }

    pub fn command(&mut self, command: Command) -> Answer {
        let (sender, answer) = crossbeam_channel::bounded(1);
        self.conductor.handle(Event::Command(command, Box::new(move |answer| sender.send(answer).unwrap())));
        answer.try_recv().unwrap()
    }

    /// Hands the conductor the beats that have been cued, and gives what its maps have sent.
    pub fn mapped(&mut self) -> Vec<String> {
        for cue in self.cues.extract_if(.., |cue| matches!(cue.action, Action::Pulse(_))) {
            let Action::Pulse(pulse) = cue.action else { continue };
            self.conductor.handle(Event::Pulse(pulse, cue.beat));
        }
        self.wishes
            .try_iter()
            .filter_map(
                |wish| if let Wish::Send(port, value) = wish { Some(format!("{port:?} {value}")) } else { None },
            )
            .collect()
    }

    pub fn status(&self) -> Status {
        self.conductor.status()
    }

    pub fn is_finished(&self) -> bool {
        self.conductor.is_finished()
    }

    fn attacks(&self) -> impl Iterator<Item = (&Cue, &str)> {
        self.cues.iter().filter_map(|cue| match &cue.action {
            Action::Attack(attack) => Some((cue, &*attack.score.sound(attack.note.sym).name)),
            _ => None,
        })
    }

    pub fn attacks_before(&self, end: f64) -> String {
        let timed =
            self.attacks().map(|(cue, symbol)| (short(cue.at.0 - START), symbol)).filter(|(time, _)| *time < end);
        timed.map(|(time, symbol)| format!("{time} {symbol}")).collect::<Vec<_>>().join(" | ")
    }

    pub fn attack_times(&self) -> Vec<f64> {
        self.attacks().map(|(cue, _)| cue.at.0 - START).collect()
    }

    pub fn attack_beats(&self) -> Vec<Beats> {
        self.attacks().map(|(cue, _)| cue.beat).collect()
    }

    /// Each message with its time.
    pub fn midi(&self) -> Vec<String> {
        encoded(&self.cues, START)
    }

    pub fn midi_of_file(&self, items: u64) -> Vec<String> {
        let mut cues = Vec::new();
        perform::offline(
            &Piece::load(Source::file(&self.path), &Config::default())
                .0
                .unwrap()
                .scores(SEED)
                .take(items as usize)
                .map(Result::unwrap)
                .collect::<Vec<_>>(),
            |cue| cues.push(cue.clone()),
        );
        encoded(&cues, 0.0)
    }
}
