//! A new text is tried before it may replace anything, whether it was saved, evaluated or loaded.
//!
//! This owns the text that is on trial, those that wait for it, the one that is held back, those that have
//! played, and what the watcher has been told.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::Sender;

use super::agenda::Agenda;
use super::bundle::Bundle;
use super::home::Home;
use super::outlets::Outlets;
use super::supply::Supply;
use super::texts::Texts;
use super::versions::Versions;
use crate::command::TextCommand;
use crate::composer::{Job, JobHandle, TextSource, Trial, Verdict, Work};
use crate::ids::JobId;
use crate::indexed::IndexedPiece;
use crate::notice::Notice;
use crate::setting::{Change, Setting};
use crate::storage::{Storage, WatchList};
use crate::timing::{Due, Position};
use bpd_core::source::Sources;
use bpd_core::units::Beats;

const MOST_QUEUED: usize = 64;
const OVERTAKEN: &str = "a newer text came before this one was ready";

/// A text that has passed its trial.
#[derive(Clone)]
pub struct Candidate {
    pub piece: Arc<IndexedPiece>,
    /// The save or the load that brings it in.
    pub change: Change,
    /// Its files, if the watcher does not have them yet.
    files: Option<WatchList>,
    /// The earlier texts that it was made from, if it is an undo or a redo.
    recalled: Option<Arc<Sources>>,
}

struct OnTrial {
    job: JobHandle,
    source: TextSource,
    /// The file of the piece whose text it is.
    piece: PathBuf,
    /// The bundle that brought the text, and waits for the verdict. A saved text has none.
    bundle: Option<Bundle>,
}

pub struct Trials {
    storage: Arc<dyn Storage>,
    file_worker: Sender<Job>,
    watcher: Sender<WatchList>,
    on_trial: Option<OnTrial>,
    /// A text with a new unknown name, which waits for `accept`.
    held_back: Option<Candidate>,
    /// The pieces whose files the watcher has: the one that plays, and those that wait to be loaded.
    watched: Vec<PathBuf>,
    /// The pieces that were saved while another was on trial.
    untried: Vec<PathBuf>,
    /// Bundles whose text builds on the one before it, and so waits for the verdict on that.
    queued: VecDeque<Bundle>,
    texts: Texts,
}

impl Trials {
    /// The watcher has the files of the `first` piece already.
    pub fn new(
        first: &IndexedPiece,
        storage: Arc<dyn Storage>,
        file_worker: Sender<Job>,
        watcher: Sender<WatchList>,
    ) -> Self {
        Self {
            storage,
            file_worker,
            watcher,
            on_trial: None,
            held_back: None,
            watched: vec![first.path.clone()],
            untried: Vec::new(),
            queued: VecDeque::new(),
            texts: Texts::new(first.sources.clone()),
        }
    }

    pub fn is_busy(&self) -> bool {
        self.on_trial.is_some()
    }

    pub fn held_back(&self) -> Option<&Candidate> {
        self.held_back.as_ref()
    }

    pub fn try_save(&mut self, piece: PathBuf, versions: &Versions, position: &Position) {
        self.refuse_queued(OVERTAKEN);
        // A save takes the place only of an older text of the same piece.
        if let Some(trial) = &self.on_trial
            && (matches!(trial.source, TextSource::Load(..)) || trial.piece != piece)
        {
            return self.try_later(piece);
        }
        let agenda = versions.agenda();
        let mut dues = std::iter::once(Due::Now).chain(agenda.loads().map(|(due, _)| due));
        if let Some(due) = dues.find(|due| agenda.piece_at(*due, position).path == piece) {
            self.start(TextSource::Save, agenda.setting_at(due, position), None, versions);
        }
    }

    /// Tries the text that a bundle brings. The bundle is given back with the verdict.
    pub fn try_bundle(&mut self, bundle: Bundle, home: &Home, versions: &Versions, position: &Position) {
        let texts: Vec<_> = bundle.texts().collect();
        let [(_, command)] = texts[..] else { return bundle.refuse_text("a bundle brings one text at most") };
        if !command.builds_on_last() {
            self.refuse_queued(OVERTAKEN);
        } else if self.queued.len() == MOST_QUEUED {
            return bundle.refuse_text(&format!("{MOST_QUEUED} texts are waiting already"));
        } else if self.is_busy() || !self.queued.is_empty() {
            return self.queued.push_back(bundle);
        }
        self.try_now(bundle, home, versions, position);
    }

    pub fn refuse_queued(&mut self, reason: &str) {
        for bundle in self.queued.drain(..) {
            bundle.refuse_text(reason);
        }
    }

    fn try_now(&mut self, bundle: Bundle, home: &Home, versions: &Versions, position: &Position) {
        let Some((due, command)) = bundle.texts().next() else { return };
        let setting = versions.agenda().setting_at(due, position);
        match source_of(command, &setting.piece, home, &self.texts) {
            Ok(source) => self.start(source, setting, Some(bundle), versions),
            Err(reason) => bundle.refuse_text(&reason),
        }
    }

    fn try_later(&mut self, piece: PathBuf) {
        self.untried.retain(|other| *other != piece);
        self.untried.push(piece);
    }

