//! The conductor's end of the scheduler.

use std::collections::VecDeque;
use std::sync::Arc;

use rtrb::{Consumer, Producer, PushError};

use super::orders::{Feedback, Order};
use crate::take::Take;
use crate::timing::Position;
use bpd_core::arrange::Playable;
use bpd_core::chance::Key;
use bpd_core::perform::Part;

pub struct SchedulerHandle {
    orders: Producer<Order>,
    feedback: Consumer<Feedback>,
    position: Position,
    /// The orders that have not been put in the ring yet.
    backlog: VecDeque<Order>,
    /// Every take that the scheduler may still hold. The last reference is here, so the scheduler never frees one.
    lent: Vec<Arc<Take>>,
    /// The scores of spent takes, which a synthesiser may hold for as long as one of their notes rings.
    ringing: Vec<Arc<Playable>>,
}

impl SchedulerHandle {
    pub(super) fn new(
        orders: Producer<Order>,
        feedback: Consumer<Feedback>,
        position: Position,
        first: &[Arc<Take>],
    ) -> Self {
        Self { orders, feedback, position, backlog: VecDeque::new(), lent: first.to_vec(), ringing: Vec::new() }
    }

    /// Where the scheduler stood, as of the last feedback that has been read.
    pub fn position(&self) -> Position {
        self.position
    }

    /// The order is sent by the next `flush`.
    pub fn order(&mut self, order: Order) {
        if let Order::Offer(take) = &order {
            self.lent.push(take.clone());
        }
        self.backlog.push_back(order);
    }

    /// Sends as many orders as there is room for, and frees the spent takes. Gives whether there were any orders.
    pub fn flush(&mut self) -> bool {
        for take in self.lent.extract_if(.., |take| Arc::strong_count(take) == 1 && Arc::strong_count(&take.part) == 1)
        {
            if self.ringing.iter().all(|known| !Arc::ptr_eq(known, &take.part.score)) {
                self.ringing.push(take.part.score.clone());
            }
        }
        self.ringing.retain(|score| Arc::strong_count(score) > 1);
        let has_orders = !self.backlog.is_empty();
        while let Some(order) = self.backlog.pop_front() {
            if let Err(PushError::Full(order)) = self.orders.push(order) {
                self.backlog.push_front(order);
                break;
            }
        }
        has_orders
    }

    pub fn next_feedback(&mut self) -> Option<Feedback> {
        let feedback = self.feedback.pop().ok()?;
        if let Feedback::Position(position) = feedback {
            self.position = position;
        }
        Some(feedback)
    }

    pub fn take_of(&self, part: &Arc<Part>) -> Option<Arc<Take>> {
        self.lent.iter().rfind(|take| Arc::ptr_eq(&take.part, part)).cloned()
    }

    /// The scheduler knows a trigger only by its key.
    pub fn trigger_name(&self, trigger: Key) -> Option<&str> {
        let mut waits = self.lent.iter().flat_map(|take| &take.part.score.waits);
        waits.find(|wait| wait.trigger == trigger).map(|wait| &*wait.name)
    }
}
