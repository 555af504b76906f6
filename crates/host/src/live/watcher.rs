//! Tells when a file of the piece has been saved, however the editor does it.
//!
//! Editors truncate and write, rename over, or rename away and create. So the folders are watched and not the files,
//! an event is only a reason to compare contents, and nothing is read until the writer seems to have finished.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, select};
use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{EventKind, RecursiveMode, Watcher as _};

use super::inbox::EventSender;
use crate::disk::{Stamp, fingerprint, stamp};
use bpd_core::config::Limits;
use bpd_core::files::{Fingerprint, Watched, folder_of};
use bpd_live::event::Event;
use bpd_live::storage::WatchList;

/// How long to wait after the writer has closed the file, or renamed it into place.
const AFTER_FINISH: Duration = Duration::from_millis(10);
/// How long to wait after any other change.
const AFTER_CHANGE: Duration = Duration::from_millis(100);
/// A file that is missing or empty is most likely in mid-save.
const AFTER_LOSS: Duration = Duration::from_millis(500);
/// Network drives and some containers give no events.
const POLL: Duration = Duration::from_millis(300);
/// A folder of thousands of samples is polled more seldom: so many times the time that a look at it takes.
const REST_AFTER_POLL: u32 = 400;

struct File {
    piece: PathBuf,
    watched: Watched,
    /// Its stamp when another text took its place.
    overridden: Option<Stamp>,
    /// Its stamp at the last poll.
    stamp: Stamp,
    next_poll: Instant,
    /// The names under which events come: its own, and that of what it links to.
    aliases: Vec<PathBuf>,
}

struct Watcher {
    files: Vec<File>,
    folders: BTreeSet<PathBuf>,
    system: Option<notify::RecommendedWatcher>,
    /// The folder that bpd was started in, from which relative paths count.
    working_folder: Option<PathBuf>,
    limits: Limits,
    compare_at: Option<Instant>,
    /// Whether the last comparison was put off for a file that seemed lost.
    has_waited: bool,
}

fn aliases(path: &Path) -> Vec<PathBuf> {
    let own = folder_of(path).canonicalize().ok().zip(path.file_name()).map(|(folder, name)| folder.join(name));
    own.into_iter().chain(path.canonicalize().ok()).collect()
}

impl Watcher {
    fn watch(&mut self, WatchList { piece, files, is_overridden }: WatchList) {
        self.files.retain(|file| file.piece != piece);
        self.files.extend(files.into_iter().map(|watched| {
            let stamp = stamp(&watched.path);
            let aliases = aliases(&watched.path);
            let overridden = (is_overridden && watched.path == piece).then_some(stamp);
            File { piece: piece.clone(), watched, overridden, stamp, next_poll: Instant::now(), aliases }
        }));
        self.watch_folders();
        // A save may have come since these were read.
        self.compare_at.get_or_insert(Instant::now() + AFTER_CHANGE);
    }

    fn watch_folders(&mut self) {
        let folders: BTreeSet<PathBuf> = self
            .files
            .iter()
            .flat_map(|file| &file.aliases)
            .filter_map(|path| Some(path.parent()?.to_owned()))
            .collect();
        // Where this fails, polling still sees the saves.
        if let Some(system) = &mut self.system {
            for folder in self.folders.difference(&folders) {
                system.unwatch(folder).ok();
            }
            for folder in folders.difference(&self.folders) {
                system.watch(folder, RecursiveMode::NonRecursive).ok();
            }
        }
        self.folders = folders;
    }

    /// A folder that has been deleted and made again is another one to the system, and its files may link elsewhere.
    fn watch_anew(&mut self) {
        let files = std::mem::take(&mut self.files);
        self.watch_folders();
        self.files = files.into_iter().map(|file| File { aliases: aliases(&file.watched.path), ..file }).collect();
        self.watch_folders();
    }

