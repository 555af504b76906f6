//! Reads scores in the order of time, and keeps the ledger of what sounds. Once made, it never allocates.

mod ledger;
mod mending;
mod sweeping;

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::mixer::Mixer;
use super::{Action, Attack, Bars, Cue, Knobs, Move, Part, Routes, Sink, TempoMap};
use crate::arrange::Playable;
use crate::score::{Event, Note, Player, What};
use bpd_model::chance::Key;
use bpd_model::control::Message;
use bpd_model::param::Moving;
use bpd_model::timbre::Timbre;
use bpd_model::units::{Beats, Bpm, Seconds};
use ledger::{Duty, Entrance, Gliding, Pending, Sounding};
use sweeping::SweepCursor;

/// For a note that is cut short: too quick to hear as a fade, too slow to click.
pub const QUICK_FADE: Seconds = Seconds::from_millis(30.0);

/// A part at its place in time.
pub struct Playhead {
    pub part: Arc<Part>,
    pub origin: Beats,
    /// While it waits, its origin moves on with the transport.
    pub is_waiting: bool,
    next: usize,
    sweeps: SweepCursor,
    /// Tells this pass through a score from others.
    pass: u64,
}

impl Playhead {
    pub fn end(&self) -> Beats {
        self.origin + self.part.score.length
    }

    /// The beat of its next event, as written.
    pub(super) fn next_start(&self) -> Option<Beats> {
        self.part.score.events.get(self.next).map(|event| self.origin + event.start)
    }

    pub(super) fn move_to(&mut self, beat: Beats) {
        self.next = self.part.score.events.partition_point(|event| self.origin + event.start < beat);
        self.sweeps = SweepCursor::at(beat - self.origin);
    }
}

impl Part {
    fn routes_of(&self, player: Player) -> Routes {
        let Some(routes) = &self.routes else { return Routes::ALL };
        let of_part = routes.get(self.score.grammar.actors.len() + usize::from(player.part()));
        of_part.copied().filter(|own| own.0 != 0).unwrap_or(routes[player.actor()])
    }

    /// The cue that lets MIDI make ready for its retuned notes, and where those go.
    pub fn zone_announcement(&self) -> (Cue, Routes) {
        let channels = &self.score.channels;
        let routes_of = |actor: &usize| self.routes.as_ref().map_or(Routes::ALL, |routes| routes[*actor]).0;
        let of_parts = self.routes.iter().flat_map(|routes| &routes[self.score.grammar.actors.len()..]);
        let of_parts = of_parts.filter(|_| !channels.retuned_actors.is_empty()).map(|own| own.0);
        let routes = channels.retuned_actors.iter().map(routes_of).chain(of_parts).fold(0, |all, own| all | own);
        (Cue::at_once(Action::AnnounceZone(channels.zone_range)), Routes(routes))
    }

    /// What concerns a channel goes where its notes go. If it has none, it goes where any of the piece's do.
    fn routes_of_channel(&self, channel: u16) -> Routes {
        let Some(all) = &self.routes else { return Routes::ALL };
        let join = |one: Routes, other: Routes| Routes(one.0 | other.0);
        let own = self.score.players.on_channel(channel).map(|player| self.routes_of(player)).reduce(join);
        own.unwrap_or_else(|| all.iter().copied().fold(Routes(0), join))
    }
}

pub struct Sequencer {
    pub map: TempoMap,
    pub bars: Bars,
    pub mixer: Mixer,
    /// That of the piece which is being faded from.
    pub outgoing_mixer: Mixer,
    pub knobs: Knobs,
    ledger: BinaryHeap<Pending>,
    room: usize,
    counter: u64,
    passes: u64,
    /// Attacks before this beat are no longer worth making.
    pub stale_before: Beats,
    /// Attacks that were stale, or for which there was no room.
    pub dropped: u64,
}

impl Sequencer {
    /// With no `room` given, it grows as it must.
    pub fn new(room: Option<usize>) -> Self {
        Self {
            map: TempoMap::from_zero(Bpm::DEFAULT),
            bars: Bars::new(Beats::whole(4)),
            mixer: Mixer::new(),
            outgoing_mixer: Mixer::new(),
            knobs: Knobs::default(),
            ledger: BinaryHeap::with_capacity(room.unwrap_or(0)),
            room: room.unwrap_or(usize::MAX),
            counter: 0,
            passes: 0,
            stale_before: Beats::ZERO,
            dropped: 0,
        }
    }

    pub fn place(&mut self, part: Arc<Part>, origin: Beats) -> Playhead {
        self.passes += 1;
        Playhead { part, origin, is_waiting: false, next: 0, sweeps: SweepCursor::at(Beats::ZERO), pass: self.passes }
    }

