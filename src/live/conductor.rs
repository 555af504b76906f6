//! Decides what plays: tries each save, keeps items ready, and answers commands.

mod commands;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use crossbeam_channel::Sender;
use rtrb::PushError;

use super::command::{Answer, Command, Status};
use super::composer::{Composed, Job, Outcome, Seed, Work};
use super::lane::Take;
use super::mixer::Mixer;
use super::routing::Routing;
use super::scheduler::{Baton, News, Order, Plan, Scheduler};
use super::surface::Wish;
use super::version::Version;
use crate::config::Config;
use crate::control::map::Port;
use crate::derive::{Cancel, Flags, ImposedValue, Outside, Request};
use crate::load::Watched;
use crate::perform::Pulse;
use crate::piece::Piece;
use crate::score::Score;
use crate::source::{Diagnostic, Report};
use crate::units::Beats;

pub enum Event {
    Saved,
    /// With the version that the job was for.
    Done(u64, Box<Outcome>),
    Command(Command, Box<dyn FnOnce(Answer) + Send>),
    /// One that wants no answer.
    Input(Command),
    /// A beat is heard.
    Pulse(Pulse, Beats),
}

/// The other ordinary threads.
pub struct Staff {
    /// Keeps the playing version supplied, whatever a save costs.
    pub supplier: Sender<Job>,
    /// Works on versions that do not play yet.
    pub tester: Sender<Job>,
    pub watcher: Sender<Vec<Watched>>,
    pub surface: Sender<Wish>,
}

pub struct Conductor {
    baton: Baton,
    /// Orders for which the ring had no room yet.
    backlog: VecDeque<Order>,
    staff: Staff,
    routing: Routing,
    config: Arc<Config>,
    seed: Seed,
    outside: Outside,
    items: Option<u64>,
    playing: Version,
    /// Those that have been armed, oldest first. Only the last is wanted, but an earlier one may have been taken.
    pending: Vec<Version>,
    /// A save with a new unknown name.
    held: Option<(Arc<Piece>, Composed)>,
    /// The save that is being tried, with the number of its job.
    trial: Option<(u64, Cancel)>,
    versions: u64,
    /// Every take that the scheduler may still hold.
    issued: Vec<Arc<Take>>,
    error: String,
    is_starved: bool,
    /// Whether values from outside have changed since the latest version was made.
    is_outdated: bool,
    /// Whether one of them is to be heard at once.
    is_urgent: bool,
    mixer: Mixer,
    /// Of the latest items, by version and number. A short item is heard after the scheduler has let go of it.
    item_flags: VecDeque<((u64, u64), Flags)>,
    /// The last value of each flag and of the tempo, as it was heard.
    told: Vec<(Port, f64)>,
    /// Those that a map has set: each with its value, and the port to which that must not be echoed.
    origins: Vec<(Port, f64, Port)>,
    /// The warnings about code that have been shown since the last save.
    warned: Vec<Option<crate::source::Span>>,
    pub has_quit: bool,
}

fn show(report: &Report) {
    if report.diagnostics().iter().any(Diagnostic::is_error) {
        tracing::error!(target: "report", "{report}");
    } else if !report.is_empty() {
        tracing::warn!(target: "report", "{report}");
    }
}

impl Conductor {
    /// Fails if the first item does. The scheduler is stopped until it is told to play.
    pub fn new(
        piece: Arc<Piece>,
        first: Composed,
        seed: Seed,
        plan: Plan,
        mut routing: Routing,
        staff: Staff,
    ) -> Result<(Self, Scheduler), Report> {
        let (score, carried) = first.result?;
        let mut backlog = VecDeque::new();
        let routes = routing.routes(piece.grammar(), &mut |order| backlog.push_back(order));
        let config = Arc::new(piece.config.clone());
        show(&piece.report(routing.unheard(&score)));
        let mut playing = Version::new(0, piece, routes, &first.request, score.clone());
        let take = playing.add(first.request, score, carried);
        let (scheduler, baton) = Scheduler::new(take.clone(), plan);
        let mut conductor = Self {
            outside: playing.outside.clone(),
            baton,
            backlog,
            staff,
            routing,
            config,
            seed,
            items: plan.items,
            playing,
            pending: Vec::new(),
            held: None,
            trial: None,
            versions: 0,
            issued: vec![take.clone()],
            error: String::new(),
            is_starved: false,
            is_outdated: false,
            is_urgent: false,
            mixer: Mixer::default(),
            item_flags: [((0, take.number), take.score.flags.clone())].into(),
            told: Vec::new(),
            origins: Vec::new(),
            warned: Vec::new(),
            has_quit: false,
        };
        let (piece, score) = (conductor.playing.piece.clone(), conductor.playing.last_good.clone());
        conductor.listen_for(&piece);
        conductor.warn_of_code(&piece, &score);
        plan.tempo.into_iter().for_each(|tempo| conductor.impose(tempo));
        Ok((conductor, scheduler))
    }

    pub fn order(&mut self, order: Order) {
        self.backlog.push_back(order);
    }

