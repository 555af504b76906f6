//! Reads scores in the order of time, and keeps the ledger of what sounds. Once made, it never allocates.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::{Action, Attack, Cue, Move, NoteId, Routes, TempoMap, Wiring};
use crate::chance::Key;
use crate::compile::Sym;
use crate::score::{Glide, Note, Score, What};
use crate::timbre::Timbre;
use crate::units::{Beats, Seconds};

/// For a note that is cut short: too quick to hear as a fade, too slow to click.
pub const QUICK_FADE: Seconds = Seconds::from_millis(30.0);

type Sink<'a> = dyn FnMut(&Cue, Routes) + 'a;

/// A score at its place in time.
pub struct Playhead {
    pub score: Arc<Score>,
    /// For each actor. Without it, all go everywhere.
    routes: Option<Arc<[Wiring]>>,
    pub origin: Beats,
    next: usize,
    /// Tells this pass through a score from others.
    pass: u64,
}

impl Playhead {
    pub fn end(&self) -> Beats {
        self.origin + self.score.length
    }

    fn id(&self, serial: u32) -> NoteId {
        NoteId(self.pass << 32 | u64::from(serial))
    }

    fn routes(&self, sym: Sym) -> Routes {
        self.routes.as_ref().map_or(Routes::ALL, |routes| routes[self.score.sound(sym).actor].routes)
    }

    fn is_muted(&self, actor: usize) -> bool {
        let wiring = self.routes.as_ref().and_then(|routes| routes.get(actor));
        wiring.is_some_and(|wiring| wiring.is_muted.load(std::sync::atomic::Ordering::Relaxed))
    }
}

#[derive(Clone, Copy)]
struct Sounding {
    id: NoteId,
    actor: usize,
    end: Beats,
    /// If it is a drone.
    signature: Option<Key>,
}

#[derive(Clone, Copy)]
enum Duty {
    Fade(Sounding),
    Release(Sounding),
    /// The pedal lets go of a note whose key has been released, or will be.
    Damp(NoteId, Seconds),
    Glide {
        glide: Glide,
        note: Option<NoteId>,
        start: Beats,
        end: Beats,
    },
}

struct Due {
    at: Beats,
    /// Keeps those of one date in the order in which they arose.
    rank: u64,
    routes: Routes,
    duty: Duty,
}

impl Ord for Due {
    /// The earliest is the greatest, and so the top of the heap.
    fn cmp(&self, other: &Self) -> Ordering {
        (other.at, other.rank).cmp(&(self.at, self.rank))
    }
}

impl PartialOrd for Due {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Due {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Due {}

pub struct Sequencer {
    ledger: BinaryHeap<Due>,
    room: usize,
    counter: u64,
    passes: u64,
    /// Attacks before this beat are no longer worth making.
    pub stale_before: Beats,
    /// Attacks that were stale, or for which there was no room.
    pub dropped: u64,
}

impl Sequencer {
    pub fn with_room(room: usize) -> Self {
        Self {
            ledger: BinaryHeap::with_capacity(room),
            room,
            counter: 0,
            passes: 0,
            stale_before: Beats::ZERO,
            dropped: 0,
        }
    }

    pub fn unbounded() -> Self {
        Self { room: usize::MAX, ..Self::with_room(0) }
    }

    pub fn place(&mut self, score: Arc<Score>, routes: Option<Arc<[Wiring]>>, origin: Beats) -> Playhead {
        self.passes += 1;
        Playhead { score, routes, origin, next: 0, pass: self.passes }
    }

    pub fn is_silent(&self) -> bool {
        self.ledger.is_empty()
    }

    /// Forgets what sounds. The outputs release it from their own ledgers.
    pub fn clear(&mut self) {
        self.ledger.clear();
    }

    /// Cues all that is due before a beat.
    pub fn play(&mut self, head: &mut Playhead, until: Beats, map: &TempoMap, sink: &mut Sink) {
        while head.score.events.get(head.next).is_some_and(|event| head.origin + event.start < until) {
            self.start_next(head, map, sink);
        }
        self.settle(until, map, sink);
    }

    /// Cues the rest of a score, with what stands at its very end.
    pub fn finish(&mut self, head: &mut Playhead, map: &TempoMap, sink: &mut Sink) {
        while head.next < head.score.events.len() {
            self.start_next(head, map, sink);
        }
        self.settle(head.end(), map, sink);
    }

