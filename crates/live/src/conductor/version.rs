//! One goal, and the items that have been made for it.

mod placing;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::agenda::{Goal, MOST_GOALS};
use crate::composer::{Composed, ItemSpec};
use crate::ids::{RunId, VersionId};
use crate::indexed::IndexedPiece;
use crate::scheduler::{Armed, SHELF_ROOM};
use crate::setting::{Destination, Setting};
use crate::take::{Opening, Take, Turn};
use crate::timing::{Due, Position};
use bpd_core::derive::{Carried, Request};
use bpd_core::grammar::Voice;
use bpd_core::perform::{Part, Routes};
use bpd_core::units::{Beats, Bpm, Seconds};

/// So much music is kept ready beyond the item that plays, and always at least one item.
const READY_AHEAD: Seconds = Seconds(1.0);
/// The takes of one version, in all its voices. Each goal may also have an older version armed, and one version plays.
const MOST_TAKES: usize = SHELF_ROOM / (2 * MOST_GOALS + 2);

pub struct ReadyItem {
    /// What it was asked for as.
    asked: MissingItem,
    pub composed: Composed,
    pub take: Arc<Take>,
}

impl ReadyItem {
    /// A stand-in has the score of another request.
    pub fn is_stand_in(&self) -> bool {
        self.take.request != self.composed.request
    }
}

struct VoiceItems {
    voice: Voice,
    ready: BTreeMap<Turn, ReadyItem>,
    /// It stands in for an item that fails.
    last_good: Option<Arc<Take>>,
    /// Whether the item that was made last has failed.
    is_failing: bool,
}

/// An item that a version lacks.
#[derive(Clone)]
pub struct MissingItem {
    /// The index of its voice.
    pub rank: usize,
    pub turn: Turn,
    pub spec: ItemSpec,
    opening: Opening,
}

/// A piece as it was compiled under a version's K parameters, with the outputs of each of its actors.
#[derive(Clone)]
pub struct Compiled {
    pub piece: Arc<IndexedPiece>,
    pub routes: Arc<[Routes]>,
}

/// What the scheduler has been told of a version.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArmState {
    Unarmed,
    Armed,
    /// The scheduler has been told to drop it, but may have swapped it in before it heard so.
    Disarmed,
}

pub struct Version {
    pub id: VersionId,
    pub goal: Goal,
    /// It is absent while a composer compiles it.
    pub compiled: Option<Compiled>,
    pub state: ArmState,
    voices: Vec<VoiceItems>,
}

impl Version {
    pub fn new(id: VersionId, goal: Goal) -> Self {
        let no_items = |voice| VoiceItems { voice, ready: BTreeMap::new(), last_good: None, is_failing: false };
        let voices = goal.setting.piece.voices().into_iter().map(no_items).collect();
        Self { id, goal, compiled: None, state: ArmState::Unarmed, voices }
    }

    /// The version with which play starts. `items` has one for each voice.
    pub fn first(goal: Goal, compiled: Compiled, items: Vec<Composed>) -> Self {
        let mut version =
            Self { compiled: Some(compiled), state: ArmState::Armed, ..Self::new(VersionId::default(), goal) };
        for (rank, composed) in items.into_iter().enumerate() {
            version.add(version.item(rank, Turn::default(), 0, Carried::default()), composed);
        }
        version
    }

    pub fn setting(&self) -> &Setting {
        &self.goal.setting
    }

    pub fn voice_count(&self) -> usize {
        self.voices.len()
    }

    pub fn first_voice(&self) -> &Voice {
        &self.voices[0].voice
    }

    pub fn is_placed(&self, voice: &Voice) -> bool {
        self.setting().piece.is_placed(voice)
    }

    fn ready_of(&self, voice: &Voice) -> Option<&BTreeMap<Turn, ReadyItem>> {
        self.voices.iter().find(|items| items.voice == *voice).map(|items| &items.ready)
    }

    /// The latest item of a placed voice that starts by a beat.
    pub fn item_by(&self, voice: &Voice, beat: Beats) -> Option<&ReadyItem> {
        self.ready_of(voice)?.values().rfind(|item| item.take.origin.is_some_and(|origin| origin <= beat))
    }

    pub fn ready_items(&self) -> impl Iterator<Item = &ReadyItem> {
        self.voices.iter().flat_map(|items| items.ready.values())
    }

    /// The earliest item of each voice. If this version plays, those are the ones that are being played.
    pub fn present_items(&self) -> impl Iterator<Item = &ReadyItem> {
        self.voices.iter().filter_map(|items| items.ready.values().next())
    }

