//! A new text is tried before it may replace anything, whether it was saved, evaluated or loaded.
//!
//! This owns the text that is on trial, the one that is held back, and what the watcher has been told.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::Sender;

use super::agenda::Agenda;
use super::bundle::Bundle;
use super::home::Home;
use super::outlets::Outlets;
use super::supply::Supply;
use super::versions::Versions;
use crate::live::command::TextCommand;
use crate::live::composer::{Job, JobHandle, TextSource, Trial, Verdict, Work};
use crate::live::ids::JobId;
use crate::live::indexed::IndexedPiece;
use crate::live::notice::Notice;
use crate::live::setting::{Change, Setting};
use crate::live::timing::{Due, Position};
use crate::live::watcher::WatchList;

/// A text that has passed its trial.
#[derive(Clone)]
pub struct Candidate {
    pub piece: Arc<IndexedPiece>,
    /// The save or the load that brings it in.
    pub change: Change,
    /// Its files, if the watcher does not have them yet.
    files: Option<WatchList>,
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
    file_worker: Sender<Job>,
    watcher: Sender<WatchList>,
    on_trial: Option<OnTrial>,
    /// A text with a new unknown name, which waits for `accept`.
    held_back: Option<Candidate>,
    /// The pieces whose files the watcher has: the one that plays, and those that wait to be loaded.
    watched: Vec<PathBuf>,
    /// The pieces that were saved while another was on trial.
    untried: Vec<PathBuf>,
}

impl Trials {
    /// The watcher has the files of the `first` piece already.
    pub fn new(first: PathBuf, file_worker: Sender<Job>, watcher: Sender<WatchList>) -> Self {
        Self { file_worker, watcher, on_trial: None, held_back: None, watched: vec![first], untried: Vec::new() }
    }

    pub fn is_busy(&self) -> bool {
        self.on_trial.is_some()
    }

    pub fn held_back(&self) -> Option<&Candidate> {
        self.held_back.as_ref()
    }

    pub fn try_save(&mut self, piece: PathBuf, versions: &Versions, position: &Position) {
        // A save takes the place only of an older text of the same piece.
        if let Some(trial) = &self.on_trial
            && (matches!(trial.source, TextSource::Load(_)) || trial.piece != piece)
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
        let [(due, command)] = texts[..] else { return bundle.refuse_text("a bundle brings one text at most") };
        let setting = versions.agenda().setting_at(due, position);
        match source_of(command, &setting.piece, home) {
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
        let piece = if let TextSource::Load(path) = &source { path.clone() } else { setting.piece.path.clone() };
        if let Some(overtaken) = self.on_trial.take() {
            match overtaken.bundle {
                Some(bundle) => bundle.refuse_text("a newer text came before this one was ready"),
                None if overtaken.piece != piece => self.try_later(overtaken.piece),
                None => {}
            }
        }
        let present = versions.playing().present_items().map(|item| item.composed.request.clone()).collect();
        let trial = Trial { source: source.clone(), setting, present };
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
        let is_overridden = matches!(source, TextSource::Eval { .. });
        let mut files = verdict.watched.map(|files| WatchList { piece, files, is_overridden });
        // A save that fails for want of a file must be tried again when that file comes.
        if source == TextSource::Save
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
                let candidate = Candidate { piece: passed.piece, change: passed.change, files };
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
        let Candidate { piece, change, files } = candidate;
        if let Some(files) = files {
            self.watch(files);
        }
        self.held_back = None;
        out.reporter.text_admitted();
        out.reporter.tell(Notice::Ready { file: &piece.path });
        if let Change::Load(_) = change {
            return versions.add_change(due, change);
        }
        for due in dues_of_save(&piece.path, due, versions.agenda(), &out.position()) {
            versions.add_change(due, change.clone());
        }
    }

    /// Tries a save that had to wait, and stops watching the pieces that have been left.
    pub fn tend(&mut self, versions: &Versions, position: &Position) {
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

fn source_of(command: &TextCommand, piece: &IndexedPiece, home: &Home) -> Result<TextSource, String> {
    Ok(match command {
        TextCommand::Reload => TextSource::Save,
        TextCommand::Eval(text) => {
            let mut fence: Vec<PathBuf> = piece.sources.files().iter().map(|file| file.path.clone()).collect();
            fence.push(home.folder().to_owned());
            fence.extend(piece.config.search_path.clone());
            TextSource::Eval { text: text.clone(), fence }
        }
        TextCommand::Load(name) => TextSource::Load(home.piece(name)?),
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