    /// Cues what earlier events have left to do before a beat.
    pub fn settle(&mut self, until: Beats, map: &TempoMap, sink: &mut Sink) {
        while self.ledger.peek().is_some_and(|due| due.at < until) {
            self.do_next(map, sink);
        }
    }

    fn start_next(&mut self, head: &mut Playhead, map: &TempoMap, sink: &mut Sink) {
        let (index, event) = (head.next, head.score.events[head.next]);
        let (start, end) = (head.origin + event.start, head.origin + event.end);
        head.next += 1;
        // A note ends before the next begins.
        while self.ledger.peek().is_some_and(|due| due.at <= start) {
            self.do_next(map, sink);
        }
        match event.what {
            What::Note(note) => self.attack(head, index, note, start, map, sink),
            What::Message(message) => {
                sink(&Cue { at: map.time_of(start), beat: start, action: Action::Message(message) }, Routes::ALL)
            }
            What::Glide(glide)
                if self.ledger.len() < self.room
                    && !glide.note.is_some_and(|(_, sym)| head.is_muted(head.score.sound(sym).actor)) =>
            {
                let routes = glide.note.map_or(Routes::ALL, |(_, sym)| head.routes(sym));
                self.owe(
                    start,
                    routes,
                    Duty::Glide { glide, note: glide.note.map(|(serial, _)| head.id(serial)), start, end },
                );
            }
            What::Glide(_) => {}
        }
    }

    fn owe(&mut self, at: Beats, routes: Routes, duty: Duty) {
        self.counter += 1;
        self.ledger.push(Due { at, rank: self.counter, routes, duty });
    }

    fn attack(&mut self, head: &Playhead, index: usize, note: Note, start: Beats, map: &TempoMap, sink: &mut Sink) {
        let actor = head.score.sound(note.sym).actor;
        if head.is_muted(actor) {
            return;
        }
        if start < self.stale_before || self.ledger.len() + 1 >= self.room {
            self.dropped += 1;
            return;
        }
        let drones = &head.score.drones;
        let signature = drones.binary_search_by_key(&index, |(event, _)| *event).ok().map(|found| drones[found].1);
        let sounding =
            Sounding { id: head.id(note.serial), actor, end: head.origin + head.score.events[index].end, signature };
        let (routes, duration) = (head.routes(note.sym), map.tempo.time_of(sounding.end - start));
        if note.pedalled > 0.0 {
            self.owe(sounding.end, routes, Duty::Release(sounding));
            let damped = sounding.end + note.pedalled();
            self.owe(damped, routes, Duty::Damp(sounding.id, head.score.patch(&note).timbre.release));
        } else {
            self.owe(fade_start(head, &note, start, sounding.end, map), routes, Duty::Fade(sounding));
        }
        let attack = Attack { id: sounding.id, note, duration, tempo: map.tempo, score: head.score.clone() };
        sink(&Cue { at: map.time_of(start), beat: start, action: Action::Attack(attack) }, routes);
    }

    fn do_next(&mut self, map: &TempoMap, sink: &mut Sink) {
        let Some(Due { at, routes, duty, .. }) = self.ledger.pop() else { return };
        let action = match duty {
            Duty::Fade(sounding) => {
                self.owe(sounding.end, routes, Duty::Release(sounding));
                Action::Fade(sounding.id, map.tempo.time_of(sounding.end - at))
            }
            Duty::Release(sounding) => Action::Release(sounding.id),
            Duty::Damp(id, time) => Action::Fade(id, time),
            Duty::Glide { glide, note, start, end } => {
                let next = (glide.rate > 0.0)
                    .then(|| at.max(self.stale_before) + map.tempo.beats_in(Seconds(f64::from(glide.rate).recip())));
                if let Some(next) = next.filter(|next| *next < end) {
                    self.owe(next, routes, duty);
                }
                let share = if end > start { (at - start).to_f64() / (end - start).to_f64() } else { 0.0 };
                let value = glide.from + (glide.to - glide.from) * share as f32;
                Action::Move(Move {
                    note,
                    channel: glide.channel,
                    level: glide.level,
                    controller: glide.controller,
                    value,
                    until: end,
                    may_be_thinned: glide.is_cv && glide.rate > 0.0,
                })
            }
        };
        sink(&Cue { at: map.time_of(at), beat: at, action }, routes);
    }

