//! Which outputs each actor's notes go to. An output is opened when a piece first needs it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::scheduler::{MOST_OUTPUTS, Order, TransportAction};
use super::timing::Due;
use crate::output::Opener;
use bpd_core::arrange::Playable;
use bpd_core::config::{Config, Latency, Target};
use bpd_core::control::Control;
use bpd_core::grammar::{Actor, Grammar, Role, Route};
use bpd_core::param::{Param, Value};
use bpd_core::perform::Routes;
use bpd_core::source::Diagnostic;
use bpd_core::units::Seconds;

/// The slot of the output that gets every note when it is heard.
pub const MONITOR: usize = 0;
/// The slot of the output that gets every note ahead of its time.
pub const NOTE_SENDER: usize = 1;
/// The slot of the recorder. It gets what goes to the sound card, or everything if nothing does.
pub const RECORDER: usize = 2;
const FIRST_DEVICE: usize = 3;

pub struct Routing {
    /// Where notes go that the piece does not route.
    defaults: Vec<Target>,
    /// Whether they replace the piece's own routing.
    is_forced: bool,
    /// Whether the piece may name other hosts.
    is_trusted: bool,
    /// Whether a recording has been asked for. It has the built-in sound, whatever the outputs are.
    pub is_recorded: bool,
    parts: BTreeMap<u8, Target>,
    latencies: Vec<Latency>,
    /// The outputs that are open, in the order of their slots.
    opened: Vec<Target>,
    opener: Opener,
    /// The orders that hand newly opened outputs to the scheduler.
    orders: Vec<Order>,
}

fn routes_to(slots: impl Iterator<Item = usize>) -> Routes {
    Routes(slots.fold(0, |bits, slot| bits | 1 << slot))
}

/// The outputs that a run would open for the notes of a piece. One may come several times.
pub fn outputs_of(grammar: &Grammar, forced: Vec<Target>, config: &Config) -> Vec<Target> {
    Routing::new(forced, config, Box::new(|_| None)).targets_of_actors(grammar).concat()
}

impl Routing {
    /// If there are any `forced` outputs, they replace the piece's own routing.
    pub fn new(forced: Vec<Target>, config: &Config, opener: Opener) -> Self {
        let is_forced = !forced.is_empty();
        Self {
            defaults: if is_forced { forced } else { config.outputs.clone() },
            is_forced,
            is_trusted: config.allow_code,
            is_recorded: false,
            parts: config.parts.clone(),
            latencies: config.latencies.clone(),
            opened: Vec::new(),
            opener,
            orders: Vec::new(),
        }
    }

    pub fn take_orders(&mut self) -> Vec<Order> {
        std::mem::take(&mut self.orders)
    }

    pub fn open(&mut self, targets: &[Target]) -> Routes {
        routes_to(targets.iter().filter_map(|target| self.slot(target)))
    }

    /// The open outputs that go by a name: their kind, or all that `--out` takes.
    pub fn named(&self, name: &str) -> Result<Routes, String> {
        let slots = (FIRST_DEVICE..).zip(&self.opened).filter(|(_, target)| target.goes_by(name));
        let routes = routes_to(slots.map(|(slot, _)| slot));
        if routes.0 == 0 {
            let names: Vec<String> = self.opened.iter().map(Target::to_string).collect();
            let open = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            return Err(format!("no such output is open; there are: {open}"));
        }
        Ok(routes)
    }

    /// Gives the routes of each actor and then of each `_part`, and opens the outputs that they need.
    pub fn routes(&mut self, grammar: &Grammar) -> Arc<[Routes]> {
        let mut all = Vec::new();
        for targets in self.targets_of_actors(grammar) {
            let devices = self.open(&targets);
            all.push(Routes(devices.0 | 1 << MONITOR | 1 << NOTE_SENDER));
        }
        for (number, target) in self.parts.clone() {
            let is_its_own = |control: &Control| *control == Control::Carry(Param::Part, Value::Number(number.into()));
            if !grammar.controls().any(is_its_own) {
                tracing::warn!("the piece has no part {number}, so nothing goes to {target}");
            }
            all.resize(grammar.actors.len() + usize::from(number), Routes(0));
            all.push(Routes(self.open(&[target]).0 | 1 << MONITOR | 1 << NOTE_SENDER));
        }
        let audio = self.named("audio").map_or(0, |audio| audio.0);
        let has_audio = all.iter().any(|routes| routes.0 & audio != 0);
        for routes in all.iter_mut().filter(|routes| routes.0 != 0) {
            if !has_audio || routes.0 & audio != 0 {
                routes.0 |= 1 << RECORDER;
            }
        }
        all.into()
    }

    fn targets_of_actors(&self, grammar: &Grammar) -> Vec<Vec<Target>> {
        let mut has_sounds = vec![false; grammar.actors.len()];
        for sound in grammar.symbols.iter().filter_map(|symbol| symbol.kind.sound()) {
            has_sounds[sound.actor] |= matches!(sound.role, Role::Plays);
        }
        grammar.actors.iter().zip(has_sounds).map(|(actor, has_sounds)| self.targets(actor, has_sounds)).collect()
    }

    fn targets(&self, actor: &Actor, has_sounds: bool) -> Vec<Target> {
        match &actor.route {
            _ if self.is_forced => self.defaults.clone(),
            _ if !has_sounds => Vec::new(),
            Route::Default => self.defaults.clone(),
            Route::To(target) if target.is_remote() && !self.is_trusted => {
                tracing::warn!("{target} is another host, so it is left out; pass --allow-code if you trust the piece");
                Vec::new()
            }
            Route::To(target) => vec![self.refined(target)],
            Route::Nowhere => Vec::new(),
        }
    }

    pub fn warn_of_unused_latencies(&self) {
        for Latency { output, .. } in self.latencies.iter().filter(|latency| self.named(&latency.output).is_err()) {
            tracing::warn!("the latency offset for `{output}` has no effect until such an output is opened");
        }
    }

    /// Warnings about what a score asks of outputs that cannot do it.
    pub fn output_warnings(&self, score: &Playable) -> Vec<Diagnostic> {
        let mut warnings = score.output_warnings(self.is_forced.then_some(&self.defaults), &self.defaults);
        if self.is_recorded && self.named("audio").is_err() {
            warnings.extend(score.missing_on_audio());
        }
        warnings
    }

    /// Whether notes may go to a program that can take any key, in any range.
    pub fn hands_keys_on(&self) -> bool {
        self.opened.is_empty() || self.opened.iter().any(Target::takes_any_key)
    }

    /// A scene that says only `midi` gets the port that the settings name.
    fn refined(&self, target: &Target) -> Target {
        match self.defaults.iter().find(|default| default.is_like(target)) {
            Some(configured) if target.is_bare() => configured.clone(),
            _ => target.clone(),
        }
    }

    fn slot(&mut self, target: &Target) -> Option<usize> {
        if let Some(index) = self.opened.iter().position(|opened| opened == target) {
            return Some(FIRST_DEVICE + index);
        }
        let slot = FIRST_DEVICE + self.opened.len();
        if slot == MOST_OUTPUTS {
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
