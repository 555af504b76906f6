//! The wait-free ring from the scheduler to an output, which always keeps room to end the notes that it has started.

use rtrb::{Consumer, Producer, RingBuffer};

const CAPACITY: usize = 8192;

pub struct Queue<T> {
    ring: Producer<T>,
    /// Set when the end of a note was lost all the same, so that only a silence can make sure of it.
    owes_silence: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// Attacks and glides.
    MayDrop,
    MustArrive,
}

pub fn queue<T>() -> (Queue<T>, Consumer<T>) {
    let (ring, consumer) = RingBuffer::new(CAPACITY);
    (Queue { ring, owes_silence: false }, consumer)
}

impl<T> Queue<T> {
    /// Gives whether there was room.
    pub fn push(&mut self, value: T, need: Need) -> bool {
        if need == Need::MayDrop && (self.owes_silence || self.ring.slots() < CAPACITY / 4) {
            return false;
        }
        let is_sent = self.ring.push(value).is_ok();
        self.owes_silence |= !is_sent;
        is_sent
    }

    /// Gives whether a silence was sent.
    pub fn pay_debt(&mut self, silence: impl FnOnce() -> T) -> bool {
        let is_paid = self.owes_silence && self.ring.push(silence()).is_ok();
        self.owes_silence &= !is_paid;
        is_paid
    }
}
