//! What a mute, a knob, a swap or a jump does to the notes that sound.

use super::ledger::{Duty, Entrance, Gliding, Pending, Sounding};
use super::{Playhead, Sequencer};
use crate::perform::{Action, Knob, KnobMove, Move, Part, Routes, Sink};
use crate::score::{What, glide_of};
use bpd_model::chance::Key;
use bpd_model::timbre::Strip;
use bpd_model::units::Beats;

/// What tells a drone from another: its voice, and its signature.
type Identity = (Key, Key);

impl Part {
    fn strip(&self, index: usize) -> Option<Strip> {
        self.score.events[index].note().map(|(_, note)| self.score.voicing(note).strip)
    }

    fn drone(&self, index: usize) -> Option<Identity> {
        let found = self.score.drones.binary_search_by_key(&index, |drone| drone.event).ok()?;
        Some((self.voice, self.score.drones[found].signature))
    }
}

impl Playhead {
    /// The drones that have begun and not ended, each with the index of its event.
    fn drones(&self, at: Beats) -> impl Iterator<Item = (usize, Identity)> {
        let score = &self.part.score;
        let begun = score.drones.iter().map(|drone| drone.event).take_while(|index| *index < self.next);
        begun
            .filter(move |index| self.origin + score.events[*index].end > at)
            .filter_map(|index| Some((index, self.part.drone(index)?)))
    }
}

impl Pending {
    fn held(&self) -> Option<&Sounding> {
        if let Duty::Fade(sounding) | Duty::Release(sounding) = &self.duty { Some(sounding) } else { None }
    }
}

impl Sequencer {
    /// In place: turning a heap into its vector and back moves no memory.
    fn mend(&mut self, at: Beats, sink: &mut Sink, mut keep: impl FnMut(&Self, &mut Pending, &mut Sink) -> bool) {
        let mut ledger = std::mem::take(&mut self.ledger).into_vec();
        ledger.sort_unstable_by(|one, other| other.cmp(one));
        ledger.retain_mut(|due| keep(self, due, sink));
        self.ledger = ledger.into();
        self.settle(at + Beats::LEAST, sink);
    }

    fn cut_short(&self, due: &mut Pending, at: Beats, sink: &mut Sink) {
        if let Duty::Fade(sounding) | Duty::Release(sounding) | Duty::Damp(sounding, _) = &due.duty {
            sink(&self.cue(at, Action::Choke(sounding.id)), due.routes);
            due.at = at;
            due.duty = Duty::Release(sounding.clone());
        }
    }

    /// Ends the notes of some parts, and all glides that would outlast them.
    pub fn release(&mut self, at: Beats, sink: &mut Sink, is_ended: impl Fn(&Part) -> bool) {
        self.mend(at, sink, |this, due, sink| match &due.duty {
            Duty::Start(entrance) => !is_ended(&entrance.part),
            Duty::Glide(_) => false,
            Duty::Fade(sounding) | Duty::Release(sounding) | Duty::Damp(sounding, _) => {
                if is_ended(&sounding.part) && due.at > at {
                    this.cut_short(due, at, sink);
                }
                true
            }
        });
    }

    /// Ends the notes and the glides of one piece.
    pub fn dismiss(&mut self, piece: Key, at: Beats, sink: &mut Sink) {
        self.mend(at, sink, |this, due, sink| match &due.duty {
            Duty::Start(Entrance { part, .. }) | Duty::Glide(Gliding { part, .. }) => part.score.piece != piece,
            Duty::Fade(sounding) | Duty::Release(sounding) | Duty::Damp(sounding, _) => {
                if sounding.part.score.piece == piece && due.at > at {
                    this.cut_short(due, at, sink);
                }
                true
            }
        });
    }

