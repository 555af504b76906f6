//! Follows a value along a scene's maps, to commands and to messages for the world outside.

use std::sync::Arc;

use super::command::{ChangeCommand, Command, SessionCommand, TextCommand, TransportCommand};
use super::scope::Scope;
use bpd_core::config::Quantum;
use bpd_core::control::map::{Map, Port, System};
use bpd_core::effect::MASTER;
use bpd_core::grammar::Grammar;
use bpd_core::param::Value;
use bpd_core::units::{Beats, Bpm};

/// What a value brings about. It visits no port twice, so nothing is echoed to where it came from.
#[derive(Default)]
pub struct Effects {
    /// The commands, each with the quantum that its map gives it.
    pub commands: Vec<(Option<Quantum>, Command)>,
    /// The values that go out to controllers and OSC addresses.
    pub sent: Vec<(Port, f64)>,
    /// The reasons why a value went no further.
    pub faults: Vec<String>,
}

/// `origin` is where the value first came from, if that was some time ago.
pub fn follow(grammar: &Grammar, from: &Port, value: f64, origin: Option<&Port>) -> Effects {
    let mut effects = Effects::default();
    let mut reached = vec![(from.clone(), value)];
    let mut next = 0;
    while let Some((from, value)) = reached.get(next).cloned() {
        next += 1;
        for map in grammar.maps.iter().filter(|map| map.from == from && Some(&map.to) != origin) {
            let Some(value) = map.convey(value) else { continue };
            if reached.iter().any(|(port, _)| *port == map.to) {
                continue;
            }
            // A button also sends 0, when it is let go.
            let is_pressed = value > 0.0 || matches!(from, Port::System(..));
            let commands = match &map.to {
                Port::Controller(_) | Port::Osc(_) => {
                    effects.sent.push((map.to.clone(), value));
                    continue;
                }
                // A map can only read it.
                Port::Note(_) => continue,
                Port::Flag(_) if map.once && !is_pressed => continue,
                Port::Flag(name) => {
                    vec![ChangeCommand::Flag { name: name.clone(), value: value.round() as i64, once: map.once }.into()]
                }
                Port::Value(owner, key) => {
                    vec![
                        ChangeCommand::Set {
                            owner: owner.clone(),
                            key: key.clone(),
                            value: Value::Number(value),
                            over: map.over,
                        }
                        .into(),
                    ]
                }
                Port::Trigger(_) if !is_pressed => continue,
                Port::Trigger(name) => vec![TransportCommand::Trigger(name.clone()).into()],
                Port::System(part, system) => match meaning(grammar, map, part.clone(), *system, value) {
                    Ok(Meaning::Value(command)) => vec![command],
                    Ok(Meaning::Press(commands)) if is_pressed => commands,
                    Ok(Meaning::Press(_)) => continue,
                    Err(fault) => {
                        effects.faults.push(fault);
                        continue;
                    }
                },
            };
            effects.commands.extend(commands.into_iter().map(|command| (map.at, command)));
            // A flag and the tempo are passed on later, when they are heard.
            if !matches!(map.to, Port::Flag(_) | Port::System(_, System::Tempo)) {
                reached.push((map.to.clone(), value));
            }
        }
    }
    effects
}

/// What a `sys.` port makes of a value.
enum Meaning {
    /// The command takes the value itself, 0 included.
    Value(Command),
    /// The commands are for a press of a button.
    Press(Vec<Command>),
}

/// `part` is a child scene or a voice. That plays on the shared transport, so its own can only let it be heard or not.
fn meaning(
    grammar: &Grammar,
    map: &Map,
    part: Option<Arc<str>>,
    system: System,
    value: f64,
) -> Result<Meaning, String> {
    use ChangeCommand as Change;
    use TransportCommand as Transport;
    let is_part = part.is_some();
    let is_child = part.as_ref().is_some_and(|name| !grammar.has_voice(name));
    let over = map.over;
    let names = Vec::from_iter(part.clone());
    let scope = Scope::of(part);
    let press = |command: Command| Meaning::Press(vec![command]);
    let change = |command: ChangeCommand| Meaning::Value(command.into());
    Ok(match system {
        System::Tempo => {
            let tempo = Bpm::new(value).map_err(|_| format!("a tempo is {}, not {value}", Bpm::RANGE))?;
            Meaning::Value(Transport::Tempo { tempo, over }.into())
        }
        System::Hold => change(Change::Hold { is_held: Some(value > 0.0), voices: scope }),
        System::Item => change(Change::Item { number: value.round() as u64, voices: scope }),
        System::Seed => change(Change::Seed { seed: value.round() as u64, voices: scope }),
        System::Swing => change(Change::Swing { percent: value, unit: None, actors: scope }),
        System::Seek => change(Change::Seek(Beats::whole(value.round().clamp(0.0, 1e6) as i64))),

        System::Stop | System::Pause | System::Panic if is_part => press(Transport::Mute(names).into()),
        System::Play | System::Resume if is_part => press(Transport::Unmute(names).into()),
        System::Restart if is_child => press(Transport::Unmute(names).into()),
        System::Destroy if is_part => Meaning::Press(vec![Transport::Mute(names).into(), Change::Reset(scope).into()]),

        System::Play | System::Resume => press(Transport::Play.into()),
        System::Stop => press(Transport::Stop.into()),
        System::Pause => press(Transport::Pause.into()),
        System::Panic => press(Transport::Panic.into()),
        System::Restart => press(Change::Restart(scope).into()),
        System::Destroy => Meaning::Press(vec![Transport::Stop.into(), Change::Reset(scope).into()]),
        System::Mute => press(Transport::Mute(names).into()),
        System::Unmute => press(Transport::Unmute(names).into()),
        System::Solo if is_part => press(Transport::Solo(names).into()),
        System::Solo | System::Unsolo => press(Transport::Unsolo(Vec::new()).into()),
        System::FadeIn | System::FadeOut => {
            let name = scope.name().cloned().unwrap_or_else(|| MASTER.into());
            press(Transport::Fade { name, is_in: system == System::FadeIn, over }.into())
        }
        System::Undo => press(TextCommand::Undo.into()),
        System::Redo => press(TextCommand::Redo.into()),
        System::Define => press(TextCommand::Define(map.text.to_string()).into()),
        System::Load => press(TextCommand::Load { name: (*map.text).into(), over }.into()),
        System::Reset => press(Change::Reset(scope).into()),
        System::Produce => press(Change::Produce(scope).into()),
        System::Loop => press(Change::Hold { is_held: None, voices: scope }.into()),
        System::Keep => press(SessionCommand::Keep { name: None, voices: scope }.into()),
        System::Hotswap => press(TextCommand::Reload.into()),
        // A map can only read these.
        System::Beat | System::Bar => Meaning::Press(Vec::new()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tempo_that_cannot_be_is_told_of() {
        let mut sources = bpd_core::source::Sources::default();
        sources.add("a.bps".as_ref(), "@map cc:1 -> sys.tempo\nS -> C4".to_owned());
        let piece = bpd_core::piece::Piece::from_sources(&sources, &<_>::default(), &<_>::default()).unwrap();
        let outcome = |value| {
            let effects = follow(piece.grammar(), &Port::Controller(1), value, None);
            (effects.commands.len(), effects.faults.len())
        };
        assert_eq!([0.0, 90.0].map(outcome), [(0, 1), (1, 0)]);
    }
}
