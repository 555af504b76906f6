//! Decides what plays: tries each save, keeps items ready, and answers commands.

mod commands;
mod deeds;
mod dues;
mod echoes;
mod hearing;
mod keeping;
mod saves;
mod supply;
mod sync;
mod viewing;
mod waiting;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use crossbeam_channel::Sender;
use rtrb::PushError;

use super::agenda::Agenda;
use super::audience::Audience;
use super::command::{Asked, Command, When};
use super::composer::{Composed, Job, Outcome};
use super::log::Note;
use super::routing::Routing;
use super::scheduler::{Order, Plan, Scheduler, SchedulerHandle};
use super::setting::Setting;
use super::surface::Wish;
use super::sync::{Leader, Signal};
use super::timing::Due;
use super::version::Version;
use super::watcher::List;
use crate::out::{Recorder, Workers};
use bpd_core::control::map::Port;
use bpd_core::files::folder_of;
use bpd_core::param::Value;
use bpd_core::perform::{Cue, Mixer};
use bpd_core::source::{Diagnostic, Report};

pub enum Event {
    /// With the file of the piece that it belongs to.
    Saved(PathBuf),
    /// With the number of the job.
    Done(u64, Outcome),
    Controller(u8, u8),
    /// A beat, or the entry of an item.
    Heard(Cue),
    Sync(Signal),
}

/// The other ordinary threads.
pub struct Staff {
    /// Keeps the playing version supplied, whatever a save costs.
    pub supplier: Sender<Job>,
    /// Works on versions that do not play yet.
    pub understudy: Sender<Job>,
    /// Reads and writes files.
    pub clerk: Sender<Job>,
    pub watcher: Sender<List>,
    pub surface: Sender<Wish>,
    pub scribe: Option<Sender<Note>>,
    pub audience: Audience,
    pub workers: Workers,
    pub recorder: Option<Recorder>,
    pub leader: Option<Leader>,
}

pub struct Conductor {
    baton: SchedulerHandle,
    /// Orders for which the ring had no room yet.
    backlog: VecDeque<Order>,
    staff: Staff,
    routing: Routing,
    /// The folder of the first piece.
    home: PathBuf,
    items: Option<u64>,
    agenda: Agenda,
    playing: Version,
    /// The one that was served longest ago is first.
    pending: Vec<Version>,
    /// Numbers versions and jobs.
    counter: u64,
    supply: supply::Supply,
    saves: saves::Saves,
    hearing: hearing::Hearing,
    echoes: echoes::Echoes,
    waiting: waiting::Waiting,
    /// Of the last save or item.
    error: Option<Report>,
    /// As the scheduler has it.
    mixer: Mixer,
    pub has_quit: bool,
}

impl Conductor {
    /// `first` has an item for each voice. The scheduler is halted until it is told to play.
    pub fn new(
        setting: Setting,
        first: Vec<Composed>,
        plan: Plan,
        mut routing: Routing,
        staff: Staff,
    ) -> (Self, Scheduler) {
        let (piece, agenda) = (setting.piece.clone(), Agenda::new(setting));
        let playing = Version::opening(agenda.goal(), supply::material(piece.plain.clone(), &mut routing), first);
        let takes: Vec<_> = playing.made().map(|made| made.take.clone()).collect();
        let (scheduler, baton) = Scheduler::new(&takes, plan);
        let mut conductor = Self {
            baton,
            backlog: VecDeque::new(),
            staff,
            routing,
            home: folder_of(&piece.path).to_owned(),
            items: plan.items,
            agenda,
            playing,
            pending: Vec::new(),
            counter: 0,
            supply: <_>::default(),
            saves: saves::Saves::new(piece.path.clone()),
            hearing: <_>::default(),
            echoes: <_>::default(),
            waiting: <_>::default(),
            error: None,
            mixer: Mixer::new(),
            has_quit: false,
        };
        conductor.listen_for(&piece);
        for latency in piece.config.latencies.iter().filter(|latency| conductor.routing.named(&latency.output).is_err())
        {
            tracing::warn!("the latency offset for `{}` has no effect until such an output is opened", latency.output);
        }
        takes.iter().for_each(|take| conductor.issue(take));
        conductor.tend();
        (conductor, scheduler)
    }

    pub fn order(&mut self, order: Order) {
        self.backlog.extend(self.routing.orders.drain(..).chain([order]));
    }

    pub fn is_finished(&self) -> bool {
        self.baton.position.is_finished
    }

    pub fn handle(&mut self, event: Event) {
        self.hear_scheduler();
        match event {
            Event::Saved(piece) => self.try_save(piece),
            Event::Done(job, outcome) => match outcome {
                Outcome::Tried(tried) => self.judge(job, tried),
                Outcome::Compiled(result) => self.take_compiled(job, result),
                Outcome::Composed(result) => self.take_composed(job, *result),
            },
            Event::Controller(number, value) => {
                let (port, value) = (Port::Controller(number), f64::from(value));
                if self.sounding().piece.grammar().maps.iter().any(|map| map.from == port) {
                    let words = vec![Value::Text(format!("cc:{number}").into()), Value::Number(value)];
                    self.obey(vec![Asked::unanswered(Command::Input(port, value), When::default(), words)]);
                }
            }
            Event::Heard(cue) => self.hear(&cue),
            Event::Sync(signal) => self.keep_in_step(signal),
        }
    }

    /// To be called after each event, and often. Gives whether the scheduler has new orders.
    pub fn tend(&mut self) -> bool {
        self.hear_scheduler();
        self.do_chores();
        self.tend_saves();
        self.plan_versions();
        self.commission();
        self.release_start();
        self.supply.reap();
        self.backlog.extend(self.routing.orders.drain(..));
        let has_orders = !self.backlog.is_empty();
        while let Some(order) = self.backlog.pop_front() {
            if let Err(PushError::Full(order)) = self.baton.orders.push(order) {
                self.backlog.push_front(order);
                break;
            }
        }
        has_orders
    }

    fn number(&mut self) -> u64 {
        self.counter += 1;
        self.counter
    }

    /// The latest setting, but for a piece that waits to be loaded.
    fn sounding(&self) -> Setting {
        self.agenda.at(Due::Now, &self.baton.position)
    }

    /// The time of the last piece that waits to be heard.
    fn due_of_piece(&self) -> Option<Due> {
        self.agenda.entries().iter().rfind(|entry| entry.is_piece()).map(|entry| entry.due)
    }

    /// Verbs that name files stay inside the folder of the piece that bpd was started on.
    fn in_home(&self, name: &Path) -> PathBuf {
        if self.home == Path::new(".") { name.to_owned() } else { self.home.join(name) }
    }

    fn show(&self, report: &Report) {
        self.staff.audience.tell_report(report);
        if report.diagnostics().iter().any(Diagnostic::is_error) {
            tracing::error!(target: "report", "{report}");
        } else if !report.is_empty() {
            tracing::warn!(target: "report", "{report}");
        }
    }

    fn log(&self, note: impl FnOnce() -> Note) {
        if let Some(scribe) = &self.staff.scribe {
            scribe.send(note()).ok();
        }
    }
}
