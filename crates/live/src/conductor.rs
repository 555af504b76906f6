//! Hands each event to the part that owns the state which it concerns.
//!
//! The parts keep their state private, and none of them knows the conductor.

mod agenda;
mod anchors;
mod bundle;
mod capture;
mod changes;
mod dues;
mod feedback;
mod history;
mod home;
mod keeper;
mod knobs;
mod mapper;
mod names;
mod outlets;
mod playheads;
mod promises;
mod ramps;
mod reporter;
mod resolve;
mod supply;
mod texts;
mod trials;
mod values;
mod version;
mod versions;
mod view;
mod waiting;

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_channel::Sender;

use super::alarm::Alarm;
use super::audience::Audience;
use super::call::{Call, When};
use super::client::{Answer, Client};
use super::command::{ChangeCommand, Command, SessionCommand};
use super::composer::{Composed, Finished, Job, Outcome};
use super::event::{Event, Input, Signal};
use super::indexed::IndexedPiece;
use super::leader::Leader;
use super::log::{LogEntry, LogHandle};
use super::output::{Devices, Recorder};
use super::routing::Routing;
use super::scheduler::{Order, Plan, Scheduler, TransportAction};
use super::scope::Scope;
use super::setting::{Change, Destination, Setting};
use super::status::{Status, View};
use super::storage::{Storage, WatchList};
use super::surface::SurfaceMessage;
use super::timing::Due;
use bpd_core::perform::{Action, Cue};
use bundle::{Bundle, TimedCall};
use capture::Keyboard;
use feedback::FeedbackReader;
use history::History;
use home::Home;
use keeper::Keeper;
use knobs::Knobs;
use mapper::Mapper;
use outlets::Outlets;
use playheads::Playheads;
use promises::Promises;
use ramps::Ramps;
use reporter::Reporter;
use resolve::{Effect, Resolver};
use supply::Supply;
use trials::{Candidate, Trials};
use values::Changes;
use version::Compiled;
use versions::Versions;
use view::Viewer;
use waiting::{Task, Waiting};

/// What the host gives the conductor: its files, its devices, and the near ends of its other threads.
pub struct Services {
    /// For the jobs that make items.
    pub composers: Sender<Job>,
    /// For those that try texts and write files.
    pub file_worker: Sender<Job>,
    pub watcher: Sender<WatchList>,
    pub surface: Sender<SurfaceMessage>,
    pub log: Option<Sender<LogEntry>>,
    pub audience: Audience,
    pub alarm: Alarm,
    pub storage: Arc<dyn Storage>,
    pub devices: Box<dyn Devices>,
    pub recorder: Option<Box<dyn Recorder>>,
    pub leader: Option<Leader>,
}

/// A stage in obeying commands. One step may give rise to others, which are done before any older one.
enum Step {
    /// Gives calls their times, and starts the trial of their text.
    Receive(Vec<Call>),
    /// Checks a bundle, with the text that it has brought.
    Resolve(Bundle, Option<Candidate>),
    Perform(Box<TimedCall>, Box<Effect>),
}

pub struct Conductor {
    versions: Versions,
    supply: Supply,
    trials: Trials,
    waiting: Waiting,
    history: History,
    playheads: Playheads,
    knobs: Knobs,
    ramps: Ramps,
    promises: Promises,
    mapper: Mapper,
    keeper: Keeper,
    keyboard: Keyboard,
    home: Home,
    out: Outlets,
    devices: Box<dyn Devices>,
    leader: Option<Leader>,
    has_quit: bool,
}