    /// The trial of an older text is cancelled.
    fn start(&mut self, source: TextSource, setting: Setting, bundle: Option<Bundle>, versions: &Versions) {
        let piece = source.path().unwrap_or(&setting.piece.path).to_owned();
        if let Some(overtaken) = self.on_trial.take() {
            match overtaken.bundle {
                Some(bundle) => bundle.refuse_text(OVERTAKEN),
                None if overtaken.piece != piece => self.try_later(overtaken.piece),
                None => {}
            }
        }
        let present = versions.playing().present_items().map(|item| item.composed.request.clone()).collect();
        let trial = Trial { storage: self.storage.clone(), source: source.clone(), setting, present };
        let job = JobHandle::start(Work::Try(Box::new(trial)), &self.file_worker);
        self.on_trial = Some(OnTrial { job, source, piece, bundle });
    }

    /// Ends a trial. If its text may play, gives that, and the bundle that brought it.
    pub fn judge(
        &mut self,
        job: JobId,
        verdict: Verdict,
        supply: &mut Supply,
        out: &mut Outlets,
    ) -> Option<(Candidate, Option<Bundle>)> {
        let OnTrial { source, piece, bundle, .. } = self.on_trial.take_if(|trial| trial.job.id() == job)?;
        let is_overridden = source.overrides_file();
        let mut files = verdict.watched.map(|files| WatchList { piece, files, is_overridden });
        // A save that fails for want of a file must be tried again when that file comes.
        if matches!(source, TextSource::Save)
            && let Some(files) = files.take()
        {
            self.watch(files);
        }
        self.held_back = None;
        out.reporter.text_read();
        let error = match verdict.result {
            Ok(passed) => {
                out.reporter.tell(Notice::Diagnostics(&passed.new_warnings));
                supply.keep_tried(passed.piece.clone(), passed.items);
                let recalled = if let TextSource::Recall(sources) = source { Some(sources) } else { None };
                let candidate = Candidate { piece: passed.piece, change: passed.change, files, recalled };
                let Some(error) = passed.new_unknown_name else { return Some((candidate, bundle)) };
                self.held_back = Some(candidate);
                out.reporter.text_held_back(error.clone());
                error
            }
            Err(error) => {
                out.reporter.text_refused(error.clone(), bundle.is_none());
                error
            }
        };
        out.log_refusal(&error);
        if let Some(bundle) = bundle {
            bundle.refuse_text(&error.summary());
        }
        None
    }

    /// Puts a text on the agenda.
    pub fn admit(&mut self, due: Due, candidate: Candidate, versions: &mut Versions, out: &mut Outlets) {
        let Candidate { piece, change, files, recalled } = candidate;
        self.texts.note_playing(&versions.playing().setting().piece.sources);
        self.texts.note_admitted(piece.sources.clone(), recalled.as_ref());
        if let Some(files) = files {
            self.watch(files);
        }
        self.held_back = None;
        out.reporter.text_admitted();
        out.reporter.tell(Notice::Ready { file: &piece.path });
        if let Change::Load(..) = change {
            return versions.add_change(due, change);
        }
        for due in dues_of_save(&piece.path, due, versions.agenda(), &out.position()) {
            versions.add_change(due, change.clone());
        }
    }

    /// Tries a text that had to wait, and stops watching the pieces that have been left.
    pub fn tend(&mut self, home: &Home, versions: &Versions, position: &Position) {
        self.texts.note_playing(&versions.playing().setting().piece.sources);
        while !self.is_busy()
            && let Some(bundle) = self.queued.pop_front()
        {
            self.try_now(bundle, home, versions, position);
        }
        if !self.is_busy()
            && let Some(piece) = self.untried.pop()
        {
            self.try_save(piece, versions, position);
        }
        if self.watched.len() > 1 {
            let agenda = versions.agenda();
            let is_left = |piece: &mut PathBuf| {
                *piece != agenda.landed().piece.path && agenda.loads().all(|(_, path)| path != piece)
            };
            for piece in self.watched.extract_if(.., is_left) {
                self.watcher.send(WatchList { piece, files: Vec::new(), is_overridden: false }).ok();
            }
        }
    }

    fn watch(&mut self, list: WatchList) {
        if !self.watched.contains(&list.piece) {
            self.watched.push(list.piece.clone());
        }
        self.watcher.send(list).ok();
    }
}

fn source_of(command: &TextCommand, piece: &IndexedPiece, home: &Home, texts: &Texts) -> Result<TextSource, String> {
    let fence = || {
        let files = piece.sources.files().iter().map(|file| file.path.clone());
        files.chain([home.folder().to_owned()]).chain(piece.config.search_path.clone()).collect()
    };
    Ok(match command {
        TextCommand::Reload => TextSource::Save,
        TextCommand::Eval(text) => TextSource::Eval { text: text.clone(), fence: fence() },
        TextCommand::Define(text) => TextSource::Define { text: text.clone(), fence: fence() },
        TextCommand::Undo => TextSource::Recall(texts.earlier()?),
        TextCommand::Redo => TextSource::Recall(texts.later()?),
        TextCommand::Load { name, over } => {
            let path = home.piece(name)?;
            if *over > Beats::ZERO && path == piece.path {
                return Err("that piece plays already, so there is nothing to fade from".to_owned());
            }
            TextSource::Load(path, *over)
        }
    })
}

/// A save counts at `due` if its piece plays then. It counts again at each later load of that piece, so that the
/// piece comes in as it was last saved.
fn dues_of_save(piece: &Path, due: Due, agenda: &Agenda, position: &Position) -> Vec<Due> {
    let mut dues = Vec::new();
    if agenda.piece_at(due, position).path == piece {
        dues.push(due);
    }
    for (load, path) in agenda.loads() {
        if path == piece && position.is_later(load, due) {
            dues.push(load);
        }
    }
    dues
}