    /// What the scheduler needs to know of it.
    pub fn as_armed(&self) -> Armed {
        let Goal { due, generation, .. } = self.goal;
        Armed { version: self.id, due, is_timed: self.goal.is_timed(), voices: self.voices.len(), generation }
    }

    pub fn add(&mut self, missing: MissingItem, composed: Composed) -> Option<Arc<Take>> {
        let source = composed.request.clone();
        self.voices[missing.rank].is_failing = false;
        self.insert(missing, composed, source)
    }

    /// Puts the last good item of its voice in the place of one that has failed, if there is such an item.
    pub fn add_stand_in(&mut self, missing: MissingItem) -> Option<Arc<Take>> {
        let last_good = self.voices[missing.rank].last_good.clone()?;
        self.voices[missing.rank].is_failing = true;
        let mut request = missing.spec.request.clone();
        if missing.spec.is_placed {
            // It stands where it would if it had stood in for all the items on the way.
            let skip = missing.spec.skip;
            let length = last_good.part.score.length;
            request.beat = request.beat + skip - skip.modulo(length);
            request.number += if missing.spec.is_held { 0 } else { skip.count(length) as u64 };
        }
        let carried = request.carried.clone();
        let composed = Composed { request, score: last_good.part.score.clone(), carried, offset: Beats::ZERO };
        self.insert(missing, composed, last_good.request.clone())
    }

    pub fn is_failing(&self, rank: usize) -> bool {
        self.voices[rank].is_failing
    }

    /// A voice that fails already must not bring down a change that has nothing to do with that.
    pub fn inherit_stand_ins(&mut self, playing: &Self) {
        let piece = self.compiled.as_ref().map(|compiled| &compiled.piece);
        for (own, old) in self.voices.iter_mut().zip(&playing.voices) {
            let has_stand_in = old.is_failing || old.ready.values().any(ReadyItem::is_stand_in);
            let is_of_piece = |take: &Arc<Take>| piece.is_some_and(|piece| Arc::ptr_eq(piece, &take.piece));
            if has_stand_in && old.last_good.as_ref().is_some_and(is_of_piece) {
                own.last_good.clone_from(&old.last_good);
                own.is_failing = true;
            }
        }
    }

    /// `source` is the request that gave the score.
    fn insert(&mut self, missing: MissingItem, composed: Composed, source: Request) -> Option<Arc<Take>> {
        let Compiled { piece, routes } = self.compiled.clone()?;
        let MissingItem { rank, turn, mut opening, .. } = missing;
        let origin = missing.spec.is_placed.then_some(composed.request.beat);
        if let Opening::Seek { offset, .. } = &mut opening {
            *offset = composed.offset;
        }
        let part = Part::new(rank, composed.request.number, composed.score.clone(), Some(routes));
        let take = Arc::new(Take { version: self.id, turn, opening, origin, part, piece, request: source });
        let items = &mut self.voices[rank];
        items.last_good = Some(take.clone());
        items.ready.insert(turn, ReadyItem { asked: missing, composed, take: take.clone() });
        Some(take)
    }

    pub fn forget_before(&mut self, voice: &Voice, turn: Turn) {
        if let Some(items) = self.voices.iter_mut().find(|items| items.voice == *voice) {
            items.ready.retain(|own, _| *own >= turn);
        }
    }

    /// Describes the item of this number and starting state, under this version's setting.
    fn item(&self, rank: usize, turn: Turn, number: u64, carried: Carried) -> MissingItem {
        self.item_for(rank, turn, self.setting().request(&self.voices[rank].voice, number, carried))
    }

    fn item_for(&self, rank: usize, turn: Turn, request: Request) -> MissingItem {
        let spec = ItemSpec { is_placed: self.is_placed(&request.voice), request, skip: Beats::ZERO, is_held: false };
        MissingItem { rank, turn, spec, opening: Opening::Top }
    }

    /// Describes another version's item, as this one would make it.
    fn item_like(&self, rank: usize, turn: Turn, other: &ReadyItem) -> MissingItem {
        self.item_for(rank, turn, self.setting().request_like(&other.composed.request))
    }

    /// Describes the item that follows the one of `turn`, from the state which that leaves.
    fn item_after(&self, rank: usize, turn: Turn) -> Option<MissingItem> {
        let items = &self.voices[rank];
        let is_held = self.setting().steering(&items.voice).is_held;
        let sequel = items.ready.get(&turn)?.composed.sequel(is_held);
        Some(self.item_for(rank, turn.next(), self.setting().request_like(&sequel)))
    }

    fn has(&self, item: &MissingItem) -> bool {
        self.voices[item.rank].ready.get(&item.turn).is_some_and(|ready| ready.asked.spec == item.spec)
    }