impl Conductor {
    /// `first` has an item for each voice. The scheduler is halted until it is told to play.
    pub fn new(
        setting: Setting,
        first: Vec<Composed>,
        plan: Plan,
        mut routing: Routing,
        services: Services,
    ) -> (Self, Scheduler) {
        let piece = setting.piece.clone();
        let compiled = Compiled { routes: routing.routes(piece.grammar()), piece: piece.clone() };
        let versions = Versions::new(setting, compiled, first);
        let takes: Vec<_> = versions.playing().ready_items().map(|item| item.take.clone()).collect();
        let (scheduler, handle) = Scheduler::new(&takes, plan, services.alarm);
        let audience = services.audience;
        let mut conductor = Self {
            versions,
            supply: Supply::new(services.composers, plan.length),
            trials: Trials::new(&piece, services.storage.clone(), services.file_worker.clone(), services.watcher),
            waiting: Waiting::default(),
            history: History::new(),
            playheads: Playheads::default(),
            knobs: Knobs::default(),
            ramps: Ramps::default(),
            promises: Promises::default(),
            mapper: Mapper::new(services.surface, audience.clone()),
            keeper: Keeper::new(services.file_worker, services.storage.clone(), services.recorder, audience.clone()),
            keyboard: Keyboard::default(),
            home: Home::of(&piece.path, services.storage),
            out: Outlets {
                scheduler: handle,
                routing,
                reporter: Reporter::new(audience),
                log: LogHandle::new(services.log),
            },
            devices: services.devices,
            leader: services.leader,
            has_quit: false,
        };
        conductor.mapper.listen_for(piece.grammar());
        conductor.out.routing.warn_of_unused_latencies();
        conductor.out.attach_outputs();
        for take in &takes {
            conductor.out.warn_of(take);
        }
        conductor.tend();
        (conductor, scheduler)
    }

    pub fn order(&mut self, order: Order) {
        self.out.scheduler.order(order);
    }

    pub fn play(&mut self) {
        self.send_action(Due::Now, TransportAction::Play);
    }

    pub fn has_quit(&self) -> bool {
        self.has_quit
    }

    /// Whether music of a limited length has been heard to its end.
    pub fn is_finished(&self) -> bool {
        self.out.position().is_finished
    }

    pub fn status(&self) -> Status {
        self.viewer().status()
    }

    pub fn view(&self) -> View {
        self.viewer().view()
    }

    pub fn handle(&mut self, event: Event) {
        self.read_feedback();
        let mut steps = VecDeque::from(self.dispatch(event));
        while let Some(step) = steps.pop_front() {
            let next = match step {
                Step::Receive(calls) => self.receive(calls),
                Step::Resolve(bundle, text) => self.resolve(bundle, text),
                Step::Perform(call, effect) => self.perform(*call, *effect),
            };
            for step in next.into_iter().rev() {
                steps.push_front(step);
            }
        }
    }

    /// Does what has become due. It is called after events, and often. Gives whether the scheduler has new orders.
    pub fn tend(&mut self) -> bool {
        self.read_feedback();
        let position = self.out.position();
        for waited in self.waiting.take_due(&position) {
            self.do_task(waited.task, waited.client);
        }
        self.trials.tend(&self.home, &self.versions, &position);
        self.ramps.tend(&mut self.versions, &position);
        self.versions.plan(&mut self.out);
        self.knobs.tend(&self.versions, &mut self.out);
        self.supply.tend(&mut self.versions, &mut self.out);
        self.promises.tend(&mut self.versions);
        self.waiting.release_start(&self.versions, &mut self.out);
        self.out.scheduler.flush()
    }

    fn dispatch(&mut self, event: Event) -> Vec<Step> {
        match event {
            Event::Calls(calls) => return vec![Step::Receive(calls)],
            Event::Surface(input, value) => {
                if let Input::Note(key) = input {
                    self.keyboard.hear(key, value, &self.out.position());
                }
                return one_by_one(self.mapper.surface_input(self.mapped_piece().grammar(), input, value));
            }
            Event::Midi(signal) => return one_by_one(self.mapper.midi_signal(&self.mapped_piece(), signal)),
            Event::Finished(finished) => return self.take_outcome(finished),
            Event::Heard(cue) => return one_by_one(self.hear(&cue)),
            Event::Saved(piece) => self.trials.try_save(piece, &self.versions, &self.out.position()),
            Event::Sync(Signal::Beats(clock)) => self.order(Order::Follow(clock)),
            Event::Sync(Signal::Halt) => self.send_action(Due::Now, TransportAction::Pause),
            Event::Sync(Signal::Locate(beat)) => {
                self.versions.add_change(Due::Now, Change::Send(Destination::Seek(beat), Scope::All));
            }
            Event::Sync(Signal::Run(clock)) => self.waiting.start_when_ready(Order::Join(clock), &self.versions),
        }
        Vec::new()
    }