    /// Moves a knob, and with it the notes that are held.
    pub fn turn(&mut self, moved: KnobMove, at: Beats, sink: &mut Sink) {
        self.knobs.apply(moved);
        let Knob::Dial(owner, dial) = moved.knob else { return };
        if moved.knob == Knob::master_level() {
            return;
        }
        for (due, held) in self.ledger.iter().filter_map(|due| Some((due, due.held()?))) {
            let score = &held.part.score;
            let Some((_, note)) = score.events[held.index].note() else { continue };
            if !score.players.answers_to(note.player, owner) || self.knobs.is_outgoing(score.piece) {
                continue;
            }
            let value =
                self.knobs.for_player(score, note.player).get(dial).unwrap_or_else(|| score.own_number(note, dial));
            let moving = dial.moving();
            let controller = glide_of(note, score.style(note), &dial.param(), moving, 0.0, 0.0).controller;
            let moved = Move {
                note: Some(held.id),
                channel: note.midi_channel(),
                moving,
                controller,
                value,
                bound_for: None,
                until: at,
                may_be_thinned: false,
            };
            sink(&self.cue(at, Action::Move(moved)), due.routes);
        }
    }

    /// Releases the notes of those who are muted.
    pub fn hush(&mut self, at: Beats, sink: &mut Sink) {
        self.mend(at, sink, |this, due, sink| {
            if let Duty::Fade(Sounding { part, index, .. })
            | Duty::Release(Sounding { part, index, .. })
            | Duty::Damp(Sounding { part, index, .. }, _) = &due.duty
                && part.score.events[*index]
                    .what
                    .player()
                    .is_some_and(|player| this.mixer_of(part).mutes(&part.score, player))
            {
                this.cut_short(due, at, sink);
            }
            true
        });
    }

    /// Takes up scores in their middle, in place of others.
    ///
    /// Notes end when they were due to, but an edit to a drone is heard: one with over a bar left is released if the
    /// new scores lack it, and started if only they have it.
    pub fn take_up(&mut self, heads: &[Playhead], at: Beats, sink: &mut Sink) {
        let drones = || heads.iter().flat_map(|head| head.drones(at).map(move |(index, drone)| (head, index, drone)));
        let drone_of = |due: &Pending| due.held().and_then(|sounding| sounding.part.drone(sounding.index));
        self.mend(at, sink, |this, due, sink| {
            let same = drone_of(due).and_then(|own| drones().find(|(.., drone)| *drone == own));
            if let Some(((head, index, _), held)) = same.zip(due.held())
                && let Some(strip) = head
                    .part
                    .strip(index)
                    .filter(|strip| Some(*strip) != held.part.strip(held.index) || held.is_remixed)
            {
                sink(&this.cue(at, Action::Remix(held.id, strip)), due.routes);
                if let Duty::Fade(held) | Duty::Release(held) = &mut due.duty {
                    held.is_remixed = true;
                }
            }
            let is_long = due.held().is_some_and(|sounding| sounding.end - at > this.bars.length);
            match (same, &mut due.duty) {
                (Some((head, index, _)), Duty::Fade(sounding)) => {
                    sounding.end = this.entrance(head, index).1.end;
                    due.at = this.fade_start(sounding, at);
                }
                (Some((head, index, _)), Duty::Release(_)) => due.at = this.entrance(head, index).1.end,
                _ if is_long => this.cut_short(due, at, sink),
                _ => {}
            }
            true
        });
        self.chase(heads, at, sink);
        for (head, index, drone) in drones() {
            let (_, entrance) = self.entrance(head, index);
            let is_kept = |due: &Pending| match &due.duty {
                Duty::Start(waiting) => waiting.part.drone(waiting.index) == Some(drone),
                _ => drone_of(due) == Some(drone),
            };
            if entrance.end - at > self.bars.length && !self.ledger.iter().any(is_kept) {
                self.begin(entrance, at, sink);
            }
        }
    }

    /// Gives the outputs the programs, controllers and pedals in force, and lifts every other pedal.
    pub fn chase(&self, heads: &[Playhead], at: Beats, sink: &mut Sink) {
        sink(&self.cue(at, Action::BeginChase), Routes::ALL);
        for Playhead { part, origin, .. } in heads {
            let passed = part.score.messages.iter().map(|index| &part.score.events[*index]);
            for event in passed.take_while(|event| *origin + event.start <= at).filter(|event| *origin + event.end > at)
            {
                if let What::Message(message) = event.what {
                    self.send(part, message, at, sink);
                }
            }
        }
        sink(&self.cue(at, Action::EndChase), Routes::ALL);
    }
}