    pub fn is_silent(&self) -> bool {
        self.ledger.is_empty()
    }

    /// Forgets what sounds. The outputs release it from their own ledgers.
    pub fn clear(&mut self) {
        self.ledger.clear();
    }

    pub fn cue(&self, beat: Beats, action: Action) -> Cue {
        Cue { at: self.map.time_of(beat), beat, action }
    }

    /// Cues the rest of a score, with what stands at its very end.
    pub fn finish(&mut self, head: &mut Playhead, sink: &mut Sink) {
        while head.next_start().is_some() {
            self.start_next(head, sink);
        }
    }

    /// Cues what earlier events have left to do before a beat.
    #[inline]
    pub fn settle(&mut self, until: Beats, sink: &mut Sink) {
        while self.ledger.peek().is_some_and(|due| due.at < until) {
            self.do_next(sink);
        }
    }

    pub fn start_next(&mut self, head: &mut Playhead, sink: &mut Sink) {
        let written = head.origin + head.part.score.events[head.next].start;
        let (start, entrance) = self.entrance(head, head.next);
        head.next += 1;
        // A note ends before the next begins.
        self.settle(written + Beats::LEAST, sink);
        if start == written {
            self.begin(entrance, start, sink);
        } else if self.has_room() {
            self.owe(start, Routes::ALL, Duty::Start(entrance));
        } else {
            self.dropped += 1;
        }
    }

    /// An event with the beats on which it is heard.
    fn entrance(&self, head: &Playhead, index: usize) -> (Beats, Entrance) {
        let event = &head.part.score.events[index];
        let swing = head.part.score.players.swing(event.what.player());
        let heard = |date: Beats| {
            let beat = head.origin + date;
            swing.map_or(beat, |swing| beat + swing.delay(self.bars.locate(beat).1, self.bars.length))
        };
        let end = heard(event.start + event.length());
        (heard(event.start), Entrance { part: head.part.clone(), index, pass: head.pass, end })
    }

    fn mixer_of(&self, part: &Part) -> &Mixer {
        if self.knobs.is_outgoing(part.score.piece) { &self.outgoing_mixer } else { &self.mixer }
    }

    fn has_room(&self) -> bool {
        self.ledger.len() + 1 < self.room
    }

    fn begin(&mut self, entrance: Entrance, start: Beats, sink: &mut Sink) {
        let Entrance { part, end, .. } = &entrance;
        let what = &part.score.events[entrance.index].what;
        match *what {
            _ if what.player().is_some_and(|player| self.mixer_of(part).mutes(&part.score, player)) => {}
            What::Note(_) => self.attack(entrance, start, sink),
            What::Message(message) => self.send(part, message, start, sink),
            What::Glide(glide) if self.has_room() => {
                let routes =
                    what.player().map_or_else(|| part.routes_of_channel(glide.channel), |of| part.routes_of(of));
                let note = glide.note.map(|(serial, _)| entrance.id(serial));
                self.glide(Gliding { glide, note, start, end: *end, part: part.clone() }, start, routes, sink);
            }
            What::Glide(_) => {}
        }
    }

    /// Muted players press no pedal, but their other settings go out, to be in force when they come back.
    fn send(&self, part: &Part, message: Message, beat: Beats, sink: &mut Sink) {
        let channel = match message {
            Message::Program { channel, .. } | Message::Controller { channel, .. } => channel,
            // No note has channel 0, so this goes wherever any of the piece's do.
            Message::Transport(own) => {
                return sink(&self.cue(beat, Action::Clock(own.into())), part.routes_of_channel(0));
            }
        };
        let is_pressed =
            matches!(message, Message::Controller { number, value: 64.., .. } if Message::PEDALS.contains(&number));
        if !(is_pressed && self.mixer_of(part).mutes_channel(&part.score, channel.into())) {
            sink(&self.cue(beat, Action::Message(message)), part.routes_of_channel(channel.into()));
        }
    }

    fn owe(&mut self, at: Beats, routes: Routes, duty: Duty) {
        self.counter += 1;
        self.ledger.push(Pending { at, rank: self.counter, routes, duty });
    }

