//! A new text is tried before it may replace anything, whether it was saved, evaluated or loaded.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Conductor;
use super::supply::Errand;
use crate::disk::is_within;
use crate::live::audience::Topic;
use crate::live::command::{Answer, Asked, Command};
use crate::live::composer::{Reading, Trial, Tried, Work};
use crate::live::log::Note;
use crate::live::protocol::text;
use crate::live::setting::{Change, Setting};
use crate::live::timing::Due;
use crate::live::watcher::List;
use crate::out::pairs;
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, excerpt};

/// A text that has passed its trial.
#[derive(Clone)]
pub struct Passed {
    pub change: Change,
    /// For the watcher, if it does not have them yet.
    files: Option<List>,
}

struct Pending {
    errand: Errand,
    reading: Reading,
    /// The one that it would replace.
    old: Arc<Piece>,
    /// The bundle that brought the text. The rest of it waits for the verdict.
    bundle: Vec<(Due, Asked)>,
}

pub struct Saves {
    trial: Option<Pending>,
    /// One with a new unknown name.
    pub held: Option<Passed>,
    /// The pieces whose files the watcher has: the one that plays, and those that wait to be loaded.
    watched: Vec<PathBuf>,
    /// Those that were saved while another was on trial.
    untried: Vec<PathBuf>,
}

impl Pending {
    fn path(&self) -> &Path {
        if let Reading::Load(path) = &self.reading { path } else { &self.old.path }
    }
}

impl Saves {
    pub fn new(first: PathBuf) -> Self {
        Self { trial: None, held: None, watched: vec![first], untried: Vec::new() }
    }

    pub fn is_trying(&self) -> bool {
        self.trial.is_some()
    }
}

pub fn refuse(bundle: &[(Due, Asked)], culprit: impl Fn(usize, &Asked) -> bool, reason: &str) {
    for (index, (_, asked)) in bundle.iter().enumerate() {
        (asked.reply)(Answer::Refused((if culprit(index, asked) { reason } else { Asked::SPOILT }).to_owned()));
    }
}

impl Conductor {
    pub(super) fn reading(&self, command: &Command, due: Due) -> Result<(Reading, Setting), String> {
        let setting = self.agenda.at(due, &self.baton.position);
        let piece = &setting.piece;
        let reading = match command {
            Command::Eval(text) => {
                let files = piece.sources.files().iter().map(|file| file.path.clone());
                Reading::Eval(
                    text.clone(),
                    files.chain([self.home.clone()]).chain(piece.config.search_path.clone()).collect(),
                )
            }
            Command::Load(name) => {
                let path = self.in_home(name);
                let found = [path.clone(), path.with_added_extension("bps")].into_iter().find(|path| path.is_file());
                Reading::Load(found.filter(|path| is_within(path, &self.home)).ok_or_else(|| {
                    format!("there is no file `{}` inside the piece's folder", excerpt(&name.to_string_lossy()))
                })?)
            }
            _ => Reading::Save,
        };
        Ok((reading, setting))
    }

    pub(super) fn try_save(&mut self, piece: PathBuf) {
        // Only a newer text of the same piece takes the place of the one on trial.
        if self
            .saves
            .trial
            .as_ref()
            .is_some_and(|trial| matches!(trial.reading, Reading::Load(_)) || trial.path() != piece)
        {
            self.saves.untried.retain(|other| *other != piece);
            return self.saves.untried.push(piece);
        }
        let dues = std::iter::once(Due::Now).chain(self.agenda.loads().map(|(due, _)| due));
        let found =
            dues.map(|due| self.agenda.at(due, &self.baton.position)).find(|setting| setting.piece.path == piece);
        found.into_iter().for_each(|setting| self.start_trial(Reading::Save, setting, Vec::new()));
    }

    pub(super) fn tend_saves(&mut self) {
        if !self.saves.is_trying() {
            self.saves.untried.pop().into_iter().for_each(|piece| self.try_save(piece));
        }
        if self.saves.watched.len() > 1 {
            let (landed, agenda) = (self.agenda.goal().setting, &self.agenda);
            let is_gone =
                |piece: &mut PathBuf| *piece != landed.piece.path && agenda.loads().all(|(_, path)| path != piece);
            for piece in self.saves.watched.extract_if(.., is_gone) {
                self.staff.watcher.send(List { piece, files: Vec::new(), is_overridden: false }).ok();
            }
        }
    }

    fn watch(&mut self, list: List) {
        self.saves.watched.retain(|piece| *piece != list.piece);
        self.saves.watched.push(list.piece.clone());
        self.staff.watcher.send(list).ok();
    }

