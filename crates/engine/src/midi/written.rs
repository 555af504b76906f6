//! What a piece has set on one of its channels. A retuned note takes this with it to the channel that it is given.

use super::controllers;
use bpd_model::control::{Message, PEDAL_DOWN};

#[derive(Default)]
pub struct WrittenChannel {
    pub program: Option<u8>,
    /// The number and the value of each setting.
    controllers: Vec<(u8, u8)>,
    /// Counts the changes to those.
    revision: u64,
    /// During a chase, the pedals that are down and that it has not yet asked for.
    pub unclaimed_pedals: Vec<u8>,
    pub has_retuned_notes: bool,
}

impl WrittenChannel {
    pub fn controllers(&self) -> &[(u8, u8)] {
        &self.controllers
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn controller(&self, number: u8) -> Option<u8> {
        self.controllers.iter().find(|(known, _)| *known == number).map(|(_, value)| *value)
    }

    pub fn set_controller(&mut self, number: u8, value: u8) {
        self.unclaimed_pedals.retain(|pedal| *pedal != number);
        if controllers::is_setting(number) && self.controller(number) != Some(value) {
            self.controllers.retain(|(known, _)| *known != number);
            self.controllers.push((number, value));
            self.revision += 1;
        }
    }

    pub fn pedals_down(&self) -> Vec<u8> {
        Message::PEDALS.filter(|number| self.controller(*number).is_some_and(|value| value >= PEDAL_DOWN)).collect()
    }
}
