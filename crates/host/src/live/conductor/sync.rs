//! Does as a followed clock says.

use super::Conductor;
use crate::live::scheduler::{Order, TransportAction};
use crate::live::setting::{Change, Destination};
use crate::live::sync::Signal;
use crate::live::timing::Due;
use bpd_core::units::Bpm;

impl Conductor {
    pub(super) fn keep_in_step(&mut self, signal: Signal) {
        match signal {
            Signal::Beats(map) => self.order(Order::Follow(map)),
            Signal::Halt => self.gesture(Due::Now, TransportAction::Pause),
            Signal::Locate(beat) => self.agenda.add(Due::Now, Change::Send(Destination::Seek(beat), None)),
            Signal::Run(map) => self.waiting.start = Some((self.agenda.serial, Order::Join(map))),
        }
    }

    pub(super) fn propose(&self, tempo: Bpm) {
        self.staff.leader.iter().for_each(|leader| leader.propose(tempo));
    }
}
