//! The changes that have not been heard yet, each with its own time.
//!
//! The setting at any moment is the one that has landed, under the changes that are due by then. So a value can be
//! heard at once while a save waits for its bar, and neither brings the other along.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use super::setting::{Change, Setting};
use super::timing::{Due, Position};

/// Only the changes of so many moments are prepared at a time.
pub const MOST_GOALS: usize = 4;

#[derive(Clone)]
pub struct Entry {
    pub serial: u64,
    pub due: Due,
    pub change: Change,
    /// The serial of the last to land, among those that supersede one another.
    landed: Rc<Cell<u64>>,
}

impl Entry {
    fn has_landed(&self) -> bool {
        self.landed.get() >= self.serial
    }

    pub fn is_piece(&self) -> bool {
        matches!(self.change, Change::Save(_) | Change::Load(_))
    }
}

/// What is to play from some moment on.
#[derive(Clone)]
pub struct Goal {
    pub due: Due,
    pub setting: Setting,
    /// All that it holds beyond the setting that had landed.
    pub entries: Vec<Entry>,
    pub generation: u64,
}

impl Goal {
    pub fn is_timed(&self) -> bool {
        self.entries.iter().any(|entry| entry.due.is_timed())
    }
}

pub struct Agenda {
    landed: Setting,
    /// How many changes have landed that had to wait.
    generation: u64,
    entries: Vec<Entry>,
    /// Under every entry.
    pub latest: Setting,
    pub serial: u64,
}

impl Agenda {
    pub fn new(setting: Setting) -> Self {
        Self { latest: setting.clone(), landed: setting, generation: 0, entries: Vec::new(), serial: 0 }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Those that wait, each with its piece's file.
    pub fn loads(&self) -> impl Iterator<Item = (Due, &Path)> {
        self.entries.iter().filter_map(|entry| match &entry.change {
            Change::Load(piece) => Some((entry.due, &*piece.path)),
            _ => None,
        })
    }

    /// The latest setting of the piece that will be playing then.
    pub fn at(&self, due: Due, position: &Position) -> Setting {
        let mut entries: Vec<&Entry> = self.entries.iter().collect();
        entries.retain(|entry| !matches!(entry.change, Change::Load(_)) || !position.is_later(entry.due, due));
        entries.into_iter().fold(self.landed.clone(), |mut setting, entry| {
            setting.apply(&entry.change);
            setting
        })
    }

    /// A stream of values is coalesced.
    pub fn add(&mut self, due: Due, change: Change) {
        self.serial += 1;
        self.latest.apply(&change);
        let superseded = self.entries.iter().position(|old| old.due == due && change.supersedes(&old.change));
        let landed = superseded.map(|index| self.entries.remove(index).landed).unwrap_or_default();
        self.entries.push(Entry { serial: self.serial, due, change, landed });
    }

    pub fn land(&mut self, goal: &Goal) {
        for entry in goal.entries.iter().filter(|entry| !entry.has_landed()) {
            self.landed.apply(&entry.change);
            entry.landed.set(entry.serial);
        }
        self.generation = self.generation.max(goal.generation);
        self.withdraw(Entry::has_landed);
    }

    pub fn withdraw(&mut self, is_unwanted: impl Fn(&Entry) -> bool) {
        self.entries.retain(|entry| !is_unwanted(entry));
        self.latest = self.landed.clone();
        self.entries.iter().for_each(|entry| self.latest.apply(&entry.change));
    }

    /// For when what has landed cannot be played after all.
    pub fn fall_back(&mut self, playing: &Setting) {
        self.landed = playing.clone();
        self.withdraw(|_| false);
    }

    /// What has landed.
    pub fn goal(&self) -> Goal {
        Goal { due: Due::Now, setting: self.landed.clone(), entries: Vec::new(), generation: self.generation }
    }

    /// In the order of time. The first is for now, and may hold no entry: a version that lands can be out of date.
    pub fn goals(&self, position: &Position) -> Vec<Goal> {
        let mut dues = vec![Due::Now];
        for entry in &self.entries {
            dues.extend((!dues.contains(&entry.due)).then_some(entry.due));
        }
        dues.sort_by_key(|due| position.beat_of(*due, position.horizon));
        let mut goal = self.goal();
        let advance = |due| {
            for entry in self.entries.iter().filter(|entry| entry.due == due) {
                goal.setting.apply(&entry.change);
                goal.entries.push(entry.clone());
                goal.generation += u64::from(due != Due::Now);
            }
            Goal { due, ..goal.clone() }
        };
        dues.into_iter().take(MOST_GOALS).map(advance).collect()
    }
}
