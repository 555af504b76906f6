//! Where a scene sends an actor's notes.

use super::Lowering;
use super::setting::Setting;
use crate::syntax::bpscript::ast::{Pair, Word};
use bpd_model::config::{Address, Endpoint, OutputKind, Target};
use bpd_model::grammar::{Actor, Route};
use bpd_model::source::Diagnostic;

impl Lowering<'_> {
    /// An actor with no name. An empty `name` leaves the routing to the settings.
    pub fn transport(&mut self, name: &Word, parameters: &[Pair]) -> Actor {
        let kind = OutputKind::named_in_scene(&name.text);
        let mut actor = Actor::default();
        let mut device = None;
        let mut peer = kind.map_or(Endpoint::local(Target::SCSYNTH_PORT), OutputKind::usual_endpoint);
        for pair in parameters {
            let setting = self.setting(pair);
            let text = setting.text().trim_matches('"');
            match (setting.key.as_str(), kind.map(|kind| kind.address)) {
                ("ch" | "chan", _) => actor.channel = self.whole(&setting, "a channel, from 1"),
                ("vel", _) => actor.velocity = self.whole(&setting, "a number from 0 to 127").map(f64::from),
                ("device", Some(Address::Device(..))) | ("port", Some(Address::Device("PORT", _))) => {
                    device = Some(text.to_owned())
                }
                ("host", Some(Address::Peer(..) | Address::Host(..))) => peer.host = text.to_owned(),
                ("port", Some(Address::Peer(..) | Address::Host(..))) => {
                    let port = text.parse().ok().filter(|port| *port > 0);
                    peer.port = port.or_else(|| self.refuse(&setting, "a number from 1 to 65535")).unwrap_or(peer.port);
                }
                (other, address) => {
                    let hint = match address {
                        Some(Address::Device(..)) => "this transport takes ch, vel and device",
                        Some(_) => "this transport takes ch, vel, host and port",
                        None => "without a known transport, there are only ch and vel",
                    };
                    self.builder.warn(setting.span, format!("`{other}` has no effect here"), hint);
                }
            }
        }
        let route = match kind.map(|kind| kind.at(device, peer)) {
            None if name.text.is_empty() => Route::Default,
            None => self.unknown_transport(name),
            // In BPscript, `osc` means SuperCollider's server unless it names another port.
            Some(Target::Osc(peer)) if peer.port == Target::SCSYNTH_PORT => self.route(Target::Scsynth(peer), name),
            Some(target) => self.route(target, name),
        };
        Actor { route, ..actor }
    }

    fn whole(&mut self, setting: &Setting, expected: &str) -> Option<u16> {
        let number = setting.text().trim_matches('"').parse::<u16>().ok().or_else(|| self.refuse(setting, expected))?;
        self.warn_of_range(&setting.key, number.into(), setting.span);
        Some(number)
    }

    fn route(&mut self, target: Target, name: &Word) -> Route {
        if !target.is_remote() || self.config.allow_code {
            return Route::To(target);
        }
        let message = format!("`{target}` is on another host, so it is held back");
        self.builder.warn(name.span, message, "pass --allow-code if you trust this scene");
        // The notes play either way, but lights are not notes.
        if target.kind().sounds { Route::Default } else { Route::Nowhere }
    }

    fn unknown_transport(&mut self, name: &Word) -> Route {
        let transports: Vec<&str> = OutputKind::all_names_in_scenes().collect();
        let known = transports.iter().copied().chain(self.scene.actors.iter().map(|actor| actor.name.text.as_str()));
        let warning =
            Diagnostic::warning(name.span, format!("`{}` is not a transport, so its notes are silent", name.text));
        let hint = format!("there are {}", transports.join(", "));
        self.builder.diagnostics.push_once(warning.suggest(&name.text, known, hint));
        Route::Nowhere
    }
}
