//! The changes that have not been heard yet, each with its own time.
//!
//! The agenda holds one setting, with every change that has landed, and a list of the changes that wait. To find the
//! setting for some moment, it applies to the first those of the list that are due by then. So a value can be heard at
//! once while a save waits for its bar, and neither brings the other along.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::ids::{ChangeId, Generation};
use crate::indexed::IndexedPiece;
use crate::setting::{Change, Setting};
use crate::timing::{Due, Position};

/// Only the changes of so many moments are prepared at a time.
pub const MOST_GOALS: usize = 4;

#[derive(Clone)]
pub struct Entry {
    pub id: ChangeId,
    pub due: Due,
    pub change: Change,
    /// Changes that supersede one another, as the values of a knob do, are a series. This is the id of its first.
    series: ChangeId,
}

impl Entry {
    pub fn brings_piece(&self) -> bool {
        self.change.piece().is_some()
    }
}

/// What is to play from some moment on.
#[derive(Clone)]
pub struct Goal {
    pub due: Due,
    pub setting: Setting,
    /// The changes by which its setting differs from the one that had landed.
    pub entries: Vec<Entry>,
    pub generation: Generation,
}

impl Goal {
    pub fn is_timed(&self) -> bool {
        self.entries.iter().any(|entry| entry.due.is_timed())
    }

    pub fn has(&self, change: ChangeId) -> bool {
        self.entries.iter().any(|entry| entry.id == change)
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        let ids = |goal: &Self| goal.entries.iter().map(|entry| entry.id).collect::<Vec<_>>();
        self.setting == other.setting && ids(self) == ids(other)
    }
}

pub struct Agenda {
    landed: Setting,
    generation: Generation,
    entries: Vec<Entry>,
    latest: Setting,
    last_id: ChangeId,
    /// For each series, the last change that has landed. Several goals may hold a change, and it must land only once.
    landed_in_series: FxHashMap<ChangeId, ChangeId>,
}

impl Agenda {
    pub fn new(setting: Setting) -> Self {
        Self {
            latest: setting.clone(),
            landed: setting,
            generation: Generation::default(),
            entries: Vec::new(),
            last_id: ChangeId::default(),
            landed_in_series: FxHashMap::default(),
        }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn last_id(&self) -> ChangeId {
        self.last_id
    }

    pub fn landed(&self) -> &Setting {
        &self.landed
    }

    /// The setting as it will be when every change has landed.
    pub fn latest(&self) -> &Setting {
        &self.latest
    }

    /// The loads that wait, each with its piece's file.
    pub fn loads(&self) -> impl Iterator<Item = (Due, &Path)> {
        self.entries.iter().filter_map(|entry| {
            if let Change::Load(piece, _) = &entry.change { Some((entry.due, &*piece.path)) } else { None }
        })
    }

    /// When the last save or load that waits is due.
    pub fn due_of_piece(&self) -> Option<Due> {
        self.entries.iter().rfind(|entry| entry.brings_piece()).map(|entry| entry.due)
    }

    /// Every change that waits, but for the loads that come after `due`.
    fn changes_for(&self, due: Due, position: &Position) -> impl Iterator<Item = &Change> {
        let is_later_load =
            move |entry: &Entry| matches!(entry.change, Change::Load(..)) && position.is_later(entry.due, due);
        self.entries.iter().filter(move |entry| !is_later_load(entry)).map(|entry| &entry.change)
    }

    /// The latest setting of the piece that will be playing at `due`.
    pub fn setting_at(&self, due: Due, position: &Position) -> Setting {
        let mut setting = self.landed.clone();
        for change in self.changes_for(due, position) {
            setting.apply(change);
        }
        setting
    }

    /// The piece of `setting_at`, for less work.
    pub fn piece_at(&self, due: Due, position: &Position) -> Arc<IndexedPiece> {
        let mut present = &self.landed.piece;
        for change in self.changes_for(due, position) {
            if let Some(piece) = change.piece()
                && (matches!(change, Change::Load(..)) || piece.path == present.path)
            {
                present = piece;
            }
        }
        present.clone()
    }

    /// The change takes the place of any that it supersedes, so a stream of values never piles up.
    pub fn add(&mut self, due: Due, change: Change) {
        let id = self.last_id.next();
        self.last_id = id;
        self.latest.apply(&change);
        let series = match self.entries.iter().position(|old| old.due == due && change.supersedes(&old.change)) {
            Some(index) => self.entries.remove(index).series,
            None => id,
        };
        self.entries.push(Entry { id, due, change, series });
    }

    /// Notes that a goal is being played. `others` are the goals that may still be.
    pub fn land<'g>(&mut self, goal: &Goal, others: impl Iterator<Item = &'g Goal>) {
        let mut landed = std::mem::take(&mut self.landed_in_series);
        let has_landed = |entry: &Entry, landed: &FxHashMap<ChangeId, ChangeId>| {
            landed.get(&entry.series).is_some_and(|last| *last >= entry.id)
        };
        for entry in &goal.entries {
            if !has_landed(entry, &landed) {
                self.landed.apply(&entry.change);
                landed.insert(entry.series, entry.id);
            }
        }
        self.generation = self.generation.max(goal.generation);
        self.withdraw(|entry| has_landed(entry, &landed));
        // A series that no goal holds cannot land twice, so it is forgotten.
        for entry in others.flat_map(|other| &other.entries) {
            if let Some(last) = landed.get(&entry.series) {
                self.landed_in_series.insert(entry.series, *last);
            }
        }
    }

    pub fn withdraw(&mut self, is_unwanted: impl Fn(&Entry) -> bool) {
        self.entries.retain(|entry| !is_unwanted(entry));
        self.work_out_latest();
    }

    /// Goes back to the setting that plays, because the one that has landed cannot be played after all.
    pub fn fall_back(&mut self, playing: &Setting) {
        self.landed = playing.clone();
        self.work_out_latest();
    }

    fn work_out_latest(&mut self) {
        self.latest = self.landed.clone();
        for entry in &self.entries {
            self.latest.apply(&entry.change);
        }
    }

    /// The goal of playing what has landed, and no more.
    pub fn landed_goal(&self) -> Goal {
        Goal { due: Due::Now, setting: self.landed.clone(), entries: Vec::new(), generation: self.generation }
    }

    /// The next goals, in the order of time.
    ///
    /// The first is for now, even if no change is due now: the version that landed last may have been out of date.
    pub fn goals(&self, position: &Position) -> Vec<Goal> {
        let mut dues = vec![Due::Now];
        for entry in &self.entries {
            if !dues.contains(&entry.due) {
                dues.push(entry.due);
            }
        }
        dues.sort_by_key(|due| position.beat_of(*due, position.horizon));
        let mut goals = Vec::new();
        let mut goal = self.landed_goal();
        for due in dues.into_iter().take(MOST_GOALS) {
            goal.due = due;
            for entry in self.entries.iter().filter(|entry| entry.due == due) {
                goal.setting.apply(&entry.change);
                goal.entries.push(entry.clone());
                if due != Due::Now {
                    goal.generation = goal.generation.next();
                }
            }
            goals.push(goal.clone());
        }
        goals
    }
}
