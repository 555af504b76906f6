//! Owns all that waits but is no change of the setting. Those wait on the agenda.

use std::sync::Arc;

use super::bundle::Bundle;
use super::outlets::Outlets;
use super::versions::Versions;
use crate::audience::Audience;
use crate::client::{Answer, Client, ClientId};
use crate::command::SessionCommand;
use crate::ids::ChangeId;
use crate::notice::Notice;
use crate::scheduler::{Order, TIMED_ACTION_ROOM, TransportAction};
use crate::timing::{Due, Position};
use bpd_core::units::Bpm;

/// Commands that would have to wait are refused while so many do.
pub const MOST_WAITING: usize = TIMED_ACTION_ROOM / 2;

/// Something that the conductor does itself.
pub enum Task {
    Session(SessionCommand),
    /// Asks the followed clock for a tempo.
    ProposeTempo(Bpm),
}

pub struct WaitingTask {
    due: Due,
    pub task: Task,
    pub client: Arc<dyn Client>,
}

/// A start waits until the changes before it are armed, so that it does not play what is about to be replaced.
struct WaitingStart {
    last_change: ChangeId,
    order: Order,
}

#[derive(Default)]
pub struct Waiting {
    /// Bundles that were not understood, and may name something that the text on trial brings.
    parked: Vec<Bundle>,
    tasks: Vec<WaitingTask>,
    /// The times of the actions that the scheduler keeps for later.
    actions: Vec<Due>,
    start: Option<WaitingStart>,
}

impl Waiting {
    /// How many tasks and actions wait for their time.
    pub fn count(&self) -> usize {
        self.tasks.len() + self.actions.len()
    }

    pub fn can_park(&self) -> bool {
        self.parked.len() < MOST_WAITING
    }

    pub fn park(&mut self, bundle: Bundle) {
        self.parked.push(bundle);
    }

    pub fn take_parked(&mut self) -> Vec<Bundle> {
        std::mem::take(&mut self.parked)
    }

    /// The client has been answered that the task is accepted.
    pub fn add_task(&mut self, due: Due, task: Task, client: Arc<dyn Client>, audience: Audience) {
        self.tasks.push(WaitingTask { due, task, client: Arc::new(AnsweredClient { client, audience }) });
    }

    /// Gives the tasks whose moment has sounded, and forgets such actions.
    pub fn take_due(&mut self, position: &Position) -> Vec<WaitingTask> {
        self.actions.retain(|due| !position.has_passed(*due));
        self.tasks.extract_if(.., |task| position.has_passed(task.due)).collect()
    }

    /// Sends an action to the scheduler, and keeps track of what that means for the things that wait.
    pub fn send_action(&mut self, due: Due, action: TransportAction, versions: &mut Versions, out: &mut Outlets) {
        let order = Order::Transport(due, action);
        if due != Due::Now {
            self.actions.push(due);
        } else if action == TransportAction::Play {
            return self.start_when_ready(order, versions);
        } else if matches!(action, TransportAction::Pause | TransportAction::Stop) {
            self.start = None;
        } else if action == TransportAction::Panic {
            self.start = None;
            self.drop_after_panic(due, versions, out);
        }
        out.scheduler.order(order);
    }

    pub fn start_when_ready(&mut self, order: Order, versions: &Versions) {
        self.start = Some(WaitingStart { last_change: versions.agenda().last_id(), order });
    }

    pub fn release_start(&mut self, versions: &Versions, out: &mut Outlets) {
        if let Some(start) = self.start.take_if(|start| versions.is_armed_up_to(start.last_change)) {
            out.scheduler.order(start.order);
        }
    }

    /// What waits for a time beyond that of a panic never happens.
    pub fn drop_after_panic(&mut self, panic: Due, versions: &mut Versions, out: &mut Outlets) {
        let position = out.position();
        let is_dropped = |due: Due| panic == Due::Now || position.is_later(due, panic);
        self.tasks.retain(|task| !is_dropped(task.due));
        for bundle in self.parked.extract_if(.., |bundle| bundle.calls.iter().any(|call| is_dropped(call.due))) {
            bundle.refuse_all("a panic came before it was obeyed");
        }
        self.actions.clear();
        versions.drop_timed(out);
    }
}

/// A client that has had its `ok`, and may no longer be listening. So a failure is also shown on the terminal.
struct AnsweredClient {
    client: Arc<dyn Client>,
    audience: Audience,
}

impl Client for AnsweredClient {
    fn id(&self) -> ClientId {
        self.client.id()
    }

    fn answer(&self, answer: Answer) {
        if let Answer::Refused(reason) = &answer {
            self.audience.tell(Notice::Warning(&format!("a command that waited has failed: {reason}")));
        }
        if answer != Answer::Done {
            self.client.answer(answer);
        }
    }

    fn notify(&self, notice: &Notice) {
        self.client.notify(notice);
    }
}