    fn attack(&mut self, entrance: Entrance, start: Beats, sink: &mut Sink) {
        if start < self.stale_before || !self.has_room() {
            self.dropped += 1;
            return;
        }
        let score = entrance.part.score.clone();
        let Event { origin, what: What::Note(mut note), .. } = score.events[entrance.index] else { return };
        let id = entrance.id(note.serial);
        let routes = entrance.part.routes_of(note.player);
        let Entrance { part, index, end, .. } = entrance;
        let sounding = Sounding { id, part, index, end, is_remixed: false };
        if note.pedalled > 0.0 || score.is_slurred(&note) {
            let release = score.voicing(&note).timbre.release;
            let release = if note.pedalled > 0.0 { release } else { release.min(self.longest_release(end - start)) };
            self.owe(end, routes, Duty::Release(sounding.clone()));
            self.owe(end + note.pedalled(), routes, Duty::Damp(sounding, release));
        } else {
            self.owe(self.fade_start(&sounding, start), routes, Duty::Fade(sounding));
        }
        let turned = self.knobs.for_player(&score, note.player);
        for (dial, number) in turned.iter() {
            if let Moving::Level(level) = dial.moving() {
                note.levels[level] = number;
            }
        }
        let unfaded_velocity = note.velocity;
        let gain = self.knobs.gain(&score, note.player);
        if gain != 1.0 {
            note.velocity = (note.velocity * gain).round().min(127.0);
        }
        self.tell_ducks(&score, &note, start, sink);
        let tempo = self.map.tempo;
        let attack =
            Attack { id, note, origin, duration: tempo.time_of(end - start), tempo, score, turned, unfaded_velocity };
        sink(&self.cue(start, Action::Attack(attack)), routes);
    }

    fn tell_ducks(&self, score: &Playable, note: &Note, start: Beats, sink: &mut Sink) {
        for name in score.grammar.chains.effects().filter_map(|effect| effect.by) {
            let is_meant =
                score.players.goes_by(note.player, name) || Key::of_text(&score.sound(note.sym).name) == name;
            if is_meant && note.velocity > 0.0 {
                sink(&self.cue(start, Action::Onset(name)), Routes::ALL);
            }
        }
    }

    fn longest_release(&self, length: Beats) -> Seconds {
        Seconds(self.map.tempo.time_of(length).0 * Timbre::LONGEST_RELEASE)
    }

    fn fade_start(&self, Sounding { part, index, end, .. }: &Sounding, start: Beats) -> Beats {
        let Some((_, note)) = part.score.events[*index].note() else { return *end };
        let release = part.score.voicing(note).timbre.release.min(self.longest_release(*end - start));
        (*end - self.map.tempo.beats_in(release)).max(start)
    }

    fn do_next(&mut self, sink: &mut Sink) {
        let Some(Pending { at, rank, routes, duty }) = self.ledger.pop() else { return };
        let action = match duty {
            Duty::Start(entrance) => return self.begin(entrance, at, sink),
            Duty::Fade(sounding) => {
                let id = sounding.id;
                let end = sounding.end;
                // It keeps its rank, so that notes which end together are released in the order of their attacks.
                self.ledger.push(Pending { at: end, rank, routes, duty: Duty::Release(sounding) });
                Action::Fade(id, self.map.tempo.time_of(end - at))
            }
            Duty::Release(sounding) => Action::Release(sounding.id),
            Duty::Damp(sounding, time) => Action::Fade(sounding.id, time),
            Duty::Glide(gliding) => return self.glide(gliding, at, routes, sink),
        };
        sink(&self.cue(at, action), routes);
    }

    /// Cues its value at a beat, and owes the next.
    fn glide(&mut self, gliding: Gliding, at: Beats, routes: Routes, sink: &mut Sink) {
        let Gliding { glide, note, start, end, ref part } = gliding;
        let is_under_a_knob = glide
            .note
            .zip(glide.moving.dial())
            .is_some_and(|((_, player), dial)| self.knobs.for_player(&part.score, player).get(dial).is_some());
        let step = || self.map.tempo.beats_in(Seconds(f64::from(glide.rate).recip()));
        let moves = glide.rate > 0.0 && (glide.from != glide.to || glide.is_cv);
        if let Some(next) = moves.then(|| at.max(self.stale_before) + step()).filter(|next| *next < end) {
            self.owe(next, routes, Duty::Glide(gliding));
        }
        if is_under_a_knob {
            return;
        }
        let share = if at > start { (at - start).to_f64() / (end - start).to_f64() } else { 0.0 };
        let moved = Move {
            note,
            channel: glide.channel,
            moving: glide.moving,
            controller: glide.controller,
            value: glide.from + (glide.to - glide.from) * share as f32,
            bound_for: (at == start).then_some(glide.to),
            until: end,
            may_be_thinned: glide.is_cv && glide.rate > 0.0,
        };
        sink(&self.cue(at, Action::Move(moved)), routes);
    }
}