    pub fn is_finished(&self) -> bool {
        self.baton.gauges.is_finished.load(Relaxed)
    }

    pub fn handle(&mut self, event: Event) {
        self.hear_scheduler();
        match event {
            Event::Saved => self.try_save(),
            Event::Input(command) => drop(self.obey(command)),
            Event::Pulse(pulse, beat) => self.hear_pulse(pulse, beat),
            Event::Command(command, reply) => reply(self.obey(command)),
            Event::Done(version, outcome) => match *outcome {
                Outcome::Composed(composed) => self.supply(version, composed),
                Outcome::Tried { .. } if self.trial.as_ref().is_none_or(|(trial, _)| *trial != version) => {}
                Outcome::Tried { watched, result } => {
                    self.trial = None;
                    watched.map(|watched| self.staff.watcher.send(watched));
                    self.judge(result);
                }
            },
        }
    }

    /// To be called after each event, and often.
    pub fn tend(&mut self) {
        self.hear_scheduler();
        // A stream of values waits for the trial in hand, so that it never starves a swap.
        if self.trial.is_none() && std::mem::take(&mut self.is_outdated) {
            let piece = self.latest().piece.clone();
            self.start_trial(|request| Work::Retry { piece, request });
        }
        self.commission();
        while let Some(order) = self.backlog.pop_front() {
            if let Err(PushError::Full(order)) = self.baton.orders.push(order) {
                self.backlog.push_front(order);
                break;
            }
        }
        self.issued.retain(|take| Arc::strong_count(take) > 1);
    }

    fn hear_scheduler(&mut self) {
        // Read first, so that the news of any swap before them is already there.
        let (item, armed) = (self.baton.gauges.item.load(Acquire), self.baton.gauges.armed.load(Acquire));
        while let Ok(news) = self.baton.news.pop() {
            match news {
                News::Repeated if !std::mem::replace(&mut self.is_starved, true) => {
                    tracing::warn!("the next item is not ready in time, so this one is played again");
                }
                News::Repeated => {}
                News::Waiting(trigger) => {
                    let mut waits = self.issued.iter().flat_map(|take| &take.score.waits);
                    if let Some(wait) = waits.find(|wait| wait.trigger == trigger) {
                        tracing::info!("waiting for the trigger `{}`", wait.name);
                    }
                }
                News::Swapped { version, number, beat, bar } => {
                    let Some(index) = self.pending.iter().position(|pending| pending.id == version) else { continue };
                    let next = self.pending.drain(..=index).next_back().expect("the index is in range");
                    let is_save = !Arc::ptr_eq(&std::mem::replace(&mut self.playing, next).piece, &self.playing.piece);
                    self.playing.forget_before(number);
                    self.is_starved = false;
                    self.outside.tempo.take_if(|imposed| self.playing.last_good.tempo != imposed.written);
                    if !is_save {
                        continue;
                    }
                    let length = self
                        .playing
                        .made
                        .get(&number)
                        .map_or(self.playing.last_good.length, |made| made.take.score.length);
                    tracing::info!(
                        "reloaded {} at beat {beat}, in bar {bar}: item {number} lasts {length} beats",
                        self.playing.piece.path.display()
                    );
                }
            }
        }
        self.pending.retain(|pending| pending.id >= armed);
        std::iter::once(&mut self.playing).chain(&mut self.pending).for_each(|version| version.forget_before(item));
    }

    fn commission(&mut self) {
        let commission = |version: &mut Version, request: Option<Request>, composer: &Sender<Job>| {
            if let Some(request) =
                request.filter(|request| version.job.is_none() && self.items.is_none_or(|items| request.number < items))
            {
                let work = Work::Compose { piece: version.piece.clone(), request };
                composer
                    .send(Job { version: version.id, work, cancel: version.job.insert(Cancel::default()).clone() })
                    .ok();
            }
        };
        let request = self.playing.wanted(self.baton.gauges.tempo());
        commission(&mut self.playing, request, &self.staff.supplier);
        if let Some(pending) = self.pending.last_mut().filter(|_| self.trial.is_none()) {
            let request = pending.wanted_to_replace(&self.playing);
            commission(pending, request, &self.staff.tester);
        }
    }

    /// An item that fails is replaced by the last good one.
    fn supply(&mut self, id: u64, Composed { request, result }: Composed) {
        let Some(version) =
            std::iter::once(&mut self.playing).chain(&mut self.pending).find(|version| version.id == id)
        else {
            return;
        };
        version.job = None;
        let (score, carried) = result.unwrap_or_else(|report| {
            if std::mem::replace(&mut self.error, report.summary()) != self.error {
                show(&report);
            }
            tracing::warn!(
                "item {} of seed {} failed, so the last good one takes its place",
                request.number,
                request.seed
            );
            (version.last_good.clone(), request.carried.clone())
        });
        version.last_good = score.clone();
        let (piece, take) = (version.piece.clone(), version.add(request, score, carried));
        self.warn_of_code(&piece, &take.score);
        self.offer(take);
    }

