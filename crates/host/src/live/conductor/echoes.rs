//! Tells the maps and the subscribers of what has changed, and follows values along the maps.

use super::Conductor;
use crate::live::audience::Topic;
use crate::live::command::{Asked, Command, When};
use crate::live::maps;
use crate::live::protocol::{text, whole};
use crate::live::surface::Wish;
use bpd_core::control::map::{Port, System};
use bpd_core::grammar::Voice;
use bpd_core::perform::Pulse;
use bpd_core::piece::Piece;
use bpd_core::score::Score;
use bpd_core::units::Beats;

#[derive(Default)]
pub struct Echoes {
    /// The last value of the tempo, and of each flag in each voice, as it was heard.
    told: Vec<(Voice, Port, f64)>,
    /// Those that a map has set: each with its value, and the port to which that must not be echoed.
    origins: Vec<(Port, f64, Port)>,
}

impl Echoes {
    /// As it was last heard.
    pub fn flag(&self, name: &str) -> Option<i64> {
        self.told
            .iter()
            .rfind(|(_, port, _)| matches!(port, Port::Flag(own) if &**own == name))
            .map(|(.., value)| *value as i64)
    }
}

const TEMPO: Port = Port::System(None, System::Tempo);

impl Conductor {
    pub(super) fn listen_for(&self, piece: &Piece) {
        if piece.grammar().maps.iter().any(|map| matches!(map.from, Port::Controller(_))) {
            self.staff.surface.try_send(Wish::Listen).ok();
        }
    }

    pub(super) fn spread(&mut self, from: &Port, value: f64, origin: Option<&Port>, when: When) {
        let effects = maps::follow(self.sounding().piece.grammar(), from, value, origin);
        effects.faults.iter().for_each(|fault| tracing::warn!("maps: {fault}"));
        for (port, value) in effects.sent {
            self.staff.surface.try_send(Wish::Send(port, value)).ok();
        }
        for (quantum, command) in effects.commands {
            let set = match &command {
                Command::Flag { name, value, .. } => Some((Port::Flag(name.clone()), *value as f64)),
                Command::Tempo(tempo) => Some((TEMPO, tempo.get())),
                _ => None,
            };
            if let Some((port, value)) = set {
                self.echoes.origins.retain(|(known, ..)| *known != port);
                self.echoes.origins.push((port, value, from.clone()));
            }
            self.obey(vec![Asked::unanswered(command, When { quantum: quantum.or(when.quantum), ..when }, Vec::new())]);
        }
    }

    /// Gives whether the value is news.
    fn echo(&mut self, voice: &Voice, port: Port, value: f64) -> bool {
        let Echoes { told, origins } = &mut self.echoes;
        let is_its = |(own, known, _): &(Voice, Port, f64)| (own, known) == (voice, &port);
        // A voice that only catches up with another has nothing to tell.
        let latest = told.iter().rfind(|(_, known, _)| *known == port).map(|(.., value)| *value);
        if told.iter().any(|old| is_its(old) && old.2 == value) {
            return false;
        }
        told.retain(|old| !is_its(old));
        told.push((voice.clone(), port.clone(), value));
        if latest != Some(value) {
            let origin = origins.extract_if(.., |(known, set, _)| (&*known, *set) == (&port, value)).last();
            self.spread(&port, value, origin.as_ref().map(|(.., origin)| origin), When::default());
        }
        latest != Some(value)
    }

    pub(super) fn echo_flags(&mut self, score: &Score) {
        let (tracks, has) = (&self.hearing.tracks, |name: &str| score.flags.iter().any(|(own, _)| &**own == name));
        self.echoes.told.retain(|(voice, port, _)| match port {
            Port::Flag(name) => tracks.contains_key(voice) && (*voice != score.voice || has(name)),
            _ => true,
        });
        // A voice has a copy of every flag, also of those that only the others change.
        let unused = score.grammar.flags_unused_by(&score.voice);
        for (name, value) in score.flags.iter().filter(|(name, _)| !unused.contains(&name)) {
            if self.echo(&score.voice, Port::Flag(name.clone()), *value as f64) {
                self.staff.audience.tell(Topic::Flag, || vec![text(name), whole(*value)]);
            }
        }
    }

    /// So that a new subscriber learns of every flag, with the next item.
    pub(super) fn forget_echoes(&mut self) {
        self.echoes.told.clear();
    }

    pub(super) fn echo_pulse(&mut self, pulse: &Pulse, beat: Beats) {
        self.echo(&None, TEMPO, pulse.tempo.get());
        self.spread(&Port::System(None, System::Beat), beat.to_f64(), None, When::default());
        if pulse.beat_in_bar == 0 {
            self.spread(&Port::System(None, System::Bar), pulse.bar as f64, None, When::default());
        }
    }
}
