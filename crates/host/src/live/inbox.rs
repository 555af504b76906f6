//! Brings events to the conductor. What a player does is served first, and nothing else is starved by it.

use std::time::Duration;

use crossbeam_channel::{Receiver, Select, Sender};

use bpd_live::alarm::Alarm;
use bpd_live::call::Call;
use bpd_live::event::Event;

/// Bundles beyond so many are refused, so a flood takes no memory.
const BUNDLE_ROOM: usize = 512;
/// The rest of this room is for controllers and for `panic`.
const CONTROL_ROOM: usize = 2048;
const OTHER_ROOM: usize = 1024;
const CONTROLS_A_TURN: usize = 64;
const OTHERS_A_TURN: usize = 16;

pub struct Inbox {
    control: Receiver<Event>,
    other: Receiver<Event>,
    sender: EventSender,
}

#[derive(Clone)]
pub struct EventSender {
    control: Sender<Event>,
    other: Sender<Event>,
    alarm: Alarm,
}

/// The performance is over, so the thread that sends can end.
pub struct Closed;

impl Inbox {
    pub fn new(alarm: Alarm) -> Self {
        let (control_sender, control) = crossbeam_channel::bounded(CONTROL_ROOM);
        let (other_sender, other) = crossbeam_channel::bounded(OTHER_ROOM);
        Self { control, other, sender: EventSender { control: control_sender, other: other_sender, alarm } }
    }

    pub fn sender(&self) -> EventSender {
        self.sender.clone()
    }

    /// The events of one turn. If there are none, it waits for one for as long as `patience`.
    pub fn next_turn(&self, patience: Duration) -> impl Iterator<Item = Event> {
        let mut select = Select::new();
        select.recv(&self.control);
        select.recv(&self.other);
        select.ready_timeout(patience).ok();
        self.control.try_iter().take(CONTROLS_A_TURN).chain(self.other.try_iter().take(OTHERS_A_TURN))
    }
}

impl EventSender {
    fn queue_for(&self, event: &Event) -> &Sender<Event> {
        match event {
            Event::Calls(_) | Event::Surface(..) | Event::Midi(_) => &self.control,
            Event::Saved(_) | Event::Finished(_) | Event::Heard(_) | Event::Sync(_) => &self.other,
        }
    }

    /// Waits until there is room.
    pub fn send(&self, event: Event) -> Result<(), Closed> {
        self.queue_for(&event).send(event).map_err(|_| Closed)
    }

    /// Drops the event if there is no room. This is for threads that must not wait.
    pub fn offer(&self, event: Event) {
        self.queue_for(&event).try_send(event).ok();
    }

    /// Refuses the calls if too many wait already.
    pub fn call(&self, calls: Vec<Call>) {
        if self.control.len() < BUNDLE_ROOM {
            self.enqueue(calls);
        } else {
            refuse(&calls);
        }
    }

    /// Sends a `panic` that is due. The sound stops before the conductor has seen it, whatever is ahead of it.
    pub fn panic(&self, call: Call) {
        self.alarm.raise();
        self.enqueue(vec![call]);
    }

    fn enqueue(&self, calls: Vec<Call>) {
        if let Err(full) = self.control.try_send(Event::Calls(calls))
            && let Event::Calls(calls) = full.into_inner()
        {
            refuse(&calls);
        }
    }
}

fn refuse(calls: &[Call]) {
    for call in calls {
        call.refuse("too many messages are waiting");
    }
}
