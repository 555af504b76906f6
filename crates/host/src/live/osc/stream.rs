//! A knob that is turned sends a stream of values. Waking three threads for each would cost more than all the rest of
//! playing, so such a stream is taken in batches, and of each batch only the last value of a knob is obeyed.

use std::sync::Arc;

use bpd_core::units::Beats;
use bpd_live::call::{Call, When};
use bpd_live::client::{Answer, Client, ClientId};
use bpd_live::command::{ChangeCommand, Command};

/// The clients of the calls whose place a later one has taken.
type Replaced = Vec<Arc<dyn Client>>;

/// Bundles that have come in one batch.
#[derive(Default)]
pub struct Batch {
    bundles: Vec<(Vec<Call>, Replaced)>,
    /// How many of the bundles that came were a plain `set`.
    pub values: usize,
}

/// The owner and the key, if a bundle is one `set` of a number that waits for nothing.
fn knob(bundle: &[Call]) -> Option<(&str, &str)> {
    match bundle {
        [Call { command: Command::Change(ChangeCommand::Set { owner, key, value, over }), when, .. }]
            if *when == When::default() && *over == Beats::ZERO && value.number().is_some() =>
        {
            Some((owner, key))
        }
        _ => None,
    }
}

impl Batch {
    pub fn add(&mut self, bundle: Vec<Call>) {
        let Some(own) = knob(&bundle) else { return self.bundles.push((bundle, Vec::new())) };
        self.values += 1;
        // No value overtakes another kind of command.
        let mut since_last_other = self.bundles.iter_mut().rev().take_while(|(earlier, _)| knob(earlier).is_some());
        match since_last_other.find(|(earlier, _)| knob(earlier) == Some(own)) {
            Some((earlier, replaced)) => {
                replaced.extend(std::mem::replace(earlier, bundle).into_iter().map(|call| call.client))
            }
            None => self.bundles.push((bundle, Vec::new())),
        }
    }

    pub fn into_bundles(self) -> impl Iterator<Item = Vec<Call>> {
        self.bundles.into_iter().map(|(mut bundle, replaced)| {
            if !replaced.is_empty() {
                bundle[0].client = Arc::new(Clients { replaced, last: bundle[0].client.clone() });
            }
            bundle
        })
    }
}

/// All get the answer to the last value.
struct Clients {
    replaced: Replaced,
    last: Arc<dyn Client>,
}

impl Client for Clients {
    fn id(&self) -> ClientId {
        self.last.id()
    }

    fn answer(&self, answer: Answer) {
        for client in &self.replaced {
            client.answer(answer.clone());
        }
        self.last.answer(answer);
    }
}
