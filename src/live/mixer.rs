//! Who is muted. It goes by names, so that it outlasts a save.

use std::sync::Arc;

use crate::compile::Grammar;
use crate::perform::Wiring;

#[derive(Default)]
pub struct Mixer {
    /// Actors and child scenes; `None` is everybody.
    pub muted: Vec<Option<Arc<str>>>,
    pub soloed: Vec<Arc<str>>,
}

impl Mixer {
    pub fn apply(&self, grammar: &Grammar, wirings: &[Wiring]) {
        let actors = |names: &mut dyn Iterator<Item = &Arc<str>>| {
            names.flat_map(|name| grammar.actors_named(name)).collect::<Vec<_>>()
        };
        let (muted, soloed) = (actors(&mut self.muted.iter().flatten()), actors(&mut self.soloed.iter()));
        for (actor, wiring) in wirings.iter().enumerate() {
            wiring.mute(
                self.muted.contains(&None) || muted.contains(&actor) || !(soloed.is_empty() || soloed.contains(&actor)),
            );
        }
    }
}
