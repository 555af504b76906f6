//! A new text is tried before it may replace anything, whether it was saved, evaluated or loaded.

use std::path::Path;
use std::sync::Arc;

use super::Conductor;
use super::supply::Errand;
use crate::live::audience::Topic;
use crate::live::command::{Answer, Asked, Command};
use crate::live::composer::{Reading, Trial, Tried, Work};
use crate::live::log::Note;
use crate::live::protocol::{pairs, text};
use crate::live::setting::Change;
use crate::live::timing::Due;
use crate::live::watcher::List;
use crate::load::is_within;
use crate::piece::Piece;
use crate::source::{Diagnostic, excerpt};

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
    /// The bundle that brought the text. The rest of it waits for the verdict.
    bundle: Vec<(Due, Asked)>,
}

#[derive(Default)]
pub struct Saves {
    trial: Option<Pending>,
    /// One with a new unknown name.
    pub held: Option<Passed>,
}

impl Saves {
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
    /// Verbs that name files stay inside the folder of the piece that bpd was started on.
    pub(super) fn reading(&self, command: &Command) -> Result<Reading, String> {
        let piece = &self.agenda.latest.piece;
        Ok(match command {
            Command::Eval(text) => {
                let files = piece.sources.files().iter().map(|file| file.path.clone());
                Reading::Eval(
                    text.clone(),
                    files.chain([self.home.clone()]).chain(piece.config.search_path.clone()).collect(),
                )
            }
            Command::Load(name) => {
                let path = if self.home == Path::new(".") { name.clone() } else { self.home.join(name) };
                if !(is_within(&path, &self.home) && path.is_file()) {
                    return Err(format!(
                        "there is no file `{}` inside the piece's folder",
                        excerpt(&name.to_string_lossy())
                    ));
                }
                Reading::Load(path)
            }
            _ => Reading::Save,
        })
    }

    pub(super) fn try_save(&mut self) {
        // A save of the piece that is being left must not undo a load.
        if !self.saves.trial.as_ref().is_some_and(|trial| matches!(trial.reading, Reading::Load(_))) {
            self.start_trial(Reading::Save, Vec::new());
        }
    }

    /// Slow work on an older one is cancelled.
    pub(super) fn start_trial(&mut self, reading: Reading, bundle: Vec<(Due, Asked)>) {
        let present =
            self.playing.lines.iter().filter_map(|line| Some(line.made.values().next()?.composed.request.clone()));
        let trial = Trial { reading: reading.clone(), setting: self.agenda.latest.clone(), present: present.collect() };
        let (errand, job) = self.errand(Work::Try(Box::new(trial)));
        if let Some(old) = self.saves.trial.replace(Pending { errand, reading, bundle }) {
            refuse(&old.bundle, |_, asked| asked.command.brings_text(), "a newer text came before this one was ready");
        }
        self.staff.reader.send(job).ok();
    }

    pub(super) fn judge(&mut self, job: u64, Tried { watched, result }: Tried) {
        let Some(Pending { reading, bundle, .. }) = self.saves.trial.take_if(|trial| trial.errand.id == job) else {
            return;
        };
        let mut files = watched.map(|files| List { files, is_overridden: matches!(reading, Reading::Eval(..)) });
        // A save that fails for want of a file must be tried again when that comes.
        files.take_if(|_| reading == Reading::Save).map(|files| self.staff.watcher.send(files));
        (self.saves.held, self.supply.warned) = (None, Vec::new());
        let verdict = result.map_err(|report| {
            self.show(&report);
            tracing::warn!(
                "the {} is not played; the music goes on as it was",
                if bundle.is_empty() { "save" } else { "text" }
            );
            self.log(|| Note::Refused(self.baton.position.heard, report.clone()));
            report.summary()
        });
        let verdict = verdict.and_then(|(piece, composed)| {
            self.supply.tried = composed.into_iter().map(|composed| (piece.clone(), composed)).collect();
            let change = if matches!(reading, Reading::Load(_)) { Change::Load } else { Change::Save }(piece.clone());
            let passed = Passed { change, files };
            self.screen(&piece).map(|()| passed.clone()).inspect_err(|_| self.saves.held = Some(passed))
        });
        self.error = verdict.as_ref().err().cloned().unwrap_or_default();
        match verdict {
            Ok(passed) if bundle.is_empty() => self.admit(Due::Quantum, passed),
            Ok(passed) => self.carry_out(bundle, Some(passed)),
            Err(reason) => refuse(&bundle, |_, asked| asked.command.brings_text(), &reason),
        }
        self.obey_parked();
    }

    /// Shows the new warnings, and fails for a new unknown name.
    fn screen(&self, piece: &Arc<Piece>) -> Result<(), String> {
        let latest = &self.agenda.latest.piece;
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
        Err(report.summary())
    }

    pub(super) fn admit(&mut self, due: Due, Passed { change, files }: Passed) {
        let (Change::Save(piece) | Change::Load(piece)) = &change else { return };
        files.map(|files| self.staff.watcher.send(files));
        (self.saves.held, self.error) = (None, String::new());
        self.listen_for(piece);
        self.staff.audience.tell(Topic::Ready, || pairs([("file", text(&piece.path.to_string_lossy()))]));
        // A save of a piece that waits to be loaded waits with it.
        let load = self.agenda.entries().iter().rfind(|entry| matches!(entry.change, Change::Load(_)));
        let due = load.filter(|_| matches!(change, Change::Save(_))).map_or(due, |load| load.due);
        self.agenda.add(due, change);
    }
}