    /// Releases the notes of the actors that are muted.
    pub fn hush(&mut self, head: &Playhead, at: Beats, map: &TempoMap, sink: &mut Sink) {
        let mut ledger = std::mem::take(&mut self.ledger).into_vec();
        for due in &mut ledger {
            if let Duty::Fade(sounding) | Duty::Release(sounding) = due.duty
                && head.is_muted(sounding.actor)
            {
                sink(&Cue { at: map.time_of(at), beat: at, action: Action::Fade(sounding.id, QUICK_FADE) }, due.routes);
                (due.at, due.duty) = (at, Duty::Release(sounding));
            }
        }
        self.ledger = ledger.into();
    }

    /// Takes up a score in its middle, in place of another.
    ///
    /// Notes end when they were due to, but an edit to a drone is heard: one with over a bar left is released if the
    /// new score lacks it, and started if only the new score has it.
    pub fn enter(&mut self, head: &mut Playhead, at: Beats, map: &TempoMap, sink: &mut Sink) {
        let (score, position) = (head.score.clone(), at - head.origin);
        head.next = score.events.partition_point(|event| event.start < position);
        let begun = &score.drones[..score.drones.partition_point(|(index, _)| *index < head.next)];
        let drones = || {
            let lasting = begun.iter().filter(|(index, _)| score.events[*index].end > position);
            lasting.filter_map(|&(index, signature)| {
                if let What::Note(note) = score.events[index].what { Some((index, signature, note)) } else { None }
            })
        };
        // In place: turning a heap into its vector and back moves no memory.
        let mut ledger = std::mem::take(&mut self.ledger).into_vec();
        for due in &mut ledger {
            let is_long = due.at - at > score.bar;
            let sounding = match &mut due.duty {
                Duty::Fade(sounding) | Duty::Release(sounding) => sounding,
                Duty::Damp(..) if is_long && !drones().any(|(.., note)| note.pedalled > 0.0) => {
                    due.at = at;
                    continue;
                }
                _ => continue,
            };
            let is_same = |(_, signature, note): &(_, Key, Note)| {
                Some(*signature) == sounding.signature && head.routes(note.sym) == due.routes
            };
            if let Some((index, _, note)) = drones().find(is_same) {
                sounding.end = head.origin + score.events[index].end;
                let (end, fade) = (sounding.end, fade_start(head, &note, at, sounding.end, map));
                due.at = if matches!(due.duty, Duty::Fade(_)) { fade } else { end };
            } else if sounding.end - at > score.bar {
                sink(&Cue { at: map.time_of(at), beat: at, action: Action::Fade(sounding.id, QUICK_FADE) }, due.routes);
                (due.at, due.duty) = (at, Duty::Release(*sounding));
            }
        }
        self.ledger = ledger.into();
        while self.ledger.peek().is_some_and(|due| due.at <= at) {
            self.do_next(map, sink);
        }
        chase(head, at, map, sink);
        for (index, signature, note) in drones().filter(|(index, ..)| score.events[*index].end - position > score.bar) {
            let is_kept = |due: &Due| matches!(due.duty, Duty::Fade(sounding) | Duty::Release(sounding) if sounding.signature == Some(signature));
            if !self.ledger.iter().any(is_kept) {
                self.attack(head, index, note, at, map, sink);
            }
        }
    }
}

fn fade_start(head: &Playhead, note: &Note, start: Beats, end: Beats, map: &TempoMap) -> Beats {
    let longest = Seconds(map.tempo.time_of(end - start).0 * Timbre::LONGEST_RELEASE);
    (end - map.tempo.beats_in(head.score.patch(note).timbre.release.min(longest))).max(start)
}

/// Gives the outputs the programs, controllers and pedals in force where a score is taken up.
fn chase(head: &Playhead, at: Beats, map: &TempoMap, sink: &mut Sink) {
    let passed = head
        .score
        .messages
        .iter()
        .map(|index| &head.score.events[*index])
        .take_while(|event| head.origin + event.start <= at);
    let in_force = passed.filter(|event| head.origin + event.end > at).filter_map(|event| match event.what {
        What::Message(message) => Some(Action::Message(message)),
        _ => None,
    });
    for action in [Action::BeginChase].into_iter().chain(in_force).chain([Action::EndChase]) {
        sink(&Cue { at: map.time_of(at), beat: at, action }, Routes::ALL);
    }
}
