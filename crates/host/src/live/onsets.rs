//! What must happen as the music is heard, not as it is cued: code in a rule, and the news of each beat and note.

use std::sync::Arc;

use super::inbox::EventSender;
use crate::code::Interpreters;
use crate::out::{MasterClock, Transport, Trouble, WallClock};
use bpd_core::grammar::Role;
use bpd_core::perform::{Action, Cue};
use bpd_live::audience::Audience;
use bpd_live::event::Event;
use bpd_live::notice::{Notice, Topic};

/// Stands before the monitor, which gets each note, beat and entry of an item when it is due.
pub struct Onsets<M> {
    pub monitor: M,
    pub interpreters: Arc<Interpreters>,
    pub audience: Audience,
    pub events: EventSender,
}

impl<M: Transport> Transport for Onsets<M> {
    fn wants(action: &Action) -> bool {
        matches!(action, Action::Attack(_) | Action::Pulse(_) | Action::Entry(_))
    }

    fn takes_real_time_priority(&self) -> bool {
        self.monitor.takes_real_time_priority()
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        match &cue.action {
            Action::Attack(attack) => match &attack.score.sound(attack.note.sym).role {
                Role::Code(code) => self.interpreters.run(code),
                _ => self.audience.tell(Notice::Event { cue, attack }),
            },
            Action::Pulse(pulse) => self.audience.tell(Notice::Beat { beat: cue.beat, pulse }),
            _ => {}
        }
        if matches!(cue.action, Action::Pulse(_) | Action::Entry(_)) {
            self.events.offer(Event::Heard(cue.clone()));
        }
        self.monitor.deliver(cue, clock);
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        self.monitor.tend()
    }
}

/// Sends notes ahead, to the subscribers who play them.
pub struct NoteSender {
    pub audience: Audience,
    pub wall: WallClock,
}

impl Transport for NoteSender {
    fn wants(action: &Action) -> bool {
        matches!(action, Action::Attack(_))
    }

    fn takes_time_tags(&self) -> bool {
        true
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        if let Action::Attack(attack) = &cue.action
            && matches!(attack.score.sound(attack.note.sym).role, Role::Plays)
            && self.audience.has_subscriber(Topic::Note)
        {
            self.audience.tell(Notice::Note { cue, attack, time: self.wall.time_of(cue.at, clock) });
        }
    }
}
