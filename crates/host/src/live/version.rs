//! One setting, and the items that have been made for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::agenda::{Goal, MOST_GOALS};
use super::composer::{Ask, Composed};
use super::scheduler::SHELF_ROOM;
use super::setting::Destination;
use super::take::{Opening, Take, Turn};
use super::timing::Due;
use bpd_core::chance::Key;
use bpd_core::derive::{Carried, Request};
use bpd_core::grammar::Voice;
use bpd_core::perform::{Part, Routes};
use bpd_core::piece::Piece;
use bpd_core::units::{Beats, Bpm, Seconds};

/// So much music is kept ready beyond the item that plays, and always at least one item.
const READY_AHEAD: Seconds = Seconds(1.0);
/// For all its voices together. Each goal may have an older version armed, and one version plays.
const MOST_TAKES: usize = SHELF_ROOM / (2 * MOST_GOALS + 2);

pub struct Made {
    pub ask: Ask,
    pub composed: Composed,
    pub take: Arc<Take>,
}

pub struct Line {
    pub voice: Voice,
    pub made: BTreeMap<Turn, Made>,
    /// Stands in for an item that fails.
    pub last_good: Option<Arc<Take>>,
}

/// An item that a version lacks.
#[derive(Clone)]
pub struct Want {
    pub rank: usize,
    pub turn: Turn,
    pub ask: Ask,
    opening: Opening,
}

/// A piece as compiled for a version.
#[derive(Clone)]
pub struct Material {
    pub piece: Arc<Piece>,
    pub routes: Arc<[Routes]>,
    pub players: Arc<[Key]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Unarmed,
    Armed,
    /// The scheduler may have taken it before it heard so.
    Disarmed,
}

pub struct Version {
    pub id: u64,
    pub goal: Goal,
    /// Absent while it is being compiled.
    pub material: Option<Material>,
    pub lines: Vec<Line>,
    pub standing: Standing,
}

impl Version {
    pub fn new(id: u64, goal: Goal) -> Self {
        let line = |voice| Line { voice, made: BTreeMap::new(), last_good: None };
        let lines = goal.setting.piece.voices().into_iter().map(line).collect();
        Self { id, goal, material: None, lines, standing: Standing::Unarmed }
    }

    /// The version with which play starts.
    pub fn opening(goal: Goal, material: Material, first: Vec<Composed>) -> Self {
        let mut version = Self { material: Some(material), standing: Standing::Armed, ..Self::new(0, goal) };
        for (rank, composed) in first.into_iter().enumerate() {
            let source = composed.request.clone();
            version.add(version.want(rank, Turn::default(), 0, Carried::default()), composed, source);
        }
        version
    }

    pub fn line(&self, voice: &Voice) -> Option<&Line> {
        self.lines.iter().find(|line| line.voice == *voice)
    }

    pub fn made(&self) -> impl Iterator<Item = &Made> {
        self.lines.iter().flat_map(|line| line.made.values())
    }

    /// `source` is the request that gave the score, which is another's if this one failed.
    pub fn add(&mut self, want: Want, composed: Composed, source: Request) -> Option<Arc<Take>> {
        let Material { piece, routes, players } = self.material.clone()?;
        let opening = match want.opening {
            Opening::Seek { beat, .. } => Opening::Seek { beat, offset: composed.offset },
            other => other,
        };
        let part = Part::new(want.rank, composed.request.number, composed.score.clone(), Some(routes));
        let take = Arc::new(Take { version: self.id, turn: want.turn, opening, part, piece, request: source, players });
        let line = &mut self.lines[want.rank];
        line.last_good = Some(take.clone());
        line.made.insert(want.turn, Made { ask: want.ask, composed, take: take.clone() });
        Some(take)
    }

    pub fn forget_before(&mut self, voice: &Voice, turn: Turn) {
        let lines = self.lines.iter_mut().filter(|line| line.voice == *voice);
        lines.for_each(|line| line.made.retain(|made, _| *made >= turn));
    }

    fn want(&self, rank: usize, turn: Turn, number: u64, carried: Carried) -> Want {
        let request = self.goal.setting.request(&self.lines[rank].voice, number, carried);
        Want { rank, turn, ask: Ask { request, skip: Beats::ZERO, is_held: false }, opening: Opening::Top }
    }

