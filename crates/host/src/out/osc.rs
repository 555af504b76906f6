//! `/bpd/event` and `/bpd/control` for any receiver: in a bundle tagged with the onset, or bare at the onset.

use std::time::{Duration, Instant};

use rosc::{OscPacket, OscType};

use super::dirt::Dirt;
use super::outbox::Outbox;
use super::udp::Peer;
use super::wall::WallClock;
use super::worker::Trouble;
use super::{MasterClock, Transport};
use bpd_core::config::Endpoint;
use bpd_core::control::Message;
use bpd_core::grammar::Role;
use bpd_core::param::{Moving, Param};
use bpd_core::perform::{Action, Cue};
use bpd_live::osc::{event_arguments, message, pairs};

/// UDP never says that a packet arrived, so a receiver counts as back once none has been refused for so long.
const FORGIVEN_AFTER: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Tagged,
    Bare,
    Dirt,
}

pub struct Osc {
    dialect: Dialect,
    dirt: Dirt,
    peer: Peer,
    wall: Option<WallClock>,
    outbox: Outbox,
    fault: Option<(Instant, String)>,
}

impl Osc {
    pub fn new(receiver: Endpoint, dialect: Dialect) -> Self {
        Self {
            dialect,
            dirt: Dirt::default(),
            peer: Peer::new(receiver),
            wall: (dialect != Dialect::Bare).then(WallClock::default),
            outbox: Outbox::default(),
            fault: None,
        }
    }

    fn send(&mut self, packet: &OscPacket) {
        match self.peer.send(packet) {
            Ok(()) => drop(self.fault.take_if(|(time, _)| time.elapsed() > FORGIVEN_AFTER && self.peer.was_heard())),
            Err(error) => self.fault = Some((Instant::now(), error.to_string())),
        }
    }
}

fn control_arguments(cue: &Cue) -> Option<Vec<OscType>> {
    let (control, channel, value): (String, u16, f64) = match cue.action {
        Action::Move(moved) if moved.moving == Moving::Controller => {
            (Param::Controller(moved.controller).to_string(), moved.channel, moved.value.into())
        }
        Action::Move(moved) => (moved.moving.name().to_owned(), moved.channel, moved.moving.in_own_units(moved.value)),
        Action::Message(Message::Program { channel, program }) => {
            (Param::Program.to_string(), channel.into(), f64::from(program) + 1.0)
        }
        Action::Message(Message::Controller { channel, number, value }) => {
            (Param::Controller(number).to_string(), channel.into(), value.into())
        }
        _ => return None,
    };
    Some(pairs([
        ("control", control.into()),
        ("beat", cue.beat.to_f64().into()),
        ("chan", i32::from(channel).into()),
        ("value", OscType::Float(value as f32)),
    ]))
}

impl Transport for Osc {
    fn takes_time_tags(&self) -> bool {
        self.wall.is_some()
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        let messages = match &cue.action {
            Action::Attack(attack) if self.dialect == Dialect::Dirt => self.dirt.messages(cue, attack),
            _ if self.dialect == Dialect::Dirt => return,
            Action::Attack(attack) if matches!(attack.score.sound(attack.note.sym).role, Role::Code(_)) => return,
            Action::Attack(attack) => vec![message("/bpd/event", event_arguments(cue, attack))],
            _ if let Some(arguments) = control_arguments(cue) => vec![message("/bpd/control", arguments)],
            _ => return,
        };
        for message in messages {
            match &mut self.wall {
                Some(wall) => self.outbox.push(wall.time_of(cue.at, clock), message),
                None => self.send(&message),
            }
        }
    }

    fn flush(&mut self) {
        for bundle in self.outbox.bundles().iter() {
            self.send(bundle);
        }
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        let fault =
            self.peer.connect().err().map(|error| error.to_string()).or(self.fault.clone().map(|(_, reason)| reason));
        Some(match fault {
            Some(reason) => Err(Trouble { reason, advice: "Check that the receiver listens on that port." }),
            None => Ok(format!("UDP port {}", self.peer.endpoint.port)),
        })
    }
}
