//! Where a scene sends an actor's notes.

use super::Lowering;
use crate::compile::{Actor, Route};
use crate::config::{Endpoint, Target};
use crate::source::Diagnostic;
use crate::syntax::bpscript::ast::{Pair, Word};

pub const TRANSPORTS: [&str; 9] = ["audio", "webaudio", "browser", "midi", "osc", "sc", "supercollider", "dirt", "dmx"];

impl Lowering<'_> {
    /// An actor with no name. An empty `name` leaves the routing to the settings.
    pub fn transport(&mut self, name: &Word, parameters: &[Pair]) -> Actor {
        let mut actor = Actor::default();
        let port = match name.text.as_str() {
            "dirt" => Target::SCLANG_PORT,
            "dmx" | "artnet" => Target::ARTNET_PORT,
            _ => Target::SCSYNTH_PORT,
        };
        let (mut address, mut device) = (Endpoint::local(port), None);
        for pair in parameters {
            let setting = self.setting(pair);
            let text = setting.text().trim_matches('"');
            let mut number = |expected| text.parse::<u16>().ok().or_else(|| self.refuse(&setting, expected));
            match (setting.key.as_str(), name.text.as_str()) {
                ("ch" | "chan", _) => actor.channel = number("a channel, from 1"),
                ("vel", _) => actor.velocity = number("a number from 0 to 127").map(f64::from),
                ("port", "midi") | ("device", _) => device = Some(text.to_owned()),
                ("port", _) => address.port = number("a number from 1 to 65535").unwrap_or(address.port),
                ("host", _) => address.host = text.to_owned(),
                (other, _) => self.builder.warn(
                    setting.span,
                    format!("`{other}` has no effect here"),
                    "a transport takes ch, vel, host, port and device",
                ),
            }
        }
        let target = match name.text.as_str() {
            "" => return actor,
            "audio" | "webaudio" | "browser" => Some(Target::Audio(device)),
            "midi" => Some(Target::Midi(device)),
            "osc" if address.port != Target::SCSYNTH_PORT => Some(Target::Osc(address)),
            "osc" | "sc" | "supercollider" => Some(Target::Scsynth(address)),
            "dirt" => Some(Target::Dirt(address)),
            "dmx" | "artnet" => Some(Target::Artnet(address)),
            other => {
                let known =
                    TRANSPORTS.into_iter().chain(self.scene.actors.iter().map(|actor| actor.name.text.as_str()));
                let warning =
                    Diagnostic::warning(name.span, format!("`{other}` is not a transport, so its notes are silent"));
                self.builder.diagnostics.push_once(warning.suggest(
                    other,
                    known,
                    format!("there are {}", TRANSPORTS.join(", ")),
                ));
                None
            }
        };
        actor.route = match target {
            Some(target) if target.is_remote() && !self.config.allow_code => {
                let message = format!("`{target}` is on another host, so it is held back");
                self.builder.warn(name.span, message, "pass --allow-code if you trust this scene");
                // The notes play either way, but lights are not notes.
                if matches!(target, Target::Artnet(_)) { Route::Nowhere } else { Route::Default }
            }
            target => target.map_or(Route::Nowhere, Route::To),
        };
        actor
    }
}
