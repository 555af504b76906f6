//! Which outputs each actor's notes go to. An output is opened when a piece first needs it.

use std::sync::Arc;

use super::scheduler::{MOST_OUTPUTS, Order, TransportAction};
use super::timing::Due;
use crate::out::Opener;
use bpd_core::arrange::Playable;
use bpd_core::config::{Config, Latency, Target};
use bpd_core::grammar::{Grammar, Role, Route};
use bpd_core::perform::Routes;
use bpd_core::source::Diagnostic;
use bpd_core::units::Seconds;

/// The slots of the outputs that get every note: when it is heard, and ahead of that.
pub const MONITOR: usize = 0;
pub const HERALD: usize = 1;
/// It gets what goes to the sound card, or everything if nothing does.
pub const RECORDER: usize = 2;
const FIRST_DEVICE: usize = 3;

pub struct Routing {
    /// Where notes go that the piece does not route.
    defaults: Vec<Target>,
    /// Whether they replace the piece's own routing.
    is_forced: bool,
    /// Whether the piece may name other hosts.
    is_trusted: bool,
    latencies: Vec<Latency>,
    /// In the order of their slots.
    opened: Vec<Target>,
    opener: Opener,
    /// For the scheduler, about the outputs that have been opened.
    pub orders: Vec<Order>,
}

impl Routing {
    /// If there are any `forced` outputs, they replace the piece's own routing.
    pub fn new(forced: Vec<Target>, config: &Config, opener: Opener) -> Self {
        let (is_forced, is_trusted, latencies) = (!forced.is_empty(), config.allow_code, config.latencies.clone());
        let defaults = if is_forced { forced } else { config.outputs.clone() };
        Self { defaults, is_forced, is_trusted, latencies, opened: Vec::new(), opener, orders: Vec::new() }
    }

    pub fn open(&mut self, targets: &[Target]) -> Routes {
        Routes(targets.iter().filter_map(|target| self.slot(target)).fold(0, |bits, slot| bits | 1 << slot))
    }

    /// The open outputs that go by a name: their kind, or all that `--out` takes.
    pub fn named(&self, name: &str) -> Result<Routes, String> {
        let slots = (FIRST_DEVICE..).zip(&self.opened).filter(|(_, target)| target.goes_by(name));
        let names = || self.opened.iter().map(Target::to_string).collect::<Vec<_>>().join(", ");
        let routes = slots.map(|(slot, _)| 1 << slot).reduce(|all, one| all | one).map(Routes);
        routes.ok_or_else(|| format!("no such output is open; there are: {}", names()))
    }

    /// For each actor.
    pub fn routes(&mut self, grammar: &Grammar) -> Arc<[Routes]> {
        let has_sounds = |actor: usize| {
            grammar.symbols.iter().any(|symbol| {
                symbol.kind.sound().is_some_and(|sound| sound.actor == actor && matches!(sound.role, Role::Plays))
            })
        };
        let route = |(index, actor): (usize, &bpd_core::grammar::Actor)| {
            let targets = match &actor.route {
                _ if self.is_forced => self.defaults.clone(),
                _ if !has_sounds(index) => Vec::new(),
                Route::Default => self.defaults.clone(),
                Route::To(target) if target.is_remote() && !self.is_trusted => {
                    tracing::warn!(
                        "{target} is another host, so it is left out; pass --allow-code if you trust the piece"
                    );
                    Vec::new()
                }
                Route::To(target) => vec![self.refined(target)],
                Route::Nowhere => Vec::new(),
            };
            Routes(self.open(&targets).0 | 1 << MONITOR | 1 << HERALD)
        };
        let routes: Vec<Routes> = grammar.actors.iter().enumerate().map(route).collect();
        let audio = self.named("audio").map_or(0, |audio| audio.0);
        let has_audio = routes.iter().any(|routes| routes.0 & audio != 0);
        let is_recorded = |routes: Routes| !has_audio || routes.0 & audio != 0;
        routes
            .into_iter()
            .map(|routes| if is_recorded(routes) { Routes(routes.0 | 1 << RECORDER) } else { routes })
            .collect()
    }

    pub fn unheard(&self, score: &Playable) -> Vec<Diagnostic> {
        score.output_warnings(self.is_forced.then_some(&self.defaults), &self.defaults)
    }

    /// A scene that says only `midi` gets the port that the settings name.
    fn refined(&self, target: &Target) -> Target {
        let configured = self.defaults.iter().find(|default| default.is_like(target)).filter(|_| target.is_bare());
        configured.unwrap_or(target).clone()
    }

    fn slot(&mut self, target: &Target) -> Option<usize> {
        let slot = FIRST_DEVICE + self.opened.iter().position(|opened| opened == target).unwrap_or(self.opened.len());
        if self.opened.contains(target) {
            return Some(slot);
        } else if slot == MOST_OUTPUTS {
            tracing::warn!("{target} is not opened: one run has room for {} outputs", MOST_OUTPUTS - FIRST_DEVICE);
            return None;
        }
        let latency = self.latencies.iter().rfind(|latency| target.goes_by(&latency.output));
        let delay = TransportAction::Delay(Routes(1 << slot), latency.map_or(Seconds(0.0), |latency| latency.delay));
        self.orders.extend([Order::Attach(slot, (self.opener)(target)?), Order::Transport(Due::Now, delay)]);
        self.opened.push(target.clone());
        Some(slot)
    }
}