    fn take_outcome(&mut self, Finished { job, outcome }: Finished) -> Vec<Step> {
        let mut steps = Vec::new();
        match outcome {
            Outcome::Compiled(result) => self.supply.take_compiled(job, result, &mut self.versions, &mut self.out),
            Outcome::Composed(result) => {
                self.supply.take_composed(job, *result, &self.history, &mut self.versions, &mut self.out);
            }
            Outcome::Tried(verdict) => {
                match self.trials.judge(job, verdict, &mut self.supply, &mut self.out) {
                    Some((text, Some(bundle))) => steps.push(Step::Resolve(bundle, Some(text))),
                    Some((text, None)) => self.admit(Due::Quantum, text),
                    None => {}
                }
                steps.extend(self.waiting.take_parked().into_iter().map(|bundle| Step::Resolve(bundle, None)));
            }
        }
        steps
    }

    fn receive(&mut self, calls: Vec<Call>) -> Vec<Step> {
        let position = self.out.position();
        let timed = |call| TimedCall { due: dues::due(&call, &self.versions, &self.history, position), call };
        let bundle = Bundle { calls: calls.into_iter().map(timed).collect() };
        if bundle.texts().next().is_none() {
            return vec![Step::Resolve(bundle, None)];
        }
        self.trials.try_bundle(bundle, &self.home, &self.versions, &position);
        Vec::new()
    }

    fn resolve(&mut self, bundle: Bundle, text: Option<Candidate>) -> Vec<Step> {
        let resolver = Resolver {
            versions: &self.versions,
            history: &self.history,
            knobs: &self.knobs,
            trials: &self.trials,
            waiting: &self.waiting,
            home: &self.home,
            leader: self.leader.as_ref(),
            out: &self.out,
            text: text.as_ref(),
        };
        match resolver.bundle(&bundle) {
            Ok(effects) => {
                // A text goes on the agenda first, since the other calls may name what it brings.
                let (texts, others): (Vec<_>, Vec<_>) =
                    bundle.calls.into_iter().zip(effects).partition(|(_, effect)| matches!(effect, Effect::Admit(_)));
                return texts
                    .into_iter()
                    .chain(others)
                    .map(|(call, effect)| Step::Perform(call.into(), effect.into()))
                    .collect();
            }
            Err(_) if self.trials.is_busy() && self.waiting.can_park() => self.waiting.park(bundle),
            Err(refusal) => bundle.refuse_call(refusal.call, &refusal.reason),
        }
        Vec::new()
    }

    fn perform(&mut self, TimedCall { mut due, call }: TimedCall, effect: Effect) -> Vec<Step> {
        let position = self.out.position();
        if due == Due::Now && call.when == When::default() {
            // A text may have come on the agenda since the call got its time.
            due = dues::usual_due(&call.command, &self.versions, &position);
        }
        self.out.log.note_call(&call, position.heard);
        let mut answer = Some(Answer::Done);
        match effect {
            Effect::Admit(text) => self.admit(due, text),
            Effect::Changes(changes) => answer = self.make_changes(due, &call, changes),
            Effect::Transport(actions) => {
                for action in actions {
                    self.send_action(due, action);
                }
            }
            Effect::Fade(action, turning) => {
                self.send_action(due, action);
                self.knobs.note_sent(turning);
            }
            Effect::Task(task) if due == Due::Now => {
                // The task gives the answer itself.
                self.do_task(task, call.client);
                return Vec::new();
            }
            Effect::Task(task) => {
                if let Task::Session(SessionCommand::Quit) = task {
                    self.send_action(due, TransportAction::Pause);
                }
                self.waiting.add_task(due, task, call.client.clone(), self.out.reporter.audience().clone());
            }
            Effect::Input => {}
        }
        if let Some(answer) = answer {
            call.client.answer(answer);
        }
        one_by_one(self.mapper.pass_on(self.mapped_piece().grammar(), &call))
    }

    /// Gives the answer, unless that has to wait.
    fn make_changes(&mut self, due: Due, call: &Call, changes: Changes) -> Option<Answer> {
        let Changes { of_setting, knobs, ramp, caveat } = changes;
        let Command::Change(command) = &call.command else { return Some(Answer::Done) };
        let position = self.out.position();
        let may_fail =
            matches!(command, ChangeCommand::Seek(_)) || dues::gives_other_notes(command, &self.versions, &position);
        // An `unset` may have to wait for a flag of its name, but a knob has nothing to wait for.
        let is_unset = matches!(command, ChangeCommand::Unset { .. });
        let knobs_due = if is_unset && call.when == When::default() { Due::Now } else { due };
        for turning in knobs {
            self.send_action(knobs_due, turning.action());
            self.knobs.note_sent(turning);
        }
        let mut ids = Vec::new();
        for change in of_setting {
            self.ramps.give_way_to(&change);
            self.versions.add_change(due, change);
            ids.push(self.versions.agenda().last_id());
        }
        if let Some(ramp) = ramp {
            self.ramps.start(ramp, due, &position);
        }
        if let Some(caveat) = caveat {
            self.out.reporter.doubt(caveat.subject, &caveat.text);
            if caveat.is_adjusted {
                return Some(Answer::Adjusted(caveat.text));
            }
        }
        if may_fail && !ids.is_empty() {
            self.promises.add(ids, call.client.clone());
            return None;
        }
        Some(Answer::Done)
    }