    /// Goes into the folder that has taken the working folder's place, and gives whether there is one.
    fn has_followed_working_folder(&self) -> bool {
        let is_replaced = |folder: &&PathBuf| std::env::current_dir().ok().as_ref() != Some(folder);
        self.working_folder.as_ref().filter(is_replaced).is_some_and(|folder| std::env::set_current_dir(folder).is_ok())
    }

    fn notice(&mut self, event: &notify::Event) {
        let wait = match event.kind {
            EventKind::Access(AccessKind::Close(AccessMode::Write))
            | EventKind::Modify(ModifyKind::Name(RenameMode::To | RenameMode::Both)) => AFTER_FINISH,
            EventKind::Access(_) => return,
            _ => AFTER_CHANGE,
        };
        if self.files.iter().flat_map(|file| &file.aliases).any(|alias| event.paths.contains(alias)) {
            self.compare_at = Some(Instant::now() + wait);
            self.has_waited = false;
        }
    }

    fn poll(&mut self) {
        let mut is_any_back = self.has_followed_working_folder();
        for file in self.files.iter_mut().filter(|file| file.next_poll <= Instant::now()) {
            let start = Instant::now();
            let stamp = stamp(&file.watched.path);
            if file.watched.path.is_dir() {
                file.next_poll = start + (start.elapsed() * REST_AFTER_POLL).min(Duration::from_secs(30));
            }
            let old = std::mem::replace(&mut file.stamp, stamp);
            if old != stamp {
                is_any_back |= old.is_none();
                self.compare_at.get_or_insert(Instant::now() + AFTER_CHANGE);
            }
        }
        if is_any_back {
            self.watch_anew();
        }
    }

    /// Gives the pieces that have been saved.
    fn compare(&mut self) -> BTreeSet<PathBuf> {
        self.compare_at = None;
        let present: Vec<Fingerprint> =
            self.files.iter().map(|file| fingerprint(&file.watched.path, &self.limits)).collect();
        let is_lost = |(file, present): (&File, &Fingerprint)| {
            file.watched.fingerprint != *present && !matches!(present, Fingerprint::Content(_))
        };
        let mut saved = BTreeSet::new();
        self.has_waited = !self.has_waited && self.files.iter().zip(&present).any(is_lost);
        if self.has_waited {
            self.compare_at = Some(Instant::now() + AFTER_LOSS);
            return saved;
        }
        for (file, present) in self.files.iter_mut().zip(present) {
            let is_touched = file.overridden.take_if(|old| stamp(&file.watched.path) != *old).is_some();
            if std::mem::replace(&mut file.watched.fingerprint, present) != present || is_touched {
                saved.insert(file.piece.clone());
            }
        }
        saved
    }
}

/// Watches `first`, and then each list that comes, until their sender is dropped.
pub fn spawn(first: WatchList, lists: Receiver<WatchList>, events: EventSender, limits: Limits) {
    let (sender, changes) = crossbeam_channel::unbounded();
    let handler = sender.clone();
    let system = notify::recommended_watcher(move |event| drop(handler.send(event))).ok();
    let mut watcher = Watcher {
        files: Vec::new(),
        folders: BTreeSet::new(),
        system,
        working_folder: std::env::current_dir().ok(),
        limits,
        compare_at: None,
        has_waited: false,
    };
    watcher.watch(first);
    let work = move || {
        // Without a system watcher, the channel would close, and wake this thread for ever.
        let _sender = sender;
        let polls = crossbeam_channel::tick(POLL);
        loop {
            select! {
                recv(lists) -> list => {
                    let Ok(list) = list else { return };
                    watcher.watch(list);
                }
                recv(changes) -> event => {
                    if let Ok(Ok(event)) = event {
                        watcher.notice(&event);
                    }
                }
                recv(polls) -> _ => watcher.poll(),
                recv(watcher.compare_at.map_or_else(crossbeam_channel::never, crossbeam_channel::at)) -> _ => {
                    for piece in watcher.compare() {
                        events.send(Event::Saved(piece)).ok();
                    }
                }
            }
        }
    };
    crate::threads::spawn("watcher", work);
}
