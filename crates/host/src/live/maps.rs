//! Follows a value along a scene's maps, to commands and to messages for the world outside.

use std::sync::Arc;

use super::command::Command;
use bpd_core::config::Quantum;
use bpd_core::control::map::{Port, System};
use bpd_core::grammar::Grammar;
use bpd_core::param::Value;
use bpd_core::units::{Beats, Bpm};

/// What a value brings about. It visits no port twice, so nothing is echoed to where it came from.
#[derive(Default)]
pub struct Effects {
    /// Each with the quantum that its map gives it.
    pub commands: Vec<(Option<Quantum>, Command)>,
    /// For controllers and OSC addresses.
    pub sent: Vec<(Port, f64)>,
    /// Why a value went no further.
    pub faults: Vec<String>,
}

/// `origin` is where the value first came from, if that was some time ago.
pub fn follow(grammar: &Grammar, from: &Port, value: f64, origin: Option<&Port>) -> Effects {
    let (mut effects, mut reached, mut next) = (Effects::default(), vec![(from.clone(), value)], 0);
    while let Some((from, value)) = reached.get(next).cloned() {
        next += 1;
        for map in grammar.maps.iter().filter(|map| map.from == from && Some(&map.to) != origin) {
            let Some(value) = map.convey(value).filter(|_| reached.iter().all(|(port, _)| *port != map.to)) else {
                continue;
            };
            // A button also sends 0, when it is let go.
            let is_pressed = value > 0.0 || matches!(from, Port::System(..));
            let commands = match &map.to {
                Port::Controller(_) | Port::Osc(_) => {
                    effects.sent.push((map.to.clone(), value));
                    continue;
                }
                Port::Flag(_) if map.once && !is_pressed => continue,
                Port::Flag(name) => {
                    vec![Command::Flag { name: name.clone(), value: value.round() as i64, once: map.once }]
                }
                Port::Value(owner, key) => vec![Command::Set(owner.clone(), key.clone(), Value::Number(value))],
                Port::System(part, command) if let Some(command) = of_value(part.clone(), *command, value) => {
                    vec![command]
                }
                Port::System(_, System::Tempo) => {
                    effects.faults.push(format!("a tempo is {}, not {value}", Bpm::RANGE));
                    continue;
                }
                _ if !is_pressed => continue,
                Port::Trigger(name) => vec![Command::Trigger(name.clone())],
                Port::System(part, command) => {
                    let is_voice = part.as_ref().is_none_or(|name| grammar.voices.contains(name));
                    of_press(part.clone(), is_voice, *command)
                }
            };
            effects.commands.extend(commands.into_iter().map(|command| (map.at, command)));
            // These two are passed on when they are heard.
            if !matches!(map.to, Port::Flag(_) | Port::System(_, System::Tempo)) {
                reached.push((map.to.clone(), value));
            }
        }
    }
    effects
}

/// For the commands that take the value itself, 0 included.
fn of_value(part: Option<Arc<str>>, command: System, value: f64) -> Option<Command> {
    Some(match command {
        System::Tempo => Command::Tempo(Bpm::new(value).ok()?),
        System::Hold => Command::Hold(Some(value > 0.0), part),
        System::Item => Command::Item(value.round() as u64, part),
        System::Seed => Command::Seed(value.round() as u64, part),
        System::Swing => Command::Swing { percent: value, unit: None, actor: part },
        System::Seek => Command::Seek(Beats::whole(value.round().clamp(0.0, 1e6) as i64)),
        _ => return None,
    })
}

/// A child scene or a voice plays on the shared transport, so its own can only let it be heard or not.
fn of_press(scene: Option<Arc<str>>, is_voice: bool, command: System) -> Vec<Command> {
    use System::*;
    match (command, scene) {
        (Restart, voice) if is_voice => vec![Command::Restart(voice)],
        (Mute, scene) | (Stop | Pause | Panic, scene @ Some(_)) => vec![Command::Mute(scene)],
        (Unmute | Restart, scene) | (Play | Resume, scene @ Some(_)) => vec![Command::Unmute(scene)],
        (Destroy, scene @ Some(_)) => vec![Command::Mute(scene.clone()), Command::Reset(scene)],
        (Play | Resume, None) => vec![Command::Play],
        (Stop, None) => vec![Command::Stop],
        (Panic, None) => vec![Command::Panic],
        (Pause, None) => vec![Command::Pause],
        (Destroy, None) => vec![Command::Stop, Command::Reset(None)],
        (Solo, Some(scene)) => vec![Command::Solo(scene)],
        (Solo | Unsolo, _) => vec![Command::Unsolo(None)],
        (Reset, scene) => vec![Command::Reset(scene)],
        (Produce, scene) => vec![Command::Produce(scene)],
        (Loop, voice) => vec![Command::Hold(None, voice)],
        (Keep, voice) => vec![Command::Keep(None, voice)],
        (Hotswap, _) => vec![Command::Reload],
        (Tempo | Beat | Bar | Hold | Item | Seed | Swing | Seek, _) => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tempo_that_cannot_be_is_told_of() {
        let source = bpd_core::load::Source {
            text: Some("@map cc:1 -> sys.tempo\nS -> C4"),
            ..bpd_core::load::Source::file("a.bps".as_ref())
        };
        let piece = crate::pieces::load(source, &<_>::default()).piece.unwrap();
        let outcome = |value| {
            let effects = follow(piece.grammar(), &Port::Controller(1), value, None);
            (effects.commands.len(), effects.faults.len())
        };
        assert_eq!([0.0, 90.0].map(outcome), [(0, 1), (1, 0)]);
    }
}