    fn admit(&mut self, due: Due, text: Candidate) {
        self.mapper.listen_for(text.piece.grammar());
        self.trials.admit(due, text, &mut self.versions, &mut self.out);
    }

    fn send_action(&mut self, due: Due, action: TransportAction) {
        if (due, action) == (Due::Now, TransportAction::Panic) {
            self.ramps.clear();
        }
        self.waiting.send_action(due, action, &mut self.versions, &mut self.out);
    }

    fn do_task(&mut self, task: Task, client: Arc<dyn Client>) {
        match task {
            Task::Session(SessionCommand::Status) => return client.answer(Answer::Status(self.status())),
            Task::Session(SessionCommand::Keep { name, voices }) => {
                let takes = self.history.present_takes(&voices, self.out.position().is_running);
                return self.keeper.keep(takes, self.knobs.as_values(), self.status().tempo, name, client);
            }
            Task::Session(SessionCommand::Capture { name, beats, vary }) => {
                return match self.keyboard.phrase(beats, &self.out.position()) {
                    Ok(phrase) => self.keeper.capture(&self.mapped_piece().path, name, phrase, vary, client),
                    Err(reason) => client.answer(Answer::Refused(reason)),
                };
            }
            Task::Session(SessionCommand::Record(name)) => {
                self.out.routing.is_recorded = true;
                return match self.home.recording(&name) {
                    Ok(file) => self.keeper.record(Some(file), client),
                    Err(reason) => client.answer(Answer::Refused(reason)),
                };
            }
            Task::Session(SessionCommand::EndRecording) => return self.keeper.record(None, client),
            Task::Session(SessionCommand::Quit) => self.has_quit = true,
            Task::Session(SessionCommand::Subscribe(topics)) => {
                if self.out.reporter.audience().subscribe(client.clone(), topics) {
                    self.mapper.forget_what_was_heard();
                }
            }
            Task::Session(SessionCommand::Unsubscribe) => self.out.reporter.audience().unsubscribe(client.id()),
            Task::ProposeTempo(tempo) => {
                if let Some(leader) = &self.leader {
                    leader.propose(tempo);
                }
            }
        }
        client.answer(Answer::Done);
    }

    fn read_feedback(&mut self) {
        let Self { versions, history, playheads, knobs, ramps, waiting, out, .. } = self;
        FeedbackReader { versions, history, playheads, knobs, ramps, waiting, out }.read_all();
    }

    fn hear(&mut self, cue: &Cue) -> Vec<Call> {
        let piece = self.mapped_piece();
        if let Action::Pulse(pulse) = &cue.action {
            self.mapper.hear_pulse(piece.grammar(), pulse, cue.beat)
        } else if let Action::Entry(part) = &cue.action
            && let Some(take) = self.out.scheduler.take_of(part)
        {
            self.history.note_heard(take.clone());
            self.mapper.hear_item(piece.grammar(), &take, &self.history)
        } else {
            Vec::new()
        }
    }

    /// The piece whose maps hold: the latest text of the one that plays.
    fn mapped_piece(&self) -> Arc<IndexedPiece> {
        self.versions.agenda().piece_at(Due::Now, &self.out.position())
    }

    fn viewer(&self) -> Viewer<'_> {
        Viewer {
            versions: &self.versions,
            history: &self.history,
            playheads: &self.playheads,
            trials: &self.trials,
            knobs: &self.knobs,
            mapper: &self.mapper,
            devices: &*self.devices,
            out: &self.out,
        }
    }
}

/// The calls that maps make are no bundle: each is obeyed or refused on its own.
fn one_by_one(calls: impl IntoIterator<Item = Call>) -> Vec<Step> {
    calls.into_iter().map(|call| Step::Receive(vec![call])).collect()
}
