//! Which outputs each actor's notes go to. An output is opened when a piece first needs it.

use std::sync::Arc;

use super::scheduler::{MOST_OUTPUTS, Order};
use crate::compile::{Grammar, Role, Route};
use crate::config::{Endpoint, Target};
use crate::out::Output;
use crate::perform::{Routes, Wiring};
use crate::score::Score;
use crate::source::Diagnostic;

pub type Opener = Box<dyn FnMut(&Target) -> Option<Box<dyn Output>> + Send>;

/// The slot of the output that hears every note, for the display.
pub const MONITOR: usize = 0;

pub struct Routing {
    /// Where notes go that the piece does not route.
    defaults: Vec<Target>,
    /// Whether they replace the piece's own routing.
    is_forced: bool,
    /// In the slots after the monitor's.
    opened: Vec<Target>,
    opener: Opener,
}

impl Routing {
    pub fn new(defaults: Vec<Target>, is_forced: bool, opener: Opener) -> Self {
        Self { defaults, is_forced, opened: Vec::new(), opener }
    }

    /// For each actor.
    pub fn routes(&mut self, grammar: &Grammar, order: &mut impl FnMut(Order)) -> Arc<[Wiring]> {
        let has_sounds = |actor: usize| {
            grammar.symbols.iter().any(|symbol| {
                symbol.kind.sound().is_some_and(|sound| sound.actor == actor && matches!(sound.role, Role::Plays))
            })
        };
        let route = |(index, actor): (usize, &crate::compile::Actor)| {
            let targets = match &actor.route {
                _ if self.is_forced => self.defaults.clone(),
                _ if !has_sounds(index) => Vec::new(),
                Route::Default => self.defaults.clone(),
                Route::To(target) => vec![self.refined(target)],
                Route::Nowhere => Vec::new(),
            };
            Routes(
                targets
                    .iter()
                    .filter_map(|target| self.slot(target, order))
                    .fold(1 << MONITOR, |bits, slot| bits | 1 << slot),
            )
        };
        grammar.actors.iter().enumerate().map(route).map(Wiring::new).collect()
    }

    pub fn unheard(&self, score: &Score) -> Option<Diagnostic> {
        score.unheard(self.is_forced.then_some(&self.defaults), &self.defaults)
    }

    /// A scene that says only `midi` gets the port that the settings name.
    fn refined(&self, target: &Target) -> Target {
        let is_bare = [
            Target::Audio(None),
            Target::Midi(None),
            Target::Scsynth(Endpoint::local(Target::SCSYNTH_PORT)),
            Target::Dirt(Endpoint::local(Target::SCLANG_PORT)),
            Target::Artnet(Endpoint::local(Target::ARTNET_PORT)),
        ]
        .contains(target);
        let configured = self.defaults.iter().find(|default| is_bare && default.is_like(target));
        configured.unwrap_or(target).clone()
    }

    fn slot(&mut self, target: &Target, order: &mut impl FnMut(Order)) -> Option<usize> {
        if let Some(index) = self.opened.iter().position(|opened| opened == target) {
            return Some(index + 1);
        }
        if self.opened.len() + 1 == MOST_OUTPUTS {
            tracing::warn!("{target} is not opened: one run has room for {} outputs", MOST_OUTPUTS - 1);
            return None;
        }
        let output = (self.opener)(target)?;
        self.opened.push(target.clone());
        order(Order::Attach(self.opened.len(), output));
        Some(self.opened.len())
    }
}