    /// Slow work on an older one is cancelled.
    pub(super) fn start_trial(&mut self, reading: Reading, setting: Setting, bundle: Vec<(Due, Asked)>) {
        let present =
            self.playing.lines.iter().filter_map(|line| Some(line.made.values().next()?.composed.request.clone()));
        let old = setting.piece.plain.clone();
        let trial = Trial { reading: reading.clone(), setting, present: present.collect() };
        let (errand, job) = self.errand(Work::Try(Box::new(trial)));
        if let Some(overtaken) = self.saves.trial.replace(Pending { errand, reading, old, bundle }) {
            let is_other = self.saves.trial.as_ref().is_some_and(|trial| trial.path() != overtaken.path());
            self.saves.untried.extend((overtaken.bundle.is_empty() && is_other).then(|| overtaken.path().to_owned()));
            refuse(
                &overtaken.bundle,
                |_, asked| asked.command.brings_text(),
                "a newer text came before this one was ready",
            );
        }
        self.staff.clerk.send(job).ok();
    }

    pub(super) fn judge(&mut self, job: u64, Tried { watched, result }: Tried) {
        let Some(trial) = self.saves.trial.take_if(|trial| trial.errand.id == job) else { return };
        let (piece, Pending { reading, old, bundle, .. }) = (trial.path().to_owned(), trial);
        let mut files = watched.map(|files| List { piece, files, is_overridden: matches!(reading, Reading::Eval(..)) });
        // A save that fails for want of a file must be tried again when that comes.
        files.take_if(|_| reading == Reading::Save).into_iter().for_each(|files| self.watch(files));
        (self.saves.held, self.supply.warned) = (None, Vec::new());
        let verdict = result.inspect_err(|report| {
            self.show(report);
            tracing::warn!(
                "the {} is not played; the music goes on as it was",
                if bundle.is_empty() { "save" } else { "text" }
            );
            self.log(|| Note::Refused(self.baton.position.heard, report.clone()));
        });
        let verdict = verdict.and_then(|(piece, composed)| {
            self.supply.tried = composed.into_iter().map(|composed| (piece.plain.clone(), composed)).collect();
            let change = if matches!(reading, Reading::Load(_)) { Change::Load } else { Change::Save }(piece.clone());
            let passed = Passed { change, files };
            self.screen(&piece, &old).map(|()| passed.clone()).inspect_err(|_| self.saves.held = Some(passed))
        });
        self.error = verdict.as_ref().err().cloned();
        match verdict {
            Ok(passed) if bundle.is_empty() => self.admit(Due::Quantum, passed),
            Ok(passed) => self.carry_out(bundle, Some(passed)),
            Err(report) => refuse(&bundle, |_, asked| asked.command.brings_text(), &report.summary()),
        }
        self.obey_parked();
    }

    /// Shows the new warnings, and fails for a new unknown name.
    fn screen(&self, piece: &Piece, latest: &Piece) -> Result<(), Report> {
        let is_new =
            |warning: &Diagnostic| !latest.warnings().diagnostics().iter().any(|old| old.message == warning.message);
        self.show(&piece.warnings().clone().retain(is_new));
        let known = latest.grammar().unknown_names();
        let mut unknown = piece.grammar().unknown_names().into_iter();
        let Some((name, span)) = unknown.find(|(name, _)| !known.iter().any(|(old, _)| old == name)) else {
            return Ok(());
        };
        let error = Diagnostic::error(span, format!("the save is held back, because `{name}` is a new unknown name"));
        let report = piece.report([error.hint("mend it and save again, or play it as it is with /bpd/accept")]);
        self.staff.audience.tell_report(&report);
        tracing::warn!("{}. Mend it and save again, or play it as it is with `bpd ctl accept`", report.summary());
        self.log(|| Note::Refused(self.baton.position.heard, report.clone()));
        Err(report)
    }

    pub(super) fn admit(&mut self, due: Due, Passed { change, files }: Passed) {
        let (Change::Save(piece) | Change::Load(piece)) = &change else { return };
        files.into_iter().for_each(|files| self.watch(files));
        (self.saves.held, self.error) = (None, None);
        self.listen_for(piece);
        self.staff.audience.tell(Topic::Ready, || pairs([("file", text(&piece.path.to_string_lossy()))]));
        // A piece that waits to be loaded comes in as it was last saved.
        let position = self.baton.position;
        let is_awaited = |(load, path): &(Due, &Path)| *path == piece.path && position.is_later(*load, due);
        let mut dues: Vec<Due> = self.agenda.loads().filter(is_awaited).map(|(load, _)| load).collect();
        match change {
            Change::Load(_) => dues = vec![due],
            _ if self.agenda.at(due, &position).piece.path == piece.path => dues.insert(0, due),
            _ => {}
        }
        dues.into_iter().for_each(|due| self.agenda.add(due, change.clone()));
    }
}