    fn has(&self, want: &Want) -> bool {
        self.lines[want.rank].made.get(&want.turn).is_some_and(|made| made.ask == want.ask)
    }

    fn after(&self, rank: usize, turn: Turn) -> Option<Want> {
        let is_held = self.goal.setting.steering(&self.lines[rank].voice).is_held;
        let Request { number, carried, .. } = self.lines[rank].made.get(&turn)?.composed.sequel(is_held);
        Some(self.want(rank, turn.next(), number, carried))
    }

    /// The next item to make while this version plays: each starts from the state that the one before it left.
    pub fn wanted(&self, tempo: Bpm) -> Option<Want> {
        let of_line = |(rank, line): (usize, &Line)| {
            let (mut turn, mut ready) = (*line.made.keys().next()?, Seconds(0.0));
            for _ in 1..MOST_TAKES / self.lines.len() {
                let want = self.after(rank, turn)?;
                if !self.has(&want) {
                    return Some((ready, want));
                }
                turn = want.turn;
                ready = ready + tempo.time_of(line.made[&turn].composed.score.length);
                if ready >= READY_AHEAD {
                    break;
                }
            }
            None
        };
        let wants = self.lines.iter().enumerate().filter_map(of_line);
        wants.min_by(|(one, _), (other, _)| one.0.total_cmp(&other.0)).map(|(_, want)| want)
    }

    /// What a voice needs while this version waits. It may take over in any item that `playing` has ready, so it
    /// needs each of them, from the state that it has there; or else the one to which the voice is sent.
    fn needs(&self, rank: usize, playing: &Version) -> Vec<Want> {
        let voice = &self.lines[rank].voice;
        let (steering, old) = (self.goal.setting.steering(voice), playing.line(voice).map(|line| &line.made));
        let present = old.and_then(BTreeMap::first_key_value);
        let again = |turn, Made { composed, .. }: &Made| {
            self.want(rank, turn, composed.request.number, composed.request.carried.clone())
        };
        let entry = steering.entry.filter(|(entry, _)| present.is_none_or(|(turn, _)| *entry > turn.entry));
        if let (None, Some(old)) = (&entry, old) {
            let mut wants: Vec<Want> = old.iter().map(|(turn, made)| again(*turn, made)).collect();
            // A stream of values must not leave it without a next item.
            wants.extend(present.filter(|_| old.len() == 1).and_then(|(turn, _)| self.after(rank, *turn)));
            return wants;
        }
        let turn = Turn { entry: entry.as_ref().map_or(0, |(entry, _)| *entry), count: 0 };
        let any = present.map(|(_, made)| made).or(playing.made().next());
        let fills = any.map(|made| made.composed.request.carried.clone()).unwrap_or_default();
        let top = self.want(rank, turn, 0, Carried::default().without_fills_of(&fills));
        let this = present.map_or(top.clone(), |(_, made)| again(turn, made));
        vec![match entry.map(|(_, destination)| destination) {
            None => top,
            Some(Destination::Restart) => this,
            Some(Destination::Load) => Want { opening: Opening::Load, ..top },
            Some(Destination::Item(number, carried)) => self.want(rank, turn, number, carried.without_fills_of(&fills)),
            Some(Destination::Seek(beat)) => {
                let from = if steering.is_held { this } else { top };
                let ask = Ask { skip: beat, is_held: steering.is_held && beat > Beats::ZERO, ..from.ask };
                Want { ask, opening: Opening::Seek { beat, offset: Beats::ZERO }, ..from }
            }
        }]
    }

    /// The soonest item that it lacks while it waits, and whether it can be armed without that one.
    pub fn wanted_to_replace(&self, playing: &Version) -> Option<(Want, bool)> {
        let lacking = |rank| self.needs(rank, playing).into_iter().enumerate().find(|(_, want)| !self.has(want));
        let (depth, want) = (0..self.lines.len()).filter_map(lacking).min_by_key(|(depth, _)| *depth)?;
        // What comes in at once may do so just before an item ends.
        Some((want, depth > usize::from(self.goal.due == Due::Now)))
    }
}