    /// The next item to make while this version plays. Of the voices that are free, it is for the one that would run out first.
    pub fn missing_to_go_on(&self, tempo: Bpm, is_free: impl Fn(usize) -> bool) -> Option<MissingItem> {
        let of_each_voice =
            (0..self.voices.len()).filter(|rank| is_free(*rank)).filter_map(|rank| self.first_gap(rank, tempo));
        of_each_voice.min_by(|(one, _), (other, _)| one.0.total_cmp(&other.0)).map(|(_, missing)| missing)
    }

    /// If a voice has too little music ready, gives how much it has, and the first item that it lacks.
    fn first_gap(&self, rank: usize, tempo: Bpm) -> Option<(Seconds, MissingItem)> {
        let ready = &self.voices[rank].ready;
        let mut turn = *ready.keys().next()?;
        let mut time = Seconds(0.0);
        for _ in 1..MOST_TAKES / self.voices.len() {
            let next = self.item_after(rank, turn)?;
            if !self.has(&next) {
                return Some((time, next));
            }
            turn = next.turn;
            time = time + tempo.time_of(ready[&turn].composed.score.length);
            if time >= READY_AHEAD {
                break;
            }
        }
        None
    }

    /// The soonest item that it lacks while it waits, and whether it can be armed without that one.
    pub fn missing_to_replace(&self, playing: &Version, position: &Position) -> Option<(MissingItem, bool)> {
        let entrance = placing::Entrance::of(self, playing, position);
        let first_lacking = |rank: usize| {
            let is_placed = self.is_placed(&self.voices[rank].voice);
            let needs =
                if is_placed { placing::needs(self, rank, playing, entrance) } else { self.needs(rank, playing) };
            let (items_before, missing) = needs.into_iter().enumerate().find(|(_, item)| !self.has(item))?;
            // What comes in at once may do so just before an item ends, so it needs the next item too. It does not
            // wait for one that will most likely run away.
            let needed = if self.goal.due == Due::Now && !self.is_failing(rank) { 2 } else { 1 };
            Some((items_before >= needed, items_before, missing))
        };
        let lacking = (0..self.voices.len()).filter_map(first_lacking);
        let (can_do_without, _, missing) =
            lacking.min_by_key(|(can_do_without, before, _)| (*can_do_without, *before))?;
        Some((missing, can_do_without))
    }

    /// The items that a voice needs while this version waits, unless it is placed by the beat.
    ///
    /// It may take over in any item that `playing` has ready, so it needs each of them, from the state that it has
    /// there. A voice that is new, or is sent somewhere, needs only the item with which it starts.
    fn needs(&self, rank: usize, playing: &Version) -> Vec<MissingItem> {
        let voice = &self.voices[rank].voice;
        let old = playing.ready_of(voice);
        let present = old.and_then(BTreeMap::first_key_value);
        let steering = self.setting().steering(voice);
        let new_run = steering.run.filter(|(run, _)| present.is_none_or(|(turn, _)| *run > turn.run));
        if new_run.is_none()
            && let Some(old) = old
        {
            let mut items: Vec<MissingItem> =
                old.iter().map(|(turn, ready)| self.item_like(rank, *turn, ready)).collect();
            // A stream of values may swap versions faster than they get a next item, so each brings its own.
            if old.len() == 1
                && let Some((turn, _)) = present
            {
                items.extend(self.item_after(rank, *turn));
            }
            return items;
        }
        let present = present.map(|(_, ready)| ready);
        let any = present.or(playing.ready_items().next());
        let fills = any.map(|ready| ready.composed.request.carried.clone()).unwrap_or_default();
        let turn = Turn { run: new_run.as_ref().map_or(RunId::default(), |(run, _)| *run), count: 0 };
        let top = self.item(rank, turn, 0, Carried::default().without_fills_of(&fills));
        let again = present.map_or(top.clone(), |ready| self.item_like(rank, turn, ready));
        vec![match new_run.map(|(_, destination)| destination) {
            None => top,
            Some(Destination::Restart) => again,
            Some(Destination::Load(over)) => MissingItem { opening: Opening::Load(over), ..top },
            Some(Destination::Item(number, carried)) => self.item(rank, turn, number, carried.without_fills_of(&fills)),
            Some(Destination::Seek(beat)) => {
                let from = if steering.is_held { again } else { top };
                let spec = ItemSpec { skip: beat, is_held: steering.is_held && beat > Beats::ZERO, ..from.spec };
                MissingItem { spec, opening: Opening::Seek { beat, offset: Beats::ZERO }, ..from }
            }
        }]
    }
}
