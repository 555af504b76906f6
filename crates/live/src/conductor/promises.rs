//! A change that gives other notes is answered only when those have been made, so that `ok` means that it is heard.

use std::sync::Arc;

use super::versions::Versions;
use crate::client::{Answer, Client};
use crate::ids::ChangeId;

#[derive(Default)]
pub struct Promises(Vec<(Vec<ChangeId>, Arc<dyn Client>)>);

impl Promises {
    pub fn add(&mut self, changes: Vec<ChangeId>, client: Arc<dyn Client>) {
        self.0.push((changes, client));
    }

    pub fn tend(&mut self, versions: &mut Versions) {
        let dropped = versions.take_dropped();
        self.0.retain(|(changes, client)| {
            match dropped.iter().find(|(change, _)| changes.contains(change)) {
                Some((_, reason)) => client.answer(Answer::Refused(reason.clone())),
                None if changes.iter().any(|change| versions.is_untried(*change)) => return true,
                None => client.answer(Answer::Done),
            }
            false
        });
    }
}