    fn warn_of_code(&mut self, piece: &Piece, score: &Score) {
        let new: Vec<Diagnostic> =
            score.warnings.iter().filter(|warning| !self.warned.contains(&warning.span)).cloned().collect();
        self.warned.extend(new.iter().map(|warning| warning.span));
        show(&piece.report(new));
    }

    fn listen_for(&self, piece: &Piece) {
        if piece.grammar().maps.iter().any(|map| matches!(map.from, Port::Controller(_))) {
            self.staff.surface.try_send(Wish::Listen).ok();
        }
    }

    fn offer(&mut self, take: Arc<Take>) {
        self.keep_flags(&take);
        self.issued.push(take.clone());
        self.order(Order::Offer(take));
    }

    fn latest(&self) -> &Version {
        self.pending.last().unwrap_or(&self.playing)
    }

    fn try_save(&mut self) {
        let (path, config, seed) = (self.playing.piece.path.clone(), self.config.clone(), self.seed);
        let runs = self.playing.piece.runs.clone();
        self.start_trial(|request| Work::Try { path, config, seed, runs, request });
    }

    /// Slow work on an older one is cancelled.
    fn start_trial(&mut self, work: impl FnOnce(Request) -> Work) {
        let Some(present) = self.playing.made.values().next() else { return };
        let work = work(Request { seed: self.latest().seed, outside: self.outside.clone(), ..present.request.clone() });
        let stale = self.pending.iter_mut().filter_map(|pending| pending.job.take());
        stale.chain(self.trial.take().map(|(_, job)| job)).for_each(|job| job.cancel());
        self.versions += 1;
        let cancel = self.trial.insert((self.versions, Cancel::default())).1.clone();
        self.staff.tester.send(Job { version: self.versions, work, cancel }).ok();
    }

    fn judge(&mut self, result: Result<(Arc<Piece>, Composed), Report>) {
        let is_save = result.as_ref().map_or(true, |(piece, _)| !Arc::ptr_eq(piece, &self.latest().piece));
        if is_save {
            self.held = None;
            self.warned.clear();
            self.error.clear();
        }
        let (piece, composed) =
            match result.and_then(|(piece, composed)| composed.result.clone().map(|_| (piece, composed))) {
                Ok(tried) => tried,
                Err(report) => {
                    self.error = report.summary();
                    // A value that a control refuses would otherwise fail every later save too.
                    self.outside.parameters = self.latest().piece.config.parameters.clone();
                    show(&report);
                    return tracing::warn!("the save is not played; the music goes on as it was");
                }
            };
        let latest = self.latest().piece.clone();
        let is_new =
            |warning: &Diagnostic| !latest.warnings().diagnostics().iter().any(|old| old.message == warning.message);
        show(&piece.warnings().clone().retain(is_new));
        let known = latest.grammar().unknown_names();
        match piece.grammar().unknown_names().into_iter().find(|(name, _)| !known.iter().any(|(old, _)| old == name)) {
            Some((name, span)) => {
                self.error = format!(
                    "{}: the save is held back, because `{name}` is a new unknown name",
                    piece.sources.locate(span)
                );
                tracing::warn!("{}. Mend it and save again, or play it as it is with `bpd ctl accept`", self.error);
                self.held = Some((piece, composed));
            }
            None => self.arm(piece, composed),
        }
    }

    fn arm(&mut self, piece: Arc<Piece>, Composed { request, result }: Composed) {
        let Ok((score, carried)) = result else { return };
        let routes = self.routing.routes(piece.grammar(), &mut |order| self.backlog.push_back(order));
        self.versions += 1;
        self.mixer.apply(piece.grammar(), &routes);
        self.warn_of_code(&piece, &score);
        if !Arc::ptr_eq(&piece, &self.latest().piece) {
            self.outside.forget_rewritten(piece.grammar());
            self.listen_for(&piece);
        }
        // A value is heard at once, unless it would bring along a change that waits for its boundary.
        let timeless = |outside: &Outside| Outside {
            values: outside.values.iter().filter(|value| &*value.key == ImposedValue::LENGTH).cloned().collect(),
            tempo: None,
            ..outside.clone()
        };
        let is_urgent = self.is_urgent
            && Arc::ptr_eq(&piece, &self.playing.piece)
            && timeless(&request.outside) == timeless(&self.playing.outside);
        self.is_urgent &= self.is_outdated;
        let mut version = Version::new(self.versions, piece, routes, &request, score.clone());
        let take = version.add(request, score, carried);
        self.order(Order::Arm { version: version.id, is_urgent });
        self.pending.push(version);
        self.offer(take);
    }

    pub fn status(&self) -> Status {
        let gauges = &self.baton.gauges;
        Status {
            is_playing: gauges.is_playing.load(Relaxed),
            tempo: gauges.tempo(),
            beat: gauges.beat(),
            item: gauges.item.load(Relaxed),
            seed: self.playing.seed,
            error: self.error.clone(),
            late: gauges.late.load(Relaxed),
        }
    }
}
