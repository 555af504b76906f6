//! The gestures and chores that wait for their time.

use super::Conductor;
use super::saves::refuse;
use crate::live::agenda::Entry;
use crate::live::command::{Answer, Asked, Command};
use crate::live::scheduler::{Order, TransportAction};
use crate::live::timing::Due;
use crate::live::version::Standing;
use bpd_core::derive::ImposedTempo;

#[derive(Default)]
pub struct Waiting {
    /// Bundles that may name what the text on trial brings.
    pub parked: Vec<Vec<(Due, Asked)>>,
    /// Commands that the conductor itself carries out, once their moment has sounded.
    pub chores: Vec<(Due, Asked)>,
    /// Of the gestures that the scheduler keeps for later.
    gestures: Vec<Due>,
    /// A start waits until the agenda is ready up to this serial, so that it does not play what is about to go.
    pub start: Option<(u64, Order)>,
    /// The last tempo for which items were asked to be scored again.
    pub rescored: Option<Option<ImposedTempo>>,
}

impl Waiting {
    pub fn timed(&self) -> usize {
        self.chores.len() + self.gestures.len()
    }
}

impl Conductor {
    pub fn gesture(&mut self, due: Due, gesture: TransportAction) {
        match (due, gesture) {
            (Due::Now, TransportAction::Play) => {
                return self.waiting.start = Some((self.agenda.serial, Order::Transport(due, gesture)));
            }
            (Due::Now, TransportAction::Pause | TransportAction::Stop) => self.waiting.start = None,
            (Due::Now, TransportAction::Panic) => {
                self.waiting.start = None;
                self.drop_timed(due);
            }
            (Due::Now, _) => {}
            _ => self.waiting.gestures.push(due),
        }
        self.order(Order::Transport(due, gesture));
    }

    /// What has waited for a time beyond that of a panic never happens.
    pub(super) fn drop_timed(&mut self, panic: Due) {
        let position = self.baton.position;
        let is_dropped = |(due, _): &(Due, Asked)| panic == Due::Now || position.is_later(*due, panic);
        self.waiting.chores.retain(|chore| !is_dropped(chore));
        for bundle in self.waiting.parked.extract_if(.., |bundle| bundle.iter().any(is_dropped)) {
            refuse(&bundle, |_, _| true, "a panic came before it was obeyed");
        }
        self.waiting.gestures.clear();
        self.agenda.withdraw(|entry| entry.due.is_timed());
        self.retire(|version| version.goal.is_timed());
    }

    pub(super) fn release_start(&mut self) {
        let Some((serial, _)) = self.waiting.start else { return };
        let armed = self.pending.iter().filter(|version| version.standing == Standing::Armed);
        let ready: Vec<u64> = armed.flat_map(|version| &version.goal.entries).map(|entry| entry.serial).collect();
        let is_awaited = |entry: &&Entry| entry.serial <= serial && matches!(entry.due, Due::Now | Due::Quantum);
        if self.agenda.entries().iter().filter(is_awaited).all(|entry| ready.contains(&entry.serial)) {
            self.waiting.start.take().into_iter().for_each(|(_, order)| self.order(order));
        }
    }

    pub(super) fn do_chores(&mut self) {
        let position = self.baton.position;
        self.waiting.gestures.retain(|due| !position.has_passed(*due));
        let chores: Vec<_> = self.waiting.chores.extract_if(.., |(due, _)| position.has_passed(*due)).collect();
        for (_, asked) in chores {
            // It has had its `ok`, so its sender may no longer be listening.
            let first = asked.reply.clone();
            let reply = std::sync::Arc::new(move |answer| {
                if let Answer::Refused(reason) = &answer {
                    tracing::warn!("a command that waited has failed: {reason}");
                }
                if answer != Answer::Done {
                    first(answer)
                }
            });
            self.do_chore(Asked { reply, ..asked });
        }
    }

    pub(super) fn do_chore(&mut self, Asked { command, reply, .. }: Asked) {
        match command {
            Command::Status => return reply(Answer::Status(self.status())),
            Command::Keep(name, voice) => return self.keep(name, &voice, reply),
            Command::Record(name) => return self.record(name.as_deref(), reply),
            Command::Quit => self.has_quit = true,
            Command::Subscribe(address, topics) => {
                let is_new = self.staff.audience.subscribe(address, topics);
                is_new.then(|| self.forget_echoes());
            }
            Command::Unsubscribe(address) => self.staff.audience.unsubscribe(address),
            Command::Tempo(tempo) => self.propose(tempo),
            _ => {}
        }
        reply(Answer::Done);
    }
}
