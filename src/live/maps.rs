//! Follows a value along a scene's maps, to commands and to messages for the world outside.

use super::command::Command;
use crate::control::Value;
use crate::control::map::{Map, Port, System};
use crate::units::Bpm;

/// What a value brings about. It visits no port twice, so nothing is echoed to where it came from.
#[derive(Default)]
pub struct Effects {
    pub commands: Vec<Command>,
    /// For controllers and OSC addresses.
    pub sent: Vec<(Port, f64)>,
}

/// `origin` is where the value first came from, if that was some time ago.
pub fn follow(maps: &[Map], from: &Port, value: f64, origin: Option<&Port>) -> Effects {
    let (mut effects, mut reached, mut next) = (Effects::default(), vec![(from.clone(), value)], 0);
    while let Some((from, value)) = reached.get(next).cloned() {
        next += 1;
        for map in maps.iter().filter(|map| map.from == from && Some(&map.to) != origin) {
            let Some(value) = map.convey(value).filter(|_| reached.iter().all(|(port, _)| *port != map.to)) else {
                continue;
            };
            // A button also sends 0, when it is let go.
            let is_pressed = value > 0.0 || matches!(from, Port::System(..));
            match &map.to {
                Port::Controller(_) | Port::Osc(_) => {
                    effects.sent.push((map.to.clone(), value));
                    continue;
                }
                Port::Flag(name) => effects.commands.push(Command::Flag(name.clone(), value.round() as i64)),
                Port::Value(owner, key) => {
                    effects.commands.push(Command::Set(owner.clone(), key.clone(), Value::Number(value)))
                }
                Port::System(_, System::Tempo) => effects.commands.extend(Bpm::new(value).map(Command::Tempo)),
                _ if !is_pressed => continue,
                Port::Trigger(name) => effects.commands.push(Command::Trigger(name.clone())),
                Port::System(scene, command) => effects.commands.extend(commands(scene.clone(), *command)),
            }
            // These two are passed on when they are heard.
            if !matches!(map.to, Port::Flag(_) | Port::System(_, System::Tempo)) {
                reached.push((map.to.clone(), value));
            }
        }
    }
    effects
}

/// A child scene plays in the time of its symbol, so its transport can only let it be heard or not.
fn commands(scene: Option<std::sync::Arc<str>>, command: System) -> Vec<Command> {
    use System::*;
    match (command, scene) {
        (Mute, scene) | (Stop | Pause | Panic, scene @ Some(_)) => vec![Command::Mute(scene)],
        (Unmute, scene) | (Play | Resume | Restart, scene @ Some(_)) => vec![Command::Unmute(scene)],
        (Destroy, scene @ Some(_)) => vec![Command::Mute(scene.clone()), Command::Reset(scene)],
        (Play | Resume, None) => vec![Command::Play],
        (Stop | Panic, None) => vec![Command::Stop],
        (Pause, None) => vec![Command::Pause],
        (Restart, None) => vec![Command::Stop, Command::Play],
        (Destroy, None) => vec![Command::Stop, Command::Reset(None)],
        (Solo, Some(scene)) => vec![Command::Solo(scene)],
        (Solo | Unsolo, _) => vec![Command::Unsolo],
        (Reset, scene) => vec![Command::Reset(scene)],
        (Produce, scene) => vec![Command::Produce(scene)],
        (Loop, _) => vec![Command::Loop],
        (Hotswap, _) => vec![Command::Reload],
        (Tempo | Beat | Bar, _) => Vec::new(),
    }
}
