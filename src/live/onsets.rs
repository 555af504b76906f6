//! What must happen as the music is heard, not as it is cued: code in a rule, and the news of each beat.

use std::sync::Arc;

use crossbeam_channel::Sender;

use super::conductor::Event;
use crate::code::Interpreters;
use crate::compile::Role;
use crate::out::{MasterClock, Transport, Trouble};
use crate::perform::{Action, Cue};

/// Stands before the monitor, which gets every cue when it is due.
pub struct Onsets<M> {
    pub monitor: M,
    pub interpreters: Arc<Interpreters>,
    pub events: Sender<Event>,
}

impl<M: Transport> Transport for Onsets<M> {
    fn takes_real_time_priority(&self) -> bool {
        self.monitor.takes_real_time_priority()
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        match &cue.action {
            Action::Attack(attack) if let Role::Code(code) = &attack.score.sound(attack.note.sym).role => {
                self.interpreters.run(code)
            }
            Action::Pulse(pulse) => drop(self.events.try_send(Event::Pulse(*pulse, cue.beat))),
            _ => {}
        }
        self.monitor.deliver(cue, clock);
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        self.monitor.tend()
    }
}
